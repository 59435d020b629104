//! Writing a quadratic as a sum of squares, which gives its sign and makes its root a norm.

use super::polynomial::{ONE, Polynomial, Square};
use ndarray::Array2;
use std::collections::BTreeSet;

/// The dense factorisation takes about a second at this order.
const LARGEST_ORDER: usize = 2000;
/// The factorisation's own rounding error in an entry, for each step, relative to the diagonal.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Squares with weights of at least 0 whose sum is the polynomial, to within the rounding of its coefficients.
pub fn sum_of_squares(polynomial: &Polynomial) -> Option<Vec<Square>> {
    if let Some(written) = polynomial.squares().filter(|squares| squares.iter().all(|&(weight, _)| weight >= 0.0)) {
        return Some(written.to_vec());
    }
    if polynomial.terms().any(|((i, j), coefficient)| i == j && coefficient < 0.0) || polynomial.degree() == 1 {
        return None;
    }
    if polynomial.terms().all(|((i, j), _)| i == j) {
        return Some(polynomial.terms().map(|((i, _), weight)| (weight, Polynomial::variable(i))).collect());
    }
    let factors: Vec<_> = polynomial.variables().chain([ONE]).collect::<BTreeSet<_>>().into_iter().collect();
    if factors.len() > LARGEST_ORDER {
        return None;
    }
    let mut form = Array2::zeros((factors.len(), factors.len()));
    for ((i, j), coefficient) in polynomial.terms() {
        let [i, j] = [i, j].map(|factor| factors.partition_point(|&earlier| earlier < factor));
        form[[i, j]] += 0.5 * coefficient;
        form[[j, i]] += 0.5 * coefficient;
    }
    complete_squares(form, &factors)
}

/// `z'Mz = (M_k z)^2 / M_kk + z'(M - M_k'M_k / M_kk)z` for the row `M_k`: an `LDL'` factorisation with pivoting.
/// The form is semidefinite if nothing but rounding is left when no pivot is.
fn complete_squares(mut form: Array2<f64>, factors: &[usize]) -> Option<Vec<Square>> {
    let scales = form.diag().mapv(f64::sqrt);
    let noise = |i: usize, j: usize| ROUNDING * factors.len() as f64 * scales[i] * scales[j];
    let mut squares = Vec::new();
    loop {
        let share = |k: usize| form[[k, k]] / noise(k, k);
        let candidates = (0..factors.len()).filter(|&k| form[[k, k]] > noise(k, k));
        let Some(k) = candidates.max_by(|&i, &j| share(i).total_cmp(&share(j))) else { break };
        let (pivot, row) = (form[[k, k]], form.row(k).to_owned());
        let multipliers = &row / pivot;
        for (mut target, &multiplier) in form.rows_mut().into_iter().zip(&multipliers) {
            if multiplier != 0.0 {
                target.scaled_add(-multiplier, &row);
            }
        }
        form.column_mut(k).fill(0.0);
        squares.push((pivot, Polynomial::from_terms(factors.iter().map(|&j| (j, ONE)).zip(multipliers))));
    }
    form.indexed_iter().all(|((i, j), left)| left.abs() <= noise(i, j)).then_some(squares)
}
