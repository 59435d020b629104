//! The papers' methods, as published.

mod subproblem;
pub(crate) mod xu_zhou;
