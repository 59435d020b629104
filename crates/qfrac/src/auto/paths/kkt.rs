//! Proofs from the KKT multipliers alone. They succeed when the Lagrangian at the optimal level is convex.

use crate::auto::task::Task;
use crate::features::{self, Feature, Feature::*};
use ndarray::s;
use qfrac_linalg::Cholesky;
use qfrac_relax::lifted::{Form, Multipliers, Proof, Region};

/// The parts of the slack to try, and how much of each goes to the floors rather than into the level.
/// The first gives a far tighter bound than was asked, where that costs nothing.
const ATTEMPTS: [(f64, f64); 4] = [(1e-2, 0.0), (1.0, 0.0), (1.0, 1.0), (1.0, 0.5)];
/// Multipliers to try, relative to the objective, for a constraint that leaves no interior.
const PINCH_MULTIPLIERS: [f64; 5] = [1e1, 1e3, 1e5, 1e7, 1e9];
/// The parts of the slack to try where the form is only semidefinite.
const EXACT_ATTEMPTS: [f64; 2] = [1e-2, 1.0];
/// The multipliers cover every kind of constraint.
const ACCEPTS: [Feature; 5] =
    [SeveralRatios, QuadraticConstraint, SeveralQuadraticConstraints, LinearConstraints, Cones];

/// The name of the structure and the bound, if the best point's multipliers prove it optimal.
pub fn prove(task: &Task<'_>) -> Option<(&'static str, f64)> {
    features::beyond(task.context.problem, &ACCEPTS).is_none().then_some(())?;
    let multipliers = task.points.findings().anchor.as_ref()?.local.multipliers.clone();
    let (region, value) = (task.context.reduction.set.region(&[]), task.points.best_value());
    let proof = attempts(task, &region, value, &multipliers).or_else(|| pinched(task, &region, value, &multipliers))?;
    Some((structure(task), task.keep(0, &proof)))
}

/// Tries to prove `value` optimal on the region with multipliers that fit it.
pub fn attempts(task: &Task<'_>, region: &Region<'_>, value: f64, multipliers: &Multipliers) -> Option<Proof> {
    let definite = |multipliers: &Multipliers| {
        ATTEMPTS.iter().find_map(|&(used, shifted)| {
            let slack = used * task.points.slack(value);
            task.attempt(region, value - (1.0 - shifted) * slack, shifted * slack, multipliers.clone())
        })
    };
    let exact = |multipliers: &Multipliers| {
        let levels = EXACT_ATTEMPTS.map(|used| value - used * task.points.slack(value));
        levels.into_iter().find_map(|level| task.attempt_exactly(region, level, multipliers.clone()))
    };
    definite(multipliers).or_else(|| {
        let pruned = region.pruned(&task.objective.targets(value), multipliers);
        definite(&pruned).or_else(|| exact(&pruned)).or_else(|| exact(multipliers))
    })
}

/// A constraint with no interior has no KKT multiplier, but any large one proves a slightly lower level.
fn pinched(task: &Task<'_>, region: &Region<'_>, value: f64, multipliers: &Multipliers) -> Option<Proof> {
    let objective: f64 =
        multipliers.weights.iter().zip(task.objective.targets(value)).map(|(u, target)| u * target.size).sum();
    PINCH_MULTIPLIERS.iter().filter(|_| !task.points.local.pinched().is_empty() && objective > 0.0).find_map(|factor| {
        let mut multipliers = multipliers.clone();
        for &j in task.points.local.pinched() {
            multipliers.quadratics[j] = factor * objective / task.context.reduction.set.quadratics[j].size;
        }
        attempts(task, region, value, &multipliers)
    })
}

fn structure(task: &Task<'_>) -> &'static str {
    let set = &task.context.reduction.set;
    let curves = |form: &Form, sign: f64| {
        Cholesky::shifted((&form.matrix.slice(s![1.., 1..]) * sign).view(), set.noise * form.size + f64::MIN_POSITIVE)
            .is_some()
    };
    let ratios = task.context.problem.ratios();
    if ratios.len() == 1 && set.is_whole_space() && !ratios[0].denominator.is_affine() {
        "eigenvalue"
    } else if !set.quadratics.iter().all(|h| curves(h, 1.0)) {
        "hidden-convexity"
    } else if ratios.iter().all(|ratio| ratio.numerator.is_affine() && ratio.denominator.is_affine()) {
        "linear-ratio"
    } else if task.objective.ratios.iter().all(|(f, g)| curves(f, 1.0) && curves(g, -1.0)) {
        "convex-over-concave"
    } else {
        "hidden-convexity"
    }
}
