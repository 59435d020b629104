//! The value of the root relaxation, which for one ratio over a polytope is the doubly nonnegative bound.

use super::points::NEAR;
use super::task::Task;
use super::{bounding, convex, tree};
use crate::Status;
use qfrac_relax::lifted::{Splitting, Verdict};

/// A level counts as above the value once the splitting's error is this part of its distance.
const ACCURACY: f64 = 0.1;
const MAX_ITERATIONS: usize = 20_000;
const MAX_LEVELS: usize = 100;

/// Brackets the value between a proven level and one that failed. Returns the status and the proven level.
pub fn value(task: &Task<'_>) -> (Status, f64) {
    let monitor = task.context.monitor;
    task.start();
    if let Some((_, bound)) = convex::prove(task) {
        return (Status::Optimal, bound);
    }
    let region = task.context.reduction.set.region(&[]);
    if !bounding::fits(task, &region) {
        return (Status::MemoryLimit, f64::NEG_INFINITY);
    }
    let (mut proven, mut ceiling) = (f64::NEG_INFINITY, task.best_value());
    let (mut guess, mut start) = (ceiling, tree::first_start(task));
    for _ in 0..MAX_LEVELS {
        if task.gap.is_closed(ceiling, proven) {
            return (Status::Optimal, proven);
        }
        let level = guess.min(ceiling - task.slack(ceiling)).max(proven + 0.1 * task.slack(ceiling));
        let splitting = Splitting::new(&region, &task.objective.targets(level), &start);
        let Some(mut splitting) = splitting.filter(|_| monitor.stop().is_none() && !task.findings().settled) else {
            break;
        };
        let verdict = loop {
            match splitting.run(MAX_ITERATIONS, ACCURACY, monitor) {
                Verdict::Promising if task.attempt(&region, level, 0.0, splitting.multipliers()).is_none() => {
                    splitting.distrust()
                }
                verdict => break verdict,
            }
        };
        start = splitting.relaxed();
        if verdict == Verdict::Promising {
            proven = level;
            guess = proven + 0.1 * (ceiling - proven);
        } else {
            let proof = region.best_proof(&task.objective, level, start.multipliers.clone());
            proven = proof.map_or(proven, |proof| proven.max(proof.bound()));
            if verdict == Verdict::Failed || monitor.stop().is_some() {
                break;
            }
            let improved = task.improve(start.points.row(0), NEAR);
            ceiling = level.min(task.best_value());
            guess = if improved { ceiling } else { start.level(&task.objective) };
        }
        task.report(1, proven);
    }
    (monitor.stop().unwrap_or(Status::NumericalLimit), proven)
}
