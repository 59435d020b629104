//! One global minimisation over the feasible set: its best point, and its proofs.
//!
//! A solve has up to three kinds: finding any point, bounding a denominator, and the objective itself.

use super::context::Context;
use super::points::{Findings, Found};
use super::record::{Records, leaf};
use super::{convex, sharpe, tree};
use crate::Status;
use crate::certificate::{Certificate, Node};
use ndarray::Array1;
use qfrac_bnb::local::LocalSolver;
use qfrac_model::Gap;
use qfrac_relax::lifted::{Multipliers, Objective, Proof, Region};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Levels lie this part of the allowed gap below the best value. The rest absorbs rounding.
const GAP_USED: f64 = 0.95;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Any feasible point.
    Point,
    /// The least value of this denominator times this sign. A zero ends the search.
    Denominator(usize, f64),
    /// The problem's objective, as a minimisation.
    Optimum,
}

/// The end of a task.
pub struct Answer {
    pub status: Status,
    pub method: &'static str,
    pub best: Option<Found>,
    pub bound: f64,
    pub nodes: u64,
    pub tree: Vec<Node>,
    pub ray: Option<Certificate>,
}

pub struct Task<'a> {
    pub context: &'a Context<'a>,
    pub objective: Objective,
    pub goal: Goal,
    pub gap: Gap,
    pub local: LocalSolver<'a>,
    /// A well-centred point; feasible, unless the goal is to find one.
    pub centre: Array1<f64>,
    findings: Mutex<Findings>,
    records: Mutex<Records>,
}

impl<'a> Task<'a> {
    pub fn new(context: &'a Context<'a>, objective: Objective, goal: Goal, gap: Gap, centre: Array1<f64>) -> Self {
        let (findings, records) = (Mutex::default(), Mutex::new(Records::new()));
        Self { context, objective, goal, gap, local: context.local_solver(), centre, findings, records }
    }

    pub fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn records(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn best_value(&self) -> f64 {
        self.findings().best.as_ref().map_or(f64::INFINITY, |best| best.value)
    }

    /// How far below `value` a bound is sought.
    pub fn slack(&self, value: f64) -> f64 {
        if value.is_finite() { GAP_USED * self.gap.allowed(value) } else { 0.0 }
    }

    /// Tells the monitor how the objective stands.
    pub fn report(&self, nodes: u64, bound: f64) {
        let (value, bound) = if self.goal == Goal::Optimum { (self.best_value(), bound) } else { (f64::NAN, f64::NAN) };
        self.context.monitor.record(self.context.nodes + nodes, value, bound);
    }

    /// Tries to prove `level - shift`. Flat directions are tolerated only where no floor can cover them.
    pub fn attempt(&self, region: &Region<'_>, level: f64, shift: f64, multipliers: Multipliers) -> Option<Proof> {
        let floors = &self.objective.floors;
        let flat = !self.context.bounded && (floors.is_empty() || floors.iter().any(|floor| floor.identity == 0.0));
        region.prove(&self.objective, level, shift, multipliers, flat)
    }

    /// Notes a node's proof for the certificate, and returns its bound.
    pub fn keep(&self, node: usize, proof: &Proof) -> f64 {
        self.findings().is_flat |= proof.singular;
        if self.context.settings.certificate {
            let leaf = leaf(&self.context.reduction, &self.objective.floors, proof);
            self.records().prove(node, proof.bound(), leaf);
        }
        proof.bound()
    }

    /// Runs the task to its end: a proof that needs no tree if there is one, and else the search.
    pub fn run(self) -> Answer {
        if self.goal != Goal::Point {
            let proven = sharpe::prove(&self).or_else(|| {
                self.start();
                let is_open = !self.findings().settled;
                is_open.then(|| convex::prove(&self)).flatten()
            });
            if let Some((method, bound)) = proven {
                return self.finish(Status::Optimal, method, bound, 1);
            }
        }
        let outcome = tree::search(&self);
        let method = if outcome.expansions > 1 { "branch-and-bound" } else { "doubly-nonnegative" };
        self.finish(outcome.status, method, outcome.bound, outcome.expansions)
    }

    pub fn finish(self, mut status: Status, method: &'static str, bound: f64, nodes: u64) -> Answer {
        // Over affine denominators, definite proofs show that the objective grows without limit far out.
        let is_coercive =
            !self.findings().is_flat && self.context.problem.ratios().iter().all(|r| r.denominator.is_affine());
        let (best, ray) = self.take_best(status == Status::Optimal);
        if status == Status::Optimal && best.as_ref().is_some_and(|best| best.local.falling) {
            status = Status::NumericalLimit;
        }
        if status == Status::Optimal && !is_coercive && best.as_ref().is_some_and(|best| best.local.diverged) {
            status = Status::NotAttained;
        }
        let bound = bound.min(best.as_ref().map_or(f64::INFINITY, |best| best.value));
        let tree = std::mem::replace(&mut *self.records(), Records::new()).into_tree(bound);
        Answer { status, method, best, bound, nodes, tree, ray }
    }
}
