//! The sign of a function that only grows from the corner of the lower bounds.

use crate::Quadratic;
use crate::auto::lift::Source;
use crate::auto::task::Task;
use ndarray::Array2;
use qfrac_relax::lifted::Multipliers;

/// A bound for a function whose coefficients are all nonnegative when measured from the lower bounds.
/// Its multipliers are exact, so it works however small the function gets.
pub fn prove(task: &Task<'_>, function: &Quadratic) -> Option<f64> {
    let (problem, reduction) = (task.context.problem, &task.context.reduction);
    let corner = problem.lower().mapv(|lower| if lower.is_finite() { lower } else { 0.0 });
    let least = Some(function.value(corner.view())).filter(|&least| least > 0.0)?;
    let (mut lower_rows, mut upper_rows) = (vec![None; problem.n()], vec![None; problem.n()]);
    for (row, &(source, _)) in reduction.sources.iter().enumerate() {
        match source {
            Source::Lower(j) => lower_rows[j] = Some(row),
            Source::Upper(j) => upper_rows[j] = Some(row),
            _ => {}
        }
    }
    let mut pairs = Array2::zeros((reduction.sources.len(), reduction.sources.len()));
    let mut slopes = function.lin.clone();
    for (i, j, q) in function.quad.entries() {
        slopes[i] += q * corner[j];
        slopes[j] += q * corner[i];
        if i != j {
            pairs[[lower_rows[i]?, lower_rows[j]?]] += q;
        }
    }
    for (j, &slope) in slopes.iter().enumerate().filter(|&(_, &slope)| slope != 0.0) {
        // Pairing with the upper bound leaves a square behind, which keeps the remainder definite.
        let (partner, weight) = upper_rows[j].map_or((0, 1.0), |row| (row, (problem.upper()[j] - corner[j]).recip()));
        pairs[[lower_rows[j]?, partner]] += slope * weight;
    }
    let multipliers = Multipliers { weights: vec![1.0], pairs, ..Multipliers::default() };
    let region = reduction.set.region(&[]);
    let definite = task.attempt(&region, least, 0.5 * least, multipliers.clone());
    let proof = definite.or_else(|| task.attempt_exactly(&region, 0.5 * least, multipliers))?;
    // A corner far outside the feasible set gives a weak floor, but a valid one.
    Some(task.keep(0, &proof))
}
