//! Units for the variables, in which the terms of each constraint and function are of like size.
//!
//! With `u_j` the logarithm of a unit, a term `c x_j^d` of group `g` has the logarithm `log|c| + d u_j`. The sum of its
//! squared distances from the group's mean is minimised by alternating between the means and the units.

use super::function::Function;
use crate::conic::Row;

/// The sweeps end when no unit moves by more than this many binary digits.
const SETTLED: f64 = 0.1;
/// The terms that all sweeps together may visit, and the fewest and most sweeps. A chain of rows needs many.
const BUDGET: usize = 200_000;
const SWEEPS: (usize, usize) = (3, 300);
/// No unit is further from 1 than this many binary digits, so no scaled coefficient overflows.
const RANGE: f64 = 150.0;

/// The term `c x_j^degree`, by the logarithm of `c`.
#[derive(Clone, Copy)]
struct Term {
    variable: usize,
    degree: f64,
    logarithm: f64,
}

/// Groups of terms that are added together.
#[derive(Default)]
pub(super) struct Balance {
    terms: Vec<Term>,
    ends: Vec<usize>,
}

impl Balance {
    /// Adds a row, with `constant` for its own.
    pub fn row(&mut self, row: &Row, constant: f64) {
        self.group(row.terms.iter().map(|&(j, c)| (j, 1.0, c)), constant);
    }

    /// Adds a function, with `constant` for its own. The diagonal stands for the quadratic part.
    pub fn function(&mut self, function: &Function, constant: f64) {
        let squares = function.square.terms.iter().filter(|term| term.0 == term.1).map(|&(j, _, c)| (j, 2.0, c));
        let linear = function.affine[..function.affine.len() - 1].iter().enumerate().map(|(j, &c)| (j, 1.0, c));
        self.group(squares.chain(linear), constant);
    }

    fn group(&mut self, terms: impl Iterator<Item = (usize, f64, f64)>, constant: f64) {
        let start = self.terms.len();
        let nonzero = terms.chain([(0, 0.0, constant)]).filter(|term| term.2.is_normal());
        self.terms.extend(nonzero.map(|(variable, degree, c)| Term { variable, degree, logarithm: c.abs().log2() }));
        if self.terms.len() > start + 1 { self.ends.push(self.terms.len()) } else { self.terms.truncate(start) }
    }

    /// A power of two for each of the `n` variables.
    pub fn units(&self, n: usize) -> Vec<f64> {
        let mut logarithms = vec![0.0; n];
        for _ in 0..(BUDGET / self.terms.len().max(1)).clamp(SWEEPS.0, SWEEPS.1) {
            let common = self.common_step(&logarithms);
            logarithms.iter_mut().for_each(|u| *u += common);
            let mut steps = vec![(0.0, 0.0); n];
            self.visit(&logarithms, |term, distance, _| {
                steps[term.variable].0 -= term.degree * distance;
                steps[term.variable].1 += term.degree * term.degree;
            });
            let mut largest = common.abs();
            for (u, (sum, weight)) in logarithms.iter_mut().zip(steps) {
                let step = if weight > 0.0 { sum / weight } else { -*u };
                *u += step;
                largest = largest.max(step.abs());
            }
            if largest < SETTLED {
                break;
            }
        }
        logarithms.into_iter().map(|u| u.clamp(-RANGE, RANGE).round().exp2()).collect()
    }

    /// The best change of all units together, which the sweeps alone find slowly when rows are long.
    fn common_step(&self, logarithms: &[f64]) -> f64 {
        let (mut sum, mut weight) = (0.0, 0.0);
        self.visit(logarithms, |term, distance, mean_degree| {
            sum -= (term.degree - mean_degree) * distance;
            weight += (term.degree - mean_degree).powi(2);
        });
        if weight > 0.0 { sum / weight } else { 0.0 }
    }

    /// Shows each term with its distance from its group's mean, and the group's mean degree.
    fn visit(&self, logarithms: &[f64], mut show: impl FnMut(&Term, f64, f64)) {
        let size = |term: &Term| term.logarithm + term.degree * logarithms[term.variable];
        let mut start = 0;
        for &end in &self.ends {
            let group = &self.terms[std::mem::replace(&mut start, end)..end];
            let mean = group.iter().map(size).sum::<f64>() / group.len() as f64;
            let mean_degree = group.iter().map(|term| term.degree).sum::<f64>() / group.len() as f64;
            group.iter().for_each(|term| show(term, size(term) - mean, mean_degree));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_of_conversions_is_followed() {
        let mut balance = Balance::default();
        balance.row(&Row::new([(0, 1.0)], 0.0), -4.0);
        (1..4).for_each(|j| balance.row(&Row::new([(j, 1.0), (j - 1, -1024.0)], 0.0), 0.0));
        for (j, unit) in balance.units(4).into_iter().enumerate() {
            assert!((unit.log2() - (2 + 10 * j) as f64).abs() <= 1.0, "unit {j} is {unit}");
        }
    }
}
