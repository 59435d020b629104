//! Douglas-Rachford splitting between the semidefinite cone and the linear constraints of a [`Lifting`].
//!
//! Matrices are held as vectors, row by row, so `Y[0, 0]` is the first entry and `v^2` the last.

use super::lifting::Lifting;
use super::projection::project;
use crate::anderson::Anderson;
use ndarray::{Array1, Array2, s};
use qfrac_linalg::{Failure, congruence, eigh, eigvalsh, gram, matmul};
use qfrac_model::{Monitor, Status};

/// The relative distance between the two iterates, and between value and bound, that counts as solved.
const TOLERANCE: f64 = 1e-6;
/// The gap is relative to the scaled `v^2`, but to no less than this, since the optimum can be 0.
const LEAST_SQUARE: f64 = 1e-3;
/// Reached only when the relaxation is barely infeasible, or its infimum is not attained.
const MOST_ITERATIONS: usize = 30_000;
/// A proof costs a third of an iteration.
const PROOF_INTERVAL: usize = 10;
/// The penalty is first reviewed after this many iterations, and then ever more rarely.
const FIRST_REVIEW: usize = 20;
/// The penalty is this times the size of the dual solution over that of the primal. From 1 to 3 measured alike.
const PENALTY_FACTOR: f64 = 2.0;

/// The status, and a proven lower bound on the square of the scaled `v`.
pub(super) fn solve(lifting: &Lifting, monitor: &Monitor) -> (Status, f64) {
    let mut best = 0.0;
    let status = iterate(lifting, &mut best, monitor).unwrap_or(Status::NumericalLimit);
    (status, best)
}

fn iterate(lifting: &Lifting, best: &mut f64, monitor: &Monitor) -> Result<Status, Failure> {
    let length = lifting.forms.nrows();
    let (mut state, mut multipliers) = (Array1::zeros(length), Array1::zeros(lifting.forms.ncols()));
    let (mut anderson, mut penalty, mut review) = (Anderson::new(length), 1.0, FIRST_REVIEW);
    for iteration in 1..=MOST_ITERATIONS {
        if let Some(limit) = monitor.stop() {
            return Ok(limit);
        }
        let semidefinite = lifting.nearest_semidefinite(&state)?;
        let reflected = 2.0 * &semidefinite - &state;
        let mut target = reflected.clone();
        target[length - 1] -= 1.0 / penalty;
        let linear = project(lifting.forms.view(), &target, &mut multipliers);
        let residual = &linear - &semidefinite;

        if iteration % PROOF_INTERVAL == 0 {
            let slack = (reflected - &linear) * penalty;
            *best = best.max(lifting.proven(&slack, &(&multipliers * penalty))?);
            if best.sqrt() > lifting.ceiling {
                *best = f64::INFINITY;
                return Ok(Status::Infeasible);
            }
            let (value, size) = (linear[length - 1], linear.dot(&linear).sqrt());
            let distance = residual.dot(&residual).sqrt() / size;
            if distance <= TOLERANCE && (value - *best).abs() <= TOLERANCE * value.max(LEAST_SQUARE) {
                return Ok(Status::Optimal);
            }
            if iteration >= review {
                review *= 2;
                let balanced = (PENALTY_FACTOR * slack.dot(&slack).sqrt() / size).clamp(0.1 * penalty, 10.0 * penalty);
                let shrink = penalty / balanced;
                state = &semidefinite + (state - &semidefinite) * shrink;
                multipliers *= shrink;
                penalty = balanced;
                anderson.reset();
                continue;
            }
        }
        let norm = residual.dot(&residual).sqrt();
        anderson.advance(state.as_slice_mut().expect("an owned vector"), &residual.to_vec(), norm);
    }
    Ok(Status::NumericalLimit)
}

impl Lifting {
    /// `B' Y B`.
    fn compress(&self, entries: &Array1<f64>) -> Array2<f64> {
        let count = self.basis.nrows();
        let square =
            Array2::from_shape_fn((count, count), |(i, j)| 0.5 * (entries[i * count + j] + entries[j * count + i]));
        congruence(square.view(), self.basis.view())
    }

    /// The nearest `B W B'` with `W` semidefinite.
    fn nearest_semidefinite(&self, entries: &Array1<f64>) -> Result<Array1<f64>, Failure> {
        let eigen = eigh(self.compress(entries).view())?;
        let first = eigen.values.iter().take_while(|&&value| value <= 0.0).count();
        let factor = &eigen.vectors.slice(s![.., first..]) * &eigen.values.slice(s![first..]).sqrt();
        let factor = matmul(self.basis.view(), factor.view());
        Ok(gram(factor.t(), factor.t()).into_flat())
    }

    /// The bound on `v^2` from a guess at the dual matrix of Theorem 3.3, for any nonnegative multipliers.
    ///
    /// The guess is lowered to `S = E_vv + sum_j multipliers_j forms_j - u0 E_00 - N` with `N >= 0`. At a
    /// feasible point `v^2 - u0 >= y'Sy >= -deficit |y|^2`, where `-deficit` is the least eigenvalue of `B'SB`.
    fn proven(&self, guess: &Array1<f64>, multipliers: &Array1<f64>) -> Result<f64, Failure> {
        let mut slack = self.forms.dot(multipliers);
        slack[guess.len() - 1] += 1.0;
        let level = slack[0] - guess[0];
        slack.zip_mut_with(guess, |entry, guess| *entry = entry.min(*guess));
        slack[0] = guess[0];
        let error = self.rounding * (1.0 + multipliers.sum() + slack.dot(&slack).sqrt());
        let deficit = (error - eigvalsh(self.compress(&slack).view())?[0]).max(0.0);
        Ok((level - deficit * self.reach) / (1.0 + deficit))
    }
}
