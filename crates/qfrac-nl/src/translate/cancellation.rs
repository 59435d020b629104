//! Whether multiplying out the products of sums has cost digits that matter, anywhere that the variables can go.
//!
//! The rounded coefficients of `w a b` err by a roundoff of `|w|` times the sizes of the terms of `a` and of `b`. That
//! is harmless where those terms are small, or do not cancel. With `z = (x, 1)`, let `z'Gz` be the sum of
//! `|w| (a^2 + b^2) / 2` over a function's products, and `D` the diagonal of `G`. The function is safe if
//!
//! ```text
//! z'Dz  <=  LARGEST_CANCELLED (z'Gz + unit)
//! ```
//!
//! wherever the rows hold. A fit to well-conditioned data is so everywhere; `(0.1 x - 0.3 y)^2` only within bounds.

use super::interval::Interval;
use super::polynomial::{ONE, Polynomial};
use super::squares::sum_of_squares;
use std::collections::BTreeMap;

/// A roundoff of this is 1e-8, a tenth of the default absolute gap.
const LARGEST_CANCELLED: f64 = 1e8;
/// Enough for a bound to pass from a sum to its terms, and on to what those terms bound.
const ROUNDS: usize = 3;

/// Whether the rounding of the function's products may matter at a point within `ranges`.
pub fn may_lose_digits(function: &Polynomial, ranges: &[Interval]) -> bool {
    let factors = function.factors();
    let reach = |j: usize| if j == ONE { 1.0 } else { ranges[j].abs().high };
    let (mut diagonal, mut curvature) = (BTreeMap::new(), 0.0_f64);
    for (weight, factor) in factors {
        factor.terms().for_each(|((j, _), c)| *diagonal.entry(j).or_insert(0.0) += weight * c * c);
        curvature = curvature.max(weight * factor.linear_size().powi(2));
    }
    // The largest second-order term at a unit step, up to 1: a small weight does not excuse a loss.
    // Nor may a small constant be lost, as the radius in `a^2 <= 1e-10` would be.
    let constant = Some(function.own_constant().abs()).filter(|&constant| constant > 0.0);
    let unit = curvature.min(1.0).min(constant.unwrap_or(1.0));
    // Exact coefficients make no claim false. They only make the function hard to evaluate where it must be large.
    let size = |j: usize| if j == ONE || function.is_rounded() { reach(j) } else { ranges[j].abs().low };
    if diagonal.iter().map(|(&j, entry)| entry * size(j).powi(2)).sum::<f64>() <= LARGEST_CANCELLED * unit {
        return false;
    }
    // The bounded variables share the unit, so that all terms are of second order in `z`.
    let share = unit / diagonal.keys().filter(|&&j| reach(j).is_finite()).count().max(1) as f64;
    let credit = |j: usize, entry: f64| (share / reach(j).powi(2)).min(entry) - entry / LARGEST_CANCELLED;
    let squares =
        factors.iter().flat_map(|(weight, factor)| factor.product_terms(factor).map(move |(at, c)| (at, weight * c)));
    let margin = Polynomial::from_terms(squares.chain(diagonal.iter().map(|(&j, &entry)| ((j, j), credit(j, entry)))));
    sum_of_squares(&margin).is_none()
}

/// The ranges, narrowed by the rows `polynomial <= 0`. Only their orders of magnitude are to be trusted.
pub fn narrowed(mut ranges: Vec<Interval>, rows: &[Polynomial]) -> Vec<Interval> {
    for row in (0..ROUNDS).flat_map(|_| rows) {
        let lows: Vec<_> = row.terms().map(|term| Interval::of(&Polynomial::from_terms([term]), &ranges).low).collect();
        let unbounded = lows.iter().filter(|low| low.is_infinite()).count();
        let total: f64 = lows.iter().filter(|low| low.is_finite()).sum();
        for (((i, j), c), low) in row.terms().zip(lows) {
            if i == ONE || unbounded > usize::from(low.is_infinite()) {
                continue;
            }
            let end = (if low.is_finite() { low - total } else { -total }) / c;
            let implied = match (j, c > 0.0) {
                (ONE, true) => Interval { high: end, ..Interval::ALL },
                (ONE, false) => Interval { low: end, ..Interval::ALL },
                (_, true) if i == j => Interval { low: -end.abs().sqrt(), high: end.abs().sqrt() },
                _ => continue,
            };
            ranges[i] = ranges[i].narrowed(implied);
        }
    }
    ranges
}
