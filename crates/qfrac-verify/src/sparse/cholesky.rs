//! A proof that every matrix in a sparse enclosure is positive definite.
//!
//! The middle, less a diagonal `shift`, is factored in floating point, so `A = L L' + shift + E`. For positive scales
//! `s`, `|z'Ez| <= sum_i z_i^2 s_i sum_j |E_ij| / s_j`. It suffices that the shift exceeds those sums. `E` has the
//! enclosure's radii and the factor's error. That is first bounded as in `definite`, which costs nothing, and else
//! computed, which is tighter by about the length of a row.

use super::matrix::{Ordered, Terms};
use super::sum::Sum;
use crate::ball::{ROUNDOFF, SAFETY};
use crate::definite::dot;

/// With the diagonal between this and its reciprocal, all underflow together is far below one roundoff of it.
const MIN_DIAGONAL: f64 = 1e-150;
/// The least shift, as a share of the diagonal: half of what the backward error adds to a singular matrix.
const LEAST_SHIFT: f64 = 0.5 * super::BACKWARD_ERROR;
/// Room for the error to change when the factor does.
const HEADROOM: f64 = 2.0;

/// Whether the form is proven nonnegative or, if `strict`, positive wherever `t` is not zero.
pub fn is_positive(terms: Terms, strict: bool) -> bool {
    lowest_if_positive(terms, strict).is_some()
}

/// The same test. If it passes, returns a `z` near where the form is least for `t = 1`.
pub fn lowest_if_positive(terms: Terms, strict: bool) -> Option<Vec<f64>> {
    let matrix = Ordered::new(terms)?;
    let in_range = matrix.diagonal.iter().all(|d| (MIN_DIAGONAL..1.0 / MIN_DIAGONAL).contains(&d.middle));
    if !in_range || (strict && !matrix.has_t) {
        return None;
    }
    let pattern = matrix.pattern()?;
    let system = System::new(&matrix, &pattern);
    let first = system.factor(matrix.diagonal.iter().map(|d| LEAST_SHIFT * d.middle).collect())?;
    let suffices = |error_of: fn(&System<'_>, &Factor) -> Vec<f64>| {
        let error = error_of(&system, &first);
        let wider = first.shift.iter().zip(system.needed(&error)).map(|(shift, needed)| shift.max(HEADROOM * needed));
        system.covers(&first, &error)
            || system.factor(wider.collect()).is_some_and(|second| system.covers(&second, &error_of(&system, &second)))
    };
    let is_proven = suffices(|system, factor| system.bounded_error(factor))
        || suffices(|system, factor| system.computed_error(factor));
    is_proven.then(|| system.lowest(&first))
}

/// The matrix with what all of its factors share.
struct System<'a> {
    matrix: &'a Ordered,
    pattern: &'a [Vec<u32>],
    /// The square roots of the diagonal, which make the test independent of the variables' units.
    scales: Vec<f64>,
    /// A diagonal that covers the radii, underflow, and the subtraction of the shift.
    radii: Vec<f64>,
}

struct Factor {
    shift: Vec<f64>,
    /// The entries of `L` at the pattern, and on its diagonal.
    rows: Vec<Vec<f64>>,
    pivots: Vec<f64>,
}

impl<'a> System<'a> {
    fn new(matrix: &'a Ordered, pattern: &'a [Vec<u32>]) -> Self {
        let scales: Vec<f64> = matrix.diagonal.iter().map(|d| d.middle.sqrt()).collect();
        let mut radii: Vec<f64> = matrix.diagonal.iter().map(|d| d.radius + 4.0 * ROUNDOFF * d.middle).collect();
        for (i, row) in matrix.below.iter().enumerate() {
            row.iter().for_each(|&(j, c)| charge(&mut radii, &scales, i, j, 0.5 * c.radius));
        }
        Self { matrix, pattern, scales, radii }
    }

    fn needed(&self, error: &[f64]) -> impl Iterator<Item = f64> {
        self.radii.iter().zip(error).map(|(radius, error)| SAFETY * SAFETY * (radius + error))
    }

    fn covers(&self, factor: &Factor, error: &[f64]) -> bool {
        self.needed(error).zip(&factor.shift).all(|(needed, &shift)| needed < shift)
    }

    /// Row by row: `L_ij = (A_ij - sum_k L_ik L_jk) / L_jj`. `None` if a pivot is not positive.
    fn factor(&self, shift: Vec<f64>) -> Option<Factor> {
        let mut work = vec![0.0; shift.len()];
        let (mut rows, mut pivots) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (i, columns) in self.pattern.iter().enumerate() {
            self.matrix.below[i].iter().for_each(|&(j, c)| work[j] = 0.5 * c.middle);
            for j in columns.iter().map(|&j| j as usize) {
                work[j] = (work[j] - gathered_dot(&self.pattern[j], &rows[j], &work)) / pivots[j];
            }
            let row: Vec<f64> = columns.iter().map(|&j| std::mem::take(&mut work[j as usize])).collect();
            let pivot = (self.matrix.diagonal[i].middle - shift[i]) - dot(&row, &row);
            pivots.push((pivot > 0.0).then(|| pivot.sqrt())?);
            rows.push(row);
        }
        Some(Factor { shift, rows, pivots })
    }

    /// Solves `L'z = 0` in all rows but that of `t = 1`, and returns `z` in the form's own numbering.
    fn lowest(&self, factor: &Factor) -> Vec<f64> {
        let order = self.scales.len();
        let mut z = vec![0.0; order];
        for i in (0..order).rev().filter(|_| self.matrix.has_t) {
            z[i] = if i + 1 == order { 1.0 } else { z[i] / factor.pivots[i] };
            self.pattern[i].iter().zip(&factor.rows[i]).for_each(|(&j, entry)| z[j as usize] -= entry * z[i]);
        }
        self.matrix.place.iter().map(|&i| z.get(i).copied().unwrap_or(0.0)).collect()
    }

    /// A diagonal that covers `|E_ij| <= k u (|L| |L'|)_ij`. The nonzero terms of that sum are no more than
    /// either row's, so `k` is at most `lengths[i] lengths[j]`.
    fn bounded_error(&self, factor: &Factor) -> Vec<f64> {
        let order = self.scales.len();
        let lengths: Vec<f64> = self.pattern.iter().map(|columns| (columns.len() as f64 + 2.0).sqrt()).collect();
        let row = |i: usize| {
            let left = self.pattern[i].iter().zip(&factor.rows[i]).map(|(&j, entry)| (j as usize, entry.abs()));
            left.chain([(i, factor.pivots[i])])
        };
        let mut columns = vec![0.0; order];
        for (i, (length, scale)) in lengths.iter().zip(&self.scales).enumerate() {
            row(i).for_each(|(j, entry)| columns[j] += entry * (length / scale));
        }
        let sum = |i: usize| row(i).map(|(j, entry)| entry * columns[j]).sum::<f64>();
        (0..order).map(|i| ROUNDOFF * lengths[i] * self.scales[i] * sum(i)).collect()
    }

    /// A diagonal that covers `E = A - shift - L L'`, enclosed entry by entry. Outside the pattern it is zero.
    fn computed_error(&self, factor: &Factor) -> Vec<f64> {
        let order = self.scales.len();
        let (mut error, mut given, mut work) = (vec![0.0; order], vec![0.0; order], vec![0.0; order]);
        for (i, columns) in self.pattern.iter().enumerate() {
            self.matrix.below[i].iter().for_each(|&(j, c)| given[j] = 0.5 * c.middle);
            given[i] = self.matrix.diagonal[i].middle - factor.shift[i];
            columns.iter().zip(&factor.rows[i]).for_each(|(&j, &entry)| work[j as usize] = entry);
            work[i] = factor.pivots[i];
            let entries = || columns.iter().map(|&j| j as usize).chain([i]);
            for j in entries() {
                let mut residual = Sum::default();
                residual.add_exact(-1.0, given[j]);
                residual.add_exact(work[j], factor.pivots[j]);
                for (&k, &entry) in self.pattern[j].iter().zip(&factor.rows[j]) {
                    residual.add_exact(work[k as usize], entry);
                }
                charge(&mut error, &self.scales, i, j, residual.ball().magnitude());
            }
            entries().for_each(|j| (given[j], work[j]) = (0.0, 0.0));
        }
        error
    }
}

/// Adds to `diagonal` what covers the entries `(i, j)` and `(j, i)` of this magnitude.
fn charge(diagonal: &mut [f64], scales: &[f64], i: usize, j: usize, magnitude: f64) {
    diagonal[i] += magnitude * (scales[i] / scales[j]);
    if i != j {
        diagonal[j] += magnitude * (scales[j] / scales[i]);
    }
}

/// The product of a sparse row with a dense one.
fn gathered_dot(columns: &[u32], values: &[f64], dense: &[f64]) -> f64 {
    match *columns {
        [first, .., last] if (last - first) as usize + 1 == columns.len() => {
            dot(values, &dense[first as usize..=last as usize])
        }
        _ => columns.iter().zip(values).map(|(&j, value)| value * dense[j as usize]).sum(),
    }
}
