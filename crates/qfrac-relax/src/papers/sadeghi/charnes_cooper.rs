//! A linear ratio as one second-order cone program, in `t = 1 / g(x)` and `y = t x`.

use super::ConicBound;
use crate::papers::convex_set::{ConvexSet, dehomogenised, linear_form};
use ndarray::{Array1, ArrayView1};
use qfrac_model::{Monitor, Quadratic};

/// The dual solution of the Charnes-Cooper program.
///
/// Let `f / g` be the ratio to minimise (negated for a maximisation), with `g > 0`. For every `x`,
///
/// ```text
/// f(x) - optimum g(x) = equalities'(b - A x) + inequalities'(d - C x) + lower'(x - l) + upper'(u - x)
///                       + sum_k cones[k]'(c_k'x + d_k, A_k x + b_k)
/// ```
///
/// to the solver's accuracy. Each term on the right is nonnegative on the feasible set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Duals {
    /// One for each equality, of either sign.
    pub equalities: Array1<f64>,
    /// One for each inequality, nonnegative: the paper's `u`.
    pub inequalities: Array1<f64>,
    /// One for each variable, nonnegative; zero where there is no lower bound.
    pub lower: Array1<f64>,
    /// The same for the upper bounds.
    pub upper: Array1<f64>,
    /// A vector of each second-order cone, with its axis first.
    pub cones: Vec<Array1<f64>>,
}

/// Minimises an affine ratio over a region, given the denominator's [`ConvexSet::spread`].
pub fn charnes_cooper(
    region: &ConvexSet<'_>,
    [numerator, denominator]: [&Quadratic; 2],
    spread: f64,
    monitor: &Monitor,
) -> (ConicBound, Duals) {
    let mut support = region.support(&linear_form(numerator), &linear_form(denominator), monitor);
    let relaxed = ConicBound {
        status: support.hint.status(),
        bound: support.level - support.residual * spread,
        points: dehomogenised(support.z.view()).into_iter().collect(),
    };
    let cones = support.multipliers.split_off(region.equalities.len() + region.inequalities.len());
    let (equalities, rows) = support.multipliers.split_at(region.equalities.len());
    // The first row is `t >= 0`, which is slack at any finite point.
    let mut rows = rows.iter().skip(1).map(|multiplier| multiplier[0]);
    let mut per_variable = |limits: ArrayView1<'_, f64>| {
        limits.iter().map(|limit| if limit.is_finite() { rows.next().unwrap_or(0.0) } else { 0.0 }).collect()
    };
    let (lower, upper) = (per_variable(region.problem.lower()), per_variable(region.problem.upper()));
    let equalities = equalities.iter().map(|multiplier| multiplier[0]).collect();
    (relaxed, Duals { equalities, inequalities: rows.collect(), lower, upper, cones })
}
