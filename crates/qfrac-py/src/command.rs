//! The `qfrac` command, for the script that pip installs.

use pyo3::prelude::*;
use std::ffi::OsString;

/// The exit code of a Rust program that panics.
const PANICKED: u8 = 101;

/// Runs a command line and returns its exit code. It takes over the process's Ctrl-C and SIGTERM.
#[pyfunction]
pub fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| std::panic::catch_unwind(|| qfrac_cli::run(arguments)).unwrap_or(PANICKED))
}
