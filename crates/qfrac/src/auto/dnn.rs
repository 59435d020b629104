//! The value of the root relaxation, which for one ratio over a polytope is the doubly nonnegative bound.
//!
//! The value lies between a level that multipliers prove and one that a feasible lifted point attains. As in
//! Dinkelbach's method, each level tried is just below the attained one. A level left undecided moves neither side.

use super::paths::kkt;
use super::points::NEAR;
use super::task::Task;
use super::tree::{self, bounding};
use crate::Status;
use qfrac_relax::lifted::{Effort, Form, Multipliers, Region, Relaxed, Splitting, Verdict};

/// The splitting pauses once its error is this part of its negative value, and again at each further such factor.
const ACCURACY: f64 = 0.1;
/// It also pauses after this many iterations, and at each doubling up to the second number.
const FIRST_ITERATIONS: usize = 300;
const MAX_ITERATIONS: usize = 19_200;
/// The relative error in an attained level.
const ROUNDING: f64 = 1e-9;
const MAX_LEVELS: usize = 100;
/// After an undecided level the next is this many times as far below, or else midway to the proven one.
/// That only serves a good bound at the limit, so it ends after this many levels.
const RETREAT: f64 = 30.0;
const MAX_RETREATS: i32 = 8;
/// An attained level that falls by less than this part of the slack has not moved.
const LEAST_PROGRESS: f64 = 0.05;

/// Brackets the value. Returns the status and the proven level.
pub fn value(task: &Task<'_>) -> (Status, f64) {
    let monitor = task.context.monitor;
    task.points.start();
    if let Some((_, bound)) = kkt::prove(task) {
        return (Status::Optimal, bound);
    }
    let region = task.context.reduction.set.region(&[]);
    if bounding::bytes(task, &region) > task.context.settings.memory_limit {
        return (Status::MemoryLimit, f64::NEG_INFINITY);
    }
    let start = tree::first_start(task);
    let mut bracket = Bracket { task, region, start, proven: f64::NEG_INFINITY, attained: task.points.best_value() };
    let (mut retreats, mut undecided) = (0, f64::NEG_INFINITY);
    for _ in 0..MAX_LEVELS {
        let (before, slack) = (bracket.attained, task.points.slack(bracket.attained));
        let level = (before - slack * RETREAT.powi(retreats)).max(0.5 * (bracket.proven + undecided));
        let is_open = !bracket.is_closed() && level.is_finite() && level > bracket.proven && retreats <= MAX_RETREATS;
        if !is_open || monitor.stop().is_some() || task.points.findings().settled {
            break;
        }
        bracket.examine(level);
        if bracket.attained < before - LEAST_PROGRESS * slack {
            (retreats, undecided) = (0, f64::NEG_INFINITY);
        } else {
            retreats += 1;
            undecided = if bracket.proven < level { level } else { undecided };
        }
        task.report(1, bracket.proven);
    }
    let status = if bracket.is_closed() { Status::Optimal } else { monitor.stop().unwrap_or(Status::NumericalLimit) };
    (status, bracket.proven)
}

/// What is known of the relaxation's value.
struct Bracket<'a> {
    task: &'a Task<'a>,
    region: Region<'a>,
    /// The last result, from which the next splitting starts.
    start: Relaxed,
    proven: f64,
    attained: f64,
}

impl Bracket<'_> {
    fn is_closed(&self) -> bool {
        // A lifted point plainly below the proven level was feasible only by its tolerance.
        let gap = self.task.points.gap;
        gap.is_closed(self.attained, self.proven)
            && self.proven - self.attained <= gap.allowed(self.attained).max(ROUNDING * self.attained.abs())
    }

    fn has_decided(&self, level: f64) -> bool {
        self.proven >= level || self.attained <= level || self.is_closed()
    }

    /// Tries to prove `level` or to attain it: by the splitting, and by an interior-point solve once that is cheaper.
    fn examine(&mut self, level: f64) {
        let (task, monitor) = (self.task, self.task.context.monitor);
        let targets = task.objective.targets(level);
        let Some(mut splitting) = Splitting::new(&self.region, &targets, &self.start) else { return };
        let (mut limit, mut accuracy, mut is_solved) = (FIRST_ITERATIONS, ACCURACY, false);
        while !self.has_decided(level) && limit <= MAX_ITERATIONS && monitor.stop().is_none() {
            match splitting.run(limit, accuracy, monitor) {
                Verdict::Promising if self.prove(level, splitting.multipliers()) => self.start = splitting.relaxed(),
                Verdict::Promising => splitting.distrust(),
                Verdict::Negative => {
                    self.learn(level, &splitting, limit);
                    accuracy *= ACCURACY;
                }
                Verdict::Undecided => {
                    self.learn(level, &splitting, limit);
                    is_solved = is_solved || self.has_decided(level) || self.solve_accurately(level, &targets, limit);
                    limit *= 2;
                }
                Verdict::Failed => {
                    self.solve_accurately(level, &targets, MAX_ITERATIONS);
                    return;
                }
            }
        }
    }

    fn prove(&mut self, level: f64, multipliers: Multipliers) -> bool {
        let is_proven = self.task.attempt(&self.region, level, 0.0, multipliers).is_some();
        if is_proven {
            self.proven = self.proven.max(level);
        }
        is_proven
    }

    /// Takes what the multipliers of a result prove, and what its lifted point attains.
    fn take(&mut self, level: f64, relaxed: &Relaxed) {
        let (objective, centre) = (self.task.objective, &self.task.points.centre);
        if let Some(proof) = self.region.best_proof(objective, level, relaxed.multipliers.clone()) {
            self.proven = self.proven.max(proof.bound());
        }
        self.attained = self.attained.min(self.region.attained_level(objective, relaxed.points.view(), centre.view()));
    }

    /// The same from a paused splitting. Its lifted point is not quite feasible, so better ones are sought near it:
    /// a point of the problem itself, or else the best lifted point on its face.
    fn learn(&mut self, level: f64, splitting: &Splitting, iterations: usize) {
        let (task, relaxed) = (self.task, splitting.relaxed());
        self.take(level, &relaxed);
        if !relaxed.points.is_empty() && task.context.monitor.stop().is_none() {
            task.points.improve(relaxed.points.row(0), NEAR);
            if task.points.best_value() > level.min(self.attained) {
                let near = (relaxed.points.view(), splitting.residual());
                let from = (self.attained, LEAST_PROGRESS * task.points.slack(self.attained));
                let effort = self.effort(iterations);
                let on_face =
                    self.region.attained_on_face(task.objective, near, task.points.centre.view(), from, effort);
                self.attained = self.attained.min(on_face);
            }
            self.attained = self.attained.min(task.points.best_value());
        }
        self.start = relaxed;
    }

    /// Solves the level problem accurately, if that costs no more than these iterations. Returns whether it did.
    fn solve_accurately(&mut self, level: f64, targets: &[Form], iterations: usize) -> bool {
        let Some(relaxed) = self.region.solve_accurately(targets, self.effort(iterations)) else { return false };
        if !self.prove(level, relaxed.multipliers.clone()) {
            self.prove(level, self.region.pruned(targets, &relaxed.multipliers));
        }
        self.take(level, &relaxed);
        true
    }

    fn effort(&self, iterations: usize) -> Effort<'_> {
        let context = self.task.context;
        Effort::of_iterations(&self.region, iterations, context.settings.memory_limit, context.monitor)
    }
}
