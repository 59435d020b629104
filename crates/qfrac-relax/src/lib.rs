//! Relaxations with proven bounds.
