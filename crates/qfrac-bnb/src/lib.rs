//! One best-first search, generic over bounding and branching, and a local solver.

pub mod local;
mod search;

pub use search::{Brancher, Expansion, Incumbent, Limits, Outcome, search};
