//! Loops over slices, compiled for several instruction sets and chosen at run time.

use crate::Failure;
use crate::small_eigen::{MAX_ORDER, SmallEigen};
use crate::view::{as_faer, as_faer_mut};
use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use ndarray::{ArrayView2, ArrayViewMut2};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// Independent partial sums: enough to fill four 256-bit registers.
const LANES: usize = 16;
/// Rows mirrored together, so that each column's writes share cache lines.
const MIRROR_BLOCK: usize = 8;

/// Runs `work` with the widest vector instructions of this CPU. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// `a'b`, in double precision.
pub fn dot<A: Copy + Into<f64>, B: Copy + Into<f64>>(a: &[A], b: &[B]) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane].into() * b[lane].into();
                }
            }
            sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(&a, &b)| a.into() * b.into()).sum::<f64>()
        },
    )
}

/// `y += alpha x`.
pub fn axpy<T: Copy + Into<f64>>(y: &mut [f64], alpha: f64, x: &[T]) {
    vectorised(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, &x)| *y += alpha * x.into()),
    );
}

/// Where row `i` starts in packed storage; also the packed length at order `i`.
pub fn packed_offset(i: usize) -> usize {
    i * (i + 1) / 2
}

/// Stores the lower triangle row by row, with the diagonal over `sqrt 2`.
/// The dot product of two packed matrices is then half their trace inner product.
pub fn pack(full: ArrayView2<'_, f64>, packed: &mut [f64]) {
    let (n, full) = (full.nrows(), full.to_slice().expect("a matrix in standard layout"));
    for i in 0..n {
        let row = &mut packed[packed_offset(i)..][..=i];
        row.copy_from_slice(&full[i * n..][..=i]);
        row[i] *= FRAC_1_SQRT_2;
    }
}

/// The inverse of [`pack`], filling both triangles.
pub fn unpack(packed: &[f64], full: ArrayViewMut2<'_, f64>) {
    let (n, full) = (full.nrows(), full.into_slice().expect("a matrix in standard layout"));
    for first in (0..n).step_by(MIRROR_BLOCK) {
        let rows = first..n.min(first + MIRROR_BLOCK);
        let mut mirrored = 0;
        if rows.len() == MIRROR_BLOCK {
            let sources: [_; MIRROR_BLOCK] = std::array::from_fn(|r| &packed[packed_offset(first + r)..][..first]);
            for (j, target) in full.chunks_exact_mut(n).take(first).enumerate() {
                target[first..first + MIRROR_BLOCK].copy_from_slice(&sources.map(|source| source[j]));
            }
            mirrored = first;
        }
        for i in rows {
            let row = &packed[packed_offset(i)..][..=i];
            full[i * n..][..=i].copy_from_slice(row);
            full[i * n + i] *= SQRT_2;
            (mirrored..i).for_each(|j| full[j * n + i] = row[j]);
        }
    }
}

/// Solves `a x = b` for each `n` entries of `b`, in place, where `a` is positive definite, row by row.
/// For the tiny systems inside hot loops: it allocates nothing, and overwrites `a`.
pub fn solve_small(n: usize, a: &mut [f64], b: &mut [f64]) -> Result<(), Failure> {
    for i in 0..n {
        for j in 0..=i {
            let rest = a[i * n + j] - (0..j).map(|l| a[i * n + l] * a[j * n + l]).sum::<f64>();
            a[i * n + j] = if i == j { rest.sqrt() } else { rest / a[j * n + j] };
        }
        if !a[i * n + i].is_normal() {
            return Err(Failure);
        }
    }
    for x in b.chunks_exact_mut(n.max(1)) {
        for i in 0..n {
            x[i] = (x[i] - (0..i).map(|l| a[i * n + l] * x[l]).sum::<f64>()) / a[i * n + i];
        }
        for i in (0..n).rev() {
            x[i] = (x[i] - (i + 1..n).map(|l| a[l * n + i] * x[l]).sum::<f64>()) / a[i * n + i];
        }
    }
    Ok(())
}

/// Scratch memory for repeated symmetric eigendecompositions.
pub struct EigenWorkspace {
    small: SmallEigen,
    large: MemBuffer,
}

impl EigenWorkspace {
    /// For matrices of order at most `n`.
    pub fn new(n: usize) -> Self {
        let scratch = self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        Self { small: SmallEigen::new(n.min(MAX_ORDER)), large: MemBuffer::new(scratch) }
    }

    /// Writes the eigenvalues in increasing order, and the eigenvectors as rows.
    /// It may write only the last ones, but at least `wanted` or all, and returns how many.
    pub fn decompose(
        &mut self,
        a: ArrayView2<'_, f64>,
        wanted: usize,
        values: &mut [f64],
        vectors: ArrayViewMut2<'_, f64>,
    ) -> Result<usize, Failure> {
        if !a.sum().is_finite() {
            return Err(Failure);
        }
        if a.nrows() <= MAX_ORDER {
            return self.small.decompose(a, wanted, values, vectors);
        }
        let values = faer::ColMut::from_slice_mut(values).as_diagonal_mut();
        let vectors = Some(as_faer_mut(vectors.reversed_axes()));
        self_adjoint_evd(as_faer(a.t()), values, vectors, Par::Seq, MemStack::new(&mut self.large), Default::default())
            .map(|()| a.nrows())
            .map_err(|_| Failure)
    }
}
