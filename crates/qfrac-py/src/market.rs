//! Telling returns from prices and covariances, by the command's own rules.

use crate::convert::{Dense, to_numpy};
use crate::raise;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use qfrac_data::assets;

#[pyfunction]
pub fn check_returns(values: Dense, names: Vec<String>, labels: Vec<String>) -> PyResult<Option<String>> {
    assets::check_returns(values.0.view(), &names, &labels).map_err(raise)
}

#[pyfunction]
pub fn oldest_first(labels: Vec<String>) -> PyResult<Option<Vec<usize>>> {
    assets::oldest_first(&labels).map_err(raise)
}

#[pyfunction]
pub fn simple_returns(
    py: Python<'_>,
    prices: Dense,
    names: Vec<String>,
    labels: Vec<String>,
) -> PyResult<Bound<'_, PyAny>> {
    to_numpy(py, Some(&assets::simple_returns(prices.0.view(), &names, &labels).map_err(raise)?))
}

/// The assets' names, their means, their covariance matrix, and the notes.
#[pyfunction]
pub fn moments(py: Python<'_>, values: Dense, names: Vec<String>, labels: Vec<String>) -> PyResult<Bound<'_, PyTuple>> {
    let found = assets::moments(values.0.view(), &names, &labels).map_err(raise)?;
    (found.names, to_numpy(py, Some(&found.mean))?, to_numpy(py, Some(&found.covariance))?, found.notes)
        .into_pyobject(py)
}
