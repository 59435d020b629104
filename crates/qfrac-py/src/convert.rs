//! Copies between Python's arrays and the library's. Nothing stays borrowed while the interpreter is released.

use crate::{InputError, raise};
use ndarray::{Array, Array1, Array2, Dimension, IxDyn};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyTuple};
use qfrac::{Certificate, Matrix, Solution};

#[derive(FromPyObject)]
pub struct Vector(#[pyo3(from_py_with = from_numpy)] pub Array1<f64>);

#[derive(FromPyObject)]
pub struct Dense(#[pyo3(from_py_with = from_numpy)] pub Array2<f64>);

/// A dense array, or `(shape, rows, columns, values)`.
#[derive(FromPyObject)]
pub struct AnyMatrix(#[pyo3(from_py_with = matrix)] pub Matrix);

/// The entries of an array of 8-byte numbers, in row-major order.
fn words<T>(array: &Bound<'_, PyAny>, read: fn([u8; 8]) -> T) -> PyResult<Vec<T>> {
    let bytes: Bound<'_, PyBytes> = array.call_method0("tobytes")?.extract()?;
    Ok(bytes.as_bytes().as_chunks().0.iter().copied().map(read).collect())
}

fn from_numpy<D: Dimension>(array: &Bound<'_, PyAny>) -> PyResult<Array<f64, D>> {
    let shape: Vec<usize> = array.getattr("shape")?.extract()?;
    let copy = Array::from_shape_vec(IxDyn(&shape), words(array, f64::from_ne_bytes)?);
    copy.and_then(Array::into_dimensionality).map_err(|error| InputError::new_err(error.to_string()))
}

fn matrix<'py>(matrix: &Bound<'py, PyAny>) -> PyResult<Matrix> {
    if !matrix.is_instance_of::<PyTuple>() {
        return from_numpy(matrix).map(|dense: Array2<f64>| dense.into());
    }
    let (shape, rows, columns, values): (_, Bound<'py, PyAny>, Bound<'py, PyAny>, Vector) = matrix.extract()?;
    let index = |bytes| usize::try_from(u64::from_ne_bytes(bytes)).unwrap_or(usize::MAX);
    let places = words(&rows, index)?.into_iter().zip(words(&columns, index)?);
    Matrix::sparse(shape, places.zip(values.0).map(|((i, j), value)| (i, j, value))).map_err(raise)
}

/// A writable NumPy copy of an array, if there is one.
pub fn to_numpy<'py, D: Dimension>(py: Python<'py>, array: Option<&Array<f64, D>>) -> PyResult<Bound<'py, PyAny>> {
    let Some(array) = array else { return Ok(py.None().into_bound(py)) };
    let bytes: Vec<_> = array.iter().flat_map(|value| value.to_ne_bytes()).collect();
    py.import("numpy")?.call_method1("ndarray", (array.shape(), "float64", PyByteArray::new(py, &bytes)))
}

/// The fields that every result has.
pub fn solution<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("status", solution.status.name())?;
    fields.set_item("objective", solution.objective)?;
    fields.set_item("bound", solution.bound)?;
    fields.set_item("x", to_numpy(py, solution.x.as_ref())?)?;
    fields.set_item("method", &solution.method)?;
    fields.set_item("nodes", solution.nodes)?;
    fields.set_item("seconds", solution.seconds)?;
    fields.set_item("message", &solution.message)?;
    fields.set_item("certificate", py.detach(|| solution.certificate.as_ref().map(Certificate::to_json)))?;
    Ok(fields)
}
