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

use super::{MAX_COLUMNS, centred, check_bounds, check_data, failed, resolvable};
use crate::{Error, InputError, Matrix, Problem, Quadratic, Settings, Solution, Status};
use ndarray::{Array1, Array2, Axis, concatenate, s};
use qfrac_linalg::{Eigen, gram, gram_eigen};

/// A singular vector whose last entry is below this has no response in it: the fit is vertical.
const VERTICAL: f64 = 1e-12;
/// Squared singular values this close, relative to the largest, are equal.
const SAME_VALUE: f64 = 1e-24;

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
        let singular = gram_eigen(data.view()).map_err(failed("predictors"))?;
        Ok(Model { problem: builder.build()?, data, means, singular })
    }
}

/// A checked fit, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    problem: Problem,
    /// `[A b]`, centred if there is an intercept.
    data: Array2<f64>,
    means: Option<Array1<f64>>,
    singular: Eigen,
}

/// The result of a fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The status and bound. The objective is the sum of squared corrections to the data.
    pub solution: Solution,
    /// One for each predictor; `None` if there is no best fit to show.
    pub coefficients: Option<Array1<f64>>,
    /// The constant term, if one was asked for.
    pub intercept: Option<f64>,
    /// What the reader of the result should know.
    pub notes: Vec<String>,
}

impl Model {
    /// The problem that `solve` solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Finds the best fit.
    pub fn solve(&self, settings: &Settings) -> Result<Fit, Error> {
        let n = self.problem.n();
        let norms = self.data.map_axis(Axis(0), |column| column.dot(&column).sqrt());
        let terms = self.singular.vectors.column(0).abs().dot(&norms).powi(2);
        let settings = resolvable(settings, terms);
        let mut solution = crate::solve(&self.problem, &settings)?;

        // The problem holds A'A, which has lost half the digits that the singular vector of [A b] keeps.
        let mut notes = Vec::new();
        if let Some((x, is_unique)) = self.plain_fit().filter(|(x, _)| self.admits(x)) {
            if solution.bound.is_some_and(|bound| settings.gap().is_closed(self.misfit(&x), bound)) {
                solution.status = Status::Optimal;
            }
            solution.x = Some(x);
            if !is_unique {
                notes.push("The data do not determine the coefficients: others fit as well.".into());
            }
        }
        // The singular vectors also tell a vertical fit where the solver only sees its point run away.
        if solution.status == Status::NumericalLimit && self.is_unconstrained() && self.plain_fit().is_none() {
            (solution.status, solution.bound) = (Status::NotAttained, Some(self.singular.values[0]));
        }
        solution.objective = solution.x.as_ref().map(|x| self.misfit(x));
        solution.bound = solution.bound.map(|bound| bound.max(0.0).min(solution.objective.unwrap_or(f64::INFINITY)));
        match solution.status {
            Status::NotAttained => notes.push(
                "There is no best fit: it improves as the coefficients grow without limit. \
                 Remove dependent predictors, or constrain the coefficients."
                    .into(),
            ),
            Status::Infeasible => notes.push("No coefficients meet both the bounds and |Lx|^2 <= rho.".into()),
            _ => {}
        }
        let coefficients = solution.x.clone().filter(|_| solution.status != Status::NotAttained);
        let intercept =
            self.means.as_ref().zip(coefficients.as_ref()).map(|(mean, x)| mean[n] - mean.slice(s![..n]).dot(x));
        Ok(Fit { solution, coefficients, intercept, notes })
    }

    /// The shortest unconstrained minimiser, if there is one, and whether it is the only one.
    fn plain_fit(&self) -> Option<(Array1<f64>, bool)> {
        let (n, Eigen { values, vectors }) = (self.problem.n(), &self.singular);
        let ties = values.iter().take_while(|&&value| value - values[0] <= SAME_VALUE * values[n]).count();
        let least = vectors.slice(s![.., ..ties]);
        let vector = least.dot(&least.row(n));
        (vector[n].sqrt() > VERTICAL).then(|| (&vector.slice(s![..n]) / -vector[n], ties == 1))
    }

    fn is_unconstrained(&self) -> bool {
        let problem = &self.problem;
        problem.lower().iter().chain(problem.upper()).all(|bound| bound.is_infinite())
            && problem.equalities().b.is_empty()
            && problem.quadratic_constraints().is_empty()
    }

    /// Whether `x` meets the constraints with no tolerance.
    fn admits(&self, x: &Array1<f64>) -> bool {
        let problem = &self.problem;
        (0..x.len()).all(|j| (problem.lower()[j]..=problem.upper()[j]).contains(&x[j]))
            && problem.equalities().b.is_empty()
            && problem.quadratic_constraints().iter().all(|h| h.value(x.view()) <= 0.0)
    }

    /// The objective, from the residuals themselves.
    fn misfit(&self, x: &Array1<f64>) -> f64 {
        let residual = self.data.slice(s![.., ..x.len()]).dot(x) - self.data.column(x.len());
        residual.dot(&residual) / (1.0 + x.dot(x))
    }
}
