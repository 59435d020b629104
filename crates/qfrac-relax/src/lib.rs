//! Relaxations with proven bounds.

mod anderson;
mod conic;
mod dnn_program;
pub mod convex;
pub mod lifted;
pub mod one_quadratic;
pub mod papers;
