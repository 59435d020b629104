//! Solving a fit's problem, and reading the result back.

use super::by_column::Columns;
use super::by_row::{Rows, Sphere};
use crate::applications::proof::restate;
use crate::applications::resolvable;
use crate::{Error, Problem, Settings, Solution, Status};
use ndarray::{Array1, s};
use std::time::Instant;

const NOT_UNIQUE: &str = "The data do not determine the coefficients: others fit as well.";
const NO_BEST_FIT: &str = "There is no best fit: it improves as the coefficients grow without limit. \
    Remove dependent predictors, or constrain the coefficients.";
const CONTRADICTION: &str = "No coefficients meet both the bounds and |Lx|^2 <= rho.";
pub const OPEN_GAP: &str = "The products of the columns lose too many digits to prove this fit. Bring the columns to like \
    sizes, remove nearly dependent ones, or allow a wider gap.";

/// A checked fit, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) problem: Problem,
    pub(super) data: Data,
    /// The means that were taken from the columns of `[A b]`, if there is an intercept.
    pub(super) means: Option<Array1<f64>>,
}

/// The data, by how their errors are given.
#[derive(Clone, Debug)]
pub enum Data {
    ByColumn(Columns),
    /// With the way back from the problem, if that is not in the coefficients.
    ByRow(Rows, Option<Box<Sphere>>),
}

/// The result of a fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The status and bound. The objective is the sum of squared corrections to the data, in units of their errors.
    /// The certificate, if the settings ask for one, is that of [`Model::problem`].
    pub solution: Solution,
    /// One for each predictor; `None` if there is no best fit to show.
    pub coefficients: Option<Array1<f64>>,
    /// The constant term, if one was asked for.
    pub intercept: Option<f64>,
    /// What the reader of the result should know.
    pub notes: Vec<String>,
}

impl Model {
    /// The problem that `solve` solves. Its variables are the coefficients; with errors by row and an intercept,
    /// one more is the constant term of the centred data. Where errors by row leave those unbounded, the variables are
    /// a multiple of them and of -1, each in a unit of its own.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Finds the best fit.
    pub fn solve(&self, settings: &Settings) -> Result<Fit, Error> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let started = Instant::now();
        let mut solution = match &self.data {
            Data::ByColumn(columns) => columns.solve(&self.problem, settings)?,
            Data::ByRow(rows, sphere) => rows.search(&self.problem, sphere.as_deref(), settings)?,
        };
        solution.certificate = solution.certificate.filter(|_| settings.certificate);
        solution.seconds = started.elapsed().as_secs_f64();

        // The problem holds A'A, which has lost half the digits that the residuals keep.
        let (objective, terms) = solution.x.as_ref().map(|x| self.misfit_and_terms(x)).unzip();
        solution.objective = objective;
        let objective = objective.unwrap_or(f64::INFINITY);
        solution.bound = solution.bound.map(|bound| bound.max(0.0).min(objective));
        let gap = resolvable(settings, terms.unwrap_or(0.0)).gap();
        let is_closed = solution.bound.is_some_and(|bound| gap.is_closed(objective, bound));
        if solution.status == Status::Optimal && !is_closed {
            restate(&mut solution, Status::NumericalLimit, Some(OPEN_GAP));
        }
        Ok(self.fit(solution))
    }

    /// The objective at `x`, from the residuals themselves, and the size of its terms.
    fn misfit_and_terms(&self, x: &Array1<f64>) -> (f64, f64) {
        match &self.data {
            Data::ByColumn(columns) => (columns.misfit(x), columns.terms_at(x)),
            Data::ByRow(rows, _) => (rows.misfit(x.view()), rows.terms_at(x.view())),
        }
    }

    fn fit(&self, mut solution: Solution) -> Fit {
        let note = match (solution.status, &self.data, &solution.x) {
            (Status::NotAttained, ..) => Some(NO_BEST_FIT),
            (Status::Infeasible, ..) => Some(CONTRADICTION),
            (_, Data::ByColumn(columns), Some(x)) => columns.is_one_of_many(&self.problem, x).then_some(NOT_UNIQUE),
            _ => None,
        };
        let mut intercept = None;
        if let (Some(means), Some(point)) = (&self.means, &solution.x) {
            let n = means.len() - 1;
            let (x, centred_constant) = (point.slice(s![..n]).to_owned(), point.get(n).copied().unwrap_or(0.0));
            intercept = Some(centred_constant + means[n] - means.slice(s![..n]).dot(&x));
            solution.x = Some(x);
        }
        let coefficients = solution.x.clone().filter(|_| solution.status != Status::NotAttained);
        let intercept = intercept.filter(|_| coefficients.is_some());
        Fit { solution, coefficients, intercept, notes: note.into_iter().map(String::from).collect() }
    }
}
