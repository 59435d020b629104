//! The semidefinite relaxation of one ratio under one quadratic constraint, which is exact.
//!
//! With `F`, `G` and `H` the homogenised numerator, denominator and constraint, the pair is
//!
//! ```text
//! min F . X   with G . X = 1, H . X <= 0, X semidefinite
//! max level   with F - level G + multiplier H semidefinite, multiplier >= 0
//! ```
//!
//! That is (3.2) and (3.3) of Salahi and Fallahi and, for the denominator 1, (9) and (11) of Salahi and Zare.

mod dual;
mod interior_point;
mod pencil;
mod projected;
mod rank_one;
mod subspace;

pub use pencil::{Pencil, SignProof};
pub use rank_one::decompose;

use ndarray::Array1;
use qfrac_model::{Gap, Monitor, Status};

/// How the pair is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SdoBackend {
    /// Cholesky factors of the two-variable dual's matrix, guided by a small subspace.
    #[default]
    Dual,
    /// Clarabel's interior-point method, whose time grows as the sixth power of `n`.
    Clarabel,
}

/// A point of the dual problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DualPoint {
    /// The bound on the ratio.
    pub level: f64,
    /// The multiplier of the constraint.
    pub multiplier: f64,
}

impl DualPoint {
    fn weights(self) -> [f64; 3] {
        [1.0, -self.level, self.multiplier]
    }

    /// The point that lies `share` of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        Self {
            level: self.level + share * (other.level - self.level),
            multiplier: (self.multiplier + share * (other.multiplier - self.multiplier)).max(0.0),
        }
    }
}

/// The best pair found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SdoSolution {
    /// The point of the rank-one solution; `None` if there is none, or it lies at infinity.
    pub x: Option<Array1<f64>>,
    /// A point whose matrix was factored with a margin for rounding.
    pub dual: DualPoint,
    /// Another such point, well inside the dual's feasible set.
    pub interior: DualPoint,
    /// Whether the back end reached its tolerance.
    pub converged: bool,
    /// The limit that ended the solve early, if one did.
    pub stopped: Option<Status>,
}

/// Why the pair was not solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SdoFailure {
    /// No dual point has a positive definite matrix. Usually the minimum is minus infinity.
    NoDefiniteCombination,
    /// No point meets the constraint strictly.
    NoInterior,
    /// A limit was reached before there was a bound.
    Stopped(Status),
}

impl Pencil {
    /// Solves the pair to `gap`, or as nearly as rounding allows. A `sign` proof saves a search.
    pub fn solve(
        &self,
        backend: SdoBackend,
        sign: Option<&SignProof>,
        gap: Gap,
        monitor: &Monitor,
    ) -> Result<SdoSolution, SdoFailure> {
        let strictly_feasible = self.strictly_feasible().ok_or(SdoFailure::NoInterior)?;
        let start = self.dual_interior(sign, monitor)?;
        match backend {
            SdoBackend::Dual => Ok(dual::solve(self, strictly_feasible, start, gap, monitor)),
            SdoBackend::Clarabel => interior_point::solve(self, start.deep, monitor),
        }
    }
}
