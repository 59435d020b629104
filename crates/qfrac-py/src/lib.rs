//! `qfrac._native`. The Python package converts and labels the data; this module only takes float64 arrays.

#![cfg(feature = "extension")]

mod applications;
mod command;
mod convert;
mod market;
mod problem;
mod running;
mod solving;

use pyo3::prelude::*;

pyo3::import_exception!(qfrac._errors, InputError);
pyo3::import_exception!(qfrac._errors, InternalError);
pyo3::import_exception!(qfrac._errors, UnsupportedError);
pyo3::import_exception!(qfrac._errors, NotProvenError);

fn raise(error: impl Into<qfrac::Error>) -> PyErr {
    match error.into() {
        error @ qfrac::Error::Unsupported { .. } => UnsupportedError::new_err(error.to_string()),
        error @ qfrac::Error::Internal(_) => InternalError::new_err(error.to_string()),
        error => InputError::new_err(error.to_string()),
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::applications::{eicp, portfolio, read_table, tls};
    #[pymodule_export]
    use super::command::command;
    #[pymodule_export]
    use super::market::{check_returns, moments, oldest_first, simple_returns};
    #[pymodule_export]
    use super::problem::{Problem, example, generate};
    #[pymodule_export]
    use super::solving::{bound, solve, verify};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
