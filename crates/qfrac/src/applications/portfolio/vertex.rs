//! The closed form for negative means on a simplex, with its proof.
//!
//! A negative Sharpe ratio is quasiconvex, so it is largest at a vertex; and a simplex has only one for each asset.
//! The vertices are `v_j = lower + size e_j`, and `x = sum_j l_j v_j` with `l_j = (x_j - lower_j) / size >= 0`. So a
//! form is `x'Qx = sum_ij (v_i'Q v_j) l_i l_j`, and is positive if those entries are. For `Q = mm' - level C` they are,
//! by the Cauchy-Schwarz inequality, once the level is below the best vertex's `(m'v)^2 / v'Cv`.

use super::limits::Limit;
use super::weights::Weights;
use crate::applications::proof::{OneLeaf, Products};
use crate::certificate::Factor;
use crate::{Problem, Sense, Solution, Status};
use ndarray::{Array1, Array2, Axis};
use qfrac_model::Gap;

/// Every limit cuts the simplex, and so makes other vertices.
const ACCEPTS: [Limit; 0] = [];
/// The share of a denominator's known lower bound that is proven. The rest is room for rounding.
const FLOOR_SHARE: f64 = 0.5;

/// The best vertex of `problem`, whose ratio is `(m'x)^2 / x'Cx` or, to be maximised, its reciprocal.
///
/// The first needs the eigenvalues of `C` to exceed `least_variance`. `None` if the checker does not accept the proof.
pub fn best(problem: &Problem, weights: &Weights, least_variance: f64, gap: Gap) -> Option<Solution> {
    weights.limits.are_among(&ACCEPTS).then_some(())?;
    let (size, n) = (weights.simplex_size().filter(|&size| size > 0.0)?, weights.n());
    let at_vertices = |form: Array2<f64>| {
        let pull = form.dot(&weights.lower) * size;
        form * (size * size) + &pull + pull.view().insert_axis(Axis(1)) + pull.dot(&weights.lower) / size
    };
    let ratio = problem.ratios().first()?;
    let numerator = at_vertices(ratio.numerator.quad.to_dense()) * problem.sense().sign();
    let denominator = at_vertices(ratio.denominator.quad.to_dense());
    let values: Array1<f64> = &numerator.diag() / &denominator.diag();
    let best = (0..n).min_by(|&i, &j| values[i].total_cmp(&values[j]))?;
    let mut x = weights.lower.clone();
    x[best] += size;

    let floor = if problem.sense() == Sense::Min {
        // Weights that sum to the budget have a squared length of at least `budget^2 / n`.
        (FLOOR_SHARE * least_variance * weights.budget.powi(2) / n as f64, Vec::new())
    } else {
        let floor = FLOOR_SHARE * denominator.fold(f64::INFINITY, |least, entry| least.min(*entry));
        (floor, cross_products(&denominator - floor, size))
    };
    let claim = OneLeaf { problem, status: Status::Optimal, x: Some(&x), floor };
    let products = |level: f64| cross_products(&numerator - &denominator * level, size);
    claim.prove("best-vertex", values[best], gap.allowed(values[best]), products)
}

/// The terms `entries_ij l_i l_j` with `i != j`. What they leave of the form is diagonal in `l`, and so definite.
fn cross_products(entries: Array2<f64>, size: f64) -> Products {
    // A certificate's row 0 is `t`, and every weight has a lower bound.
    let row = |j: usize| j + 1;
    let later =
        |i: usize| (i + 1..entries.ncols()).map(|j| (row(j), 2.0 * entries[[i, j]].max(0.0) / (size * size))).collect();
    (0..entries.nrows() - 1).map(|i| (Factor::row(row(i)), Factor::new(later(i), Vec::new()))).collect()
}
