//! The efficient frontier: the least deviation at which each mean can be had.

use super::limits::CONVEX;
use super::model::{Allocation, Model};
use super::moments::Moments;
use super::screen::best_worst_mean;
use super::statement::{form, mean_size};
use super::weights::{Weights, row, unit};
use crate::{Error, Problem, Quadratic, Settings, Status};
use ndarray::{Array1, s};
use qfrac_model::Monitor;

/// The intervals between the calmest portfolio and the one with the largest mean.
const STEPS: usize = 24;
/// The gaps of each point: too small to see. The typical asset's variance is 1.
const GAPS: (f64, f64) = (1e-4, 1e-8);
/// The curve ends at this multiple of the largest mean that is shown, if it goes on that far.
const REACH: f64 = 1.5;

/// Portfolios as points `(deviation, mean excess return)`, in the units of the returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frontier {
    /// The period that is shown: the allocation's worst.
    pub period: usize,
    /// Allowed portfolios with the least deviation for their mean, by rising mean. Each is proven to a gap of 1e-4.
    pub curve: Vec<(f64, f64)>,
    /// Each asset alone.
    pub assets: Vec<(f64, f64)>,
    /// Whether the curve leaves out a limit on the number of assets or the least holding.
    pub is_relaxed: bool,
    /// Whether every point of the curve was proven within the limits of the settings. The others are left out.
    pub is_complete: bool,
}

impl Model {
    /// The frontier around `allocation`, which this model has found. It takes some 25 convex solves,
    /// which share the time limit of `settings`.
    pub fn frontier(&self, allocation: &Allocation, settings: &Settings) -> Result<Frontier, Error> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let value = |k: usize| allocation.periods.get(k).and_then(|period| period.value).unwrap_or(f64::INFINITY);
        let period = (0..self.moments.len()).min_by(|&i, &j| value(i).total_cmp(&value(j))).unwrap_or(0);
        let (moments, n) = (&self.moments[period], self.weights.n());
        let tracer = Tracer {
            weights: Weights { limits: self.weights.limits.relaxed(), ..self.weights.clone() },
            moments,
            settings: settings.clone().rel_gap(GAPS.0).abs_gap(GAPS.1).certificate(false),
            monitor: settings.start(self.problem().sense())?,
        };
        let own_mean = allocation.weights.as_ref().filter(|x| x.len() == n).map(|x| moments.mean.dot(x));
        let found = tracer.trace(own_mean)?;
        let point = |x: &Array1<f64>| {
            let performance = moments.performance(x);
            (performance.deviation, performance.mean)
        };
        Ok(Frontier {
            period,
            curve: found.iter().flatten().map(point).collect(),
            assets: (0..n).map(|j| point(&unit(j, n))).collect(),
            is_relaxed: !self.weights.limits.are_among(&CONVEX),
            is_complete: found.iter().all(Option::is_some),
        })
    }
}

struct Tracer<'a> {
    weights: Weights,
    moments: &'a Moments,
    settings: Settings,
    monitor: Monitor,
}

impl Tracer<'_> {
    /// The weights at evenly spaced means and at `own_mean`; `None` where a solve was not optimal.
    fn trace(&self, own_mean: Option<f64>) -> Result<Vec<Option<Array1<f64>>>, Error> {
        let (periods, mean) = (std::slice::from_ref(self.moments), &self.moments.mean);
        let Some(calmest) = self.calmest(None)? else { return Ok(vec![None]) };
        let low = mean.dot(&calmest);
        let reach = REACH * mean_size(periods).max(own_mean.unwrap_or(0.0)).max(low);
        let largest = self.optimum(&best_worst_mean(&self.weights, periods)?.problem)?;
        // The set shrinks to a point at the largest mean, so the curve stops a little short of it.
        let high = largest.map_or(reach, |x| reach.min(mean.dot(&x) - GAPS.0 * (mean.dot(&x) - low)));
        let steps = (1..=STEPS).map(|k| low + (high - low) * k as f64 / STEPS as f64);
        let mut targets: Vec<_> = steps.chain(own_mean).filter(|&target| low < target && target <= high).collect();
        targets.sort_by(f64::total_cmp);
        std::iter::once(Ok(Some(calmest))).chain(targets.into_iter().map(|target| self.calmest(Some(target)))).collect()
    }

    fn calmest(&self, least_mean: Option<f64>) -> Result<Option<Array1<f64>>, Error> {
        let length = self.weights.set_length();
        let variance = form(&self.moments.covariance, length);
        let mut builder = self.weights.set(&[])?.ratio(variance, Quadratic::constant(length, 1.0));
        if let Some(least) = least_mean {
            builder = builder.inequalities(row((-&self.moments.mean).view(), length), vec![-least]);
        }
        self.optimum(&builder.build()?)
    }

    fn optimum(&self, problem: &Problem) -> Result<Option<Array1<f64>>, Error> {
        let mut settings = self.settings.clone();
        settings.time_limit = self.monitor.remaining();
        let solution = crate::solve(problem, &settings)?;
        let point = solution.x.filter(|_| solution.status == Status::Optimal);
        Ok(point.map(|point| point.slice(s![..self.weights.n()]).to_owned()))
    }
}
