//! Relaxations with proven bounds.

mod anderson;
mod conic;
pub mod convex;
mod dnn_program;
pub mod lifted;
pub mod one_quadratic;
pub mod papers;
