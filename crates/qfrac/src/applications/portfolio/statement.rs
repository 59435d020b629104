//! Which problem states the portfolio. A Sharpe ratio has a square root and a sign, so no one statement fits all data.

use super::factors::Factors;
use super::limits::{Limit, under_norm};
use super::moments::{Moments, SINGULAR};
use super::riskless;
use super::screen::{Screened, ZERO_MEAN, screen};
use super::weights::{Weights, padded, row, unit};
use crate::{Domain, Error, InputError, Matrix, Problem, ProblemBuilder, Quadratic, Sense, Settings, Solution};
use ndarray::{Array1, Array2, Axis, s};
use std::time::Instant;

/// With the worst mean at [`mean_size`], a variance below this may be zero: the Sharpe ratio is then over 1e4 typical ones.
pub const RISKLESS: f64 = SINGULAR;
/// Where a period's variance can vanish, its standard deviation counts as at least this, in the same units.
const LEAST_DEVIATION: f64 = 1e-4;
/// The share of a known lower bound that is stated. The rest is room for rounding and tolerances.
const FLOOR_SHARE: f64 = 0.5;

/// How the problem's objective `v` gives the portfolio's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// `v` itself.
    Plain,
    /// `factor sqrt(v)`.
    Root(f64),
    /// `factor / sqrt(v)`.
    InverseRoot(f64),
}

impl Reading {
    pub fn of(self, v: f64) -> Option<f64> {
        let value = match self {
            Self::Plain => v,
            Self::Root(factor) => factor * v.max(0.0).sqrt(),
            Self::InverseRoot(factor) => factor / v.max(0.0).sqrt(),
        };
        value.is_finite().then_some(value)
    }

    /// The `v` that reads as `value`.
    pub fn objective_for(self, value: f64) -> f64 {
        match self {
            Self::Plain => value,
            Self::Root(factor) => (value / factor).powi(2),
            Self::InverseRoot(factor) => (factor / value).powi(2),
        }
    }

    pub fn is_negative(self) -> bool {
        matches!(self, Self::Root(factor) | Self::InverseRoot(factor) if factor < 0.0)
    }

    /// Whether `v` is the variance of a portfolio scaled to a positive mean, and may be zero.
    pub fn may_be_riskless(self, v: f64) -> bool {
        matches!(self, Self::InverseRoot(factor) if factor > 0.0 && v <= RISKLESS)
    }
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub problem: Problem,
    pub reading: Reading,
    /// Whether the first variables are a multiple of the weights, rather than the weights.
    pub is_multiple: bool,
    /// Whether every allowed portfolio loses in the one period, so that a vertex is best.
    pub is_losing: bool,
    /// Whether some allowed portfolio is known to gain in every period.
    pub is_gaining: bool,
    /// The result, if stating the problem has already ended the matter.
    pub ended: Option<Solution>,
}

impl Statement {
    pub fn new(builder: ProblemBuilder, reading: Reading, is_multiple: bool) -> Result<Self, Error> {
        Ok(Self { problem: builder.build()?, reading, is_multiple, is_losing: false, is_gaining: false, ended: None })
    }
}

pub fn choose(weights: &Weights, periods: &[Moments], settings: &Settings) -> Result<Statement, Error> {
    if periods[0].explained.is_some() {
        return predictability(weights, periods);
    }
    let started = Instant::now();
    match (screen(weights, periods, settings)?, periods) {
        (Screened::Ended(statement), _) => Ok(*statement),
        (Screened::Loses(best_mean), [period]) => least_bad(weights, period, best_mean),
        (Screened::Loses(_), _) => least_bad_of_several(weights, periods),
        (Screened::Gains(known), _) => {
            let mut settings = settings.clone();
            settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
            Ok(Statement { is_gaining: true, ..gaining(weights, periods, known, settings)? })
        }
    }
}

/// Some portfolio gains in every period, with the `known` Sharpe ratio.
/// If a variance can vanish, the problem is in multiples wherever they can be had.
fn gaining(weights: &Weights, periods: &[Moments], known: f64, settings: Settings) -> Result<Statement, Error> {
    let is_regular = weights.budget != 0.0 && !periods.iter().any(Moments::is_singular);
    if let [period] = periods {
        let is_in_weights = is_regular || !weights.has_cone();
        return if is_in_weights { squared_ratio(weights, period, known) } else { least_variance(weights, periods) };
    }
    if weights.has_cone() && periods.iter().all(Moments::is_singular) {
        let mut calmest = least_variance(weights, periods)?;
        let found = crate::solve(&calmest.problem, &settings.rel_gap(0.5).abs_gap(0.1 * RISKLESS).certificate(true))?;
        let point = found.x.as_ref().filter(|_| found.objective.is_some_and(|v| calmest.reading.may_be_riskless(v)));
        if point.and_then(|point| riskless::corrected(&calmest.problem, weights, periods, point)).is_some() {
            calmest.ended = Some(found);
            return Ok(calmest);
        }
    }
    worst_case(weights, periods, is_regular)
}

/// `x' matrix x` in the first of `length` variables.
pub fn form(matrix: &Array2<f64>, length: usize) -> Quadratic {
    let mut quad = Array2::zeros((length, length));
    quad.slice_mut(s![..matrix.nrows(), ..matrix.ncols()]).assign(matrix);
    Quadratic::form(quad)
}

/// `(a'x)^2`.
fn square(a: &Array1<f64>) -> Quadratic {
    Quadratic::form(&a.view().insert_axis(Axis(1)) * a)
}

/// Keeps the weights, which are the first of `length` variables, from the empty portfolio, and sets the domain.
///
/// Every relaxation would otherwise hold a point with no variance. Some best portfolio clears the floor on the length.
/// A convex set of directions needs none: the solver fixes their scale.
fn without_empty(
    builder: ProblemBuilder,
    weights: &Weights,
    periods: &[Moments],
    length: usize,
) -> Result<ProblemBuilder, InputError> {
    let floor = FLOOR_SHARE * weights.least_length();
    if !weights.allow_nothing() || floor == 0.0 || (weights.has_cone() && weights.is_scale_free()) {
        return Ok(builder.domain(weights.domain()));
    }
    let squares = Matrix::sparse((length, length), (0..weights.n()).map(|j| (j, j, -1.0)))?;
    let domain = if periods.iter().any(Moments::is_singular) { Domain::Positive } else { Domain::All };
    Ok(builder.quadratic_constraint(Quadratic::new(squares, Array1::zeros(length), floor * floor)).domain(domain))
}

/// The largest mean in size. Scaling a portfolio to this mean leaves its weights and its variance near 1.
pub fn mean_size(periods: &[Moments]) -> f64 {
    periods.iter().flat_map(|period| &period.mean).fold(0.0, |size, mean| size.max(mean.abs()))
}

/// Maximise `(mean'x)^2 / x'Cx` where `mean'x >= 0`.
///
/// If the empty portfolio is allowed, the mean gets a floor that keeps the denominator from zero. Some best portfolio
/// clears it: its mean is at least the `known` Sharpe ratio times the least deviation at its length.
fn squared_ratio(weights: &Weights, period: &Moments, known: f64) -> Result<Statement, Error> {
    let least_mean = match weights.allow_nothing() && !period.is_singular() {
        true => FLOOR_SHARE * known * period.root()?.1.sqrt() * weights.least_length(),
        false => 0.0,
    };
    let (first, factors) = (weights.set_length(), Factors::new(std::slice::from_ref(period)));
    let (mut builder, length) = if factors.suit(&weights.limits) {
        // The extra variables are the centred returns, and the mean.
        let last = first + factors.rows.nrows();
        let mut ceilings: Vec<_> = factors.rows.rows().into_iter().map(|returns| weights.ceiling(returns)).collect();
        let floors: Vec<_> = ceilings.iter().map(|ceiling| -ceiling).chain([least_mean]).collect();
        ceilings.push(weights.ceiling(period.mean.view()));
        let (builder, variance) = factors.state(weights.set_within(&floors, &ceilings)?, first, last + 1)?;
        let squared = Quadratic::form(Matrix::sparse((last + 1, last + 1), [(last, last, 1.0)])?);
        let mean = row((padded(period.mean.view(), last + 1, 0.0) - unit(last, last + 1)).view(), last + 1);
        (builder.equalities(mean, vec![0.0]).ratio(squared, variance), last + 1)
    } else {
        let squared = square(&padded(period.mean.view(), first, 0.0));
        let builder = weights.set(&[])?.ratio(squared, form(&period.covariance, first));
        (builder.inequalities(row((-&period.mean).view(), first), vec![0.0 - least_mean]), first)
    };
    if least_mean == 0.0 {
        builder = without_empty(builder, weights, std::slice::from_ref(period), length)?;
    }
    Statement::new(builder.sense(Sense::Max), Reading::Root(1.0), weights.is_scale_free())
}

/// Minimise the variance of multiples of the weights with a given mean. A zero variance does no harm here.
fn least_variance(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let (first, size, factors) = (weights.cone_length(), mean_size(periods), Factors::new(periods));
    let length = first + if factors.suit(&weights.limits) { factors.rows.nrows() } else { 0 };
    let (builder, variance) = if factors.suit(&weights.limits) {
        factors.state(weights.cone(&factors.floors())?, first, length)?
    } else {
        let total = periods.iter().skip(1).fold(periods[0].covariance.clone(), |sum, period| sum + &period.covariance);
        (weights.cone(&[])?, form(&total, length))
    };
    let mut builder = builder.ratio(variance, Quadratic::constant(length, 1.0));
    for period in periods {
        let loss = row((&period.mean / -size).view(), length);
        builder = if periods.len() == 1 {
            builder.equalities(loss, vec![-1.0])
        } else {
            builder.inequalities(loss, vec![-1.0])
        };
    }
    Statement::new(builder, Reading::InverseRoot(size), true)
}

/// No mean is positive: minimise `(mean'x)^2 / x'Cx`, or maximise its reciprocal if the variance can vanish.
fn least_bad(weights: &Weights, period: &Moments, best_mean: f64) -> Result<Statement, Error> {
    refuse_empty_portfolio(weights)?;
    let length = weights.set_length();
    let (squared, variance) = (square(&padded(period.mean.view(), length, 0.0)), form(&period.covariance, length));
    let (is_strict, set) = (best_mean < -ZERO_MEAN, weights.set(&[])?);
    let statement = if is_strict && period.is_singular() {
        Statement::new(set.sense(Sense::Max).ratio(variance, squared), Reading::InverseRoot(-1.0), false)?
    } else {
        Statement::new(set.ratio(squared, variance), Reading::Root(-1.0), false)?
    };
    Ok(Statement { is_losing: is_strict, ..statement })
}

/// Maximise the least `mean_k'x / s_k` with `s_k >= |R_k x|`. That is exact because the answer is positive.
fn worst_case(weights: &Weights, periods: &[Moments], is_regular: bool) -> Result<Statement, Error> {
    let roots = periods.iter().map(Moments::root).collect::<Result<Vec<_>, _>>()?;
    let is_in_weights = is_regular || !weights.has_cone();
    let first = if is_in_weights { weights.set_length() } else { weights.cone_length() };
    let length = first + periods.len();
    // On the plane `normal'x = level`, `|x|` is at least `level / |normal|`, which bounds each deviation below.
    let floors = |normal: &Array1<f64>, level: f64, least: f64| -> Vec<f64> {
        let distance = level.abs() / normal.dot(normal).sqrt();
        roots.iter().map(|(_, eigenvalue)| (FLOOR_SHARE * distance * eigenvalue.sqrt()).max(least)).collect()
    };
    let deviations = periods.iter().map(|period| period.covariance.diag().sqrt());
    let ceilings: Vec<_> = deviations.map(|deviations| weights.ceiling(deviations.view())).collect();
    let mut builder = if is_regular {
        weights.set_within(&floors(&Array1::ones(weights.n()), weights.budget, 0.0), &ceilings)?
    } else if is_in_weights {
        let is_definite = !periods.iter().any(Moments::is_singular);
        let least = if is_definite { weights.least_length() } else { 0.0 };
        let set = weights.set_within(&floors(&Array1::ones(1), least, 0.0), &ceilings)?;
        if least > 0.0 { set } else { without_empty(set, weights, periods, length)?.domain(Domain::Positive) }
    } else {
        let total = periods.iter().fold(Array1::zeros(weights.n()), |sum, period| sum + &period.mean);
        let level = periods.len() as f64 * mean_size(periods);
        weights.cone(&floors(&total, level, LEAST_DEVIATION))?.equalities(row(total.view(), length), vec![level])
    };
    for (k, (period, (root, _))) in periods.iter().zip(&roots).enumerate() {
        let (mean, deviation) = (padded(period.mean.view(), length, 0.0), unit(first + k, length));
        let (norm, offset) = under_norm(root, length)?;
        builder = builder.ratio(Quadratic::affine(mean, 0.0), Quadratic::affine(deviation.clone(), 0.0));
        builder = builder.cone(norm, offset, deviation, 0.0);
    }
    Statement::new(builder.sense(Sense::Max), Reading::Plain, !is_in_weights || weights.is_scale_free())
}

/// Every portfolio loses in some period: minimise the largest `z_k^2 / x'C_k x` with `z_k >= max(0, -mean_k'x)`.
fn least_bad_of_several(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    refuse_empty_portfolio(weights)?;
    let (first, length) = (weights.set_length(), weights.set_length() + periods.len());
    // Each loss is measured in its size, and capped beyond its largest value so that the set stays bounded.
    let size = |period: &Moments| mean_size(std::slice::from_ref(period)).max(ZERO_MEAN);
    let cap = |period: &Moments| 1.0 + weights.best_mean(&(&period.mean / -size(period))).max(0.0);
    let mut builder = weights.set_within(&vec![0.0; periods.len()], &Vec::from_iter(periods.iter().map(cap)))?;
    for (k, period) in periods.iter().enumerate() {
        let (loss, size) = (unit(first + k, length), size(period));
        let covered = -padded((&period.mean / size).view(), length, 0.0) - &loss;
        builder = builder.ratio(square(&(loss * size)), form(&period.covariance, length));
        builder = builder.inequalities(row(covered.view(), length), vec![0.0]);
    }
    Statement::new(builder, Reading::Root(-1.0), false)
}

pub fn refuse_empty_portfolio(weights: &Weights) -> Result<(), InputError> {
    if !weights.allow_nothing() {
        return Ok(());
    }
    let cause = "no weights that sum to zero have a positive mean return in every period: holding nothing is best";
    Err(InputError::new("returns", cause))
}

/// Maximise the least `x'E_k x / x'C_k x`, where `E_k` is the covariance of the forecasts.
fn predictability(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let n = weights.n();
    let mut length = weights.set_length();
    let mut builder = without_empty(weights.set(&[])?, weights, periods, length)?;
    // Sums of weights can rule out both the plane below and the mirror image of a direction.
    const PLANE_ACCEPTS: [Limit; 3] = [Limit::Gross, Limit::Turnover, Limit::Volatility];
    if weights.is_scale_free() && weights.limits.are_among(&PLANE_ACCEPTS) {
        // One plane meets almost every direction: on the side of the weights that have a sign, or else on any
        // side, as the ratio is the same at -x.
        let mut normal =
            Array1::from_shape_fn(n, |j| f64::from(weights.lower[j] == 0.0) - f64::from(weights.upper[j] == 0.0));
        if normal.iter().all(|&entry| entry == 0.0) {
            normal = unit(weights.lower.iter().position(|&lower| lower < 0.0).unwrap_or(0), n);
        }
        (builder, length) = (weights.cone(&[])?.equalities(row(normal.view(), n), vec![1.0]), n);
    } else if weights.is_scale_free() && weights.has_cone() {
        // With only the limits that a direction must meet, the solver can fix the scale itself.
        (builder, length) = (weights.cone(&[])?.domain(Domain::Positive), n);
    }
    for (explained, period) in periods.iter().filter_map(|period| Some((period.explained.as_ref()?, period))) {
        builder = builder.ratio(form(explained, length), form(&period.covariance, length));
    }
    Statement::new(builder.sense(Sense::Max), Reading::Plain, weights.is_scale_free())
}
