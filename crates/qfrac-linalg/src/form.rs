//! A symmetric matrix, stored densely or sparsely as its entries suggest.

use ndarray::{Array1, Array2, ArrayView1};

/// Above this share of nonzero entries, a dense product is faster than a sparse one.
const DENSE_SHARE: f64 = 0.15;

/// A symmetric matrix.
#[derive(Clone, Debug)]
pub struct Form {
    diagonal: Array1<f64>,
    pub(crate) storage: Storage,
}

#[derive(Clone, Debug)]
pub(crate) enum Storage {
    /// The whole matrix.
    Dense(Array2<f64>),
    /// The entries above the diagonal as `(column, row, value)`: sorted, and without repeats.
    Sparse(Vec<(u32, u32, f64)>),
}

impl Form {
    /// Whether a form with `count` terms is best stored densely.
    pub fn is_dense(order: usize, count: usize) -> bool {
        count as f64 > DENSE_SHARE * (order as f64).powi(2)
    }

    /// The symmetric part of a square matrix.
    pub fn from_dense(mut dense: Array2<f64>) -> Self {
        crate::symmetrise(&mut dense);
        Self { diagonal: dense.diag().to_owned(), storage: Storage::Dense(dense) }
    }

    /// The matrix of the quadratic form that sums `value z[i] z[j]` over about `count` terms `(i, j, value)`.
    pub fn from_terms(order: usize, count: usize, terms: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        if Self::is_dense(order, count) {
            let mut dense = Array2::zeros((order, order));
            terms.for_each(|(i, j, value)| dense[[i, j]] += value);
            return Self::from_dense(dense);
        }
        let mut diagonal = Array1::zeros(order);
        let mut above = Vec::with_capacity(count);
        terms.filter(|term| term.2 != 0.0).for_each(|(i, j, value)| {
            if i == j {
                diagonal[i] += value;
            } else {
                above.push((i.max(j) as u32, i.min(j) as u32, 0.5 * value));
            }
        });
        Self { diagonal, storage: Storage::Sparse(merged(order, &above)) }
    }

    /// The diagonal.
    pub fn diagonal(&self) -> ArrayView1<'_, f64> {
        self.diagonal.view()
    }

    /// Whether every entry off the diagonal is zero.
    pub fn is_diagonal(&self) -> bool {
        match &self.storage {
            Storage::Dense(dense) => dense.indexed_iter().all(|((i, j), &value)| i == j || value == 0.0),
            Storage::Sparse(above) => above.iter().all(|entry| entry.2 == 0.0),
        }
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        match &self.storage {
            Storage::Dense(dense) => dense.rows().into_iter().map(|row| row.dot(&row)).sum::<f64>().sqrt(),
            Storage::Sparse(above) => {
                (self.diagonal.dot(&self.diagonal) + 2.0 * above.iter().map(|e| e.2 * e.2).sum::<f64>()).sqrt()
            }
        }
    }

    /// The product with `z`.
    pub fn apply(&self, z: ArrayView1<'_, f64>) -> Array1<f64> {
        match &self.storage {
            Storage::Dense(dense) => dense.dot(&z),
            Storage::Sparse(above) => {
                let (z, mut product) = (z.as_standard_layout(), Vec::with_capacity(z.len()));
                let (z, mut next) = (z.as_slice().expect("the layout is standard"), 0);
                for (j, (&factor, &diagonal)) in z.iter().zip(&self.diagonal).enumerate() {
                    let mut sum = diagonal * factor;
                    while let Some(&(_, i, value)) = above.get(next).filter(|entry| entry.0 as usize == j) {
                        sum += value * z[i as usize];
                        product[i as usize] += value * factor;
                        next += 1;
                    }
                    product.push(sum);
                }
                product.into()
            }
        }
    }

    /// Adds `weight` times the leading block to the upper triangle of the square matrix `sum`.
    pub(crate) fn add_upper(&self, weight: f64, sum: &mut Array2<f64>) {
        let size = sum.nrows();
        match &self.storage {
            Storage::Dense(dense) => {
                for (i, mut row) in sum.rows_mut().into_iter().enumerate() {
                    let source = dense.slice(ndarray::s![i, i..size]);
                    row.slice_mut(ndarray::s![i..]).scaled_add(weight, &source);
                }
            }
            Storage::Sparse(above) => {
                sum.diag_mut().scaled_add(weight, &self.diagonal.slice(ndarray::s![..size]));
                for &(j, i, value) in above.iter().take_while(|entry| (entry.0 as usize) < size) {
                    sum[[i as usize, j as usize]] += weight * value;
                }
            }
        }
    }

    /// A dense copy.
    pub fn to_dense(&self) -> Array2<f64> {
        let order = self.diagonal.len();
        let mut upper = Array2::zeros((order, order));
        self.add_upper(1.0, &mut upper);
        Array2::from_shape_fn((order, order), |(i, j)| upper[[i.min(j), i.max(j)]])
    }
}

/// Sorts entries by column and row, and sums repeats. Counting the columns keeps the time linear.
fn merged(order: usize, entries: &[(u32, u32, f64)]) -> Vec<(u32, u32, f64)> {
    let mut next = vec![0; order + 1];
    entries.iter().for_each(|entry| next[entry.0 as usize + 1] += 1);
    (0..order).for_each(|j| next[j + 1] += next[j]);
    let mut sorted = vec![(0, 0, 0.0); entries.len()];
    for &entry in entries {
        sorted[next[entry.0 as usize]] = entry;
        next[entry.0 as usize] += 1;
    }
    sorted.chunk_by_mut(|a, b| a.0 == b.0).for_each(|column| column.sort_unstable_by_key(|entry| entry.1));
    sorted.dedup_by(|later, kept| {
        let repeat = (later.0, later.1) == (kept.0, kept.1);
        kept.2 += if repeat { later.2 } else { 0.0 };
        repeat
    });
    sorted
}
