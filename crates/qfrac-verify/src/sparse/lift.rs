//! A little more curvature, for a form that is only semidefinite.

use super::matrix::Terms;
use super::slopes::Bounds;
use super::sum::product;
use super::{Task, USED_ERROR, entry};
use crate::ball::Ball;

/// The share of its diagonal entry that a variable between bounds gains. It is far above the rounding of a factor
/// of order 10,000, and costs that share of the form's range over the box.
const BOX_SHARE: f64 = 1e-11;

/// Adds `e (x_j - lower t) (x_j - upper t)`, which is never positive on the region, for each curved variable that
/// has both bounds and is not `skipped`. Returns whether there was one.
pub fn within_boxes(terms: &mut Terms, bounds: &Bounds, skipped: &[bool]) -> bool {
    let t = bounds.lower.len();
    let mut any = false;
    for j in (0..t).filter(|&j| skipped.get(j) != Some(&true)) {
        let (lower, upper, gain) = (bounds.lower[j], bounds.upper[j], BOX_SHARE * terms.diagonal_size(j));
        if lower.is_finite() && upper.is_finite() && gain > 0.0 {
            add_roots(terms, j, gain, lower, upper);
            any = true;
        }
    }
    any
}

/// What each square gains when each diagonal entry of the numerators and quadratic constraints moves by the backward
/// error, in the direction that raises the form.
pub fn backward_gains(task: &Task<'_>) -> Vec<f64> {
    let t = task.problem.n();
    let least = |ball: Ball| ball.lower().max(-ball.upper()).max(0.0);
    let mut gains = vec![0.0; t];
    for function in task.functions.iter().filter(|function| function.source.may_change()) {
        for &(j, _, c) in function.terms.iter().filter(|&&(i, j, _)| i == j && j < t && task.is_wide[j]) {
            gains[j] += USED_ERROR * least(product(function.factor, c));
        }
    }
    gains
}

/// Adds `times gain x_j^2` in the problem's own coordinates. Returns the variables that gained.
pub fn by_backward_error(terms: &mut Terms, task: &Task<'_>, gains: &[f64], times: f64) -> Vec<bool> {
    for (j, &gain) in gains.iter().enumerate().filter(|(_, gain)| gain.is_normal()) {
        let origin = entry(task.origin, j);
        add_roots(terms, j, times * gain, -origin, -origin);
    }
    gains.iter().map(|gain| gain.is_normal()).collect()
}

/// Adds `gain (x_j - a t) (x_j - b t)`.
fn add_roots(terms: &mut Terms, j: usize, gain: f64, a: f64, b: f64) {
    let (t, gain) = (terms.order() - 1, Ball::exact(gain));
    terms.add(j, j, gain, Ball::exact(1.0));
    terms.add(t, j, gain, Ball::exact(-a));
    terms.add(t, j, gain, Ball::exact(-b));
    terms.add(t, t, product(gain, Ball::exact(a)), Ball::exact(b));
}
