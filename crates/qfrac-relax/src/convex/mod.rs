//! Sparse convex programs on Clarabel, and multipliers accurate enough for a checker. `docs/convex.md` has the method.
//!
//! A [`Stage`] states a [`Goal`] over a [`Set`] in one choice of origin and units, and solves it. The [`Dual`] that
//! comes back is settled into the multipliers of a leaf. Nothing here is a proof: the checker decides.

mod curvature;
mod dual;
mod function;
mod least_change;
mod polish;
mod program;
mod ray;
mod set;
mod settle;
mod stage;
mod units;

pub use curvature::{as_square, curvature_sign};
pub use dual::Dual;
pub use function::Function;
pub use set::Set;
pub use settle::{Demand, Settled};
pub use stage::{Frame, Goal, Optimum, Outcome, Stage};
