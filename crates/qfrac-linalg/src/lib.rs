//! Eigenpairs, null spaces and least squares. The only crate that knows which library does them.
//!
//! Everything takes and returns ndarray types, and runs on the calling thread.

// These crates only link OpenBLAS.
use {blas_src as _, lapack_src as _, openblas_src as _};

mod bisection;
mod dense;
mod family;
mod form;
pub mod kernels;
pub mod lanes;
mod lapack;
mod nnls;
pub mod single;
mod singular;
mod small_eigen;
mod threads;
mod view;

pub use dense::{
    Cholesky, Eigen, NullSpace, congruence, eigh, eigvalsh, gemm, gram, least_squares, matmul, null_space, symmetrise,
};
pub use family::{Breakdown, Factor, Family};
pub use form::Form;

pub use lapack::{lapack_eigh, svd_null_space};
pub use nnls::nonnegative_least_squares;
pub use singular::gram_eigen;
pub use threads::OneBlasThread;

/// A factorisation met a NaN or did not converge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a matrix factorisation failed")]
pub struct Failure;

/// The BLAS library's description of its version and kernels.
pub fn blas_description() -> String {
    unsafe extern "C" {
        fn openblas_get_config() -> *const std::ffi::c_char;
    }
    static DESCRIPTION: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    // SAFETY: OpenBLAS returns a static, NUL-terminated buffer, and only one thread reads it.
    DESCRIPTION
        .get_or_init(|| unsafe { std::ffi::CStr::from_ptr(openblas_get_config()) }.to_string_lossy().into_owned())
        .clone()
}

/// The Euclidean norm of a vector, or the Frobenius norm of a matrix.
pub fn norm<'a, D: ndarray::Dimension>(entries: impl ndarray::AsArray<'a, f64, D>) -> f64 {
    let entries = entries.into();
    let squares = match entries.as_slice_memory_order() {
        Some(slice) => ndarray::aview1(slice).dot(&ndarray::aview1(slice)),
        None => entries.fold(0.0, |sum, entry| sum + entry * entry),
    };
    squares.sqrt()
}
