//! The size that each variable is likely to have, and whether the linear constraints plainly bound them all.

use crate::{Linear, Problem, Quadratic};
use ndarray::Array1;

/// Scales that differ by fewer powers of two than this are taken as equal: the data's own units are then kept.
const SAME_SCALE: f64 = 5.0;
/// Scales stay within this many powers of two, so that scaled data cannot overflow.
const MAX_EXPONENT: f64 = 80.0;
/// A point this many powers of two beyond the scales is on its way to infinity, and says nothing of them.
const RUNAWAY: f64 = 20.0;
const PROPAGATION_ROUNDS: usize = 8;

/// A power of two for each variable: the median of the sizes at which its terms match the constants beside them.
/// Multiplying a function or a row by a number does not change it.
pub fn variable_scales(problem: &Problem) -> Array1<f64> {
    let mut hints = vec![Vec::new(); problem.n()];
    let mut hint = |j: usize, size: f64| hints[j].extend(size.is_normal().then(|| size.abs().log2()));
    for function in functions(problem) {
        for (j, (&lin, square)) in function.lin.iter().zip(diagonal(function)).enumerate() {
            hint(j, lin / square);
            hint(j, (function.constant / square).abs().sqrt());
            hint(j, function.constant / lin);
        }
    }
    for rows in [problem.equalities(), problem.inequalities()] {
        rows.a.entries().for_each(|(i, j, a)| hint(j, rows.b[i] / a));
    }
    for cone in problem.cones() {
        cone.a.entries().for_each(|(i, j, a)| hint(j, cone.b[i].abs().max(cone.d.abs()) / a));
    }
    let bounds = || problem.lower().into_iter().zip(problem.upper()).enumerate();
    for (j, (lower, upper)) in bounds() {
        hint(j, [lower, upper].iter().filter(|b| b.is_finite()).fold(0.0, |size, b| b.abs().max(size)));
    }
    let mut exponents: Vec<_> = hints.into_iter().map(median).collect();
    for (j, (lower, upper)) in bounds().filter(|&(_, (&lower, &upper))| lower < upper) {
        let (least, most) = (lower.max(-upper).max(0.0).log2(), lower.abs().max(upper.abs()).log2());
        exponents[j] = exponents[j].map(|e| e.max(least).min(most));
    }
    let common = median(exponents.iter().flatten().copied().collect()).unwrap_or(0.0);
    // A variable that meets no constant is scaled so that its square weighs as much as the others'.
    for function in functions(problem) {
        let weights: Vec<_> = diagonal(function).iter().map(|q| 0.5 * q.abs().log2()).collect();
        let scaled = weights.iter().zip(&exponents).map(|(weight, e)| weight + e.unwrap_or(common));
        let typical = median(scaled.filter(|weight| weight.is_finite()).collect());
        for (exponent, weight) in exponents.iter_mut().zip(&weights).filter(|(_, weight)| weight.is_finite()) {
            *exponent = exponent.or(typical.map(|typical| typical - weight));
        }
    }
    let snap = |exponent: f64, to: f64| if (exponent - to).abs() < SAME_SCALE { to } else { exponent };
    let base = snap(common, 0.0);
    let scale = |e: Option<f64>| snap(e.unwrap_or(base), base).round().clamp(-MAX_EXPONENT, MAX_EXPONENT).exp2();
    exponents.into_iter().map(scale).collect()
}

/// Scales that fit a point where the solver got stuck; `None` if they are much like the old ones.
pub fn scales_at(x: &Array1<f64>, old: &Array1<f64>) -> Option<Array1<f64>> {
    let exponents = (x / old).mapv(|relative| relative.abs().log2());
    let top = exponents.fold(f64::NEG_INFINITY, |top, &e| top.max(e));
    // An entry near zero says nothing of its variable's scale.
    let changes = exponents.mapv(|e| if e > top - 2.0 * SAME_SCALE { e } else { top }.round());
    let is_new = (-MAX_EXPONENT..RUNAWAY).contains(&top) && changes.iter().any(|change| change.abs() >= SAME_SCALE);
    is_new.then(|| old * &changes.exp2())
}

fn functions(problem: &Problem) -> impl Iterator<Item = &Quadratic> {
    problem
        .ratios()
        .iter()
        .flat_map(|ratio| [&ratio.denominator, &ratio.numerator])
        .chain(problem.quadratic_constraints())
}

fn diagonal(function: &Quadratic) -> Array1<f64> {
    if let Some(dense) = function.quad.as_dense() {
        return dense.diag().to_owned();
    }
    let mut diagonal = Array1::zeros(function.lin.len());
    function.quad.entries().filter(|(i, j, _)| i == j).for_each(|(i, _, q)| diagonal[i] = q);
    diagonal
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Whether the bounds, with those that single rows imply, enclose every variable.
pub fn has_implied_box(problem: &Problem) -> bool {
    // For each variable: whether it is bounded below, and above.
    let mut known: Vec<_> =
        problem.lower().iter().zip(problem.upper()).map(|(l, u)| [l.is_finite(), u.is_finite()]).collect();
    let sides: [(&Linear, f64); 3] =
        [(problem.inequalities(), 1.0), (problem.equalities(), 1.0), (problem.equalities(), -1.0)];
    for (rows, sign) in sides.into_iter().cycle().take(PROPAGATION_ROUNDS * sides.len()) {
        if known.iter().all(|&sides| sides == [true; 2]) {
            return true;
        }
        // A row bounds a term from above once all its other terms are bounded from below.
        let side = |a: f64| usize::from(sign * a < 0.0);
        let mut loose = vec![0_usize; rows.b.len()];
        rows.a.entries().for_each(|(i, j, a)| loose[i] += usize::from(!known[j][side(a)]));
        let before = known.clone();
        rows.a.entries().for_each(|(i, j, a)| known[j][1 - side(a)] |= loose[i] == usize::from(!before[j][side(a)]));
    }
    false
}
