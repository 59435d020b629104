//! The proofs that need no tree. Each lists the features that it accepts.

pub mod convex;
pub mod kkt;
pub mod one_constraint;
pub mod sharpe;
