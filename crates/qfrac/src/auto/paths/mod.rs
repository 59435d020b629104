//! Proofs that need no tree.

pub mod convex;
