//! Solving a portfolio's problem, and reading the result back.

use super::moments::{Moments, Performance, SINGULAR as LEAST_VARIANCE};
use super::statement::Statement;
use super::weights::Weights;
use super::{riskless, vertex};
use crate::applications::proof::{self, replace_point, restate, withdraw_unless_proven};
use crate::applications::resolvable;
use crate::{Error, Problem, Settings, Solution, Status};
use ndarray::{Array1, s};
use std::time::Duration;

/// The size of the objective's terms, for rounding: the moments are scaled to about 1.
const TERMS: f64 = 1.0;

const NEGATIVE: &str = "No allowed portfolio has a positive mean excess return. This one has the least negative \
    Sharpe ratio, which rewards risk: of two equal losses the more volatile ranks higher. The risk-free asset beats it.";
const NEGATIVE_WORST_CASE: &str = "No allowed portfolio has a positive mean excess return in every period. This one \
    has the least negative worst Sharpe ratio, which rewards risk in the periods where it loses.";
const RISKLESS: &str = "These weights have a positive mean excess return and no variance in the sample, so the Sharpe \
    ratio has no limit. That is usual with more assets than rows, or with a constant column. Use more rows, tighter \
    bounds or shrinkage.";
const SOMEWHERE_RISKLESS: &str = "Some allowed weights have a positive mean excess return and no variance in the sample, \
    so the Sharpe ratio has no limit. Use more rows, fewer assets or shrinkage.";
const RUNAWAY: &str = "No portfolio is best: the bound is only approached as long and short positions grow without \
    limit. Bound the weights.";
const NO_VARIANCE: &str = "These allowed weights have no variance in some period, so the ratio is not defined for \
    them. Remove constant or dependent assets, or use shrinkage.";
const SINGULAR: &str = "The covariance matrix is singular, so other weights may do as well.";
const OPEN_GAP: &str = "The bound does not confirm these weights: their variance is too near zero for double precision. \
    Use shrinkage, tighter bounds, more rows or a wider gap.";

const CONTRADICTION: &str = "No weights meet the bounds, the budget and the limits together.";
const UNCLEAR_SIGN: &str = "The best mean excess return is too near zero for double precision to tell its sign.";

/// A checked portfolio, ready to solve.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) statement: Statement,
    pub(super) weights: Weights,
    pub(super) moments: Vec<Moments>,
    /// The time taken to state the problem, which counts towards the limit.
    pub(super) spent: Duration,
}

/// The best portfolio.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Allocation {
    /// The status. The objective and bound are Sharpe ratios per row, or predictabilities, and `x` is the weights.
    /// The certificate, if the settings ask for one, is that of [`Model::problem`], in its variables and units.
    pub solution: Solution,
    /// One for each asset. For `Unbounded` and `IllPosed`, the weights with no variance.
    pub weights: Option<Array1<f64>>,
    /// How the weights did in each period.
    pub periods: Vec<Performance>,
    /// What the reader of the result should know.
    pub notes: Vec<String>,
}

impl Model {
    /// The problem that `solve` solves. Its first variables are the weights, or a positive multiple of them.
    pub fn problem(&self) -> &Problem {
        &self.statement.problem
    }

    /// Finds the best portfolio.
    pub fn solve(&self, settings: &Settings) -> Result<Allocation, Error> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let Statement { reading, is_multiple, is_gaining, .. } = self.statement;
        let settings = resolvable(settings, TERMS);
        let mut solution = self.solve_problem(&settings)?;
        let is_riskless = self.settle_riskless(&mut solution, &settings);
        let found = solution.x.as_ref().and_then(|point| self.weights_of(point));
        match solution.status {
            _ if is_riskless => (solution.status, solution.message) = (Status::Unbounded, None),
            // A multiple that runs away can still be a multiple of finite weights, and the reverse.
            Status::NotAttained if is_multiple && found.is_some() => restate(&mut solution, Status::Optimal, None),
            Status::Optimal if found.is_none() => solution.status = Status::NotAttained,
            // The problem holds only the portfolios that gain, so this does not say that none is allowed.
            Status::Infeasible if is_gaining => {
                solution.certificate = None;
                restate(&mut solution, Status::NumericalLimit, Some(UNCLEAR_SIGN));
            }
            _ => {}
        }
        withdraw_unless_proven(self.problem(), &mut solution);

        // The solver's own `Unbounded` comes with any allowed point, which is no answer unless it has no variance.
        let found = found.filter(|x| match solution.status {
            Status::NotAttained => false,
            Status::Unbounded => is_riskless || self.value(x).is_none(),
            _ => true,
        });
        let mut weights = found.as_ref().map(|x| self.weights.snapped(x)).filter(|x| self.weights.allow(x));
        let is_confirmed = |x: &Array1<f64>| self.is_confirmed(x, solution.bound, &settings);
        if weights.is_none() || (solution.status == Status::Optimal && !weights.as_ref().is_some_and(is_confirmed)) {
            weights = found.filter(|x| self.weights.allow(x));
        }
        if solution.status == Status::Optimal && !weights.as_ref().is_some_and(is_confirmed) {
            restate(&mut solution, Status::NumericalLimit, Some(OPEN_GAP));
        }

        let has_value = !matches!(solution.status, Status::Unbounded | Status::IllPosed);
        solution.objective = weights.as_ref().and_then(|x| self.value(x)).filter(|_| has_value);
        let bound = solution.bound.and_then(|bound| reading.of(bound)).filter(|_| has_value);
        let objective = solution.objective.unwrap_or(f64::NEG_INFINITY);
        // Weights that beat the bound by more than the gap have a deviation below the statement's floor.
        let holds =
            |bound: &f64| solution.status == Status::Optimal || objective - bound <= settings.gap().allowed(*bound);
        solution.bound = bound.filter(holds).map(|bound| bound.max(objective));
        solution.x = weights.clone();
        let periods = weights.iter().flat_map(|x| self.moments.iter().map(|period| period.performance(x))).collect();
        Ok(Allocation { notes: self.notes(&solution), solution, weights, periods })
    }

    /// The result for [`Self::problem`]: from stating it, from the closed form, or from the solver.
    fn solve_problem(&self, settings: &Settings) -> Result<Solution, Error> {
        let Statement { problem, is_losing, ended, .. } = &self.statement;
        let mut settings = settings.clone();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(self.spent));
        let monitor = settings.start(problem.sense())?;
        let closed_form = || is_losing.then(|| vertex::best(problem, &self.weights, LEAST_VARIANCE, settings.gap()))?;
        let known = ended.clone().or_else(closed_form);
        settings.time_limit = monitor.remaining();
        let mut solution = match known {
            Some(solution) => solution,
            None => crate::solve(problem, &settings)?,
        };
        solution.seconds = self.spent.as_secs_f64() + monitor.seconds();
        solution.certificate = solution.certificate.filter(|_| settings.certificate);
        Ok(solution)
    }

    /// Whether there are weights with a positive mean and no variance near the result's point. They then replace it.
    fn settle_riskless(&self, solution: &mut Solution, settings: &Settings) -> bool {
        let Statement { problem, reading, .. } = &self.statement;
        let near = solution.x.as_ref().filter(|_| solution.objective.is_some_and(|v| reading.may_be_riskless(v)));
        let point = near.and_then(|point| riskless::corrected(problem, &self.weights, &self.moments, point));
        let Some(point) = point else { return false };
        replace_point(problem, solution, point.clone());
        // The point is the evidence. The solver's bound of about zero is kept only if it holds too.
        let whole =
            solution.certificate.take().filter(|whole| settings.certificate && crate::verify(problem, whole).is_ok());
        solution.certificate = whole.or_else(|| settings.certificate.then(|| proof::of_point(problem, &point)));
        true
    }

    /// The weights at a point of the problem; `None` if it is a multiple of no finite ones.
    fn weights_of(&self, point: &Array1<f64>) -> Option<Array1<f64>> {
        let n = self.weights.n();
        let mut x = match self.statement.is_multiple {
            true => self.weights.of_multiple(point).filter(|x| !self.weights.is_runaway(x))?,
            false => point.slice(s![..n]).to_owned(),
        };
        self.weights.limits.clear_unheld(&mut x, point.slice(s![n..]));
        Some(x)
    }

    /// The worst value over the periods in which the return varies.
    fn value(&self, weights: &Array1<f64>) -> Option<f64> {
        self.moments.iter().filter_map(|period| period.performance(weights).value).reduce(f64::min)
    }

    /// Whether the value of these weights, computed from the returns, is within the gap of the problem's bound.
    fn is_confirmed(&self, weights: &Array1<f64>, bound: Option<f64>, settings: &Settings) -> bool {
        let reading = self.statement.reading;
        let Some((v, bound)) = self.value(weights).map(|value| reading.objective_for(value)).zip(bound) else {
            return false;
        };
        // Near a variance of zero, any absolute gap would leave the Sharpe ratio wide open.
        let allowed = if reading.may_be_riskless(v) { settings.rel_gap * v } else { settings.gap().allowed(v) };
        (v - bound).abs() <= allowed
    }

    fn notes(&self, solution: &Solution) -> Vec<String> {
        let negative = if self.moments.len() == 1 { NEGATIVE } else { NEGATIVE_WORST_CASE };
        let notes = match solution.status {
            Status::Unbounded if solution.x.is_some() => vec![RISKLESS],
            Status::Unbounded if !self.weights.has_cone() => vec![SOMEWHERE_RISKLESS],
            Status::Unbounded => vec![RISKLESS, RUNAWAY],
            Status::NotAttained => vec![RUNAWAY],
            Status::IllPosed => vec![NO_VARIANCE],
            Status::Infeasible => vec![CONTRADICTION],
            _ => [
                (self.statement.reading.is_negative(), negative),
                (self.moments.iter().all(Moments::is_singular), SINGULAR),
            ]
            .into_iter()
            .filter_map(|(applies, note)| applies.then_some(note))
            .collect(),
        };
        notes.into_iter().map(String::from).collect()
    }
}
