//! What every stage of one dense attempt shares.

use super::lift::{Reduction, ellipsoids};
use super::presolve::Presolved;
use super::store::Store;
use crate::certificate::Lemma;
use crate::{Certificate, Problem, Settings, Status};
use ndarray::{Array1, ArrayView1};
use qfrac_bnb::local::LocalSolver;
use qfrac_model::Monitor;
use qfrac_verify::rules::{MAX_EXACT_VARIABLES, Trial};
use std::sync::atomic::AtomicBool;

/// Beyond this many variables rationals can take seconds, so an attempt that has others behind it does without them.
pub const QUICK_EXACT_VARIABLES: usize = 20;

/// Whether the lifted bound and its tree may be tried, where a local minimum's multipliers prove nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    Never,
    /// Another search is waiting, so a slow root ends the attempt as a node limit does.
    Yielding,
    Patient,
}

impl Search {
    pub fn within(nodes: u64, yields: bool) -> Self {
        match nodes {
            0 => Self::Never,
            _ if yields => Self::Yielding,
            _ => Self::Patient,
        }
    }
}

/// What one attempt may do.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// The most nodes.
    pub nodes: u64,
    pub search: Search,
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
    /// A proof has leaned on the checker's tests for flat directions, so the checker must see the whole claim.
    pub needs_checker: AtomicBool,
    /// A denominator's sign rests on the backward error, which rules out an origin and rationals.
    pub has_tolerant_sign: bool,
    /// The nodes of finished searches.
    pub nodes: u64,
}

impl Context<'_> {
    pub fn local_solver(&self) -> LocalSolver<'_> {
        LocalSolver::new(&self.reduction.set, &[], self.bounded, self.monitor)
    }

    pub fn keeps_proofs(&self) -> bool {
        self.allowance.is_checked || self.settings.certificate || !self.presolved.is_boxed
    }

    /// The signs and ellipsoids that a leaf may take for granted.
    pub fn premises(&self) -> Certificate {
        let mut premises = Certificate::new(Status::Optimal);
        (premises.signs, premises.ellipsoids) = (self.signs.clone(), ellipsoids::stated(&self.reduction));
        premises
    }

    /// Whether the problem is within the reach of rationals, but they could take seconds.
    pub fn has_slow_rationals(&self) -> bool {
        (QUICK_EXACT_VARIABLES + 1..=MAX_EXACT_VARIABLES).contains(&self.presolved.original.n())
    }

    /// The checker's tests, with rationals where this attempt can afford them.
    pub fn trial<'t>(&'t self, assumed: &'t Certificate) -> Trial<'t> {
        let is_affordable =
            self.allowance.search != Search::Never || self.presolved.original.n() <= QUICK_EXACT_VARIABLES;
        let rationals = (self.allowance.is_checked && is_affordable && !self.has_tolerant_sign).then_some(self.monitor);
        Trial { problem: self.problem, assumed, rationals }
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
