//! What every stage of a solve shares.

use super::acceptance;
use super::reduction::Reduction;
use crate::certificate::Lemma;
use crate::{Problem, Settings};
use ndarray::{Array1, ArrayView1, s};
use qfrac_bnb::local::LocalSolver;
use qfrac_model::Monitor;

/// An entry this near a bound, relative to the variable's scale, is put on it.
const SNAP_DISTANCE: f64 = 1e-9;

pub struct Context<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub reduction: Reduction,
    /// The feasible set is known to be bounded.
    pub bounded: bool,
    /// It is known not to be empty.
    pub has_point: bool,
    /// The lemmas so far. Their trees are empty unless a certificate was asked for.
    pub lemmas: Vec<Lemma>,
    /// The nodes of finished searches.
    pub nodes: u64,
}

impl Context<'_> {
    pub fn local_solver(&self) -> LocalSolver<'_> {
        LocalSolver::new(&self.reduction.set, &[], self.bounded, self.monitor)
    }

    /// The point `x` for `w`, if the problem's own data say that it is feasible.
    pub fn feasible_point(&self, w: ArrayView1<'_, f64>) -> Option<Array1<f64>> {
        let x = self.reduction.point(w);
        [SNAP_DISTANCE, 1e-3 * SNAP_DISTANCE, 0.0].into_iter().find_map(|distance| self.snapped(&x, distance))
    }

    /// `x` with the entries within `distance` of a bound, or beyond it, put on the bound; if that is feasible.
    pub fn snapped(&self, x: &Array1<f64>, distance: f64) -> Option<Array1<f64>> {
        let (lower, upper) = (self.problem.lower(), self.problem.upper());
        let x = Array1::from_shape_fn(x.len(), |j| {
            let (below, above) = (x[j] - lower[j], upper[j] - x[j]);
            if below.min(above) <= distance * self.reduction.scales[j + 1] {
                if below <= above { lower[j] } else { upper[j] }
            } else {
                x[j]
            }
        });
        self.accepts(&x).then_some(x)
    }

    pub fn accepts(&self, x: &Array1<f64>) -> bool {
        acceptance::accepts(self.problem, self.reduction.scales.slice(s![1..]), x, !self.has_point)
    }
}
