//! Singular vectors, for fits that must not square the condition number.

use crate::view::{as_faer, to_array};
use crate::{Eigen, Failure};
use ndarray::{Array2, ArrayView2, s};

/// The eigenpairs of `a'a`, from the singular value decomposition of `a`.
pub fn gram_eigen(a: ArrayView2<'_, f64>) -> Result<Eigen, Failure> {
    if a.is_empty() || a.iter().any(|v| !v.is_finite()) {
        return Err(Failure);
    }
    // Rows of zeros make the thin decomposition hold the null space too.
    let mut tall = Array2::zeros((a.nrows().max(a.ncols()), a.ncols()));
    tall.slice_mut(s![..a.nrows(), ..]).assign(&a);
    let svd = as_faer(tall.view()).thin_svd().map_err(|_| Failure)?;
    let values = svd.S().column_vector().iter().rev().map(|sigma| sigma * sigma).collect();
    Ok(Eigen { values, vectors: to_array(svd.V().reverse_cols()) })
}
