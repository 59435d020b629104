//! The linear relaxation of a problem over a box, and the work on one node of a search over boxes.
//!
//! Each product of two variables becomes a variable of its own, held by McCormick's rows. HiGHS solves the linear
//! programs, and is not trusted: its multipliers become sums of facts, and whatever follows from a sum is decided by
//! the checker's own interval arithmetic. Each module uses only those before it here: `simplex`, `function`, `model`,
//! `deduce`, `frame`, `program`, `cuts`, `branching`, `tighten`, `descent`, `node`.

mod branching;
mod cuts;
mod deduce;
mod descent;
mod frame;
mod function;
mod model;
mod node;
mod program;
mod simplex;
mod tighten;

pub use descent::Descent;
pub use model::Model;
pub use node::{Leaf, Node, Outcome, Points, Worker};
