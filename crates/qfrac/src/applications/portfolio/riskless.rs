//! Telling a portfolio with no variance from one with little.
//!
//! A solver leaves a variance of about its tolerance in both. Only in the first does a small correction of the weights
//! that are not at a bound make every centred return vanish.

use super::factors::Factors;
use super::limits::Limit;
use super::moments::Moments;
use super::statement::mean_size;
use super::weights::Weights;
use crate::Problem;
use ndarray::{Array1, Axis, s};
use qfrac_linalg::least_squares;

/// The limits that the problem in multiples states. The corrections keep the sums; the last check sees all.
const ACCEPTS: [Limit; 4] = [Limit::Sums, Limit::Gross, Limit::Turnover, Limit::Volatility];
/// A deviation below this part of the sum of the weights' sizes is rounding. The typical asset's deviation is 1.
const NO_DEVIATION: f64 = 1e-13;
/// A sum this near its bound, relative to the sum of the weights' sizes, stays at it.
const BINDING: f64 = 1e-7;
/// Each correction fixes at least one more weight at its bound. One or two are usual.
const MOST_CORRECTIONS: usize = 8;

/// A point near `point` that has no variance in any period and is feasible for `problem`, the least-variance statement.
pub fn corrected(
    problem: &Problem,
    weights: &Weights,
    periods: &[Moments],
    point: &Array1<f64>,
) -> Option<Array1<f64>> {
    let (n, factors) = (weights.n(), Factors::new(periods));
    if factors.shrinkage > 0.0 || !weights.limits.are_among(&ACCEPTS) {
        return None;
    }
    let multiple = if weights.is_scale_free() { 0.0 } else { point[n].max(0.0) };
    let (lower, upper) = weights.bounds_of_multiple(multiple);
    let into_bounds = |y: Array1<f64>| Array1::from_shape_fn(n, |j| y[j].clamp(lower[j], upper[j]));

    let mut y = into_bounds(point.slice(s![..n]).to_owned());
    for _ in 0..MOST_CORRECTIONS {
        let mut sums = weights.limits.binding_sums(y.view(), multiple, BINDING * y.abs().sum());
        sums.push((Array1::ones(n), multiple * weights.budget));
        let (mut rows, mut targets) = (factors.rows.clone(), vec![0.0; factors.rows.nrows()]);
        for (coefficients, end) in sums {
            rows.push_row(coefficients.view()).ok()?;
            targets.push(end);
        }
        let residual = Array1::from(targets) - rows.dot(&y);
        if residual.dot(&residual).sqrt() <= NO_DEVIATION * y.abs().sum() {
            let worst_mean = periods.iter().map(|period| period.mean.dot(&y)).fold(f64::INFINITY, f64::min);
            // The variables after those of the cone, if any, are the centred returns.
            let mut point = Array1::zeros(problem.n());
            point.slice_mut(s![..n]).assign(&y);
            let others = std::iter::once(multiple).chain(weights.limits.variables_at(y.view(), multiple));
            (n..weights.cone_length()).zip(others).for_each(|(j, value)| point[j] = value);
            point *= mean_size(periods) / worst_mean;
            return (worst_mean > 0.0 && problem.is_feasible(point.view())).then_some(point);
        }
        let free: Vec<_> = (0..n).filter(|&j| lower[j] < y[j] && y[j] < upper[j]).collect();
        let step = least_squares(rows.select(Axis(1), &free).view(), residual.view()).ok()?;
        free.iter().zip(step).for_each(|(&j, change)| y[j] += change);
        y = into_bounds(y);
    }
    None
}
