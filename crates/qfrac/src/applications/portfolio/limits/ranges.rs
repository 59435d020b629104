//! The range of each weight that the limits imply. Every step errs outwards, so no allowed portfolio is lost.

use super::{Limits, Row, Volatility};
use crate::applications::portfolio::moments::SINGULAR;
use crate::applications::portfolio::weights::SUM_TOLERANCE;
use ndarray::{Array1, Axis};

/// A sum passes what it learns to the budget, that to the other sums, and they back again.
const ROUNDS: usize = 3;
/// The share by which the reach of an ellipsoid is widened: far more than its axes err by, up to [`SINGULAR`].
const ELLIPSOID_MARGIN: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Ranges {
    pub lower: Array1<f64>,
    pub upper: Array1<f64>,
}

/// A term that is lower by more than a sum of such terms can be rounded by.
fn lowered(term: f64) -> f64 {
    term - SUM_TOLERANCE * term.abs()
}

impl Limits {
    /// What follows from the convex limits and the budget.
    pub(super) fn implied_ranges(&self, budget: f64) -> Ranges {
        let (mut ranges, n) = (self.ranges.clone(), self.ranges.lower.len());
        for distance in &self.distances {
            let margin = SUM_TOLERANCE * distance.centre.abs().sum();
            for (j, centre) in distance.centre.iter().enumerate() {
                ranges.narrow(j, centre - distance.most_fall - margin, centre + distance.most_rise + margin);
            }
        }
        for reach in self.volatilities.iter().filter_map(Volatility::reach) {
            (0..n).for_each(|j| ranges.narrow(j, -reach[j], reach[j]));
        }
        let total = [1.0, -1.0].map(|sign| Row { terms: (0..n).map(|j| (j, sign)).collect(), end: sign * budget });
        for _ in 0..ROUNDS {
            self.sums.iter().chain(&total).for_each(|row| ranges.narrow_by(row));
        }
        ranges
    }
}

impl Volatility {
    /// `|x_j| <= most sqrt((C^-1)_jj)`, if the covariance is regular. The root's rows are its scaled eigenvectors.
    fn reach(&self) -> Option<Array1<f64>> {
        let eigenvalues = self.root.pow2().sum_axis(Axis(1));
        let is_regular = self.root.is_square() && eigenvalues.iter().all(|&value| value > SINGULAR);
        let inverse_diagonal = (&self.root / &eigenvalues.insert_axis(Axis(1))).pow2().sum_axis(Axis(0));
        is_regular.then(|| inverse_diagonal.sqrt() * self.most * (1.0 + ELLIPSOID_MARGIN))
    }
}

impl Ranges {
    /// The ends never cross. If they would, the solver proves the set empty from the limits themselves.
    pub(super) fn narrow(&mut self, j: usize, low: f64, high: f64) {
        self.lower[j] = low.clamp(self.lower[j], self.upper[j]);
        self.upper[j] = high.clamp(self.lower[j], self.upper[j]);
    }

    /// The least value of `sign x_j`, lowered for rounding.
    fn least(&self, j: usize, sign: f64) -> f64 {
        lowered(sign * if sign > 0.0 { self.lower[j] } else { self.upper[j] })
    }

    /// Each term of a row of ones, or of minus ones, is at most its end less the others' least values.
    fn narrow_by(&mut self, row: &Row) {
        let others = sums_of_others(&Vec::from_iter(row.terms.iter().map(|&(j, sign)| self.least(j, sign))));
        for (&(j, sign), others) in row.terms.iter().zip(others) {
            let most = row.end - others;
            if sign > 0.0 { self.narrow(j, f64::NEG_INFINITY, most) } else { self.narrow(j, -most, f64::INFINITY) }
        }
    }

    /// The ends of each weight if it is not zero: then at most `max_assets - 1` others help to meet the budget.
    /// They cross if the asset cannot be held.
    pub(super) fn if_held(&self, budget: f64, max_assets: Option<usize>) -> Vec<(f64, f64)> {
        let n = self.lower.len();
        let most = |sign: f64| -> Vec<f64> {
            let least: Vec<_> = (0..n).map(|j| self.least(j, sign)).collect();
            let forced = sums_of_others(&Vec::from_iter(least.iter().map(|term| term.max(0.0))));
            let mut order: Vec<_> = (0..n).filter(|&j| least[j] < 0.0).collect();
            order.sort_by(|&i, &j| least[i].total_cmp(&least[j]));
            let chosen = |j: usize| order.iter().filter(move |&&i| i != j).take(max_assets.unwrap_or(n) - 1);
            (0..n).map(|j| sign * budget - forced[j] - chosen(j).map(|&i| least[i]).sum::<f64>()).collect()
        };
        let (high, negated_low) = (most(1.0), most(-1.0));
        (0..n).map(|j| (self.lower[j].max(-negated_low[j]), self.upper[j].min(high[j]))).collect()
    }
}

/// For each term, the sum of the others. Nothing is subtracted, so a term may be infinite.
fn sums_of_others(terms: &[f64]) -> Vec<f64> {
    let running = |sum: &mut f64, term: &f64| Some(std::mem::replace(sum, *sum + term));
    let after: Vec<_> = terms.iter().rev().scan(0.0, running).collect();
    terms.iter().scan(0.0, running).zip(after.into_iter().rev()).map(|(before, after)| before + after).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_weight_is_confined_by_the_few_others_that_may_join_it() {
        let ranges = |lower, upper| Ranges { lower: Array1::from_elem(6, lower), upper: Array1::from_elem(6, upper) };
        let is_just_outside = |(low, high): (f64, f64), (true_low, true_high): (f64, f64)| {
            (0.0..1e-9).contains(&(true_low - low)) && (0.0..1e-9).contains(&(high - true_high))
        };
        assert!(is_just_outside(ranges(-0.5, f64::INFINITY).if_held(1.0, Some(3))[0], (-0.5, 2.0)));
        assert!(is_just_outside(ranges(0.0, 0.375).if_held(1.0, Some(3))[5], (0.25, 0.375)));
        assert_eq!(ranges(f64::NEG_INFINITY, f64::INFINITY).if_held(1.0, Some(1))[2], (1.0, 1.0));
    }
}
