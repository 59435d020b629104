//! A primal-dual interior-point method for doubly nonnegative programs:
//!
//! ```text
//! minimise C . W   subject to   E . W = 1,   F_j . W <= 0,   b_a' W b_b >= 0 for rows a < b,   W semidefinite.
//! ```
//!
//! Write the constraints as `A_k . W - s_k = [k = 0]`, with `s_0 = 0` and the other `s_k >= 0`. The dual maximises
//! `y_0` subject to `S = C - sum_k y_k A_k` semidefinite and the other `y_k >= 0`. Steps follow the HKM direction
//! with Mehrotra's predictor and corrector, from an infeasible start.
//!
//! A general conic solver treats the rows' products as dense matrices. Here each has rank two, so an entry of the
//! normal equations takes four multiplications, and a step costs one factorisation of order `rows^2 / 2`.
//! Nothing here is a proof: callers check the iterates.

use ndarray::{Array1, Array2, ArrayView2, s};
use qfrac_linalg::{Cholesky, Failure, congruence, eigvalsh, matmul, symmetrise};
use qfrac_model::Monitor;

/// Three times what a solve usually takes.
const MOST_STEPS: usize = 75;
/// The steps of a usual solve, for estimates of its cost.
const USUAL_STEPS: f64 = 25.0;
/// A step cannot be interrupted, and with more constraints than this it takes several seconds.
const MOST_CONSTRAINTS: usize = 6500;
/// Operations a second in the factorisation, on a slow machine. It only decides whether to start.
const FACTORISATION_RATE: f64 = 1e10;
/// The size of the starting dual point, over the primal one. From 3 to 10 measured alike.
const DUAL_START: f64 = 5.0;
/// A step goes this part of the way to the boundary; up to the second value if the predictor's steps were full.
const STEP_FRACTIONS: (f64, f64) = (0.9, 0.99);
/// Relative additions to the diagonal of the normal equations, tried in turn. Near a degenerate optimum they are singular.
const REGULARISATIONS: [f64; 3] = [1e-14, 1e-12, 1e-9];
/// Below this mean complementarity the steps are rounding, for data of size 1.
const LEAST_COMPLEMENTARITY: f64 = 1e-16;

/// The data of a program, each of size about 1.
pub(crate) struct DnnProgram {
    /// `C`. It may change slightly between steps.
    pub objective: Array2<f64>,
    /// `E`.
    pub normaliser: Array2<f64>,
    /// `F_j`.
    pub forms: Vec<Array2<f64>>,
    /// `b_a`, one a row.
    pub rows: Array2<f64>,
}

/// A primal and dual point, or a change of one. Vectors list `E`, the forms, then the pairs of rows.
pub(crate) struct Iterate {
    /// `W`, which is positive definite.
    pub point: Array2<f64>,
    /// `s`.
    slacks: Array1<f64>,
    /// `S`.
    dual_slack: Array2<f64>,
    /// `y`.
    multipliers: Array1<f64>,
    steps: usize,
}

/// What the predictor and the corrector of one step share.
struct Linearisation {
    /// `S^-1`.
    inverse: Array2<f64>,
    /// `C - sum_k y_k A_k - S`.
    dual_residual: Array2<f64>,
    normal: Cholesky,
}

fn constraint_count(rows: usize, forms: usize) -> usize {
    1 + forms + rows * rows.saturating_sub(1) / 2
}

/// `a . b`, the sum of the entries' products.
pub(crate) fn inner(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> f64 {
    ndarray::Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + a * b)
}

/// The symmetric part of `a b c`.
fn symmetric_product(a: &Array2<f64>, b: &Array2<f64>, c: &Array2<f64>) -> Array2<f64> {
    let mut product = matmul(matmul(a.view(), b.view()).view(), c.view());
    symmetrise(&mut product);
    product
}

impl DnnProgram {
    /// The operations, roughly, of a solve with this many rows and forms.
    pub fn work(rows: usize, forms: usize) -> f64 {
        USUAL_STEPS * (constraint_count(rows, forms) as f64).powi(3) / 3.0
    }

    /// Whether the normal equations fit in memory, and one step in the time left.
    pub fn fits(rows: usize, forms: usize, memory_limit: usize, monitor: &Monitor) -> bool {
        let count = constraint_count(rows, forms);
        let seconds = Self::work(rows, forms) / USUAL_STEPS / FACTORISATION_RATE;
        count <= MOST_CONSTRAINTS
            && size_of::<f64>() * count * count <= memory_limit
            && monitor.remaining().is_none_or(|left| seconds < left.as_secs_f64())
    }

    /// Multiples of the identity. The vectors are small, so that the many products do not outweigh the matrices.
    pub fn start(&self) -> Iterate {
        let (point, rows) = (Array2::eye(self.objective.nrows()), self.rows.nrows());
        let mut slacks = Array1::from_elem(constraint_count(rows, self.forms.len()), (rows as f64).recip());
        slacks[0] = 0.0;
        Iterate { dual_slack: &point * DUAL_START, multipliers: &slacks * DUAL_START, point, slacks, steps: 0 }
    }

    /// One predictor-corrector step. It fails when no more progress can be made.
    pub fn step(&self, at: &mut Iterate) -> Result<(), Failure> {
        let mean = at.mean_complementarity();
        if at.steps >= MOST_STEPS || mean.is_nan() || mean < LEAST_COMPLEMENTARITY {
            return Err(Failure);
        }
        let linearisation = self.linearise(at)?;
        let (no_matrix, no_vector) = (Array2::zeros(at.point.dim()), Array1::zeros(at.slacks.len()));
        let predictor = self.direction(at, &linearisation, no_matrix, no_vector);
        let (primal, dual) = at.longest_steps(&predictor)?;
        let (primal, dual) = (primal.min(1.0), dual.min(1.0));

        // Mehrotra's rule: the more the predictor gains, the less centring is needed.
        let reduction = at.moved(&predictor, primal, dual).mean_complementarity().max(0.0) / mean;
        let target = mean * reduction.min(1.0).powi(3);
        let second_order = symmetric_product(&predictor.point, &predictor.dual_slack, &linearisation.inverse);
        let point_target = &linearisation.inverse * target - second_order;
        let mut slack_target = (target - &predictor.slacks * &predictor.multipliers) / &at.multipliers;
        slack_target[0] = 0.0;
        let corrector = self.direction(at, &linearisation, point_target, slack_target);

        let (primal, dual) = at.longest_steps(&corrector)?;
        let fraction = STEP_FRACTIONS.0 + (STEP_FRACTIONS.1 - STEP_FRACTIONS.0) * primal.min(dual);
        *at = at.moved(&corrector, (fraction * primal).min(1.0), (fraction * dual).min(1.0));
        Ok(())
    }

    /// The multiplier of `E . W = 1`, those of the forms, and the symmetric `N` whose `B'NB` weighs the rows' products.
    pub fn multipliers(&self, at: &Iterate) -> (f64, Array1<f64>, Array2<f64>) {
        let weights = at.multipliers.slice(s![1..=self.forms.len()]).to_owned();
        (at.multipliers[0], weights, self.pair_matrix(&at.multipliers))
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let rows = self.rows.nrows();
        (0..rows).flat_map(move |a| (a + 1..rows).map(move |b| (a, b)))
    }

    fn pair_matrix(&self, multipliers: &Array1<f64>) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.rows.nrows(), self.rows.nrows()));
        for ((a, b), y) in self.pairs().zip(multipliers.slice(s![1 + self.forms.len()..])) {
            (matrix[[a, b]], matrix[[b, a]]) = (0.5 * y, 0.5 * y);
        }
        matrix
    }

    /// Each `A_k . matrix`, for a symmetric matrix.
    fn apply(&self, matrix: &Array2<f64>) -> Array1<f64> {
        let products = congruence(matrix.view(), self.rows.t());
        std::iter::once(inner(self.normaliser.view(), matrix.view()))
            .chain(self.forms.iter().map(|form| -inner(form.view(), matrix.view())))
            .chain(self.pairs().map(|pair| products[pair]))
            .collect()
    }

    /// `sum_k y_k A_k`.
    fn combine(&self, multipliers: &Array1<f64>) -> Array2<f64> {
        let mut sum = congruence(self.pair_matrix(multipliers).view(), self.rows.view());
        sum.scaled_add(multipliers[0], &self.normaliser);
        self.forms.iter().zip(multipliers.slice(s![1..])).for_each(|(form, y)| sum.scaled_add(-y, form));
        sum
    }

    fn linearise(&self, at: &Iterate) -> Result<Linearisation, Failure> {
        let factor = Cholesky::new(at.dual_slack.clone()).ok_or(Failure)?;
        let mut inverse = Array2::eye(at.point.nrows());
        factor.forward(inverse.view_mut());
        factor.backward(inverse.view_mut());
        symmetrise(&mut inverse);
        let factored = |&regularisation: &f64| {
            let mut normal = self.normal_matrix(&at.point, &inverse);
            for k in 1..normal.nrows() {
                normal[[k, k]] = (normal[[k, k]] + at.slacks[k] / at.multipliers[k]) * (1.0 + regularisation);
            }
            Cholesky::new(normal)
        };
        let normal = REGULARISATIONS.iter().find_map(factored).ok_or(Failure)?;
        let dual_residual = &self.objective - self.combine(&at.multipliers) - &at.dual_slack;
        Ok(Linearisation { inverse, dual_residual, normal })
    }

    /// The upper triangle of `M_kl = A_k . (W A_l S^-1)`, which is all that the factorisation reads.
    ///
    /// With `X = B W B'` and `Z = B S^-1 B'`, the entry of the pairs `(a, b)` and `(c, d)` is
    /// `(X_ac Z_bd + X_bc Z_ad + Z_ac X_bd + Z_bc X_ad) / 4`.
    fn normal_matrix(&self, point: &Array2<f64>, inverse: &Array2<f64>) -> Array2<f64> {
        let (rows, first_pair) = (self.rows.nrows(), 1 + self.forms.len());
        let count = constraint_count(rows, self.forms.len());
        let mut normal = Array2::zeros((count, count));
        for (k, form) in std::iter::once(&self.normaliser).chain(&self.forms).enumerate() {
            let sign = if k == 0 { 1.0 } else { -1.0 };
            normal.row_mut(k).scaled_add(sign, &self.apply(&symmetric_product(point, form, inverse)));
        }
        let by_rows = |matrix: &Array2<f64>| -> Vec<Vec<f64>> {
            congruence(matrix.view(), self.rows.t()).rows().into_iter().map(|row| row.to_vec()).collect()
        };
        let (x, z) = (by_rows(point), by_rows(&(inverse * 0.25)));
        for (k, (a, b)) in self.pairs().enumerate() {
            let line = normal.row_mut(first_pair + k).into_slice().expect("a row of an owned matrix");
            // The pairs (c, d) with one c are consecutive, and the first with c = a comes b - a - 1 before (a, b).
            let mut start = first_pair + k - (b - a - 1);
            for c in a..rows {
                let length = rows - c - 1;
                let [xa, xb, za, zb] = [&x[a], &x[b], &z[a], &z[b]].map(|row| &row[c + 1..][..length]);
                let (xac, xbc, zac, zbc) = (x[a][c], x[b][c], z[a][c], z[b][c]);
                for (d, entry) in line[start..][..length].iter_mut().enumerate() {
                    *entry = xac * zb[d] + xbc * za[d] + zac * xb[d] + zbc * xa[d];
                }
                start += length;
            }
        }
        normal
    }

    /// The Newton step with `W + dW = T - sym(W dS S^-1)` and `s + ds = tau - (s / y) dy`, for targets `T` and `tau`:
    ///
    /// `(M + diag(s / y)) dy = e_0 + tau - A(T - sym(W R S^-1))`, where `R` is the dual residual.
    fn direction(
        &self,
        at: &Iterate,
        Linearisation { inverse, dual_residual, normal }: &Linearisation,
        point_target: Array2<f64>,
        slack_target: Array1<f64>,
    ) -> Iterate {
        let mut right =
            &slack_target - self.apply(&(&point_target - symmetric_product(&at.point, dual_residual, inverse)));
        right[0] += 1.0;
        let multipliers = normal.solve(right.view());
        let dual_slack = dual_residual - self.combine(&multipliers);
        let point = point_target - &at.point - symmetric_product(&at.point, &dual_slack, inverse);
        let mut slacks = slack_target - &at.slacks - &at.slacks / &at.multipliers * &multipliers;
        slacks[0] = 0.0;
        Iterate { point, slacks, dual_slack, multipliers, steps: 1 }
    }
}

impl Iterate {
    /// `W . S + s'y`: the duality gap, once both sides are feasible.
    pub fn gap(&self) -> f64 {
        inner(self.point.view(), self.dual_slack.view()) + self.slacks.dot(&self.multipliers)
    }

    fn mean_complementarity(&self) -> f64 {
        self.gap() / (self.point.nrows() + self.slacks.len() - 1) as f64
    }

    fn moved(&self, change: &Self, primal: f64, dual: f64) -> Self {
        Self {
            point: &self.point + &change.point * primal,
            slacks: &self.slacks + &change.slacks * primal,
            dual_slack: &self.dual_slack + &change.dual_slack * dual,
            multipliers: &self.multipliers + &change.multipliers * dual,
            steps: self.steps + change.steps,
        }
    }

    /// The primal and the dual step that reach the boundary; infinity if none does.
    fn longest_steps(&self, change: &Self) -> Result<(f64, f64), Failure> {
        let longest = |matrix: &Array2<f64>, turn: &Array2<f64>, vector: &Array1<f64>, shift: &Array1<f64>| {
            let factor = Cholesky::new(matrix.clone()).ok_or(Failure)?;
            let rates = vector.iter().zip(shift).skip(1).map(|(value, shift)| shift / value);
            let fastest_fall = -rates.fold(eigvalsh(factor.whiten(turn.view()).view())?[0], f64::min);
            Ok(if fastest_fall > 0.0 { fastest_fall.recip() } else { f64::INFINITY })
        };
        Ok((
            longest(&self.point, &change.point, &self.slacks, &change.slacks)?,
            longest(&self.dual_slack, &change.dual_slack, &self.multipliers, &change.multipliers)?,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The doubly nonnegative bound on the 5-cycle's Motzkin-Straus program is one over its Lovasz number.
    #[test]
    fn the_five_cycle_has_the_value_one_over_root_five() {
        let objective = Array2::from_shape_fn((5, 5), |(i, j)| f64::from([0, 1, 4].contains(&i.abs_diff(j))));
        let program = DnnProgram { objective, normaliser: Array2::ones((5, 5)), forms: vec![], rows: Array2::eye(5) };
        let mut at = program.start();
        while at.gap() > 1e-9 {
            program.step(&mut at).unwrap();
        }
        assert!((inner(program.objective.view(), at.point.view()) - 0.2_f64.sqrt()).abs() < 1e-8);
        assert!((program.multipliers(&at).0 - 0.2_f64.sqrt()).abs() < 1e-8);
        assert!(at.point.iter().all(|&entry| entry >= 0.0) && (at.point.sum() - 1.0).abs() < 1e-9);
    }
}
