//! The doubly nonnegative relaxation (5) as one semidefinite program.

use super::Reduction;
use crate::conic::{Program, Row, refusal};
use ndarray::Array2;
use qfrac_linalg::{congruence, eigvalsh};
use qfrac_model::{Monitor, Status};

impl Reduction {
    /// The status and the proven bound of (5).
    ///
    /// Clarabel gets the dual: the largest `lambda` with `Sigma - lambda I - (SV)' N (SV)` semidefinite for
    /// some `N >= 0`. The bound is the least eigenvalue at its `N`.
    pub fn doubly_nonnegative(&self, memory_limit: usize, monitor: &Monitor) -> (Status, f64) {
        let (count, order) = self.rows.dim();
        if let Some(limit) = refusal(order * (order + 1) / 2, count * (count - 1) / 2, memory_limit, monitor) {
            return (limit, f64::NEG_INFINITY);
        }
        // The diagonal of N adds nothing: a semidefinite matrix has a nonnegative diagonal.
        let pairs: Vec<_> = (0..count).flat_map(|j| (0..j).map(move |i| (i, j))).collect();
        let level = pairs.len();
        let mut program = Program::new(pairs.iter().map(|_| 0.0).chain([-1.0]));
        program.nonnegative((0..level).map(|pair| Row::new([(pair, 1.0)], 0.0)));
        program.semidefinite(order, |a, b| {
            let (left, right) = (self.rows.column(a), self.rows.column(b));
            let products = pairs.iter().map(|&(i, j)| -(left[i] * right[j] + left[j] * right[i])).enumerate();
            let diagonal = f64::from(a == b);
            Row::new(products.chain([(level, -diagonal)]), diagonal * self.spectrum[a])
        });
        let answer = program.solve(monitor);

        let mut weights = Array2::zeros((count, count));
        for (&(i, j), weight) in pairs.iter().zip(&answer.x) {
            (weights[[i, j]], weights[[j, i]]) = (weight.max(0.0), weight.max(0.0));
        }
        let products = congruence(weights.view(), self.rows.view());
        let bound = self.proven(weights.pow2().sum().sqrt(), |objective| {
            let form = Array2::from_diag(&(&self.spectrum * objective)) - &products;
            eigvalsh(form.view()).map_or(f64::NEG_INFINITY, |values| values[0])
        });
        (answer.hint.status_with(bound), bound)
    }
}
