//! The papers' methods, as published.
