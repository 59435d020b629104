//! A proof in floating point that every matrix in an enclosure is positive definite.
//!
//! If Cholesky's method runs to the end on `A`, then `A + E = L L'` with `|E_ij| <= k u (|L| |L'|)_ij` to first
//! order, where `k` is one more than the length of the sum for entry `(i, j)`. For any positive scales `s`,
//! a symmetric `E` has `|z'Ez| <= sum_i z_i^2 s_i sum_j |E_ij| / s_j`. So it suffices to factor the
//! middle of the enclosure less a diagonal that covers both `E` and the radii in this way. With `s` the square
//! roots of the diagonal, the test does not depend on the variables' units.

use crate::ball::{ROUNDOFF, SAFETY};
use crate::form::Form;
use crate::tiled::pieces;

/// With the diagonal between this and its reciprocal, all underflow together is far below one roundoff of it.
const MIN_DIAGONAL: f64 = 1e-150;
/// Room for the factor to change when the diagonal is lowered.
const HEADROOM: f64 = 1.5;
/// So many rows of the factor stay in the cache together.
const BLOCK: usize = 16;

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
    let factor = vectorised(
        #[inline(always)]
        || cholesky(form, diagonal),
    )?;
    // The sum for entry (i, j) is no longer than either row, so k is at most `lengths[i] lengths[j]`.
    let lengths: Vec<f64> = (0..order).map(|i| (form.span(i).len() as f64 + 1.0).sqrt()).collect();
    let row = |i: usize| factor[form.span(i)].iter().map(|entry| entry.abs()).zip(form.first(i)..);
    let mut columns = vec![0.0; order];
    (0..order).for_each(|i| row(i).for_each(|(entry, j)| columns[j] += entry * (lengths[i] / scales[i])));
    let sum = |i: usize| row(i).map(|(entry, j)| entry * columns[j]).sum::<f64>();
    Some((0..order).map(|i| ROUNDOFF * lengths[i] * scales[i] * sum(i)).collect())
}

/// Runs `work` with this processor's widest vector instructions, which changes no result. Only inlined code gains.
fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// The factor `L`, stored as the form is. A block of rows is found together, so that each row above is read once.
#[inline(always)]
fn cholesky(form: &Form, diagonal: &[f64]) -> Option<Vec<f64>> {
    let mut factor: Vec<f64> = form.coefficients.iter().map(|entry| 0.5 * entry.middle).collect();
    for block in pieces(form.order(), BLOCK) {
        for j in block.clone().map(|i| form.first(i)).min()?..block.end {
            let (above, below) = factor.split_at_mut(form.span(j).end);
            let (offset, (pivot, other)) = (above.len(), above[form.span(j)].split_last_mut()?);
            if j >= block.start {
                let square = diagonal[j] - dot(other, other);
                *pivot = (square > 0.0).then(|| square.sqrt())?;
            }
            for i in (block.start.max(j + 1)..block.end).filter(|&i| form.first(i) <= j) {
                let (row, k) = (&mut below[form.span(i).start - offset..], j - form.first(i));
                let shared = k.min(other.len());
                row[k] = (row[k] - dot(&row[k - shared..k], &other[other.len() - shared..])) / *pivot;
            }
        }
    }
    Some(factor)
}

/// The error bound holds for any order of summation; eight partial sums let the compiler use vectors.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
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

    /// Row `i` reaches back by 0, 11, 22 or 33 columns, so the rows of a block start at different places.
    #[test]
    fn a_ragged_envelope_has_the_factor_of_the_whole_matrix() {
        let n = 3 * BLOCK + 5;
        let entry = |i: usize, j: usize| (i, j, if i == j { 40.0 } else { ((i * 31 + j * j) % 7) as f64 * 0.25 - 0.8 });
        let entries = (0..n).flat_map(|i| (i.saturating_sub(i % 4 * 11)..=i).map(move |j| entry(i, j)));
        let function = Quadratic::new(Matrix::sparse((n, n), entries).unwrap(), ndarray::Array1::ones(n), 40.0);
        let form = Form::of_functions(n + 1, &[(&function, Ball::exact(1.0))], true).unwrap();
        let factor = cholesky(&form, &vec![40.0; n + 1]).unwrap();
        let at = |i: usize, j: usize| j.checked_sub(form.first(i)).map_or(0.0, |k| factor[form.span(i)][k]);
        for (i, j, coefficient) in form.entries() {
            let product: f64 = (0..=j).map(|k| at(i, k) * at(j, k)).sum();
            assert!((product - coefficient.middle * if i == j { 1.0 } else { 0.5 }).abs() < 1e-12);
        }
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
