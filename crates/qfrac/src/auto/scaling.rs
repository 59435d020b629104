//! The size that each variable is likely to have.

use super::implied;
use crate::{Problem, Quadratic};
use ndarray::Array1;

/// Scales that differ by fewer powers of two than this are taken as equal: the data's own units are then kept.
const SAME_SCALE: f64 = 5.0;
/// Scales stay within this many powers of two, so that scaled data cannot overflow.
const MAX_EXPONENT: f64 = 80.0;
/// A point this many powers of two beyond the scales is on its way to infinity, and says nothing of them.
const RUNAWAY: f64 = 20.0;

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
    let implied = implied::bounds(problem);
    // Implied bounds that cross say only that the set is empty.
    if implied.iter().all(|[lower, upper]| lower <= upper) {
        for (exponent, &[lower, upper]) in exponents.iter_mut().zip(&implied) {
            let (least, most) = (lower.max(-upper).max(0.0).log2(), lower.abs().max(upper.abs()).log2());
            *exponent = exponent
                .or([least, most].into_iter().find(|bound| bound.is_finite()))
                .map(|e| if most.is_finite() { e.max(least).min(most) } else { e.max(least) });
        }
    }
    functions(problem).for_each(|function| balance_terms(function, &mut exponents));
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

/// Gives a variable that has no scale yet the one at which its term matches the function's largest known term.
fn balance_terms(function: &Quadratic, exponents: &mut [Option<f64>]) {
    if exponents.iter().all(Option::is_some) {
        return;
    }
    // Each term as a variable, its power, and the size of the other factors.
    let known = exponents.to_vec();
    let linear = function.lin.iter().enumerate().filter(|&(_, &c)| c != 0.0).map(|(j, &c)| (j, 1.0, Some(0.0), c));
    let quadratic = function.quad.entries().flat_map(|(i, j, q)| {
        if i == j { [(i, 2.0, Some(0.0), q); 2] } else { [(i, 1.0, known[j], q), (j, 1.0, known[i], q)] }
    });
    let terms: Vec<_> =
        linear.chain(quadratic).filter_map(|(j, power, other, c)| Some((j, power, other? + c.abs().log2()))).collect();
    let sizes = terms.iter().filter_map(|&(j, power, rest)| Some(power * known[j]? + rest));
    let largest = sizes.fold(function.constant.abs().log2(), f64::max);
    for &(j, power, rest) in terms.iter().filter(|term| largest.is_finite() && known[term.0].is_none()) {
        let exponent = (largest - rest) / power;
        exponents[j] = Some(exponents[j].map_or(exponent, |other| other.min(exponent)));
    }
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
