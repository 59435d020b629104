//! Solving a portfolio's problem, and reading the result back.

use super::moments::{Moments, Performance};
use super::statement::Statement;
use super::weights::Weights;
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
const RUNAWAY: &str = "No portfolio is best: the bound is only approached as long and short positions grow without \
    limit. Bound the weights.";
const NO_VARIANCE: &str = "These allowed weights have no variance in some period, so the ratio is not defined for \
    them. Remove constant or dependent assets, or use shrinkage.";
const SINGULAR: &str = "The covariance matrix is singular, so other weights may do as well.";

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
        let Statement { problem, reading, is_multiple, ended } = &self.statement;
        let mut settings = resolvable(settings, TERMS);
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(self.spent));
        let mut solution = match ended {
            Some(solution) => solution.clone(),
            None => crate::solve(problem, &settings)?,
        };
        solution.seconds = self.spent.as_secs_f64() + if ended.is_some() { 0.0 } else { solution.seconds };
        // The problem's certificate would not fit the values as they are read back.
        solution.certificate = None;

        let mut weights = solution.x.as_ref().and_then(|x| match is_multiple {
            true => self.weights.of_multiple(x),
            false => Some(x.slice(s![..self.weights.n()]).to_owned()),
        });
        weights = weights.filter(|x| !self.weights.is_runaway(x));
        let is_riskless = solution.objective.is_some_and(|v| reading.is_riskless(v));
        solution.status = match solution.status {
            _ if is_riskless => Status::Unbounded,
            // A multiple that runs away can still be a multiple of finite weights, and the reverse.
            Status::NotAttained | Status::Optimal if *is_multiple && weights.is_some() => Status::Optimal,
            Status::Optimal if weights.is_none() => Status::NotAttained,
            status => status,
        };
        weights = weights.filter(|_| solution.status != Status::NotAttained).map(|x| self.weights.snapped(&x));
        let periods: Vec<_> = weights.iter().flat_map(|x| self.moments.iter().map(|m| m.performance(x))).collect();
        let has_value = !matches!(solution.status, Status::Unbounded | Status::IllPosed);
        solution.objective = periods.iter().filter_map(|period| period.value).reduce(f64::min).filter(|_| has_value);
        let bound = solution.bound.and_then(|bound| reading.of(bound)).filter(|_| has_value);
        solution.bound = bound.map(|bound| bound.max(solution.objective.unwrap_or(bound)));
        solution.x = weights.clone();
        Ok(Allocation { notes: self.notes(&solution), solution, weights, periods })
    }

    fn notes(&self, solution: &Solution) -> Vec<String> {
        let negative = if self.moments.len() == 1 { NEGATIVE } else { NEGATIVE_WORST_CASE };
        let notes = match solution.status {
            Status::Unbounded if solution.x.is_some() => vec![RISKLESS],
            Status::Unbounded => vec![RISKLESS, RUNAWAY],
            Status::NotAttained => vec![RUNAWAY],
            Status::IllPosed => vec![NO_VARIANCE],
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
