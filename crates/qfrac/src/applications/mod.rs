//! Total least squares, portfolios and eigenvalue complementarity, built from plain data.
//!
//! Each application has a builder, whose `model` checks the data and states the [`crate::Problem`],
//! and whose model's `solve` gives the answer in the application's own terms.

pub mod eicp;
pub mod portfolio;
mod proof;
pub mod tls;

use crate::{InputError, Settings};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// The largest size of a datum. Sums of squares of such numbers still fit a problem.
const MAX_DATUM: f64 = 1e40;
/// A gap below this part of the size of the objective's terms is lost in rounding.
const ROUNDING: f64 = 1e-11;
/// The most variables of a model with dense matrices, which then take 3.2 GB each.
const MAX_COLUMNS: usize = 20_000;

/// The settings that the applications are meant for: a relative gap of 1e-6, and no absolute gap.
///
/// Data come in any units, so each model raises the absolute gap to what rounding allows for its own data.
pub fn settings() -> Settings {
    Settings::default().rel_gap(1e-6).abs_gap(0.0)
}

/// `settings`, with an absolute gap that rounding allows when the objective's terms have this size.
fn resolvable(settings: &Settings, size: f64) -> Settings {
    let mut settings = settings.clone();
    // A malformed gap is left for the solver to refuse.
    if settings.abs_gap >= 0.0 {
        settings.abs_gap = settings.abs_gap.max(ROUNDING * size);
    }
    settings
}

fn check_data(place: &str, data: ArrayView2<'_, f64>) -> Result<(), InputError> {
    let (rows, columns) = data.dim();
    if rows == 0 || !(1..=MAX_COLUMNS).contains(&columns) {
        let cause = format!("is {rows} by {columns}, but needs at least one row, and from 1 to {MAX_COLUMNS} columns");
        return Err(InputError::new(place, cause));
    }
    match data.indexed_iter().find(|(_, value)| value.is_nan() || value.abs() > MAX_DATUM) {
        Some(((i, j), value)) => Err(InputError::new(
            format!("{place}[{i}][{j}]"),
            format!("is {value:e}, but must be a number of size at most {MAX_DATUM:e}"),
        )),
        None => Ok(()),
    }
}

fn check_bounds(lower: &Array1<f64>, upper: &Array1<f64>, n: usize) -> Result<(), InputError> {
    for (place, bounds) in [("lower", lower), ("upper", upper)] {
        if bounds.len() != n {
            return Err(InputError::new(place, format!("has length {}, but needs {n}", bounds.len())));
        }
    }
    let is_interval = |j: usize| lower[j] <= upper[j] && lower[j] < f64::INFINITY && upper[j] > f64::NEG_INFINITY;
    match (0..n).find(|&j| !is_interval(j)) {
        Some(j) => Err(InputError::new("bounds", format!("no number lies from {} to {}", lower[j], upper[j]))),
        None => Ok(()),
    }
}

/// The column means, and the data less them. A constant column becomes exactly zero.
fn centred(data: ArrayView2<'_, f64>) -> (Array1<f64>, Array2<f64>) {
    let shifted = &data - &data.row(0);
    let mean = shifted.sum_axis(Axis(0)) / data.nrows() as f64;
    (&mean + &data.row(0), shifted - &mean)
}

fn failed(place: &str) -> impl Fn(qfrac_linalg::Failure) -> InputError {
    move |failure| InputError::new(place, failure.to_string())
}
