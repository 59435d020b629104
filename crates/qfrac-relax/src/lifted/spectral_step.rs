//! The half of the splitting that knows the lifting: the projection of `R` onto the matrices `B W B'`
//! with `W` positive semidefinite and of trace 1.
//!
//! It needs only the top eigenpairs of `B'RB`. They are few and move slowly, so a Rayleigh-Ritz step on the
//! last vectors and their residuals tracks them, and a full decomposition is the exception.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use qfrac_linalg::kernels::{EigenWorkspace, dot, pack, unpack};
use qfrac_linalg::lanes::{orthogonalise, padded};
use qfrac_linalg::{Failure, gemm};
use std::ops::Range;

/// Eigenvectors tracked beyond the rank, so that a rising eigenvalue is seen.
const GUARD: usize = 2;
/// A residual that loses all but this much to orthogonalisation is noise.
const NEGLIGIBLE: f64 = 1e-13;

pub(super) struct SpectralStep {
    /// The top eigenvectors, one a row, the greatest first; then room for the search directions. Rows are padded.
    vectors: Array2<f64>,
    /// The eigenvalues of `W`, which are positive and sum to 1.
    pub masses: Vec<f64>,
    /// What was subtracted from each eigenvalue.
    pub threshold: f64,
    /// How many vectors are tracked; zero asks for a full decomposition.
    tracked: usize,
    square: Array2<f64>,
    images: Array2<f64>,
    lifted: Array2<f64>,
    multiplied: Array2<f64>,
    small: Vec<f64>,
    rotation: Vec<f64>,
    values: Vec<f64>,
    workspace: EigenWorkspace,
}

impl SpectralStep {
    pub fn new(rows: usize, dim: usize) -> Self {
        Self {
            vectors: Array2::zeros((dim, padded(dim))),
            masses: Vec::with_capacity(dim),
            threshold: 0.0,
            tracked: 0,
            square: Array2::zeros((rows, rows)),
            images: Array2::zeros((dim, dim)),
            lifted: Array2::zeros((dim, rows)),
            multiplied: Array2::zeros((dim, rows)),
            small: vec![0.0; dim * dim],
            rotation: vec![0.0; dim * dim],
            values: vec![0.0; dim],
            workspace: EigenWorkspace::new(dim),
        }
    }

    /// The eigenvectors of `W`, one a row, in the order of its masses.
    pub fn vectors(&self) -> ArrayView2<'_, f64> {
        self.vectors.slice(s![..self.masses.len(), ..self.values.len()])
    }

    /// Makes the next step exact, in case an eigenvalue has risen unseen.
    pub fn refresh(&mut self) {
        self.tracked = 0;
    }

    /// Replaces a packed matrix by its projection.
    pub fn run(&mut self, basis: ArrayView2<'_, f64>, packed: &mut [f64]) -> Result<(), Failure> {
        unpack(packed, self.square.view_mut());
        // Tracking pays only while the search space is a small part of the whole.
        let dim = basis.ncols();
        if self.tracked == 0 || 3 * self.tracked > dim {
            self.decompose(basis)?;
        } else {
            self.track(basis)?;
        }
        let rank = self.masses.len();
        let mut factor = self.lifted.slice_mut(s![..rank, ..]);
        gemm(factor.view_mut(), false, 1.0, self.vectors.slice(s![..rank, ..dim]), basis.t());
        factor.rows_mut().into_iter().zip(&self.masses).for_each(|(mut row, mass)| row *= mass.sqrt());
        gemm(self.square.view_mut(), false, 1.0, factor.t(), factor.view());
        pack(self.square.view(), packed);
        Ok(())
    }

    fn decompose(&mut self, basis: ArrayView2<'_, f64>) -> Result<(), Failure> {
        let dim = basis.ncols();

        gemm(self.multiplied.view_mut(), false, 1.0, basis.t(), self.square.view());
        gemm(square(&mut self.small, dim), false, 1.0, self.multiplied.view(), basis);
        self.diagonalise(dim)?;
        let rotation = square(&mut self.rotation, dim);
        self.vectors.slice_mut(s![..self.tracked, ..dim]).assign(&rotation.slice(s![dim - self.tracked..;-1, ..]));
        Ok(())
    }

    fn track(&mut self, basis: ArrayView2<'_, f64>) -> Result<(), Failure> {
        let (tracked, dim) = (self.tracked, basis.ncols());
        self.apply(basis, 0, tracked);
        let (vectors, images) = (self.vectors.as_slice_mut().ok_or(Failure)?, self.images.as_slice().ok_or(Failure)?);
        let mut size = 0;
        for image in images.chunks_exact(dim).take(tracked) {
            let (before, rest) = vectors.split_at_mut((tracked + size) * padded(dim));
            let direction = &mut rest[..padded(dim)];
            direction[..dim].copy_from_slice(image);
            orthogonalise(direction, before, &mut self.values);
            let length = dot(direction, direction).sqrt();
            if length > NEGLIGIBLE * dot(image, image).sqrt() {
                direction.iter_mut().for_each(|v| *v *= length.recip());
                size += 1;
            }
        }
        size += tracked;
        self.apply(basis, tracked, size);
        let space = self.vectors.slice(s![..size, ..dim]);
        gemm(square(&mut self.small, size), false, 1.0, space, self.images.slice(s![..size, ..]).t());
        self.diagonalise(size)?;
        let rotation = square(&mut self.rotation, size);
        let mut rotated = self.images.slice_mut(s![..self.tracked, ..]);
        gemm(
            rotated.view_mut(),
            false,
            1.0,
            rotation.slice(s![size - self.tracked.., ..]),
            self.vectors.slice(s![..size, ..dim]),
        );
        self.vectors.slice_mut(s![..self.tracked, ..dim]).assign(&rotated.slice(s![..;-1, ..]));
        Ok(())
    }

    /// Multiplies the vectors `from..to` by `B'RB`.
    fn apply(&mut self, basis: ArrayView2<'_, f64>, from: usize, to: usize) {
        let part = s![from..to, ..];
        gemm(self.lifted.slice_mut(part), false, 1.0, self.vectors.slice(s![from..to, ..basis.ncols()]), basis.t());
        gemm(self.multiplied.slice_mut(part), false, 1.0, self.lifted.slice(part), self.square.view());
        gemm(self.images.slice_mut(part), false, 1.0, self.multiplied.slice(part), basis);
    }

    /// Decomposes the small matrix, and projects its eigenvalues onto the simplex.
    fn diagonalise(&mut self, size: usize) -> Result<(), Failure> {
        let mut wanted = if self.masses.is_empty() { size } else { self.masses.len() + GUARD };
        loop {
            let (small, rotation) = (square(&mut self.small, size), square(&mut self.rotation, size));
            let found = self.workspace.decompose(small.view(), wanted, &mut self.values[..size], rotation)?;
            self.project(size - found..size);
            if self.masses.len() < found || found == size {
                self.tracked = found.min(self.masses.len() + GUARD);
                return Ok(());
            }
            wanted = 2 * found;
        }
    }

    /// Finds the threshold above which these eigenvalues sum to 1.
    fn project(&mut self, known: Range<usize>) {
        let (values, mut sum, mut rank) = (&self.values[known], 0.0, 0);
        for &value in values.iter().rev() {
            if rank > 0 && value <= self.threshold {
                break;
            }
            (sum, rank) = (sum + value, rank + 1);
            self.threshold = (sum - 1.0) / rank as f64;
        }
        self.masses.clear();
        self.masses.extend(values.iter().rev().take(rank).map(|value| (value - self.threshold).max(0.0)));
    }
}

fn square(buffer: &mut [f64], size: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((size, size), &mut buffer[..size * size]).expect("the buffer holds the largest square")
}
