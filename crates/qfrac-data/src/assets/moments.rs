//! A covariance matrix with one more column, `mean`.

use super::nth;
use crate::{cell, listed};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use qfrac_model::InputError;

/// The two triangles may differ by this share of the deviations' product, as they do after rounding to single precision.
const SYMMETRY: f64 = 1e-6;

/// The expected returns of some assets, and their covariances.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Moments {
    /// The assets, in the order of the columns.
    pub names: Vec<String>,
    /// The expected return of each.
    pub mean: Array1<f64>,
    /// Exactly symmetric. Whether it is positive semidefinite is not checked.
    pub covariance: Array2<f64>,
    /// Doubts about the table.
    pub notes: Vec<String>,
}

/// Splits a table into its column `mean` and a covariance matrix.
///
/// Rows with labels are matched to the columns by name, so they may come in any order, and those of other assets are
/// left out with a note. Rows with no labels, or with only numbers for labels, are taken in the columns' order.
pub fn moments(values: ArrayView2<'_, f64>, names: &[String], labels: &[String]) -> Result<Moments, InputError> {
    if names.len() != values.ncols() || !(labels.is_empty() || labels.len() == values.nrows()) {
        return Err(InputError::new("table", "needs a name for each column, and a label for each row or for none"));
    }
    let (means, columns): (Vec<_>, Vec<_>) = (0..names.len()).partition(|&j| is_mean(&names[j]));
    let (&[mean], false) = (&means[..], columns.is_empty()) else {
        let cause = format!("--moments needs covariances and one column named mean; the columns are {}", listed(names));
        return Err(InputError::new("table", cause));
    };
    let names: Vec<_> = columns.iter().map(|&j| names[j].clone()).collect();
    let rows = matching_rows(&names, labels, values.nrows())?;
    let values = values.select(Axis(0), &rows);
    if let Some(((i, _), value)) = values.indexed_iter().find(|(_, value)| !value.is_finite()) {
        return Err(InputError::new(format!("row {}", nth(&names, i)), format!("holds {value}")));
    }
    let covariance = symmetric(&values.select(Axis(1), &columns), &names)?;

    let mut notes = Vec::new();
    let unused: Vec<_> = (0..labels.len()).filter(|row| !rows.contains(row)).map(|row| nth(labels, row)).collect();
    if !unused.is_empty() {
        notes.push(format!("Left out the rows with no column in use: {}.", listed(unused)));
    }
    if names.len() > 1 && covariance.diag().iter().all(|&variance| variance == 1.0) {
        notes.push("Warning: every variance is 1. If these are correlations, turn them into covariances first.".into());
    }
    Ok(Moments { names, mean: values.column(mean).to_owned(), covariance, notes })
}

pub fn is_mean(name: &str) -> bool {
    name.eq_ignore_ascii_case("mean")
}

/// The row with this label; failing that, with it in another letter case.
pub fn row_of(name: &str, labels: &[String]) -> Option<usize> {
    let exact = labels.iter().position(|label| label == name);
    exact.or_else(|| labels.iter().position(|label| label.eq_ignore_ascii_case(name)))
}

/// The row of each asset.
fn matching_rows(names: &[String], labels: &[String], count: usize) -> Result<Vec<usize>, InputError> {
    let found: Vec<_> = names.iter().map(|name| row_of(name, labels)).collect();
    if let Some(j) = found.iter().position(Option::is_none) {
        if !labels.iter().all(|label| cell::is_digits(label)) {
            let cause = format!("has no row of that name, which --moments needs; the rows are {}", listed(labels));
            return Err(InputError::new(format!("column {}", nth(names, j)), cause));
        }
        if count != names.len() {
            let cause = format!("has {count} rows for {} assets, but a covariance matrix is square", names.len());
            return Err(InputError::new("table", cause));
        }
        return Ok((0..count).collect());
    }
    let rows: Vec<_> = found.into_iter().flatten().collect();
    match rows.iter().find(|&&row| labels[row + 1..].contains(&labels[row])) {
        Some(&row) => Err(InputError::new(format!("row {}", nth(labels, row)), "is there twice")),
        None => Ok(rows),
    }
}

fn symmetric(square: &Array2<f64>, names: &[String]) -> Result<Array2<f64>, InputError> {
    let fault = |i, j, cause| InputError::new(format!("row {}, column {}", nth(names, i), nth(names, j)), cause);
    if let Some(i) = square.diag().iter().position(|&variance| variance < 0.0) {
        return Err(fault(i, i, format!("is {}, but a variance cannot be negative", square[[i, i]])));
    }
    for ((i, j), &entry) in square.indexed_iter() {
        let mirror = square[[j, i]];
        if (entry - mirror).abs() > SYMMETRY * square[[i, i]].sqrt() * square[[j, j]].sqrt() {
            return Err(fault(i, j, format!("is {entry}, but the entry across the diagonal is {mirror}")));
        }
    }
    Ok(square / 2.0 + &square.t() / 2.0)
}
