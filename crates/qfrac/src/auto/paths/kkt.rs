//! Proofs from the KKT multipliers alone. They succeed when the Lagrangian at the optimal level is convex.

use super::task::Task;
use ndarray::{Array1, s};
use qfrac_linalg::{Cholesky, eigh};
use qfrac_relax::lifted::{Form, Multipliers, Proof, Region};

/// The parts of the slack to try, and how much of each goes to the floors rather than into the level.
/// The first gives a far tighter bound than was asked, where that costs nothing.
const ATTEMPTS: [(f64, f64); 4] = [(1e-2, 0.0), (1.0, 0.0), (1.0, 1.0), (1.0, 0.5)];
/// Multipliers to try, relative to the objective, for a constraint that leaves no interior.
const PINCH_MULTIPLIERS: [f64; 5] = [1e1, 1e3, 1e5, 1e7, 1e9];
/// An eigenvalue this close to the least, relative to the spectrum, equals it.
const SAME_EIGENVALUE: f64 = 1e-12;

/// The name of the structure and the bound, if the best point's multipliers prove it optimal.
pub fn prove(task: &Task<'_>) -> Option<(&'static str, f64)> {
    let best = task.findings().best.clone()?;
    let region = task.context.reduction.set.region(&[]);
    let proof = attempts(task, &region, best.value, &best.local.multipliers)
        .or_else(|| pinched(task, &region, best.value, &best.local.multipliers))?;
    Some((structure(task), task.keep(0, &proof)))
}

/// Tries to prove `value` optimal on the region with multipliers that fit it.
pub fn attempts(task: &Task<'_>, region: &Region<'_>, value: f64, multipliers: &Multipliers) -> Option<Proof> {
    let mut flat = None;
    let pruned = std::iter::once_with(|| region.pruned(&task.objective.targets(value), multipliers));
    for multipliers in std::iter::once(multipliers.clone()).chain(pruned) {
        for (used, shifted) in ATTEMPTS {
            let slack = used * task.slack(value);
            match task.attempt(region, value - (1.0 - shifted) * slack, shifted * slack, multipliers.clone()) {
                Some(proof) if !proof.singular => return Some(proof),
                Some(proof) if used == 1.0 => flat = flat.or(Some(proof)),
                _ => {}
            }
        }
    }
    flat
}

/// A constraint with no interior has no KKT multiplier, but any large one proves a slightly lower level.
fn pinched(task: &Task<'_>, region: &Region<'_>, value: f64, multipliers: &Multipliers) -> Option<Proof> {
    let objective: f64 =
        multipliers.weights.iter().zip(task.objective.targets(value)).map(|(u, target)| u * target.size).sum();
    PINCH_MULTIPLIERS.iter().filter(|_| !task.local.pinched().is_empty() && objective > 0.0).find_map(|factor| {
        let mut multipliers = multipliers.clone();
        for &j in task.local.pinched() {
            multipliers.quadratics[j] = factor * objective / task.context.reduction.set.quadratics[j].size;
        }
        attempts(task, region, value, &multipliers)
    })
}

fn is_unconstrained(task: &Task<'_>) -> bool {
    let set = &task.context.reduction.set;
    task.objective.ratios.len() == 1 && set.rows.nrows() == 1 && set.quadratics.is_empty() && set.cones.is_empty()
}

/// With only equalities and a definite denominator: the least eigenvector, turned as far towards `t` as it goes.
pub fn eigenvector(task: &Task<'_>) -> Option<Array1<f64>> {
    let (f, g) = task.objective.ratios.first().filter(|_| is_unconstrained(task))?;
    let factor = Cholesky::new(g.matrix.clone())?;
    let mut eigen = eigh(factor.whiten(f.matrix.view()).view()).ok()?;
    let tolerance = SAME_EIGENVALUE * eigen.values.fold(0.0, |size: f64, value| size.max(value.abs()));
    let count = eigen.values.iter().take_while(|&&value| value <= eigen.values[0] + tolerance).count();
    let mut vectors = eigen.vectors.slice_mut(s![.., ..count]);
    factor.backward(vectors.view_mut());
    let vector = vectors.dot(&vectors.row(0));
    (vector[0].abs() > 1e-9 * vector.dot(&vector).sqrt()).then_some(vector)
}

fn structure(task: &Task<'_>) -> &'static str {
    let set = &task.context.reduction.set;
    let curves = |form: &Form, sign: f64| {
        Cholesky::shifted((&form.matrix.slice(s![1.., 1..]) * sign).view(), set.noise * form.size + f64::MIN_POSITIVE)
            .is_some()
    };
    let ratios = task.context.problem.ratios();
    if is_unconstrained(task) && !ratios[0].denominator.is_affine() {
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
