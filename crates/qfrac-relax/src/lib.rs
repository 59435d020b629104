//! Relaxations with proven bounds.

#[allow(dead_code)]
mod conic;
pub mod lifted;
pub mod one_quadratic;
pub mod region;
pub mod xu_zhou;
