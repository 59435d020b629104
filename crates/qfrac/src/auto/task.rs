//! One global minimisation over the feasible set: its best point, and its proofs.
//!
//! A solve has up to three kinds: finding any point, bounding a denominator, and the objective itself.

use super::context::Context;
use super::record::{Records, leaf};
use super::{convex, ray, sharpe, tree};
use crate::certificate::{Certificate, Node};
use crate::{Ratio, Status};
use ndarray::{Array1, ArrayView1, s};
use qfrac_bnb::local::{LocalSolution, LocalSolver};
use qfrac_model::Gap;
use qfrac_relax::lifted::{Multipliers, Objective, Proof, Region};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Levels lie this part of the allowed gap below the best value. The rest absorbs rounding.
const GAP_USED: f64 = 0.95;
/// How far a local search looks from a central point, and from a relaxation's point.
pub const WIDE: f64 = 0.1;
pub const NEAR: f64 = 0.003;
/// A unit vector whose `t` entry is below this is taken for a direction.
const AT_INFINITY: f64 = 1e-4;
/// A denominator this small, relative to its terms, has only a few correct digits.
const LOST_DENOMINATOR: f64 = 1e-12;
/// A finite point is preferred to a runaway one that is better by less than this part of the gap.
const FINITE_PREFERENCE: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Any feasible point.
    Point,
    /// The least value of this denominator times this sign. A zero ends the search.
    Denominator(usize, f64),
    /// The problem's objective, as a minimisation.
    Optimum,
}

/// A feasible point.
#[derive(Clone, Debug)]
pub struct Found {
    pub value: f64,
    pub x: Array1<f64>,
    pub local: LocalSolution,
}

#[derive(Default)]
pub struct Findings {
    pub best: Option<Found>,
    /// The best point that was not running away.
    pub finite: Option<Found>,
    /// The proof that the objective has no limit.
    pub ray: Option<Certificate>,
    /// Searching on cannot help: the question is answered, or is beyond double precision.
    pub settled: bool,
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

    /// Searches locally from near `start`. Returns whether the best value fell by enough to matter.
    pub fn improve(&self, start: ArrayView1<'_, f64>, reach: f64) -> bool {
        let on_slice = self.on_slice(start);
        // A relaxation's point lies on or beyond the boundary, where a barrier method starts badly.
        let mut pull = 10.0 * NEAR;
        while pull < 2.0 {
            let start = &on_slice * (1.0 - pull.min(1.0)) + &self.centre * pull.min(1.0);
            let local = match self.goal {
                Goal::Point => Some(self.local.centre(Some(start.view()))),
                _ => self.local.descend(&self.objective.ratios, start.view(), reach, self.gap),
            };
            if let Some(local) = local {
                return self.offer(local);
            }
            pull *= 4.0;
        }
        false
    }

    /// The same within a node. This finds the small or remote parts of a nonconvex set, which a free search leaves.
    pub fn improve_within(&self, splits: &[Array1<f64>], start: ArrayView1<'_, f64>) -> bool {
        let solver = LocalSolver::new(&self.context.reduction.set, splits, self.context.bounded, self.context.monitor);
        let start = self.on_slice(start);
        let centre = solver.centre(Some(start.view())).point;
        let lowest =
            solver.descend(&self.objective.ratios, centre.view(), NEAR, self.gap).filter(|_| self.goal != Goal::Point);
        // The node's multipliers involve its splits, so they are no use at the root.
        let lowest = lowest.map(|lowest| LocalSolution { multipliers: Multipliers::default(), ..lowest });
        let found = lowest.into_iter().chain([centre, start].map(LocalSolution::at));
        found
            .filter(|found| found.diverged || found.point.dot(&found.point).sqrt() * AT_INFINITY < 0.5 * found.point[0])
            .fold(false, |improved, found| self.offer(found) | improved)
    }

    /// The point with `t = 1` on the line through `w`, or a far point in its direction if `w` is at infinity.
    fn on_slice(&self, w: ArrayView1<'_, f64>) -> Array1<f64> {
        let rows = &self.context.reduction.set;
        let cone_axes: f64 = rows.cones.iter().map(|cone| cone.matrix.row(0).dot(&w) / cone.size).sum();
        let side = ((rows.rows.dot(&w) / &rows.row_sizes).sum() + cone_axes).signum();
        let height = (side * w[0]).max(AT_INFINITY * w.dot(&w).sqrt());
        let mut point = &w * (side * self.centre[0] / height);
        point[0] = self.centre[0];
        point
    }

    /// Keeps a point if it is feasible and the best. Returns whether the best value fell by enough to matter.
    pub fn offer(&self, mut local: LocalSolution) -> bool {
        let problem = self.context.problem;
        let Some(x) = self.context.feasible_point(local.point.view()) else { return false };
        let (value, mut settled) = match self.goal {
            Goal::Point => (0.0, true),
            Goal::Denominator(i, sign) => {
                let denominator = &problem.ratios()[i].denominator;
                let value = sign * denominator.value(x.view());
                (value, value <= 0.0)
            }
            Goal::Optimum => (problem.sense().sign() * problem.objective(x.view()), false),
        };
        if !value.is_finite() {
            return false;
        }
        // A point that ran along a denominator's kernel stops only because rounding has swallowed the denominator.
        let is_lost = |ratio: &Ratio| {
            let (value, size) = ratio.denominator.value_and_size(x.view());
            value.abs() < LOST_DENOMINATOR * size
        };
        if self.goal == Goal::Optimum && !self.context.bounded && problem.ratios().iter().any(is_lost) {
            (local.diverged, local.falling) = (true, true);
        }
        let ray = (local.falling && self.goal == Goal::Optimum).then(|| ray::find(self, &local.point)).flatten();
        settled |= ray.is_some() || local.falling;
        let found = Found { value, x, local };
        let mut findings = self.findings();
        findings.settled |= settled;
        findings.ray = findings.ray.take().or(ray);
        if !found.local.diverged && findings.finite.as_ref().is_none_or(|finite| value < finite.value) {
            findings.finite = Some(found.clone());
        }
        let old = findings.best.as_ref().map_or(f64::INFINITY, |best| best.value);
        // Of two equally good points, the one with multipliers is the more useful.
        let bare = findings.best.as_ref().is_some_and(|best| best.local.multipliers.weights.is_empty());
        if value < old || (bare && value - old < FINITE_PREFERENCE * self.slack(value)) {
            findings.best = Some(found);
        }
        old - value > 0.01 * self.slack(value)
    }

    /// Tries to prove `level - shift`. Flat directions are tolerated only where no floor can cover them.
    pub fn attempt(&self, region: &Region<'_>, level: f64, shift: f64, multipliers: Multipliers) -> Option<Proof> {
        let floors = &self.objective.floors;
        let flat = !self.context.bounded && (floors.is_empty() || floors.iter().any(|floor| floor.identity == 0.0));
        region.prove(&self.objective, level, shift, multipliers, flat)
    }

    /// Notes a node's proof for the certificate, and returns its bound.
    pub fn keep(&self, node: usize, proof: &Proof) -> f64 {
        if self.context.settings.certificate {
            let leaf = leaf(&self.context.reduction, &self.objective.floors, proof);
            self.records().prove(node, proof.bound(), leaf);
        }
        proof.bound()
    }

    /// The first local searches.
    pub fn start(&self) {
        self.offer(LocalSolution::at(self.centre.clone()));
        let (start, reach) = convex::eigenvector(self).map_or((self.centre.clone(), WIDE), |vector| (vector, 1e-9));
        if let Some(local) = self.local.descend(&self.objective.ratios, start.view(), reach, self.gap) {
            self.offer(local);
        }
        self.report(0, f64::NEG_INFINITY);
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
        let runaway = self.findings().best.clone().filter(|best| best.local.diverged && status == Status::Optimal);
        if let Some(Found { local, .. }) = runaway {
            // Opposite directions meet at infinity, so a finite minimum may lie on the far side.
            let y = local.point.slice(s![1..]);
            for radius in [-1e4, -1e2, 1e2] {
                let mut start = &local.point * (radius / y.dot(&y).sqrt());
                start[0] = local.point[0];
                self.improve(start.view(), NEAR);
            }
        }
        let Findings { mut best, finite, ray, .. } = std::mem::take(&mut *self.findings());
        if let Some(found) = best.as_ref().filter(|best| best.local.diverged && status == Status::Optimal) {
            let ties = |finite: &Found| finite.value - found.value <= FINITE_PREFERENCE * self.slack(found.value);
            match finite.filter(ties) {
                Some(finite) => best = Some(finite),
                None => status = Status::NotAttained,
            }
        }
        let bound = bound.min(best.as_ref().map_or(f64::INFINITY, |best| best.value));
        let tree = std::mem::replace(&mut *self.records(), Records::new()).into_tree(bound);
        Answer { status, method, best, bound, nodes, tree, ray }
    }
}
