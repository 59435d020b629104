//! The data's errors, and the objective that they make.
//!
//! Let `z = (x, -1)`, and let row `i` have the values `d_i` with standard deviations `s_i`. The least sum of squared
//! changes, each in units of its deviation, that puts every row on the plane `d'z + c = 0` is
//!
//! ```text
//! sum_i (d_i'z + c)^2 / sum_j (s_ij z_j)^2
//! ```
//!
//! That is Deming's regression if all rows have the same deviations, and York's for independent errors if they do not.

use crate::applications::{MAX_DATUM, check_data};
use crate::{Domain, InputError, Matrix, Quadratic};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use qfrac_linalg::gram;

/// Checks the deviations for data of this shape. If all rows have the same ones, only one row is kept.
pub fn checked(deviations: Array2<f64>, (rows, columns): (usize, usize)) -> Result<Array2<f64>, InputError> {
    let (given_rows, given_columns) = deviations.dim();
    if given_columns != columns || (given_rows != 1 && given_rows != rows) {
        let cause = format!(
            "is {given_rows} by {given_columns}, but needs 1 or {rows} rows, and {columns} columns: \
             the predictors' and then the response's"
        );
        return Err(InputError::new("errors", cause));
    }
    check_data("errors", deviations.view())?;
    let least = MAX_DATUM.recip();
    if let Some(((i, j), value)) = deviations.indexed_iter().find(|(_, value)| **value != 0.0 && **value < least) {
        let cause = format!("is {value}, but a standard deviation must be 0, or at least {least:e}");
        return Err(InputError::new(format!("errors[{i}][{j}]"), cause));
    }
    if let Some(i) = deviations.rows().into_iter().position(|row| row.iter().all(|&value| value == 0.0)) {
        let place = if given_rows == 1 { "errors".into() } else { format!("errors[{i}]") };
        return Err(InputError::new(place, "every standard deviation is 0, but some column must have an error"));
    }
    let is_uniform = deviations.rows().into_iter().all(|row| row == deviations.row(0));
    Ok(if is_uniform { deviations.slice(s![..1, ..]).to_owned() } else { deviations })
}

/// An exact response leaves a denominator that is zero where the inexact predictors' coefficients are.
pub fn domain(deviations: ArrayView2<'_, f64>) -> Domain {
    if deviations.slice(s![.., -1]).iter().all(|&value| value > 0.0) { Domain::All } else { Domain::Positive }
}

/// `z`.
pub fn normal(x: ArrayView1<'_, f64>) -> Array1<f64> {
    concatenate![Axis(0), x, Array1::from_elem(1, -1.0)]
}

/// The numerator and denominator for rows of `data` that share these `deviations`.
pub fn ratio(data: ArrayView2<'_, f64>, deviations: ArrayView1<'_, f64>) -> Result<(Quadratic, Quadratic), InputError> {
    let (n, products, variances) = (data.ncols() - 1, gram(data, data), deviations.pow2());
    let misfit = Quadratic::new(products.slice(s![..n, ..n]), &products.slice(s![n, ..n]) * -2.0, products[[n, n]]);
    let diagonal = (0..n).filter(|&j| variances[j] > 0.0).map(|j| (j, j, variances[j]));
    Ok((misfit, Quadratic::new(Matrix::sparse((n, n), diagonal)?, Array1::zeros(n), variances[n])))
}
