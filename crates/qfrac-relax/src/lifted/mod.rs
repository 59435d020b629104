//! Level bounds on the lifted problem: the relaxation behind `auto`.
//!
//! A region has no point below the level `lambda` if some nonnegative combination
//! `sum u_i (F_i - lambda G_i) + sum v_j H_j - B'NB` is positive definite, where the rows of `B` are the
//! region's linear inequalities. [`Splitting`] looks for such [`Multipliers`]. Only [`Region::prove`] and
//! [`Region::best_proof`] turn them into a bound, and they trust nothing about where they came from.

mod accurate;
mod cone_step;
mod frame;
mod interior;
mod multipliers;
mod penalty;
mod primal;
mod proof;
mod region;
mod relaxed;
mod small_qp;
mod spectral_step;
mod splitting;
mod triangle;
mod triangle_pool;

pub use accurate::Effort;
pub use multipliers::{Combination, Multipliers};
pub use proof::{Floor, Objective, Proof};
pub use region::{FeasibleCone, Form, Interval, Region};
pub use relaxed::Relaxed;
pub use splitting::{Splitting, Verdict};
pub use triangle::{End, Triangle};
