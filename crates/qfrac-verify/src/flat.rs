//! The tolerance for a leaf that is flat in an unbounded direction. The certificate has no say in its size.

use crate::rows::{self, Rows};
use qfrac_model::Problem;

/// The relative changes under which such a leaf is tried again.
pub const TOLERANCES: [f64; 2] = [1e-14, 1e-12];
/// A proof of emptiness must also spare this many tolerances on `t`. It then holds exactly within
/// 1000 units of the origin. Otherwise the tolerance alone would empty any region without an interior.
const SPARED: f64 = 1e6;

/// The diagonal to add for each unit of tolerance: the largest of `terms` in the variables' own units,
/// on each variable.
pub fn diagonal(
    problem: &Problem,
    rows: &Rows,
    terms: impl Iterator<Item = (usize, usize, f64)>,
    strict: bool,
) -> Vec<f64> {
    let units = units(problem, rows);
    let size = terms.fold(0.0, |size: f64, (i, j, c)| size.max(c.abs() * units[i] * units[j]));
    let mut on_t = if strict { -SPARED * size } else { 0.0 };
    let mut diagonal = Vec::new();
    for (j, (lower, upper)) in problem.lower().iter().zip(problem.upper()).enumerate() {
        // A variable between bounds needs no tolerance: `t` pays for its term, twice over for rounding.
        let reach = lower.abs().max(upper.abs()).max(units[j]);
        on_t -= if reach.is_finite() { 2.0 * size } else { 0.0 };
        diagonal.push(size / if reach.is_finite() { reach } else { units[j] }.powi(2));
    }
    diagonal.push(on_t);
    diagonal
}

/// The natural size of each entry of `z`: the geometric mean of the values at which one of its
/// terms equals the constant beside it, over the problem's rows and functions; or 1 if there is none.
fn units(problem: &Problem, rows: &Rows) -> Vec<f64> {
    let t = problem.n();
    let mut logarithms = vec![(0.0, 0.0); t + 1];
    let mut note = |j: usize, constant: f64, coefficient: f64, degree: f64| {
        if constant != 0.0 {
            logarithms[j].0 += (constant.abs().ln() - coefficient.abs().ln()) / degree;
            logarithms[j].1 += 1.0;
        }
    };
    for row in rows.nonnegative[..rows::count(problem)]
        .iter()
        .chain(&rows.zero)
        .chain(rows.cones[..problem.cones().len()].iter().flatten())
    {
        let constant = row.last().filter(|term| term.0 == t).map_or(0.0, |term| term.1.middle);
        row.iter().for_each(|&(j, c)| note(j, constant, c.middle, 1.0));
    }
    let objective = problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    for function in objective.chain(problem.quadratic_constraints()) {
        let single = rows::terms(function).filter(|&(i, j, _)| i == j || i == t);
        single.for_each(|(i, j, c)| note(j, function.constant, c, if i == j { 2.0 } else { 1.0 }));
    }
    logarithms.into_iter().map(|(sum, count)| if count > 0.0 { (sum / count).exp() } else { 1.0 }).collect()
}
