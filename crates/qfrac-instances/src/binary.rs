//! Ratios of 0-1 variables. The distributions of the ratios are this project's own.

use crate::{random::Random, spec::Size};
use ndarray::{Array1, Array2, Axis};
use qfrac_model::{InputError, Problem, ProblemBuilder, Quadratic, Sense};

/// Weights and costs are whole numbers from 1 to this.
const HEAVIEST: f64 = 1000.0;
/// The share of its items' whole weight that a knapsack holds.
const TIGHTNESS: f64 = 0.25;

/// The largest profit over cost, with a fixed cost of half of all the others, under `m` knapsack rows.
///
/// The rows and the profits are those of Chu and Beasley's multidimensional knapsack problems (1998):
/// an item's profit is its mean weight plus U(0, 500), so that no item is an easy choice.
pub(crate) fn linear(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let mut whole = || random.uniform(0.0, HEAVIEST).floor() + 1.0;
    let weights = Array2::from_shape_simple_fn((m, n), &mut whole);
    let costs = Array1::from_shape_simple_fn(n, whole);
    let profits = (weights.sum_axis(Axis(0)) / m as f64 + random.vector(n, 0.0, 0.5 * HEAVIEST)).round();
    let capacities = (TIGHTNESS * weights.sum_axis(Axis(1))).floor();
    let fixed_cost = (0.5 * costs.sum()).ceil();
    maximum_over_binaries(n)
        .ratio(Quadratic::affine(profits, 0.0), Quadratic::affine(costs, fixed_cost))
        .inequalities(weights, capacities)
        .build()
}

/// The largest ratio of an indefinite quadratic to one plus a positive definite form, with at most `n / 2` ones.
///
/// The numerator is dense with uniform coefficients of both signs, as in Pardalos and Rodgers' 0-1 quadratic
/// programs (1990).
pub(crate) fn quadratic(Size { n, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let numerator = Quadratic::new(random.symmetric(n), random.vector(n, -1.0, 1.0), 0.0);
    let denominator = Quadratic::new(random.positive_definite(n), Array1::zeros(n), 1.0);
    maximum_over_binaries(n)
        .ratio(numerator, denominator)
        .inequalities(Array2::<f64>::ones((1, n)), vec![(n / 2) as f64])
        .build()
}

fn maximum_over_binaries(n: usize) -> ProblemBuilder {
    Problem::builder(n).sense(Sense::Max).lower_all(0.0).upper_all(1.0).integer(0..n)
}
