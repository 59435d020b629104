//! The work on one node: the splitting first, and an interior-point solve as a last resort on a small region.

use super::rounds::Rounds;
use crate::auto::task::Task;
use qfrac_model::Monitor;
use qfrac_relax::lifted::{Form, Multipliers, Region, Relaxed, Splitting, Verdict};
use std::ops::ControlFlow::{self, Break, Continue};

/// The splitting starts afresh after this many iterations, and at each doubling of them, with its rows weighed for
/// the lifted point that it has reached.
const FIRST_STAGE: usize = 75;
/// Where the start says little about those weights, starting afresh gains less.
const LONGER_FIRST_STAGE: usize = 150;
/// The iterations after which branching is usually the better bet.
const USUAL_ITERATIONS: usize = 300;
/// A value that is still above this share of its error is worth this many.
const HOPEFUL_SHARE: f64 = 0.05;
const HOPEFUL_ITERATIONS: usize = 2400;
/// A lifted point with less spread than this has nothing to branch on, and is worth this many.
const NO_SPREAD: f64 = 0.02;
const MOST_ITERATIONS: usize = 19_200;
/// A node is given up once the error is this part of its negative value. Tiny regions are cheap to solve well.
const ACCURACY: f64 = 1.0;
const TINY_ACCURACY: f64 = 0.03;
/// From a good start, this many iterations prove a level that is well below the relaxation's value.
const BRIEF_ITERATIONS: usize = 60;

/// How the work on a node ended.
pub enum Bounding {
    Closed(f64),
    Open(Box<Relaxed>),
}

/// Breaks with a decision, or else continues with the last result.
type Undecided = ControlFlow<Bounding, Option<Relaxed>>;

/// The memory that the splitting takes on this region.
pub fn bytes(task: &Task<'_>, region: &Region<'_>) -> usize {
    let set = &task.context.reduction.set;
    let forms = task.objective.ratios.len() + set.quadratics.len() + set.cones.len();
    Splitting::bytes(region.rows().nrows() + set.cone_rows(), set.dim(), forms)
}

/// The attempt to prove one level on the region of one node.
pub struct Attempt<'a> {
    task: &'a Task<'a>,
    record: usize,
    region: &'a Region<'a>,
    level: f64,
    targets: Vec<Form>,
}

impl<'a> Attempt<'a> {
    pub fn new(task: &'a Task<'a>, record: usize, region: &'a Region<'a>, level: f64) -> Self {
        Self { task, record, region, level, targets: task.objective.targets(level) }
    }

    /// Proves the level, or else gives the relaxation's result.
    ///
    /// `on_pause` sees the result and the iterations after each stage, and says whether the level is out of date.
    pub fn run(&self, start: &Relaxed, on_pause: impl FnMut(&Relaxed, usize) -> bool) -> Bounding {
        let undecided = match self.split(start, on_pause) {
            Break(bounding) => return bounding,
            Continue(undecided) => undecided,
        };
        let monitor = self.task.context.monitor;
        let is_last_resort = self.region.is_tiny() || undecided.as_ref().is_none_or(|last| last.spread < NO_SPREAD);
        let is_wanted = is_last_resort && monitor.stop().is_none();
        let Some(accurate) = is_wanted.then(|| self.region.solve_interior(&self.targets, monitor)).flatten() else {
            return Bounding::Open(undecided.unwrap_or_default().into());
        };
        let pruned = self.region.pruned(&self.targets, &accurate.multipliers);
        let proven = self.close(pruned, true).or_else(|| self.close(accurate.multipliers.clone(), true));
        let last = Some(accurate).filter(|accurate| !accurate.points.is_empty()).or(undecided);
        proven.map_or_else(|| Bounding::Open(last.unwrap_or_default().into()), Bounding::Closed)
    }

    /// The level, if a few iterations prove it.
    pub fn briefly(&self, start: &Relaxed, monitor: &Monitor) -> Option<f64> {
        match self.stage(start, BRIEF_ITERATIONS, &mut Rounds::none(), monitor) {
            Break(Bounding::Closed(proven)) => Some(proven),
            _ => None,
        }
    }

    /// Runs stages until patience ends. If they decide nothing, it gives the last result, if there is one.
    fn split(&self, start: &Relaxed, mut on_pause: impl FnMut(&Relaxed, usize) -> bool) -> Undecided {
        let (set, monitor) = (&self.task.context.reduction.set, self.task.context.monitor);
        let first = if start.shows_active_rows(set) { FIRST_STAGE } else { LONGER_FIRST_STAGE };
        let (mut rounds, mut last, mut iterations) = (Rounds::new(set), None, 0);
        while monitor.stop().is_none() {
            let length = iterations.max(first);
            let Some(relaxed) = self.stage(last.as_ref().unwrap_or(start), length, &mut rounds, monitor)? else {
                break;
            };
            iterations += length;
            if iterations >= self.patience(&relaxed) {
                // More iterations often give a definite form, so slow rationals have waited until now.
                let is_due = self.task.context.has_slow_rationals();
                let proven = is_due.then(|| self.close(relaxed.multipliers.clone(), true)).flatten();
                return proven.map_or(Continue(Some(relaxed)), |proven| Break(Bounding::Closed(proven)));
            }
            if on_pause(&relaxed, iterations) {
                return Break(Bounding::Open(relaxed.into()));
            }
            last = Some(relaxed);
        }
        Continue(last)
    }

    /// One splitting of at most `length` iterations. It gives no result if it breaks down.
    fn stage(&self, start: &Relaxed, length: usize, rounds: &mut Rounds, monitor: &Monitor) -> Undecided {
        let Some(mut splitting) = Splitting::new(self.region, &self.targets, start) else { return Continue(None) };
        let accuracy = if self.region.is_tiny() { TINY_ACCURACY } else { ACCURACY };
        loop {
            let verdict = splitting.run(rounds.next(&splitting).min(length), accuracy, monitor);
            if verdict == Verdict::Failed {
                return Continue(None);
            }
            let is_over = splitting.iterations() >= length || monitor.stop().is_some();
            if verdict == Verdict::Promising || is_over {
                if let Some(proven) = self.close(splitting.multipliers(), !self.task.context.has_slow_rationals()) {
                    return Break(Bounding::Closed(proven));
                }
                splitting.distrust();
            }
            if is_over {
                return Continue(Some(splitting.relaxed()));
            }
            rounds.hold_if_due(&mut splitting);
            if verdict == Verdict::Negative && !rounds.is_gaining() {
                return Break(Bounding::Open(splitting.relaxed().into()));
            }
        }
    }

    fn patience(&self, relaxed: &Relaxed) -> usize {
        if self.region.is_tiny() {
            USUAL_ITERATIONS
        } else if relaxed.spread < NO_SPREAD {
            MOST_ITERATIONS
        } else if relaxed.value > HOPEFUL_SHARE * relaxed.error {
            HOPEFUL_ITERATIONS
        } else {
            USUAL_ITERATIONS
        }
    }

    /// The bound, if the multipliers prove the level.
    fn close(&self, multipliers: Multipliers, may_be_flat: bool) -> Option<f64> {
        let Self { task, region, level, .. } = *self;
        let flat = (may_be_flat && task.may_be_flat()).then(|| multipliers.clone());
        let definite = task.attempt(region, level, 0.0, multipliers);
        let proof = definite.or_else(|| task.attempt_exactly(region, level, flat?))?;
        Some(task.keep(self.record, &proof))
    }
}
