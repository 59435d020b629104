//! A task's feasible points: local searches, and the choice of the best.

use super::task::{Goal, Task};
use super::{convex, ray};
use crate::{Certificate, Ratio};
use ndarray::{Array1, ArrayView1, s};
use qfrac_bnb::local::{LocalSolution, LocalSolver};
use qfrac_relax::lifted::Multipliers;

/// How far a local search looks from a central point, and from a relaxation's point.
pub const WIDE: f64 = 0.1;
pub const NEAR: f64 = 0.003;
/// A unit vector whose `t` entry is below this is taken for a direction.
const AT_INFINITY: f64 = 1e-4;
/// A denominator this small, relative to its terms, has only a few correct digits.
const LOST_DENOMINATOR: f64 = 1e-12;
/// A finite point is preferred to a runaway one that is better by less than this part of the gap.
const FINITE_PREFERENCE: f64 = 1e-4;

/// A search starts this part of the way from a relaxation's point to the centre; more if a denominator needs it.
const FIRST_PULL: f64 = 0.03;
/// Before a value counts as not attained, searches start this far out along its direction and against it.
const LAST_LOOKS: [f64; 3] = [-1e4, -1e2, 1e2];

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
    /// A proof leaned on a flat direction.
    pub is_flat: bool,
    /// Searching on cannot help: the question is answered, or is beyond double precision.
    pub settled: bool,
}

impl Task<'_> {
    /// The first local searches.
    pub fn start(&self) {
        self.offer(LocalSolution::at(self.centre.clone()));
        let (start, reach) = convex::eigenvector(self).map_or((self.centre.clone(), WIDE), |vector| (vector, 1e-9));
        if let Some(local) = self.local.descend(&self.objective.ratios, start.view(), reach, self.gap) {
            self.offer(local);
        }
        self.report(0, f64::NEG_INFINITY);
    }

    /// Searches locally from near `start`. Returns whether the best value fell by enough to matter.
    pub fn improve(&self, start: ArrayView1<'_, f64>, reach: f64) -> bool {
        let on_slice = self.on_slice(start);
        // A relaxation's point lies on or beyond the boundary, where a barrier method starts badly.
        let mut pull = FIRST_PULL;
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
        let ray = (local.diverged && self.goal == Goal::Optimum).then(|| ray::find(self, &local.point)).flatten();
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

    /// The best point, and the ray if there is one. With `is_optimal`, a runaway point yields to a finite one as good.
    pub fn take_best(&self, is_optimal: bool) -> (Option<Found>, Option<Certificate>) {
        let is_runaway = |best: &Found| is_optimal && best.local.diverged;
        let runaway = self.findings().best.clone().filter(is_runaway);
        if let Some(Found { local, .. }) = runaway {
            // Opposite directions meet at infinity, so a finite minimum may lie on the far side.
            let y = local.point.slice(s![1..]);
            for radius in LAST_LOOKS {
                let mut start = &local.point * (radius / y.dot(&y).sqrt());
                start[0] = local.point[0];
                self.improve(start.view(), NEAR);
            }
        }
        let Findings { best, finite, ray, .. } = std::mem::take(&mut *self.findings());
        let ties = |finite: &Found| {
            best.as_ref().is_some_and(|best| {
                is_runaway(best) && finite.value - best.value <= FINITE_PREFERENCE * self.slack(best.value)
            })
        };
        (finite.filter(ties).or(best), ray)
    }
}
