//! The sign of the best Sharpe ratio, which decides how the problem is stated.

use super::limits::Limit;
use super::moments::Moments;
use super::statement::{Reading, Statement, refuse_empty_portfolio};
use super::weights::{Weights, padded};
use crate::{Error, Quadratic, Sense, Settings, Solution, Status};
use ndarray::s;

/// A mean below this, in standard deviations, is not positive.
pub const ZERO_MEAN: f64 = 1e-9;
/// [`Weights::best_mean`] knows only the bounds and the budget.
const CLOSED_FORM_ACCEPTS: [Limit; 0] = [];

pub enum Screened {
    /// Some allowed portfolio has a positive mean in every period. The best Sharpe ratio is about this, or more.
    Gains(f64),
    /// None has: the worst mean is at most this.
    Loses(f64),
    /// No portfolio is allowed, or a limit stopped the search.
    Ended(Box<Statement>),
}

/// Maximises the least of the periods' means, far enough to know its sign.
pub fn screen(weights: &Weights, periods: &[Moments], settings: &Settings) -> Result<Screened, Error> {
    if let [period] = periods
        && weights.limits.are_among(&CLOSED_FORM_ACCEPTS)
    {
        let best = weights.best_mean(&period.mean);
        return Ok(if best <= ZERO_MEAN { Screened::Loses(best) } else { Screened::Gains(0.0) });
    }
    let mut statement = best_worst_mean(weights, periods)?;
    let found = crate::solve(&statement.problem, &settings.clone().rel_gap(0.5).abs_gap(ZERO_MEAN).certificate(true))?;
    if found.status == Status::Infeasible {
        statement.ended = Some(found);
        return Ok(Screened::Ended(statement.into()));
    }
    if found.status == Status::Unbounded || found.objective.is_some_and(|mean| mean > ZERO_MEAN) {
        let x = found.x.map(|point| point.slice_move(s![..weights.n()]));
        let values = x.iter().flat_map(|x| periods.iter().map(|period| period.performance(x).value.unwrap_or(0.0)));
        return Ok(Screened::Gains(values.reduce(f64::min).unwrap_or(0.0).max(0.0)));
    }
    // Only the bound shows that no portfolio gains in every period.
    if found.status.is_conclusive() || found.bound.is_some_and(|mean| mean <= 2.0 * ZERO_MEAN) {
        return Ok(Screened::Loses(found.bound.unwrap_or(ZERO_MEAN)));
    }
    if found.status == Status::NumericalLimit {
        refuse_empty_portfolio(weights)?;
    }
    let mut stopped = Solution::new(found.status, found.method);
    (stopped.seconds, stopped.message) = (found.seconds, found.message);
    statement.ended = Some(stopped);
    Ok(Screened::Ended(statement.into()))
}

pub fn best_worst_mean(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let length = weights.set_length();
    let builder = periods.iter().fold(weights.set(&[])?.sense(Sense::Max), |builder, period| {
        builder.ratio(Quadratic::affine(padded(period.mean.view(), length, 0.0), 0.0), Quadratic::constant(length, 1.0))
    });
    Statement::new(builder, Reading::Plain, false)
}
