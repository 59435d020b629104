//! Random numbers, vectors and sparse matrices from one ChaCha stream.

use ndarray::{Array1, Array2};
use qfrac_model::{InputError, Matrix};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// `(row, column, value)`.
pub(crate) type Entries = Vec<(usize, usize, f64)>;

pub(crate) struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn vector(&mut self, n: usize, low: f64, high: f64) -> Array1<f64> {
        (0..n).map(|_| self.uniform(low, high)).collect()
    }

    /// A uniform point of the unit cube, scaled to sum 1.
    pub fn simplex_point(&mut self, n: usize) -> Array1<f64> {
        let point = 1.0 - self.vector(n, 0.0, 1.0);
        let sum = point.sum();
        point / sum
    }

    /// A dense symmetric matrix with entries U(-1, 1).
    pub fn symmetric(&mut self, n: usize) -> Array2<f64> {
        let mut matrix = Array2::zeros((n, n));
        for i in 0..n {
            for j in 0..=i {
                matrix[[i, j]] = self.uniform(-1.0, 1.0);
                matrix[[j, i]] = matrix[[i, j]];
            }
        }
        matrix
    }

    /// `G'G / n + I / 4` for a square `G` with entries N(0, 1). Its eigenvalues lie between 1/4 and about 4.
    pub fn positive_definite(&mut self, n: usize) -> Array2<f64> {
        gram(&Array2::from_shape_simple_fn((n, n), || self.normal())) / n as f64 + 0.25 * Array2::<f64>::eye(n)
    }

    /// An `n` by `n` matrix in which each entry is drawn with probability `density`.
    pub fn sparse(&mut self, n: usize, density: f64, draw: impl Fn(&mut Self) -> f64) -> Entries {
        let mut entries = Entries::new();
        let (side, mut position) = (n as u64, 0_u64);
        loop {
            // The gaps are geometric, so the time is that of the nonzero entries.
            let gap = (1.0 - self.uniform(0.0, 1.0)).ln() / (-density).ln_1p();
            position = position.saturating_add(gap as u64);
            if position >= side * side {
                return entries;
            }
            entries.push(((position / side) as usize, (position % side) as usize, draw(self)));
            position += 1;
        }
    }

    /// A symmetric matrix whose entries are N(0, 1) with probability `density`.
    pub fn sparse_symmetric(&mut self, n: usize, density: f64) -> Entries {
        let mut lower = self.sparse(n, density, Self::normal);
        lower.retain(|&(i, j, _)| j <= i);
        let upper: Entries = lower.iter().filter(|(i, j, _)| i != j).map(|&(i, j, value)| (j, i, value)).collect();
        [lower, upper].concat()
    }
}

/// `A'A`, summed row by row so that it is the same on every machine.
pub(crate) fn gram(rows: &Array2<f64>) -> Array2<f64> {
    let mut sum = Array2::zeros((rows.ncols(), rows.ncols()));
    for row in rows.rows() {
        for (mut line, &left) in sum.rows_mut().into_iter().zip(&row) {
            line.zip_mut_with(&row, |entry, right| *entry += left * right);
        }
    }
    sum
}

/// `shift I + factor S S` for a symmetric `S`.
pub(crate) fn shifted_square(n: usize, s: &Entries, factor: f64, shift: f64) -> Entries {
    let mut rows = vec![Vec::new(); n];
    s.iter().for_each(|&(i, j, value)| rows[i].push((j, value)));
    let (mut square, mut sums, mut touched) = (Entries::new(), vec![0.0; n], Vec::new());
    for (i, row) in rows.iter().enumerate() {
        sums[i] = shift;
        touched.push(i);
        for &(k, left) in row {
            for &(j, right) in &rows[k] {
                if sums[j] == 0.0 {
                    touched.push(j);
                }
                sums[j] += factor * (left * right);
            }
        }
        square.extend(touched.drain(..).map(|j| (i, j, std::mem::take(&mut sums[j]))).filter(|entry| entry.2 != 0.0));
    }
    square
}

/// A square matrix, stored densely once that takes less memory.
pub(crate) fn square_matrix(n: usize, entries: Entries) -> Result<Matrix, InputError> {
    let matrix = Matrix::sparse((n, n), entries)?;
    let is_dense = matrix.entries().count() / n * 3 > n;
    Ok(if is_dense { matrix.to_dense().into() } else { matrix })
}
