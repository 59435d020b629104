//! ndarray's views as faer's, without copying.

use faer::{MatMut, MatRef};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

pub(crate) fn as_faer(a: ArrayView2<'_, f64>) -> MatRef<'_, f64> {
    // SAFETY: the pointer, shape and strides are those of a live shared view.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), a.nrows(), a.ncols(), a.strides()[0], a.strides()[1]) }
}

pub(crate) fn as_faer_mut(mut a: ArrayViewMut2<'_, f64>) -> MatMut<'_, f64> {
    let (rows, cols, strides) = (a.nrows(), a.ncols(), [a.strides()[0], a.strides()[1]]);
    // SAFETY: as above, and the exclusive view is consumed.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, cols, strides[0], strides[1]) }
}

pub(crate) fn to_array(a: MatRef<'_, f64>) -> Array2<f64> {
    Array2::from_shape_fn(a.shape(), |(i, j)| a[(i, j)])
}
