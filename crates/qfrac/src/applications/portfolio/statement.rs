//! Which problem states the portfolio. A Sharpe ratio has a square root and a sign, so no one statement fits all data.

use super::factors::Factors;
use super::moments::{Moments, SINGULAR};
use super::riskless;
use super::weights::{Weights, padded, row};
use crate::{Error, InputError, Matrix, Problem, ProblemBuilder, Quadratic, Sense, Settings, Solution, Status};
use ndarray::{Array1, Array2, Axis, s};

/// A mean below this, in standard deviations, is not positive.
const ZERO_MEAN: f64 = 1e-9;
/// With the worst mean at [`mean_size`], a variance below this may be zero: the Sharpe ratio is then over 1e4 typical ones.
pub const RISKLESS: f64 = SINGULAR;
/// Where a period's variance can vanish, its standard deviation counts as at least this, in the same units.
const LEAST_DEVIATION: f64 = 1e-4;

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
    /// The result, if stating the problem has already ended the matter.
    pub ended: Option<Solution>,
}

fn state(builder: ProblemBuilder, reading: Reading, is_multiple: bool) -> Result<Statement, Error> {
    Ok(Statement { problem: builder.build()?, reading, is_multiple, is_losing: false, ended: None })
}

pub fn choose(weights: &Weights, periods: &[Moments], settings: &Settings) -> Result<Statement, Error> {
    if periods[0].explained.is_some() {
        return predictability(weights, periods);
    }
    let is_regular = weights.budget != 0.0 && !periods.iter().any(Moments::is_singular);
    if let [period] = periods {
        return match weights.best_mean(&period.mean) {
            best if best <= ZERO_MEAN => least_bad(weights, period, best),
            _ if is_regular => squared_ratio(weights, period),
            _ => least_variance(weights, periods),
        };
    }
    let mut screen = best_worst_mean(weights, periods)?;
    let found = crate::solve(&screen.problem, &settings.clone().rel_gap(0.5).abs_gap(ZERO_MEAN))?;
    if found.status != Status::Unbounded && found.objective.is_none_or(|mean| mean <= ZERO_MEAN) {
        // Only the bound shows that no portfolio gains in every period.
        let is_losing = found.status.is_conclusive() || found.bound.is_some_and(|mean| mean <= 2.0 * ZERO_MEAN);
        if is_losing {
            return least_bad_of_several(weights, periods);
        }
        if found.status == Status::NumericalLimit {
            refuse_empty_portfolio(weights)?;
        }
        let mut stopped = Solution::new(found.status, found.method);
        (stopped.seconds, stopped.message) = (found.seconds, found.message);
        screen.ended = Some(stopped);
        return Ok(screen);
    }
    if periods.iter().all(Moments::is_singular) {
        let mut calmest = least_variance(weights, periods)?;
        let mut rough = settings.clone().rel_gap(0.5).abs_gap(0.1 * RISKLESS).certificate(true);
        rough.time_limit =
            rough.time_limit.map(|limit| limit.saturating_sub(std::time::Duration::from_secs_f64(found.seconds)));
        let found = crate::solve(&calmest.problem, &rough)?;
        let point = found.x.as_ref().filter(|_| found.objective.is_some_and(|v| calmest.reading.may_be_riskless(v)));
        if point.and_then(|point| riskless::corrected(&calmest.problem, weights, periods, point)).is_some() {
            calmest.ended = Some(found);
            return Ok(calmest);
        }
    }
    worst_case(weights, periods, is_regular)
}

/// `x' matrix x` in the first of `length` variables.
fn form(matrix: &Array2<f64>, length: usize) -> Quadratic {
    let mut quad = Array2::zeros((length, length));
    quad.slice_mut(s![..matrix.nrows(), ..matrix.ncols()]).assign(matrix);
    Quadratic::form(quad)
}

/// `(a'x)^2`.
fn square(a: &Array1<f64>) -> Quadratic {
    Quadratic::form(&a.view().insert_axis(Axis(1)) * a)
}

fn unit(index: usize, length: usize) -> Array1<f64> {
    Array1::from_shape_fn(length, |j| f64::from(j == index))
}

/// The largest mean in size. Scaling a portfolio to this mean leaves its weights and its variance near 1.
pub fn mean_size(periods: &[Moments]) -> f64 {
    periods.iter().flat_map(|period| &period.mean).fold(0.0, |size, mean| size.max(mean.abs()))
}

/// Maximise `(mean'x)^2 / x'Cx` where `mean'x >= 0`.
fn squared_ratio(weights: &Weights, period: &Moments) -> Result<Statement, Error> {
    let n = weights.n();
    let factors = Factors::new(std::slice::from_ref(period));
    if factors.is_wide() {
        // The variables are the weights, the centred returns, and the mean.
        let last = n + factors.rows.nrows();
        let set = weights.set(&[factors.floors(), vec![0.0]].concat()).sense(Sense::Max);
        let (builder, variance) = factors.state(set, n, last + 1)?;
        let squared = Quadratic::form(Matrix::sparse((last + 1, last + 1), [(last, last, 1.0)])?);
        let mean = row((padded(period.mean.view(), last + 1, 0.0) - unit(last, last + 1)).view(), last + 1);
        return state(builder.equalities(mean, vec![0.0]).ratio(squared, variance), Reading::Root(1.0), false);
    }
    let builder = weights.set(&[]).sense(Sense::Max).ratio(square(&period.mean), form(&period.covariance, n));
    state(builder.inequalities(row((-&period.mean).view(), n), vec![0.0]), Reading::Root(1.0), false)
}

/// Minimise the variance of multiples of the weights with a given mean. A zero variance does no harm here.
fn least_variance(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let (first, size, factors) = (weights.cone_length(), mean_size(periods), Factors::new(periods));
    let length = first + if factors.is_wide() { factors.rows.nrows() } else { 0 };
    let (builder, variance) = if factors.is_wide() {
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
    state(builder, Reading::InverseRoot(size), true)
}

/// No mean is positive: minimise `(mean'x)^2 / x'Cx`, or maximise its reciprocal if the variance can vanish.
fn least_bad(weights: &Weights, period: &Moments, best_mean: f64) -> Result<Statement, Error> {
    refuse_empty_portfolio(weights)?;
    let (squared, variance) = (square(&period.mean), form(&period.covariance, weights.n()));
    let (is_strict, set) = (best_mean < -ZERO_MEAN, weights.set(&[]));
    let statement = if is_strict && period.is_singular() {
        state(set.sense(Sense::Max).ratio(variance, squared), Reading::InverseRoot(-1.0), false)?
    } else {
        state(set.ratio(squared, variance), Reading::Root(-1.0), false)?
    };
    Ok(Statement { is_losing: is_strict, ..statement })
}

/// Maximise the least of the periods' means: a linear program, whose sign is that of the answer.
fn best_worst_mean(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let one = Quadratic::constant(weights.n(), 1.0);
    let builder = periods.iter().fold(weights.set(&[]).sense(Sense::Max), |builder, period| {
        builder.ratio(Quadratic::affine(period.mean.clone(), 0.0), one.clone())
    });
    state(builder, Reading::Plain, false)
}

/// Maximise the least `mean_k'x / s_k` with `s_k >= |R_k x|`. That is exact because the answer is positive.
fn worst_case(weights: &Weights, periods: &[Moments], is_regular: bool) -> Result<Statement, Error> {
    let roots = periods.iter().map(Moments::root).collect::<Result<Vec<_>, _>>()?;
    let first = if is_regular { weights.n() } else { weights.cone_length() };
    let length = first + periods.len();
    // On the plane `normal'x = level`, `|x|` is at least `level / |normal|`, which bounds each deviation below.
    let floors = |normal: &Array1<f64>, level: f64, least: f64| -> Vec<f64> {
        let distance = level.abs() / normal.dot(normal).sqrt();
        roots.iter().map(|(_, eigenvalue)| (0.5 * distance * eigenvalue.sqrt()).max(least)).collect()
    };
    let mut builder = if is_regular {
        weights.set(&floors(&Array1::ones(first), weights.budget, 0.0))
    } else {
        let total = periods.iter().fold(Array1::zeros(weights.n()), |sum, period| sum + &period.mean);
        let level = periods.len() as f64 * mean_size(periods);
        weights.cone(&floors(&total, level, LEAST_DEVIATION))?.equalities(row(total.view(), length), vec![level])
    };
    for (k, (period, (root, _))) in periods.iter().zip(&roots).enumerate() {
        let (mean, deviation) = (padded(period.mean.view(), length, 0.0), unit(first + k, length));
        let norm = Matrix::sparse((root.nrows(), length), root.indexed_iter().map(|((i, j), &value)| (i, j, value)))?;
        builder = builder.ratio(Quadratic::affine(mean, 0.0), Quadratic::affine(deviation.clone(), 0.0));
        builder = builder.cone(norm, Array1::zeros(root.nrows()), deviation, 0.0);
    }
    state(builder.sense(Sense::Max), Reading::Plain, !is_regular)
}

/// Every portfolio loses in some period: minimise the largest `z_k^2 / x'C_k x` with `z_k >= max(0, -mean_k'x)`.
fn least_bad_of_several(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    refuse_empty_portfolio(weights)?;
    let (n, length) = (weights.n(), weights.n() + periods.len());
    let mut builder = weights.set(&vec![0.0; periods.len()]);
    let mut upper = weights.upper.to_vec();
    for (k, period) in periods.iter().enumerate() {
        let (loss, size) = (unit(n + k, length), mean_size(std::slice::from_ref(period)).max(ZERO_MEAN));
        // The loss is measured in `size`, and capped beyond its largest value so that the set stays bounded.
        upper.push(1.0 + weights.best_mean(&(&period.mean / -size)).max(0.0));
        let covered = -padded((&period.mean / size).view(), length, 0.0) - &loss;
        builder = builder.ratio(square(&(loss * size)), form(&period.covariance, length));
        builder = builder.inequalities(row(covered.view(), length), vec![0.0]);
    }
    state(builder.upper(upper), Reading::Root(-1.0), false)
}

fn refuse_empty_portfolio(weights: &Weights) -> Result<(), InputError> {
    if !weights.is_scale_free() {
        return Ok(());
    }
    let cause = "no weights that sum to zero have a positive mean return in every period: holding nothing is best";
    Err(InputError::new("returns", cause))
}

/// Maximise the least `x'E_k x / x'C_k x`, where `E_k` is the covariance of the forecasts.
fn predictability(weights: &Weights, periods: &[Moments]) -> Result<Statement, Error> {
    let n = weights.n();
    let mut builder = weights.set(&[]);
    if weights.is_scale_free() {
        // One plane meets almost every direction: on the side of the weights that have a sign, or else on any
        // side, as the ratio is the same at -x.
        let mut normal =
            Array1::from_shape_fn(n, |j| f64::from(weights.lower[j] == 0.0) - f64::from(weights.upper[j] == 0.0));
        if normal.iter().all(|&entry| entry == 0.0) {
            normal = unit(weights.lower.iter().position(|&lower| lower < 0.0).unwrap_or(0), n);
        }
        builder = weights.cone(&[])?.equalities(row(normal.view(), n), vec![1.0]);
    }
    for (explained, period) in periods.iter().filter_map(|period| Some((period.explained.as_ref()?, period))) {
        builder = builder.ratio(form(explained, n), form(&period.covariance, n));
    }
    state(builder.sense(Sense::Max), Reading::Plain, weights.is_scale_free())
}
