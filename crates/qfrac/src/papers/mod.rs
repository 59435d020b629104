//! The papers' methods, as published.

pub mod amaral_bomze;
pub(crate) mod min_max;
mod oriented_run;
pub mod sadeghi;
pub mod salahi_fallahi;
pub mod salahi_zare;
mod subproblem;
pub(crate) mod xu_zhou;
