//! Relaxations with proven bounds.

#[allow(dead_code)]
mod conic;
pub mod region;
pub mod xu_zhou;
