//! Solving a fit's problem, and reading the result back.

use super::plain::PlainFit;
use crate::applications::proof::{OneLeaf, replace_point, restate, withdraw_unless_proven};
use crate::applications::resolvable;
use crate::{Error, Problem, Settings, Solution, Status};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::norm;

/// The denominator `1 + |x|^2` is proven to be at least this.
const DENOMINATOR_FLOOR: f64 = 0.5;
/// The predictors' terms count towards the rounding up to this multiple of the response.
const MOST_CANCELLATION: f64 = 30.0;

const NOT_UNIQUE: &str = "The data do not determine the coefficients: others fit as well.";
const NO_BEST_FIT: &str = "There is no best fit: it improves as the coefficients grow without limit. \
    Remove dependent predictors, or constrain the coefficients.";
const CONTRADICTION: &str = "No coefficients meet both the bounds and |Lx|^2 <= rho.";
const OPEN_GAP: &str = "The products of the columns lose too many digits to prove this fit. Bring the columns to like \
    sizes, remove nearly dependent ones, or allow a wider gap.";

/// A checked fit, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) problem: Problem,
    /// `[A b]`, centred if there is an intercept.
    pub(super) data: Array2<f64>,
    pub(super) means: Option<Array1<f64>>,
    pub(super) plain: PlainFit,
}

/// The result of a fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The status and bound. The objective is the sum of squared corrections to the data.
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
    /// The problem that `solve` solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// Finds the best fit.
    pub fn solve(&self, settings: &Settings) -> Result<Fit, Error> {
        let (asked, plain) = (settings, self.allowed_plain_fit());
        let terms = match &plain {
            Some(x) => self.terms_at(x),
            None if self.is_unconstrained() => self.plain.terms,
            None => self.plain.terms.min(self.terms_at(&Array1::zeros(self.problem.n()))),
        };
        let mut settings = resolvable(asked, terms);
        let monitor = settings.start(self.problem.sense())?;
        let closed_form = monitor.stop().is_none().then(|| self.closed_form(plain.as_ref(), &settings)).flatten();
        settings.time_limit = monitor.remaining();
        let mut solution = match closed_form {
            Some(solution) => solution,
            None => self.search(plain.as_ref(), &settings)?,
        };
        solution.certificate = solution.certificate.filter(|_| settings.certificate);
        solution.seconds = monitor.seconds();

        // The problem holds A'A, which has lost half the digits that the residuals keep.
        solution.objective = solution.x.as_ref().map(|x| self.misfit(x));
        let objective = solution.objective.unwrap_or(f64::INFINITY);
        solution.bound = solution.bound.map(|bound| bound.max(0.0).min(objective));
        let gap = resolvable(asked, solution.x.as_ref().map_or(0.0, |x| self.terms_at(x))).gap();
        let is_closed = solution.bound.is_some_and(|bound| gap.is_closed(objective, bound));
        if solution.status == Status::Optimal && !is_closed {
            restate(&mut solution, Status::NumericalLimit, Some(OPEN_GAP));
        }
        let is_one_of_many = plain.is_some() && solution.x == plain && !self.plain.is_unique;
        Ok(self.fit(solution, is_one_of_many))
    }

    /// The size of the objective's terms at `x`. Large columns that cancel each other widen no gap beyond the response's.
    fn terms_at(&self, x: &Array1<f64>) -> f64 {
        let lengths = self.data.map_axis(Axis(0), norm);
        let response = lengths[x.len()];
        let terms = (x.abs().dot(&lengths.slice(s![..-1])) + response).min(MOST_CANCELLATION * response);
        terms * terms / (1.0 + x.dot(x))
    }

    /// The plain fit, if the constraints allow it. It is first moved into the bounds, since a coefficient can be
    /// far smaller than the tolerance on them; the proof's gap then judges what that move has cost.
    fn allowed_plain_fit(&self) -> Option<Array1<f64>> {
        let problem = &self.problem;
        let plain = self.plain.coefficients.as_ref().filter(|x| problem.is_feasible(x.view()))?;
        let x = Array1::from_shape_fn(plain.len(), |j| plain[j].clamp(problem.lower()[j], problem.upper()[j]));
        problem.is_feasible(x.view()).then_some(x)
    }

    /// The plain fit with its proof: `[A b]'[A b] - level I` is definite below the least squared singular value.
    fn closed_form(&self, x: Option<&Array1<f64>>, settings: &Settings) -> Option<Solution> {
        let (status, value) = match x {
            Some(x) => (Status::Optimal, self.misfit(x)),
            None if self.plain.coefficients.is_none() && self.is_unconstrained() => {
                (Status::NotAttained, self.plain.value)
            }
            None => return None,
        };
        let claim = OneLeaf { problem: &self.problem, status, x, floor: (DENOMINATOR_FLOOR, Vec::new()) };
        claim.prove("eigenvalue", value, settings.gap().allowed(value), |_| Vec::new())
    }

    /// The solver's result. An allowed plain fit takes the place of its point, unless it is worse.
    fn search(&self, plain: Option<&Array1<f64>>, settings: &Settings) -> Result<Solution, Error> {
        let mut solution = crate::solve(&self.problem, settings)?;
        let found = solution.x.as_ref().map_or(f64::INFINITY, |x| self.misfit(x));
        if let Some(x) = plain.filter(|x| self.misfit(x) <= found) {
            if solution.status.is_conclusive() && solution.status != Status::Optimal {
                restate(&mut solution, Status::NumericalLimit, Some(OPEN_GAP));
            }
            replace_point(&self.problem, &mut solution, x.clone());
        }
        withdraw_unless_proven(&self.problem, &mut solution);
        Ok(solution)
    }

    fn fit(&self, solution: Solution, is_one_of_many: bool) -> Fit {
        let note = match solution.status {
            Status::NotAttained => Some(NO_BEST_FIT),
            Status::Infeasible => Some(CONTRADICTION),
            _ => is_one_of_many.then_some(NOT_UNIQUE),
        };
        let coefficients = solution.x.clone().filter(|_| solution.status != Status::NotAttained);
        let constant = |(means, x): (&Array1<f64>, &Array1<f64>)| means[x.len()] - means.slice(s![..-1]).dot(x);
        let intercept = self.means.as_ref().zip(coefficients.as_ref()).map(constant);
        Fit { solution, coefficients, intercept, notes: note.into_iter().map(String::from).collect() }
    }

    fn is_unconstrained(&self) -> bool {
        let problem = &self.problem;
        problem.lower().iter().chain(problem.upper()).all(|bound| bound.is_infinite())
            && problem.equalities().b.is_empty()
            && problem.quadratic_sides().is_empty()
    }

    /// The objective, from the residuals themselves.
    fn misfit(&self, x: &Array1<f64>) -> f64 {
        let residual = self.data.slice(s![.., ..x.len()]).dot(x) - self.data.column(x.len());
        residual.dot(&residual) / (1.0 + x.dot(x))
    }
}
