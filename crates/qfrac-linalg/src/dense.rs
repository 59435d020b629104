//! Dense products and factorisations.

use crate::Failure;
use crate::view::{as_faer, as_faer_mut, to_array};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, Par, Side};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};
use ndarray_linalg::LeastSquaresSvd;

/// `out = alpha a b`, or `out += alpha a b` if `add`.
pub fn gemm(out: ArrayViewMut2<'_, f64>, add: bool, alpha: f64, a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) {
    let accum = if add { Accum::Add } else { Accum::Replace };
    faer::linalg::matmul::matmul(as_faer_mut(out), accum, as_faer(a), as_faer(b), alpha, Par::Seq);
}

/// `a b`.
pub fn matmul(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Array2<f64> {
    let mut product = Array2::zeros((a.nrows(), b.ncols()));
    gemm(product.view_mut(), false, 1.0, a, b);
    product
}

/// `a'b`, for a product known to be symmetric: half of it is computed.
pub fn gram(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Array2<f64> {
    let n = a.ncols();
    let mut product = Array2::zeros((n, n));
    triangular::matmul(
        as_faer_mut(product.view_mut().reversed_axes()),
        BlockStructure::TriangularLower,
        Accum::Replace,
        as_faer(a.t()),
        BlockStructure::Rectangular,
        as_faer(b),
        BlockStructure::Rectangular,
        1.0,
        Par::Seq,
    );
    for i in 0..n {
        for j in 0..i {
            product[[i, j]] = product[[j, i]];
        }
    }
    product
}

/// `basis' form basis`, for a symmetric `form`.
pub fn congruence(form: ArrayView2<'_, f64>, basis: ArrayView2<'_, f64>) -> Array2<f64> {
    gram(basis, matmul(form, basis).view())
}

/// Replaces a square matrix by its symmetric part.
pub fn symmetrise(a: &mut Array2<f64>) {
    for i in 0..a.nrows() {
        for j in 0..i {
            let mean = 0.5 * (a[[i, j]] + a[[j, i]]);
            (a[[i, j]], a[[j, i]]) = (mean, mean);
        }
    }
}

/// The eigenpairs of a symmetric matrix.
#[derive(Clone, Debug)]
pub struct Eigen {
    /// In increasing order.
    pub values: Array1<f64>,
    /// Orthonormal, one a column.
    pub vectors: Array2<f64>,
}

fn finite(a: ArrayView2<'_, f64>) -> Result<(), Failure> {
    if a.iter().all(|v| v.is_finite()) { Ok(()) } else { Err(Failure) }
}

/// All eigenpairs of a symmetric matrix.
pub fn eigh(a: ArrayView2<'_, f64>) -> Result<Eigen, Failure> {
    finite(a)?;
    let eigen = as_faer(a).self_adjoint_eigen(Side::Lower).map_err(|_| Failure)?;
    Ok(Eigen { values: eigen.S().column_vector().iter().copied().collect(), vectors: to_array(eigen.U()) })
}

/// The eigenvalues of a symmetric matrix, in increasing order.
pub fn eigvalsh(a: ArrayView2<'_, f64>) -> Result<Array1<f64>, Failure> {
    finite(a)?;
    as_faer(a).self_adjoint_eigenvalues(Side::Lower).map(Array1::from).map_err(|_| Failure)
}

/// The factorisation `L L'` of a positive definite matrix.
#[derive(Clone, Debug)]
pub struct Cholesky {
    /// `L'`, in the upper triangle.
    factor: Array2<f64>,
}

impl Cholesky {
    /// Factors a symmetric matrix in place; `None` if it is not positive definite.
    pub fn new(mut a: Array2<f64>) -> Option<Self> {
        let scratch = cholesky_in_place_scratch::<f64>(a.nrows(), Par::Seq, Default::default());
        let mut buffer = MemBuffer::new(scratch);
        let lower = as_faer_mut(a.view_mut().reversed_axes());
        cholesky_in_place(lower, Default::default(), Par::Seq, MemStack::new(&mut buffer), Default::default()).ok()?;
        a.diag().iter().all(|d| d.is_finite() && *d > 0.0).then_some(Self { factor: a })
    }

    /// Factors `a + shift I`.
    pub fn shifted(a: ArrayView2<'_, f64>, shift: f64) -> Option<Self> {
        let mut a = a.to_owned();
        a.diag_mut().mapv_inplace(|d| d + shift);
        Self::new(a)
    }

    /// `L`.
    pub fn lower(&self) -> Array2<f64> {
        Array2::from_shape_fn(self.factor.dim(), |(i, j)| if j <= i { self.factor[[j, i]] } else { 0.0 })
    }

    /// The least entry on the diagonal of `L`.
    pub fn least_pivot(&self) -> f64 {
        self.factor.diag().fold(f64::INFINITY, |least, &pivot| least.min(pivot))
    }

    /// Replaces `b` by `L^-1 b`.
    pub fn forward(&self, b: ArrayViewMut2<'_, f64>) {
        solve_lower_triangular_in_place(as_faer(self.factor.t()), as_faer_mut(b), Par::Seq);
    }

    /// Replaces `b` by `L'^-1 b`.
    pub fn backward(&self, b: ArrayViewMut2<'_, f64>) {
        solve_upper_triangular_in_place(as_faer(self.factor.view()), as_faer_mut(b), Par::Seq);
    }

    /// Solves `L L' x = b`.
    pub fn solve(&self, b: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut x = b.to_owned();
        self.forward(x.view_mut().insert_axis(Axis(1)));
        self.backward(x.view_mut().insert_axis(Axis(1)));
        x
    }

    /// `L^-1 form L'^-1`, whose eigenvalues are those of the pencil of `form` and the factored matrix.
    pub fn whiten(&self, form: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut white = form.to_owned();
        self.forward(white.view_mut());
        self.forward(white.view_mut().reversed_axes());
        symmetrise(&mut white);
        white
    }
}

/// The solutions of `a x = b`.
#[derive(Clone, Debug)]
pub struct NullSpace {
    /// An orthonormal basis of the null space of `a`, one vector a column.
    pub basis: Array2<f64>,
    /// The least-norm solution of the independent rows. The caller checks the others.
    pub solution: Array1<f64>,
    /// An estimate of the condition number of the independent rows.
    pub condition: f64,
}

/// Solves `a x = b` by pivoted QR. Pivots below `tolerance` times the largest count as zero.
pub fn null_space(a: ArrayView2<'_, f64>, b: ArrayView1<'_, f64>, tolerance: f64) -> Result<NullSpace, Failure> {
    finite(a)?;
    let n = a.ncols();
    if a.iter().all(|&v| v == 0.0) {
        return Ok(NullSpace { basis: Array2::eye(n), solution: Array1::zeros(n), condition: 1.0 });
    }
    let qr = as_faer(a.t()).col_piv_qr();
    let r = qr.thin_R();
    let pivot = |i: usize| r[(i, i)].abs();
    let rank = (0..r.nrows()).take_while(|&i| pivot(i) > tolerance * pivot(0)).count();
    if rank == 0 {
        return Err(Failure);
    }
    let q = to_array(qr.compute_Q().as_ref());
    let order = qr.P().arrays().0;
    let mut y = Array2::from_shape_fn((rank, 1), |(i, _)| b[order[i]]);
    solve_lower_triangular_in_place(r.get(..rank, ..rank).transpose(), as_faer_mut(y.view_mut()), Par::Seq);
    Ok(NullSpace {
        basis: q.slice(s![.., rank..]).to_owned(),
        solution: q.slice(s![.., ..rank]).dot(&y.column(0)),
        condition: pivot(0) / pivot(rank - 1),
    })
}

/// The least-norm minimiser of `|a x - b|`.
pub fn least_squares(a: ArrayView2<'_, f64>, b: ArrayView1<'_, f64>) -> Result<Array1<f64>, Failure> {
    finite(a)?;
    if a.is_empty() {
        return Ok(Array1::zeros(a.ncols()));
    }
    let a = a.as_standard_layout().into_owned();
    a.least_squares(&b.to_owned()).map(|fit| fit.solution).map_err(|_| Failure)
}
