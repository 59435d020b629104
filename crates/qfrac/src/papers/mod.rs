//! The papers' methods, as published.

pub mod salahi_fallahi;
pub mod salahi_zare;
mod subproblem;
pub(crate) mod xu_zhou;
