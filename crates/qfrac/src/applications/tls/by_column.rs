//! Errors that are the same in every row. The objective is one ratio, with a closed form where no constraint binds.

use super::errors::{self, normal};
use super::model::OPEN_GAP;
use super::plain::{PlainFit, check_exact_columns};
use crate::applications::proof::{OneLeaf, replace_point, restate, withdraw_unless_proven};
use crate::applications::{failed, resolvable};
use crate::{Error, InputError, Problem, ProblemBuilder, Settings, Solution, Status};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::norm;

/// The denominator is proven to be at least this share of the response's variance.
const DENOMINATOR_FLOOR: f64 = 0.5;
/// The predictors' terms count towards the rounding up to this multiple of the response.
const MOST_CANCELLATION: f64 = 30.0;

#[derive(Clone, Debug)]
pub struct Columns {
    /// `[A b]`, centred if there is an intercept.
    data: Array2<f64>,
    /// The diagonal of `S`: each column's error.
    deviations: Array1<f64>,
    plain: PlainFit,
}

impl Columns {
    pub fn new(data: Array2<f64>, deviations: Array1<f64>) -> Result<Self, InputError> {
        check_exact_columns(data.view(), deviations.view())?;
        let plain = PlainFit::new(data.view(), deviations.view()).map_err(failed("predictors"))?;
        Ok(Self { data, deviations, plain })
    }

    pub fn problem(&self, set: ProblemBuilder) -> Result<Problem, InputError> {
        let (misfit, variance) = errors::ratio(self.data.view(), self.deviations.view())?;
        set.ratio(misfit, variance).domain(errors::domain(self.deviations.view().insert_axis(Axis(0)))).build()
    }

    /// The result for `problem`, from the closed form or from the solver.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
        let plain = self.allowed_plain_fit(problem);
        let terms = match &plain {
            Some(x) => self.terms_at(x),
            None if is_unconstrained(problem) => self.plain.terms,
            None => self.plain.terms.min(self.terms_at(&Array1::zeros(problem.n()))),
        };
        let mut settings = resolvable(settings, terms);
        let monitor = settings.start(problem.sense())?;
        let closed_form = monitor.stop().is_none().then(|| self.closed_form(problem, plain.as_ref(), &settings));
        settings.time_limit = monitor.remaining();
        closed_form.flatten().map_or_else(|| self.search(problem, plain.as_ref(), &settings), Ok)
    }

    /// Whether `x` is the plain fit, and others are as good.
    pub fn is_one_of_many(&self, problem: &Problem, x: &Array1<f64>) -> bool {
        !self.plain.is_unique && self.allowed_plain_fit(problem).as_ref() == Some(x)
    }

    /// The objective, from the residuals themselves.
    pub fn misfit(&self, x: &Array1<f64>) -> f64 {
        let residual = self.data.slice(s![.., ..x.len()]).dot(x) - self.data.column(x.len());
        residual.dot(&residual) / self.variance(x)
    }

    /// The denominator: the variance of a residual.
    fn variance(&self, x: &Array1<f64>) -> f64 {
        (normal(x.view()) * &self.deviations).pow2().sum()
    }

    /// The size of the objective's terms at `x`. Large columns that cancel each other widen no gap beyond the response's.
    pub fn terms_at(&self, x: &Array1<f64>) -> f64 {
        let lengths = self.data.map_axis(Axis(0), norm);
        let response = lengths[x.len()];
        let terms = (x.abs().dot(&lengths.slice(s![..-1])) + response).min(MOST_CANCELLATION * response);
        terms * terms / self.variance(x)
    }

    /// The plain fit, if the constraints allow it. It is first moved into the bounds, since a coefficient can be
    /// far smaller than the tolerance on them; the proof's gap then judges what that move has cost.
    fn allowed_plain_fit(&self, problem: &Problem) -> Option<Array1<f64>> {
        let plain = self.plain.coefficients.as_ref().filter(|x| problem.is_feasible(x.view()))?;
        let x = Array1::from_shape_fn(plain.len(), |j| plain[j].clamp(problem.lower()[j], problem.upper()[j]));
        problem.is_feasible(x.view()).then_some(x)
    }

    /// The plain fit with its proof: `[A b]'[A b] - level S^2` is definite below the least squared singular value.
    fn closed_form(&self, problem: &Problem, x: Option<&Array1<f64>>, settings: &Settings) -> Option<Solution> {
        let (status, value) = match x {
            Some(x) => (Status::Optimal, self.misfit(x)),
            None if self.plain.coefficients.is_none() && is_unconstrained(problem) => {
                (Status::NotAttained, self.plain.value)
            }
            None => return None,
        };
        let floor = Some(DENOMINATOR_FLOOR * self.deviations[problem.n()].powi(2)).filter(|&floor| floor > 0.0)?;
        let claim = OneLeaf { problem, status, x, floor: (floor, Vec::new()) };
        claim.prove("eigenvalue", value, settings.gap().allowed(value), |_| Vec::new())
    }

    /// The solver's result. An allowed plain fit takes the place of its point, unless it is worse.
    fn search(&self, problem: &Problem, plain: Option<&Array1<f64>>, settings: &Settings) -> Result<Solution, Error> {
        let mut solution = crate::solve(problem, settings)?;
        let found = solution.x.as_ref().map_or(f64::INFINITY, |x| self.misfit(x));
        if let Some(x) = plain.filter(|x| self.misfit(x) <= found) {
            if solution.status.is_conclusive() && solution.status != Status::Optimal {
                restate(&mut solution, Status::NumericalLimit, Some(OPEN_GAP));
            }
            replace_point(problem, &mut solution, x.clone());
        }
        withdraw_unless_proven(problem, &mut solution);
        Ok(solution)
    }
}

fn is_unconstrained(problem: &Problem) -> bool {
    problem.lower().iter().chain(problem.upper()).all(|bound| bound.is_infinite())
        && problem.equalities().b.is_empty()
        && problem.quadratic_sides().is_empty()
}
