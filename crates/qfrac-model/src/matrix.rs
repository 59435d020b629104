use crate::InputError;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// The most variables, and the most rows of one matrix, that a problem may have.
pub const MAX_DIMENSION: usize = 2_000_000;

/// A dense or sparse matrix. Sparse input stays sparse.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix(Storage);

#[derive(Clone, Debug, PartialEq)]
enum Storage {
    Dense(Array2<f64>),
    /// Entries sorted by row and column, without repeats.
    Sparse {
        shape: (usize, usize),
        entries: Vec<(usize, usize, f64)>,
    },
}

impl Matrix {
    /// A matrix of zeros, which stores nothing.
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self(Storage::Sparse { shape: (rows, cols), entries: Vec::new() })
    }

    /// The sparse identity of order `n`.
    pub fn identity(n: usize) -> Self {
        Self(Storage::Sparse { shape: (n, n), entries: (0..n).map(|i| (i, i, 1.0)).collect() })
    }

    /// A sparse matrix from `(row, column, value)`, counted from 0. Repeats are summed.
    pub fn sparse(
        shape: (usize, usize),
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, InputError> {
        let (rows, cols) = shape;
        if rows.max(cols) > MAX_DIMENSION {
            let cause = format!("{rows} by {cols} is over the limit of {MAX_DIMENSION} a side");
            return Err(InputError::new("shape", cause));
        }
        let mut entries: Vec<_> = entries.into_iter().collect();
        if let Some(k) = entries.iter().position(|&(i, j, _)| i >= rows || j >= cols) {
            let (i, j, _) = entries[k];
            let list = if i >= rows { "rows" } else { "cols" };
            let cause = format!("({i}, {j}) is outside a {rows} by {cols} matrix; indices count from 0");
            return Err(InputError::new(format!("{list}[{k}]"), cause));
        }
        entries.sort_by_key(|&(i, j, _)| (i, j));
        entries.dedup_by(|next, kept| {
            let repeat = (next.0, next.1) == (kept.0, kept.1);
            if repeat {
                kept.2 += next.2;
            }
            repeat
        });
        Ok(Self(Storage::Sparse { shape, entries }))
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        match &self.0 {
            Storage::Dense(dense) => dense.dim(),
            Storage::Sparse { shape, .. } => *shape,
        }
    }

    /// The array, if the storage is dense.
    pub fn as_dense(&self) -> Option<ArrayView2<'_, f64>> {
        match &self.0 {
            Storage::Dense(dense) => Some(dense.view()),
            Storage::Sparse { .. } => None,
        }
    }

    /// The nonzero entries as `(row, column, value)`, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let (dense, sparse) = match &self.0 {
            Storage::Dense(dense) => (dense.as_slice().unwrap_or_default(), &[][..]),
            Storage::Sparse { entries, .. } => (&[][..], &entries[..]),
        };
        Entries { dense, columns: self.shape().1.max(1), row: 0, column: 0, sparse: sparse.iter() }
    }

    /// Whether every entry is zero.
    pub fn is_zero(&self) -> bool {
        self.entries().next().is_none()
    }

    /// A dense copy.
    pub fn to_dense(&self) -> Array2<f64> {
        if let Storage::Dense(dense) = &self.0 {
            return dense.clone();
        }
        let mut dense = Array2::zeros(self.shape());
        self.entries().for_each(|(i, j, value)| dense[[i, j]] = value);
        dense
    }

    /// The product with `x`, which must have one entry for each column.
    pub fn dot(&self, x: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut product = Array1::zeros(self.shape().0);
        self.entries().for_each(|(i, j, value)| product[i] += value * x[j]);
        product
    }

    /// The matrix times a number, in the same storage.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        match &mut scaled.0 {
            Storage::Dense(dense) => *dense *= factor,
            Storage::Sparse { entries, .. } => entries.iter_mut().for_each(|e| e.2 *= factor),
        }
        scaled
    }
}

/// The nonzero entries of either storage. Most passes over a problem go through its `fold`, which is two plain loops.
struct Entries<'a> {
    /// What is left of the dense storage, and the position of its first entry.
    dense: &'a [f64],
    columns: usize,
    row: usize,
    column: usize,
    sparse: std::slice::Iter<'a, (usize, usize, f64)>,
}

impl Iterator for Entries<'_> {
    type Item = (usize, usize, f64);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while let Some((&value, rest)) = self.dense.split_first() {
            let entry = (self.row, self.column, value);
            (self.dense, self.column) = (rest, self.column + 1);
            if self.column == self.columns {
                (self.row, self.column) = (self.row + 1, 0);
            }
            if value != 0.0 {
                return Some(entry);
            }
        }
        self.sparse.find(|entry| entry.2 != 0.0).copied()
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut result: B, mut step: F) -> B {
        while !self.dense.is_empty() {
            let (row, rest) = self.dense.split_at(self.columns - self.column);
            for (j, &value) in (self.column..).zip(row) {
                if value != 0.0 {
                    result = step(result, (self.row, j, value));
                }
            }
            (self.dense, self.row, self.column) = (rest, self.row + 1, 0);
        }
        for &entry in self.sparse {
            if entry.2 != 0.0 {
                result = step(result, entry);
            }
        }
        result
    }
}

impl From<Array2<f64>> for Matrix {
    fn from(dense: Array2<f64>) -> Self {
        // `entries` reads the storage as one slice, row by row.
        let standard = dense.is_standard_layout();
        Self(Storage::Dense(if standard { dense } else { dense.as_standard_layout().into_owned() }))
    }
}

impl From<ArrayView2<'_, f64>> for Matrix {
    fn from(dense: ArrayView2<'_, f64>) -> Self {
        dense.to_owned().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn entries_may_be_stepped_through_and_then_folded() {
        let expected = [(0, 1, 2.0), (0, 2, 3.0), (2, 0, 4.0)];
        let dense = Matrix::from(array![[0.0, 2.0, 3.0], [0.0, 0.0, 0.0], [4.0, 0.0, 0.0]]);
        for matrix in [dense, Matrix::sparse((3, 3), expected.into_iter().chain([(1, 1, 0.0)])).unwrap()] {
            for stepped in 0..=3 {
                let mut entries = matrix.entries();
                let mut seen: Vec<_> = (0..stepped).filter_map(|_| entries.next()).collect();
                entries.for_each(|entry| seen.push(entry));
                assert_eq!(seen, expected);
            }
        }
    }
}
