//! Total least squares: minimise `|Ax - b|^2 / (1 + |x|^2)`.
//!
//! ```
//! use ndarray::array;
//! use qfrac::applications::{settings, tls::Tls};
//!
//! let fit = Tls::new(array![[1.0], [2.0], [3.0]], array![3.0, 5.0, 7.0]).intercept(true).model()?.solve(&settings())?;
//! assert!((fit.coefficients.unwrap()[0] - 2.0).abs() < 1e-12);
//! # Ok::<(), qfrac::Error>(())
//! ```

mod model;
mod plain;

pub use model::{Fit, Model};

use super::{MAX_COLUMNS, centred, check_bounds, check_data, failed};
use crate::{InputError, Matrix, Problem, Quadratic};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use plain::PlainFit;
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
    regularizer: Option<(Regularizer, f64)>,
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Tls {
    /// A plain fit of `response` (`b`) to the columns of `predictors` (`A`).
    pub fn new(predictors: Array2<f64>, response: Array1<f64>) -> Self {
        let upper = Array1::from_elem(predictors.ncols(), f64::INFINITY);
        Self { predictors, response, intercept: false, regularizer: None, lower: -&upper, upper }
    }

    /// Adds a constant term, which has no error and no constraint.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Requires `|Lx|^2 <= rho`.
    pub fn regularize(self, l: Regularizer, rho: f64) -> Self {
        Self { regularizer: Some((l, rho)), ..self }
    }

    /// Bounds each coefficient; an infinite bound is none.
    pub fn bounds(self, lower: Array1<f64>, upper: Array1<f64>) -> Self {
        Self { lower, upper, ..self }
    }

    /// Checks the data and states the problem, whose variables are the coefficients.
    pub fn model(self) -> Result<Model, InputError> {
        let (rows, n) = self.predictors.dim();
        check_data("predictors", self.predictors.view())?;
        if self.response.len() != rows {
            let cause = format!("has length {}, but the predictors have {rows} rows", self.response.len());
            return Err(InputError::new("response", cause));
        }
        let response = self.response.insert_axis(Axis(1));
        check_data("response", response.view())?;
        check_bounds(&self.lower, &self.upper, n)?;
        let mut data = concatenate![Axis(1), self.predictors, response];
        let mut means = None;
        if self.intercept {
            let (mean, deviations) = centred(data.view());
            (means, data) = (Some(mean), deviations);
        }

        let products = gram(data.view(), data.view());
        let misfit = Quadratic::new(products.slice(s![..n, ..n]), &products.slice(s![n, ..n]) * -2.0, products[[n, n]]);
        let length = Quadratic::new(Matrix::identity(n), Array1::zeros(n), 1.0);
        let mut builder = Problem::builder(n).ratio(misfit, length).lower(self.lower).upper(self.upper);
        if let Some((regularizer, rho)) = self.regularizer {
            if !(0.0..f64::INFINITY).contains(&rho) {
                return Err(InputError::new("rho", format!("is {rho}, but must be finite and at least 0")));
            }
            let l = regularizer.matrix(n)?;
            builder = if rho == 0.0 {
                let zeros = Array1::zeros(l.nrows());
                builder.equalities(l, zeros)
            } else {
                builder.quadratic_constraint(Quadratic::new(gram(l.view(), l.view()), Array1::zeros(n), -rho))
            };
        }
        let plain = PlainFit::new(data.view()).map_err(failed("predictors"))?;
        Ok(Model { problem: builder.build()?, data, means, plain })
    }
}
