//! Relaxations with proven bounds.

pub mod amaral_bomze;
mod anderson;
mod conic;
pub mod convex;
pub mod lifted;
pub mod one_quadratic;
pub mod region;
pub mod sadeghi;
pub mod xu_zhou;
