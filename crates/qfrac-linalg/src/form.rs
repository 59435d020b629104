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
    Sparse(Above),
}

/// The entries above the diagonal, by columns: sorted, and without repeats.
#[derive(Clone, Debug)]
pub(crate) struct Above {
    /// Where each column begins, and where the last one ends.
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl Above {
    /// Sorts entries `(column, row, value)`, and sums repeats. Counting the columns keeps the time linear.
    fn new(order: usize, entries: &[(u32, u32, f64)]) -> Self {
        let mut ends = vec![0; order + 1];
        entries.iter().for_each(|entry| ends[entry.0 as usize + 1] += 1);
        (0..order).for_each(|j| ends[j + 1] += ends[j]);
        let (mut rows, mut values) = (vec![0; ends[order]], vec![0.0; ends[order]]);
        for &(j, i, value) in entries {
            let end = &mut ends[j as usize];
            (rows[*end], values[*end]) = (i, value);
            *end += 1;
        }
        let (mut starts, mut column, mut begin, mut kept) = (Vec::with_capacity(order + 1), Vec::new(), 0, 0);
        for &end in &ends[..order] {
            starts.push(kept);
            column.clear();
            column.extend((begin..end).map(|k| (rows[k], values[k])));
            column.sort_unstable_by_key(|entry| entry.0);
            for repeats in column.chunk_by(|a, b| a.0 == b.0) {
                (rows[kept], values[kept]) = (repeats[0].0, repeats.iter().map(|entry| entry.1).sum());
                kept += 1;
            }
            begin = end;
        }
        starts.push(kept);
        rows.truncate(kept);
        values.truncate(kept);
        Self { starts, rows, values }
    }

    /// The rows and values of column `j`.
    #[inline]
    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[j]..self.starts[j + 1];
        self.rows[range.clone()].iter().zip(&self.values[range]).map(|(&i, &value)| (i as usize, value))
    }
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
        Self { diagonal, storage: Storage::Sparse(Above::new(order, &above)) }
    }

    /// The diagonal.
    pub fn diagonal(&self) -> ArrayView1<'_, f64> {
        self.diagonal.view()
    }

    /// Whether every entry off the diagonal is zero.
    pub fn is_diagonal(&self) -> bool {
        match &self.storage {
            Storage::Dense(dense) => dense.indexed_iter().all(|((i, j), &value)| i == j || value == 0.0),
            Storage::Sparse(above) => above.values.iter().all(|&value| value == 0.0),
        }
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        match &self.storage {
            Storage::Dense(dense) => dense.rows().into_iter().map(|row| row.dot(&row)).sum::<f64>().sqrt(),
            Storage::Sparse(above) => {
                (self.diagonal.dot(&self.diagonal) + 2.0 * above.values.iter().map(|v| v * v).sum::<f64>()).sqrt()
            }
        }
    }

    /// The product with `z`.
    pub fn apply(&self, z: ArrayView1<'_, f64>) -> Array1<f64> {
        match &self.storage {
            Storage::Dense(dense) => dense.dot(&z),
            Storage::Sparse(above) => {
                let (z, mut product) =
                    (z.as_standard_layout(), self.diagonal.iter().zip(&z).map(|(d, z)| d * z).collect::<Vec<_>>());
                let z = z.as_slice().expect("the layout is standard");
                for (j, &factor) in z.iter().enumerate().filter(|_| !above.rows.is_empty()) {
                    let mut sum = 0.0;
                    for (i, value) in above.column(j) {
                        sum += value * z[i];
                        product[i] += value * factor;
                    }
                    product[j] += sum;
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
                (0..size).for_each(|j| above.column(j).for_each(|(i, value)| sum[[i, j]] += weight * value));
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
