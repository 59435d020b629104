//! Relaxations with proven bounds.

#[allow(dead_code)]
mod conic;
