//! `solve`, `bound` and `verify`.

use crate::problem::Problem;
use crate::running::{Options, run_or_abandon};
use crate::{InputError, NotProvenError, convert, raise};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use qfrac::{Certificate, Method, Rejection, Settings};

/// The default accuracy of a relaxation's value, as on the command line.
const BOUND_GAP: f64 = 1e-6;

#[pyfunction]
pub fn solve<'py>(
    py: Python<'py>,
    problem: &Problem,
    method: &str,
    certificate: bool,
    options: Options,
) -> PyResult<Bound<'py, PyDict>> {
    let method = method.parse().map_err(raise)?;
    if certificate && method != Method::Auto {
        return Err(InputError::new_err(format!("certificate: needs the method auto; {method} keeps no proof")));
    }
    let defaults = Settings::default().method(method).certificate(certificate);
    let solution = options.run(py, defaults, |settings| qfrac::solve(&problem.0, settings))?;
    convert::solution(py, &solution)
}

/// The bound, the status and the seconds.
#[pyfunction]
pub fn bound(
    py: Python<'_>,
    problem: &Problem,
    relaxation: &str,
    options: Options,
) -> PyResult<(Option<f64>, &'static str, f64)> {
    let relaxation = relaxation.parse().map_err(raise)?;
    let defaults = Settings::default().rel_gap(BOUND_GAP);
    let found = options.run(py, defaults, |settings| qfrac::bound(&problem.0, relaxation, settings))?;
    Ok((found.bound, found.status.name(), found.seconds))
}

#[pyfunction]
pub fn verify<'py>(py: Python<'py>, problem: &Problem, certificate: &[u8]) -> PyResult<Bound<'py, PyDict>> {
    let (problem, certificate) = (problem.0.clone(), certificate.to_vec());
    let check = move || Certificate::from_json(&certificate).map(|claim| qfrac::verify(&problem, &claim));
    let checked = run_or_abandon(py, check)?;
    let report = checked.map_err(raise)?.map_err(|rejection| match rejection {
        Rejection::NotProven(_) => NotProvenError::new_err(rejection.to_string()),
        _ => InputError::new_err(rejection.to_string()),
    })?;
    let fields = PyDict::new(py);
    fields.set_item("status", report.status.name())?;
    fields.set_item("interval", report.interval())?;
    fields.set_item("violation", report.violation)?;
    fields.set_item("tolerance", report.tolerance)?;
    fields.set_item("leaves", report.leaves)?;
    fields.set_item("summary", report.to_string())?;
    Ok(fields)
}
