//! Eigenpairs of a small symmetric matrix: Householder's reduction to a tridiagonal one, then the QL method with
//! implicit shifts, as in EISPACK's `tred2` and `tql2`. Where only the greatest are wanted, bisection takes the
//! place of the second step. Every long loop runs along a padded row.

use crate::Failure;
use crate::bisection::Bisection;
use crate::kernels::vectorised;
use crate::lanes::{LANES, Lanes, axpy, combine, dot, keep_by_lanes, padded};
use ndarray::{ArrayView2, ArrayViewMut2};

/// Beyond this order, divide and conquer is quicker.
pub(crate) const MAX_ORDER: usize = 160;
/// Below this order, the QL method is as quick as bisection.
const LEAST_BISECTED: usize = 16;
/// An eigenvalue takes about two sweeps.
const MAX_SWEEPS: usize = 50;

pub(crate) struct SmallEigen {
    /// The matrix. Row `k` ends as the vector `v` of the reflection `I - v v'` that cleared it.
    matrix: Vec<Lanes>,
    vectors: Vec<Lanes>,
    image: Vec<Lanes>,
    diagonal: Vec<f64>,
    /// Entry `k` couples `k` and `k + 1`.
    couplings: Vec<f64>,
    order: Vec<usize>,
    bisection: Bisection,
}

impl SmallEigen {
    /// For matrices of order at most `n`.
    pub fn new(n: usize) -> Self {
        let width = n.div_ceil(LANES);
        let rows = |count: usize| vec![[0.0; LANES]; count * width];
        let (diagonal, couplings) = (vec![0.0; n], vec![0.0; n]);
        Self {
            matrix: rows(n),
            vectors: rows(n),
            image: rows(1),
            diagonal,
            couplings,
            order: Vec::with_capacity(n),
            bisection: Bisection::new(n),
        }
    }

    /// As [`crate::kernels::EigenWorkspace::decompose`].
    pub fn decompose(
        &mut self,
        a: ArrayView2<'_, f64>,
        wanted: usize,
        values: &mut [f64],
        mut vectors: ArrayViewMut2<'_, f64>,
    ) -> Result<usize, Failure> {
        let (n, width, scale) = (a.nrows(), a.nrows().div_ceil(LANES), self.load(a));
        // The last eigenvalue that is found may be close to the next, so its vector is not used.
        let top = (wanted + 1).div_ceil(LANES);
        let is_partial = vectorised(
            #[inline(always)]
            || {
                self.tridiagonalise(n, width);
                let is_few = n >= LEAST_BISECTED && top * LANES < n;
                if is_few && self.bisection.run(&self.diagonal[..n], &self.couplings[..n - 1], top) {
                    self.reflect_top(n, width, top);
                    return Ok(true);
                }
                self.accumulate(n, width);
                self.diagonalise(n, width).map(|()| false)
            },
        )?;
        if is_partial {
            let (found, Bisection { values: greatest, vectors: entries, .. }) = (top * LANES - 1, &self.bisection);
            for rank in 0..found {
                values[n - 1 - rank] = scale * greatest.as_flattened()[rank];
                let column = entries.as_flattened()[rank..].iter().step_by(top * LANES);
                vectors.row_mut(n - 1 - rank).iter_mut().zip(column).for_each(|(to, from)| *to = *from);
            }
            return Ok(found);
        }
        self.order.clear();
        self.order.extend(0..n);
        self.order.sort_unstable_by(|&i, &j| self.diagonal[i].total_cmp(&self.diagonal[j]));
        for ((&k, value), mut vector) in self.order.iter().zip(values).zip(vectors.rows_mut()) {
            *value = scale * self.diagonal[k];
            vector.assign(&ndarray::aview1(&self.vectors[k * width..].as_flattened()[..n]));
        }
        Ok(n)
    }

    /// Copies the lower triangle to both, over its largest entry, which it returns.
    /// No square then overflows, and one that underflows is negligible.
    fn load(&mut self, a: ArrayView2<'_, f64>) -> f64 {
        let (n, stride) = (a.nrows(), padded(a.nrows()));
        let matrix = &mut self.matrix.as_flattened_mut()[..n * stride];
        matrix.fill(0.0);
        let mut largest = 0.0_f64;
        for (i, row) in a.rows().into_iter().enumerate() {
            for (j, &entry) in row.iter().enumerate().take(i + 1) {
                (matrix[i * stride + j], matrix[j * stride + i]) = (entry, entry);
                if entry.abs() > largest {
                    largest = entry.abs();
                }
            }
        }
        let scale = if largest.is_normal() { largest } else { 1.0 };
        matrix.iter_mut().for_each(|entry| *entry *= scale.recip());
        scale
    }

    /// Turns the `top` registers of eigenvectors of the tridiagonal matrix into those of the given one.
    #[inline(always)]
    fn reflect_top(&mut self, n: usize, width: usize, top: usize) {
        for k in 1..n {
            let (v, overlaps) = (&self.matrix[k * width..].as_flattened()[..k], &mut self.image[..top]);
            combine(overlaps, v, &self.bisection.vectors, top);
            for (entries, &weight) in self.bisection.vectors.chunks_exact_mut(top).zip(v) {
                axpy(entries, -weight, overlaps);
            }
        }
    }

    /// From the last row up, `A` becomes `H A H = A - v q' - q v'`, with `q = A v - (v'A v / 2) v`.
    #[inline(always)]
    fn tridiagonalise(&mut self, n: usize, width: usize) {
        for k in (0..n).rev() {
            let (above, rest) = self.matrix.split_at_mut(k * width);
            let row = rest[..width].as_flattened_mut();
            self.diagonal[k] = row[k];
            row[k..].fill(0.0);
            if k == 0 {
                break;
            }
            let (last, used) = (row[k - 1], k.div_ceil(LANES));
            let v = &mut rest[..used];
            let length = dot(v, v).sqrt().copysign(last);
            if length.abs() < f64::EPSILON * f64::EPSILON {
                self.couplings[k - 1] = 0.0;
                v.fill([0.0; LANES]);
                continue;
            }
            self.couplings[k - 1] = -length;
            v.as_flattened_mut()[k - 1] += length;
            let unit = (length * (length + last)).sqrt().recip();
            v.as_flattened_mut().iter_mut().for_each(|entry| *entry *= unit);

            let q = &mut self.image[..used];
            combine(q, &v.as_flattened()[..k], above, width);
            q.as_flattened_mut()[k..].fill(0.0);
            axpy(q, -0.5 * dot(q, v), v);
            for ((row, &v_i), &q_i) in above.chunks_exact_mut(width).zip(v.as_flattened()).zip(q.as_flattened()) {
                for ((entries, q), v) in row.iter_mut().zip(&*q).zip(&*v) {
                    let (old, q, v) = (*entries, *q, *v);
                    *entries = std::array::from_fn(|lane| old[lane] - (v_i * q[lane] + q_i * v[lane]));
                    keep_by_lanes();
                }
            }
        }
    }

    /// Sets `vectors` to the product of the reflections, the last one made first.
    #[inline(always)]
    fn accumulate(&mut self, n: usize, width: usize) {
        self.vectors[..n * width].fill([0.0; LANES]);
        for k in 0..n {
            let v = &self.matrix[k * width..][..k.div_ceil(LANES)];
            for row in self.vectors.chunks_exact_mut(width).take(k) {
                axpy(row, -dot(row, v), v);
            }
            self.vectors[k * width + k / LANES][k % LANES] = 1.0;
        }
    }

    #[inline(always)]
    fn diagonalise(&mut self, n: usize, width: usize) -> Result<(), Failure> {
        for first in 0..n {
            for sweep in 0.. {
                let last = (first..n - 1).find(|&k| self.couplings[k].abs() <= f64::EPSILON).unwrap_or(n - 1);
                if last == first {
                    break;
                }
                if sweep == MAX_SWEEPS {
                    return Err(Failure);
                }
                self.sweep(first, last, width);
            }
        }
        Ok(())
    }

    /// One QL step with Wilkinson's shift on the block `first..=last`.
    #[inline(always)]
    fn sweep(&mut self, first: usize, last: usize, width: usize) {
        let (d, e) = (&mut self.diagonal[..], &mut self.couplings[..]);
        let ratio = (d[first + 1] - d[first]) / (2.0 * e[first]);
        let mut g = d[last] - d[first] + e[first] / (ratio + (ratio * ratio + 1.0).sqrt().copysign(ratio));
        let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
        for k in (first..last).rev() {
            let (bulge, coupling) = (sine * e[k], cosine * e[k]);
            let square = bulge * bulge + g * g;
            e[k + 1] = square.sqrt();
            (sine, cosine) = if square > f64::MIN_POSITIVE { (bulge / e[k + 1], g / e[k + 1]) } else { (0.0, 1.0) };
            let lowered = d[k + 1] - moved;
            let r = (d[k] - lowered) * sine + 2.0 * cosine * coupling;
            moved = sine * r;
            d[k + 1] = lowered + moved;
            g = cosine * r - coupling;

            let (upper, lower) = self.vectors[k * width..][..2 * width].split_at_mut(width);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let (a, b) = (*upper, *lower);
                *upper = std::array::from_fn(|lane| cosine * a[lane] - sine * b[lane]);
                *lower = std::array::from_fn(|lane| sine * a[lane] + cosine * b[lane]);
                keep_by_lanes();
            }
        }
        d[first] -= moved;
        (e[first], e[last]) = (g, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Array1, Array2, s};

    #[test]
    fn the_eigenpairs_rebuild_the_matrix() {
        let mut solver = SmallEigen::new(41);
        let entries: [fn(usize, usize) -> f64; 5] = [
            |i, j| ((i * j * (i + j) + 1) as f64).sin(),
            |i, j| 1e150 / (i + j + 1) as f64,
            |i, j| f64::from(i == j) * (i % 3) as f64,
            |_, _| 1e-200,
            |_, _| 0.0,
        ];
        for (n, entry) in [1, 2, 8, 41, 9].into_iter().flat_map(|n| entries.map(|entry| (n, entry))) {
            let a = Array2::from_shape_fn((n, n), |(i, j)| entry(i, j));
            let (mut values, mut vectors) = (vec![0.0; n], Array2::zeros((n, n)));
            solver.decompose(a.view(), n, &mut values, vectors.view_mut()).unwrap();
            let largest = |m: Array2<f64>| m.fold(0.0, |size: f64, entry| size.max(entry.abs()));
            assert!(values.is_sorted() && largest(vectors.dot(&vectors.t()) - Array2::<f64>::eye(n)) < 1e-13);
            assert!(
                largest((&vectors.t() * &Array1::from(values.clone())).dot(&vectors) - &a)
                    <= 1e-12 * largest(a.clone())
            );

            let (mut top_values, mut top) = (vec![0.0; n], Array2::zeros((n, n)));
            let first = n - solver.decompose(a.view(), 10, &mut top_values, top.view_mut()).unwrap();
            let (top_values, top) = (Array1::from(top_values.split_off(first)), top.slice(s![first.., ..]));
            assert!(
                (top_values.iter().zip(&values[first..])).all(|(x, y)| (x - y).abs() <= 1e-12 * largest(a.clone()))
            );
            assert!(largest(top.dot(&top.t()) - Array2::<f64>::eye(n - first)) < 1e-9);
            assert!(largest(a.dot(&top.t()) - &top.t() * &top_values) <= 1e-10 * largest(a));
        }
    }
}
