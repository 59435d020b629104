//! What every stage of one dense attempt shares.

use super::lift::Reduction;
use super::presolve::Presolved;
use super::store::Store;
use crate::certificate::Lemma;
use crate::{Problem, Settings};
use ndarray::{Array1, ArrayView1};
use qfrac_bnb::local::LocalSolver;
use qfrac_model::Monitor;

/// What one attempt may do.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// The most nodes.
    pub nodes: u64,
    /// Where a local minimum's multipliers prove nothing, the lifted bound and its tree may be tried.
    pub may_search: bool,
    /// The checker will see its proofs, so they may lean on an exact check.
    pub is_checked: bool,
    /// The nodes and the bound that progress reports start from; `None` if its bound is not the user's problem's.
    pub progress: Option<(u64, f64)>,
}

pub struct Context<'a> {
    pub presolved: &'a Presolved<'a>,
    /// The presolved problem.
    pub problem: &'a Problem,
    pub store: &'a Store<'a>,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub allowance: Allowance,
    pub reduction: Reduction,
    /// The feasible set is known to be bounded.
    pub bounded: bool,
    /// The denominators' signs, once a point has shown them.
    pub signs: Vec<i8>,
    /// The lemmas so far. Their trees are empty unless proofs are kept.
    pub lemmas: Vec<Lemma>,
    /// The nodes of finished searches.
    pub nodes: u64,
}

impl Context<'_> {
    pub fn local_solver(&self) -> LocalSolver<'_> {
        LocalSolver::new(&self.reduction.set, &[], self.bounded, self.monitor)
    }

    pub fn keeps_proofs(&self) -> bool {
        self.allowance.is_checked || self.settings.certificate
    }

    /// The original problem's point for `w`. It is feasible only to the local solver's accuracy.
    pub fn point(&self, w: ArrayView1<'_, f64>) -> Array1<f64> {
        self.presolved.point(self.reduction.point(w))
    }

    /// The feasible point near it, if there is one.
    pub fn feasible_point(&self, w: ArrayView1<'_, f64>) -> Option<Array1<f64>> {
        self.store.feasible(&self.point(w), &self.presolved.units)
    }
}
