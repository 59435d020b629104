//! The relaxations of Xu and Zhou (2021), on Clarabel.
//!
//! Their problem (1) minimises `f(x) / (|x|^2 + 1)` subject to `Ax = a` and `x >= 0`.

mod classical;
mod doubly_nonnegative;
mod enhanced;
mod interval;
mod reduction;

pub use enhanced::EnhancedBound;
pub use interval::Interval;
pub use reduction::{Reduction, is_compact};
