//! Local searches for one task, and the rays that they run away along.

mod coordinates;
mod ray;
mod starts;

use super::context::Context;
use super::store::{self, Point};
use crate::{Certificate, Ratio};
use coordinates::BoxSearch;
use ndarray::{Array1, ArrayView1, Axis};
use qfrac_bnb::local::{LocalSolution, LocalSolver};
use qfrac_model::Gap;
use qfrac_relax::lifted::{Multipliers, Objective, Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// How far a local search looks from a central point, and from a relaxation's point.
pub const WIDE: f64 = 0.1;
pub const NEAR: f64 = 0.003;
/// And from a point that is nearly a local minimum.
const POLISH: f64 = 1e-4;
/// A value that falls by less than this part of the gap has not moved,
const MATTERS: f64 = 0.01;
/// and one within this part of another is as good.
const TIE: f64 = 1e-4;
/// A denominator this small, relative to its terms, has only a few correct digits.
const LOST_DENOMINATOR: f64 = 1e-12;
/// One this small, relative to its coefficients, may be a square on its way to zero.
const VANISHED_DENOMINATOR: f64 = 1e-20;
/// A search starts this part of the way from a relaxation's point to the centre; more if a denominator needs it.
const FIRST_PULL: f64 = 0.03;

/// What a task minimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// Nothing: any feasible point ends it.
    Point,
    /// This denominator times this sign. A zero ends it.
    Denominator(usize, f64),
    /// The problem's objective.
    Optimum,
}

/// A local search's end, and the feasible point there.
#[derive(Clone, Debug)]
pub struct Found {
    pub point: Point,
    pub local: LocalSolution,
}

#[derive(Default)]
pub struct Findings {
    /// The lowest search, whose multipliers proofs start from.
    pub anchor: Option<Found>,
    /// Where the lowest search ended that had no feasible point near it.
    pub miss: Option<Point>,
    /// The checked claim that the objective has no limit.
    pub ray: Option<Certificate>,
    /// Searching on cannot help: the question is answered, or is beyond double precision.
    pub settled: bool,
}

pub struct Finder<'a> {
    context: &'a Context<'a>,
    objective: &'a Objective,
    pub goal: Goal,
    pub gap: Gap,
    pub local: LocalSolver<'a>,
    /// A well-centred point; feasible, unless the goal is to find one.
    pub centre: Array1<f64>,
    findings: Mutex<Findings>,
}

impl<'a> Finder<'a> {
    pub fn new(context: &'a Context<'a>, objective: &'a Objective, goal: Goal, gap: Gap, centre: Array1<f64>) -> Self {
        Self { context, objective, goal, gap, local: context.local_solver(), centre, findings: Mutex::default() }
    }

    pub fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn best_value(&self) -> f64 {
        match self.goal {
            Goal::Optimum => self.context.store.value(),
            _ => self.findings().anchor.as_ref().map_or(f64::INFINITY, |anchor| anchor.point.value),
        }
    }

    /// How far below `value` a bound is sought.
    pub fn slack(&self, value: f64) -> f64 {
        store::slack(self.gap, value)
    }

    /// The first local search. Where it finds no feasible point, the centre serves.
    pub fn start(&self) {
        let eigenvector = starts::eigenvector(&self.context.reduction.set, self.objective);
        let (start, reach) = eigenvector.map_or((self.centre.clone(), WIDE), |vector| (vector, starts::IN_PLACE));
        if let Some(local) = self.local.descend(&self.objective.ratios, start.view(), reach, self.gap) {
            self.offer(local);
        }
        self.offer(LocalSolution::at(self.centre.clone()));
    }

    /// Searches locally from near `start`. Returns whether the best value fell by enough to matter.
    pub fn improve(&self, start: ArrayView1<'_, f64>, reach: f64) -> bool {
        let on_slice = starts::on_slice(&self.context.reduction.set, start);
        let cutoff = self.best_value() + self.slack(self.best_value());
        // A relaxation's point lies on or beyond the boundary, where a barrier method starts badly.
        let mut pull = FIRST_PULL;
        while pull < 2.0 {
            let start = &on_slice * (1.0 - pull.min(1.0)) + &self.centre * pull.min(1.0);
            let local = match self.goal {
                Goal::Point => Some(self.local.centre(Some(start.view()))),
                _ => self.local.descend_below(&self.objective.ratios, start.view(), reach, self.gap, cutoff),
            };
            if let Some(local) = local {
                return self.offer(local);
            }
            pull *= 4.0;
        }
        false
    }

    /// Looks further on a box, where that is cheap. Returns whether the best value fell by enough to matter.
    pub fn look_around(&self) -> bool {
        let start = self.findings().anchor.as_ref().map(|anchor| anchor.local.point.clone());
        let found = self.box_search().zip(start).map(|(search, start)| search.kicked(start.view()));
        found.is_some_and(|found| self.polish(found))
    }

    /// Searches from a relaxation's lifted point, of which there must be one. Returns the same.
    pub fn improve_near(&self, relaxed: &Relaxed) -> bool {
        match self.box_search() {
            Some(search) => self.polish(search.sampled(relaxed.points.view())),
            None => self.improve(relaxed.points.row(0), NEAR),
        }
    }

    /// The same from a point as far from the mean as the lifted point is spread. Where a problem is symmetric,
    /// the mean is a saddle that no search leaves.
    pub fn improve_off_centre(&self, relaxed: &Relaxed) -> bool {
        self.improve(relaxed.points.sum_axis(Axis(0)).view(), NEAR)
    }

    fn box_search(&self) -> Option<BoxSearch<'_>> {
        let is_wanted = self.goal == Goal::Optimum && self.context.monitor.stop().is_none();
        is_wanted.then(|| BoxSearch::new(&self.context.reduction.set, self.objective, self.context.problem.n()))?
    }

    /// Takes a point with this value if it is the best, and gives it full accuracy and multipliers.
    fn polish(&self, (point, value): (Array1<f64>, f64)) -> bool {
        let is_better = value < self.best_value() - MATTERS * self.slack(value);
        is_better && (self.improve(point.view(), POLISH) | self.offer(LocalSolution::at(point)))
    }

    /// As [`Self::improve`], within a node. This finds the small or remote parts of a nonconvex set, which a free search leaves.
    pub fn improve_within(&self, splits: &[Array1<f64>], start: ArrayView1<'_, f64>) -> bool {
        let set = &self.context.reduction.set;
        let solver = LocalSolver::new(set, splits, self.context.bounded, self.context.monitor);
        let start = starts::on_slice(set, start);
        let centre = solver.centre(Some(start.view())).point;
        let lowest =
            solver.descend(&self.objective.ratios, centre.view(), NEAR, self.gap).filter(|_| self.goal != Goal::Point);
        // The node's multipliers involve its splits, so they are no use at the root.
        let lowest = lowest.map(|lowest| LocalSolution { multipliers: Multipliers::default(), ..lowest });
        let found = lowest.into_iter().chain([centre, start].map(LocalSolution::at));
        found
            .filter(|found| found.diverged || starts::is_finite(&found.point))
            .fold(false, |improved, found| self.offer(found) | improved)
    }

    /// Takes the end of a search. Returns whether the best value fell by enough to matter.
    pub fn offer(&self, mut local: LocalSolution) -> bool {
        let rough = self.context.point(local.point.view());
        let estimate = Point { value: self.value_at(&rough), x: rough };
        if !local.diverged && !self.would_anchor(estimate.value, &local) {
            return false;
        }
        let before = self.best_value();
        let found = self.feasible(&estimate.x);
        let has_run_away = self.goal == Goal::Optimum && self.has_run_away(&mut local);
        let ray = has_run_away.then(|| ray::find(self, &local.point)).flatten();
        let has_answer = |point: &Point| match self.goal {
            Goal::Point => true,
            Goal::Denominator(i, _) => point.value <= 0.0 || self.has_vanished(i, &local),
            Goal::Optimum => false,
        };
        let settled = ray.is_some() || (local.falling && found.is_some()) || found.as_ref().is_some_and(has_answer);
        // The problem without its huge bounds has a lower point than the problem, so it will not close the gap.
        let has_escaped = self.goal == Goal::Optimum
            && self.context.presolved.reaches_dropped_bound(&estimate.x)
            && found
                .as_ref()
                .is_some_and(|point| point.value < before && point.value - estimate.value > self.slack(point.value));
        let is_anchor = found.as_ref().is_some_and(|point| self.would_anchor(point.value, &local));

        let mut findings = self.findings();
        findings.settled |= settled || has_escaped;
        findings.ray = findings.ray.take().or(ray);
        let Some(point) = found else {
            findings.miss = findings.miss.take().filter(|miss| miss.value < estimate.value).or(Some(estimate));
            return false;
        };
        if self.goal == Goal::Optimum {
            self.context.store.keep(&point);
        }
        let has_improved = before - point.value > MATTERS * self.slack(point.value);
        if is_anchor {
            findings.anchor = Some(Found { point, local });
        }
        has_improved
    }

    fn value_at(&self, x: &Array1<f64>) -> f64 {
        match self.goal {
            Goal::Point => 0.0,
            Goal::Denominator(i, sign) => {
                sign * self.context.presolved.original.ratios()[i].denominator.value(x.view())
            }
            Goal::Optimum => self.context.store.value_at(x.view()),
        }
    }

    fn feasible(&self, x: &Array1<f64>) -> Option<Point> {
        let (store, units) = (self.context.store, &self.context.presolved.units);
        if self.goal == Goal::Optimum {
            return store.valued(x, units);
        }
        store.feasible(x, units).map(|x| Point { value: self.value_at(&x), x }).filter(|point| point.value.is_finite())
    }

    /// Of two equally good points, the one with multipliers is the more useful.
    fn would_anchor(&self, value: f64, local: &LocalSolution) -> bool {
        let is_bare = |local: &LocalSolution| local.multipliers.weights.is_empty();
        self.findings().anchor.as_ref().is_none_or(|anchor| {
            let preference = f64::from(is_bare(&anchor.local)) - f64::from(is_bare(local));
            value < anchor.point.value + preference * TIE * self.slack(value)
        })
    }

    /// A point that ran along a denominator's kernel stops only because rounding has swallowed the denominator.
    fn has_run_away(&self, local: &mut LocalSolution) -> bool {
        let x = self.context.reduction.point(local.point.view());
        let is_lost = |ratio: &Ratio| {
            let (value, size) = ratio.denominator.value_and_size(x.view());
            value.abs() < LOST_DENOMINATOR * size
        };
        if !self.context.bounded && self.context.problem.ratios().iter().any(is_lost) {
            (local.diverged, local.falling) = (true, true);
        }
        local.diverged
    }

    fn has_vanished(&self, i: usize, local: &LocalSolution) -> bool {
        let x = self.context.reduction.point(local.point.view());
        let (value, size) = self.context.problem.ratios()[i].denominator.value_and_size(x.view());
        value.abs() <= (LOST_DENOMINATOR * size).max(VANISHED_DENOMINATOR * self.objective.ratios[0].0.size)
    }

    /// The direction, in the original's variables, from the centre to `far`.
    pub fn direction_to(&self, far: &Array1<f64>) -> Array1<f64> {
        ray::original_direction(self, &(far - &self.centre))
    }
}
