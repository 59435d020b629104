//! Decompositions by LAPACK, which MATLAB's `null` and `eig` also call.

use crate::{Eigen, Failure};
use ndarray::{Array2, ArrayView2, s};
use ndarray_linalg::{Eigh, JobSvd, SVDDC, UPLO};

/// An orthonormal basis of the null space of `a` from its SVD, and the condition number of the rest.
///
/// Singular values below `tolerance` times the largest count as zero.
pub fn svd_null_space(a: ArrayView2<'_, f64>, tolerance: f64) -> Result<(Array2<f64>, f64), Failure> {
    if a.iter().all(|&v| v == 0.0) {
        return Ok((Array2::eye(a.ncols()), 1.0));
    }
    let (_, values, right) = checked(a)?.svddc(JobSvd::All).map_err(|_| Failure)?;
    let rank = values.iter().take_while(|&&value| value > tolerance * values[0]).count().max(1);
    Ok((right.ok_or(Failure)?.slice(s![rank.., ..]).t().to_owned(), values[0] / values[rank - 1]))
}

/// All eigenpairs of a symmetric matrix.
pub fn lapack_eigh(a: ArrayView2<'_, f64>) -> Result<Eigen, Failure> {
    let (values, vectors) = checked(a)?.eigh(UPLO::Lower).map_err(|_| Failure)?;
    Ok(Eigen { values, vectors })
}

fn checked(a: ArrayView2<'_, f64>) -> Result<Array2<f64>, Failure> {
    let usable = !a.is_empty() && a.iter().all(|v| v.is_finite());
    usable.then(|| a.as_standard_layout().into_owned()).ok_or(Failure)
}
