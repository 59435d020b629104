//! A proof in floating point that every matrix in an enclosure is positive definite.
//!
//! If Cholesky's method runs to the end on `A`, then `A + E = L L'` with `|E_ij| <= k u (|L| |L'|)_ij` to first
//! order, where `k` is one more than the length of the sum for entry `(i, j)`. For any positive scales `s`,
//! a symmetric `E` has `|z'Ez| <= sum_i z_i^2 s_i sum_j |E_ij| / s_j`. So it suffices to factor the
//! middle of the enclosure less a diagonal that covers both `E` and the radii in this way. With `s` the square
//! roots of the diagonal, the test does not depend on the variables' units.

use crate::ball::{ROUNDOFF, SAFETY};
use crate::form::Form;

/// With the diagonal between this and its reciprocal, all underflow together is far below one roundoff of it.
const MIN_DIAGONAL: f64 = 1e-150;
/// Room for the factor to change when the diagonal is lowered.
const HEADROOM: f64 = 1.5;

/// Whether the form is proven nonnegative or, if `strict`, positive wherever `t` is not zero.
pub fn is_positive(form: &Form, strict: bool) -> bool {
    is_positive_in(form, strict, None)
}

/// The square roots of the diagonal, for [`is_positive_in`].
pub fn diagonal_scales(form: &Form) -> Vec<f64> {
    let diagonal = (0..form.order()).map(|i| form.at(i, i).middle);
    diagonal.map(|d| if (MIN_DIAGONAL..1.0 / MIN_DIAGONAL).contains(&d) { d.sqrt() } else { 1.0 }).collect()
}

/// The same test with the scales `s` of another form. They help where a diagonal entry has since cancelled.
pub fn is_positive_in(form: &Form, strict: bool, scales: Option<Vec<f64>>) -> bool {
    let order = form.order();
    let mut present = vec![false; order];
    form.entries().filter(|entry| !entry.2.is_zero()).for_each(|(i, j, _)| (present[i], present[j]) = (true, true));
    // A variable that does not occur gets a 1, which changes nothing for the others.
    let diagonal: Vec<f64> = (0..order).map(|i| if present[i] { form.at(i, i).middle } else { 1.0 }).collect();
    if (strict && !present[order - 1]) || !diagonal.iter().all(|d| (MIN_DIAGONAL..1.0 / MIN_DIAGONAL).contains(d)) {
        return false;
    }
    let scales = scales.unwrap_or_else(|| diagonal_scales(form));
    // Four roundoffs cover underflow and the subtraction of the shift.
    let mut radii: Vec<f64> = diagonal.iter().map(|d| 4.0 * ROUNDOFF * d).collect();
    form.entries().for_each(|(i, j, entry)| {
        radii[i] += 0.5 * entry.radius * (scales[i] / scales[j]);
        radii[j] += 0.5 * entry.radius * (scales[j] / scales[i]);
    });

    // The first factor only suggests the shift. The second is the proof.
    let Some(suggested) = factor_error(form, &diagonal, &scales) else { return false };
    let shift = |i: usize, error: f64| SAFETY * SAFETY * (radii[i] + error);
    let lowered: Vec<f64> = (0..order).map(|i| diagonal[i] - shift(i, HEADROOM * suggested[i])).collect();
    factor_error(form, &lowered, &scales).is_some_and(|error| (0..order).all(|i| error[i] <= HEADROOM * suggested[i]))
}

/// Factors the middle of the form with another diagonal, and returns a diagonal that covers the error `E`.
fn factor_error(form: &Form, diagonal: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
    let order = form.order();
    let mut factor: Vec<f64> = form.coefficients.iter().map(|entry| 0.5 * entry.middle).collect();
    for (i, &entry) in diagonal.iter().enumerate() {
        let first = form.first(i);
        let (above, row) = factor[..form.span(i).end].split_at_mut(form.span(i).start);
        for j in first..i {
            let (other, shared) = (&above[form.span(j)], j - first.max(form.first(j)));
            let (pivot, k) = (other.len() - 1, j - first);
            row[k] = (row[k] - dot(&row[k - shared..k], &other[pivot - shared..pivot])) / other[pivot];
        }
        let pivot = entry - dot(&row[..i - first], &row[..i - first]);
        row[i - first] = (pivot > 0.0).then(|| pivot.sqrt())?;
    }
    // The sum for entry (i, j) is no longer than either row, so k is at most `lengths[i] lengths[j]`.
    let lengths: Vec<f64> = (0..order).map(|i| (form.span(i).len() as f64 + 1.0).sqrt()).collect();
    let row = |i: usize| factor[form.span(i)].iter().map(|entry| entry.abs()).zip(form.first(i)..);
    let mut columns = vec![0.0; order];
    (0..order).for_each(|i| row(i).for_each(|(entry, j)| columns[j] += entry * (lengths[i] / scales[i])));
    let sum = |i: usize| row(i).map(|(entry, j)| entry * columns[j]).sum::<f64>();
    Some((0..order).map(|i| ROUNDOFF * lengths[i] * scales[i] * sum(i)).collect())
}

/// The error bound holds for any order of summation; eight partial sums let the compiler use vectors.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    a_blocks.iter().zip(b_blocks).for_each(|(a, b)| (0..8).for_each(|k| sums[k] += a[k] * b[k]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ball::Ball;
    use qfrac_model::{Matrix, Quadratic};

    /// `B'B + shift diag(B'B)` in other units, where the integer matrix `B` lacks one row. All is exact at shift 0.
    fn nearly_singular(n: usize, seed: usize, shift: f64) -> Form {
        let b = |r: usize, j: usize| ((r * r * 31 + j * j * j * 17 + r * j * (seed + 3)) % 101) as f64 - 50.0;
        let unit = |j: usize| 2.0_f64.powi(((j * 37 + seed) % 81) as i32 - 40);
        let entries = (0..n * n).map(|k| (k / n, k % n)).map(|(i, j)| {
            let entry = (1..n).map(|r| b(r, i) * b(r, j)).sum::<f64>() * unit(i) * unit(j);
            (i, j, if i == j { entry * (1.0 + shift) } else { entry })
        });
        let function = Quadratic::form(Matrix::sparse((n, n), entries).unwrap());
        Form::of_functions(n + 1, &[(&function, Ball::exact(1.0))], true).unwrap()
    }

    #[test]
    fn singular_matrices_fail_and_a_small_margin_suffices_in_any_units() {
        for (n, seed) in (2..40).flat_map(|n| (0..5).map(move |seed| (n, seed))) {
            assert!(!is_positive(&nearly_singular(n, seed, 0.0), false));
            assert!(is_positive(&nearly_singular(n, seed, 1e-12), false));
            assert!(!is_positive(&nearly_singular(n, seed, 1e-12), true), "t does not occur");
        }
    }
}
