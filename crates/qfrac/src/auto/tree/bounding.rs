//! The work on one node: the splitting first, and an interior-point solve where that stalls on a small region.

use crate::auto::task::Task;
use qfrac_relax::lifted::{Multipliers, Region, Relaxed, Splitting, Verdict};

/// The iterations after which branching is usually the better bet.
const USUAL_ITERATIONS: usize = 300;
/// A value that still seems positive is worth this many.
const HOPEFUL_ITERATIONS: usize = 2400;
/// A lifted point with less spread than this has nothing to branch on, and is worth this many.
const NO_SPREAD: f64 = 0.02;
const MOST_ITERATIONS: usize = 19_200;
/// A node is given up once the error is this part of its negative value. Small regions are cheap to solve well.
const ACCURACY: f64 = 1.0;
const SMALL_ACCURACY: f64 = 0.03;

/// How the work on a node ended.
pub enum Bounding {
    Closed(f64),
    Open(Box<Relaxed>),
}

/// The memory that the splitting takes on this region.
pub fn bytes(task: &Task<'_>, region: &Region<'_>) -> usize {
    let set = &task.context.reduction.set;
    let forms = task.objective.ratios.len() + set.quadratics.len() + set.cones.len();
    Splitting::bytes(region.rows().nrows() + set.cone_rows(), set.dim(), forms)
}

/// Tries to prove `level` on the region of the node with this record.
pub fn prove_level(task: &Task<'_>, record: usize, region: &Region<'_>, level: f64, start: &Relaxed) -> Bounding {
    let monitor = task.context.monitor;
    let targets = task.objective.targets(level);
    let close = |multipliers: Multipliers| {
        let flat = task.may_be_flat().then(|| multipliers.clone());
        let definite = task.attempt(region, level, 0.0, multipliers);
        let proof = definite.or_else(|| task.attempt_exactly(region, level, flat?))?;
        Some(Bounding::Closed(task.keep(record, &proof)))
    };
    let is_root = region.rows().nrows() == task.context.reduction.set.rows.nrows();
    let accuracy = if region.is_small() { SMALL_ACCURACY } else { ACCURACY };

    let mut undecided = None;
    let mut splitting = monitor.stop().is_none().then(|| Splitting::new(region, &targets, start)).flatten();
    let mut limit = USUAL_ITERATIONS;
    while let Some(splitting) = &mut splitting {
        match splitting.run(limit, accuracy, monitor) {
            Verdict::Failed => break,
            Verdict::Negative => return Bounding::Open(splitting.relaxed().into()),
            Verdict::Promising => {
                if let Some(closed) = close(splitting.multipliers()) {
                    return closed;
                }
            }
            Verdict::Undecided => {
                let relaxed = undecided.insert(splitting.relaxed());
                if let Some(closed) = close(relaxed.multipliers.clone()) {
                    return closed;
                }
                if monitor.stop().is_some() || region.is_small() || limit >= patience(relaxed) {
                    break;
                }
                limit *= 2;
                if is_root && let Some(proof) = region.best_proof(task.objective, level, relaxed.multipliers.clone()) {
                    task.report(1, proof.bound());
                }
            }
        }
        splitting.distrust();
    }

    if let Some(accurate) = monitor.stop().is_none().then(|| region.solve_interior(&targets, monitor)).flatten() {
        let closed =
            close(region.pruned(&targets, &accurate.multipliers)).or_else(|| close(accurate.multipliers.clone()));
        if let Some(closed) = closed {
            return closed;
        }
        undecided = Some(accurate).filter(|accurate| !accurate.points.is_empty()).or(undecided);
    }
    Bounding::Open(undecided.unwrap_or_default().into())
}

fn patience(relaxed: &Relaxed) -> usize {
    if relaxed.spread < NO_SPREAD {
        MOST_ITERATIONS
    } else if relaxed.value > 0.0 {
        HOPEFUL_ITERATIONS
    } else {
        USUAL_ITERATIONS
    }
}
