//! Total least squares: minimise `|Ax - b|^2 / (1 + |x|^2)`, or the same with errors of given sizes.
//!
//! ```
//! use ndarray::array;
//! use qfrac::applications::{settings, tls::Tls};
//!
//! let fit = Tls::new(array![[1.0], [2.0], [3.0]], array![3.0, 5.0, 7.0]).intercept(true).model()?.solve(&settings())?;
//! assert!((fit.coefficients.unwrap()[0] - 2.0).abs() < 1e-12);
//! # Ok::<(), qfrac::Error>(())
//! ```

mod by_column;
mod by_row;
mod errors;
mod model;
mod plain;

pub use model::{Fit, Model};

use super::{MAX_COLUMNS, centred, check_bounds, check_data};
use crate::{InputError, Matrix, Problem, ProblemBuilder, Quadratic};
use by_column::Columns;
use by_row::Rows;
use model::Data;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use qfrac_linalg::gram;

/// The matrix `L` of the constraint `|Lx|^2 <= rho`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Regularizer {
    /// The coefficients themselves.
    Identity,
    /// Differences of neighbouring coefficients, of this order.
    Differences(usize),
    /// Any matrix with one column for each coefficient.
    Matrix(Matrix),
}

impl std::str::FromStr for Regularizer {
    type Err = InputError;
    fn from_str(name: &str) -> Result<Self, InputError> {
        match name {
            "identity" => Ok(Self::Identity),
            "differences" => Ok(Self::Differences(1)),
            "second-differences" => Ok(Self::Differences(2)),
            _ => Err(InputError::new(
                "regularizer",
                format!("{name:?} is not one of identity, differences, second-differences"),
            )),
        }
    }
}

impl Regularizer {
    fn matrix(&self, n: usize) -> Result<Array2<f64>, InputError> {
        let refuse = |cause: String| Err(InputError::new("regularizer", cause));
        match self {
            Self::Identity => Ok(Array2::eye(n)),
            Self::Differences(order) if *order >= n => {
                refuse(format!("differences of order {order} need more than {order} coefficients, but there are {n}"))
            }
            Self::Differences(order) => {
                Ok((0..*order).fold(Array2::eye(n), |l, _| &l.slice(s![1.., ..]) - &l.slice(s![..-1, ..])))
            }
            Self::Matrix(l) if l.shape().1 != n => {
                refuse(format!("has {} columns, but needs {n}: one for each coefficient", l.shape().1))
            }
            Self::Matrix(l) if l.shape().0 > MAX_COLUMNS.pow(2) / n => {
                refuse(format!("has {} rows, which is too many to hold densely", l.shape().0))
            }
            Self::Matrix(l) => {
                let l = l.to_dense();
                check_data("regularizer", l.view()).map(|()| l)
            }
        }
    }
}

/// The data and options of a fit.
#[derive(Clone, Debug)]
#[must_use]
pub struct Tls {
    predictors: Array2<f64>,
    response: Array1<f64>,
    intercept: bool,
    errors: Option<Array2<f64>>,
    regularizer: Option<(Regularizer, f64)>,
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Tls {
    /// A plain fit of `response` (`b`) to the columns of `predictors` (`A`).
    pub fn new(predictors: Array2<f64>, response: Array1<f64>) -> Self {
        let upper = Array1::from_elem(predictors.ncols(), f64::INFINITY);
        Self { predictors, response, intercept: false, errors: None, regularizer: None, lower: -&upper, upper }
    }

    /// Adds a constant term, which has no error and no constraint.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Sets the standard deviations of the data's errors, which are all 1 by default. There is one column for each
    /// predictor and a last one for the response, and either one row for all observations or one for each.
    /// A deviation of 0 makes a value exact. The objective is the sum of squared changes in these units.
    pub fn errors(self, deviations: Array2<f64>) -> Self {
        Self { errors: Some(deviations), ..self }
    }

    /// Requires `|Lx|^2 <= rho`.
    pub fn regularize(self, l: Regularizer, rho: f64) -> Self {
        Self { regularizer: Some((l, rho)), ..self }
    }

    /// Bounds each coefficient; an infinite bound is none.
    pub fn bounds(self, lower: Array1<f64>, upper: Array1<f64>) -> Self {
        Self { lower, upper, ..self }
    }

    /// Checks the data and states the problem.
    pub fn model(self) -> Result<Model, InputError> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let (rows, n) = self.predictors.dim();
        check_data("predictors", self.predictors.view())?;
        if self.response.len() != rows {
            let cause = format!("has length {}, but the predictors have {rows} rows", self.response.len());
            return Err(InputError::new("response", cause));
        }
        let response = self.response.view().insert_axis(Axis(1));
        check_data("response", response.view())?;
        check_bounds(&self.lower, &self.upper, n)?;
        let mut data = concatenate![Axis(1), self.predictors, response];
        let mut means = None;
        if self.intercept {
            let (mean, deviations) = centred(data.view());
            (means, data) = (Some(mean), deviations);
        }

        let deviations = match &self.errors {
            Some(deviations) => errors::checked(deviations.clone(), data.dim())?,
            None => Array2::ones((1, n + 1)),
        };
        if deviations.nrows() == 1 {
            let columns = Columns::new(data, deviations.row(0).to_owned())?;
            return Ok(Model { problem: columns.problem(self.set(n)?)?, data: Data::ByColumn(columns), means });
        }
        let constant = usize::from(self.intercept);
        let with_constant = |table: Array2<f64>, fill: f64| {
            let column = Array2::from_elem((rows, constant), fill);
            concatenate![Axis(1), table.slice(s![.., ..n]), column, table.slice(s![.., n..])]
        };
        let data = Rows { data: with_constant(data, 1.0), deviations: with_constant(deviations, 0.0) };
        let one = Quadratic::constant(n + constant, 1.0);
        let set = self.set(n + constant)?.ratio(one.clone(), one).build()?;
        let (problem, sphere) = data.problem(&set)?;
        Ok(Model { problem, data: Data::ByRow(data, sphere.map(Box::new)), means })
    }

    /// The constraints on the coefficients, which are the first of `length` variables.
    fn set(&self, length: usize) -> Result<ProblemBuilder, InputError> {
        let n = self.predictors.ncols();
        let padded =
            |bounds: &Array1<f64>, none: f64| concatenate![Axis(0), *bounds, Array1::from_elem(length - n, none)];
        let builder = Problem::builder(length);
        let builder = builder.lower(padded(&self.lower, f64::NEG_INFINITY)).upper(padded(&self.upper, f64::INFINITY));
        let Some((regularizer, rho)) = &self.regularizer else { return Ok(builder) };
        if !(0.0..f64::INFINITY).contains(rho) {
            return Err(InputError::new("rho", format!("is {rho}, but must be finite and at least 0")));
        }
        let l = regularizer.matrix(n)?;
        let l = concatenate![Axis(1), l, Array2::zeros((l.nrows(), length - n))];
        Ok(if *rho == 0.0 {
            let zeros = Array1::zeros(l.nrows());
            builder.equalities(l, zeros)
        } else {
            builder.quadratic_constraint(Quadratic::new(gram(l.view(), l.view()), Array1::zeros(length), -rho))
        })
    }
}
