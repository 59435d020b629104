//! The papers' relaxations, as published. `auto` uses none of them.

pub mod amaral_bomze;
pub mod convex_set;
pub mod sadeghi;
pub mod xu_zhou;
