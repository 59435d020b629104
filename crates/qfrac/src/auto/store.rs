//! The one store of the best point. Whatever finds a point offers it here, and it is judged by the checker's rule.

use crate::{Problem, Quadratic};
use ndarray::{Array1, ArrayView1};
use qfrac_model::{Gap, MAX_MAGNITUDE, Wide};
use qfrac_verify::rules::{LEAST_ROOM, Settled, Settler, wide_error};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Levels lie this part of the allowed gap below the best value. The rest absorbs rounding.
const GAP_USED: f64 = 0.95;
/// An entry this near a bound, in its variable's unit, is put on it,
const SNAP_DISTANCE: f64 = 1e-9;
/// unless that costs this share of the gap.
const SNAP_COST: f64 = 1e-3;
/// A point's value must be known to this share of the gap, though not of a smaller one than the second number;
/// and as closely as the checker demands.
const VALUE_ERROR: f64 = 0.04;
const LEAST_GAP: Gap = Gap { absolute: 1e-12, relative: 1e-9 };
/// Rounding a point changes a function by at most this share of its terms.
const POINT_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// How far below `value` a bound is sought.
pub fn slack(gap: Gap, value: f64) -> f64 {
    if value.is_finite() { GAP_USED * gap.allowed(value) } else { 0.0 }
}

/// A feasible point of the original problem, and the value there of what is being minimised.
#[derive(Clone, Debug)]
pub struct Point {
    pub x: Array1<f64>,
    pub value: f64,
}

/// The best point, where another thread can read it.
#[derive(Clone, Default)]
pub struct Best(Arc<Mutex<Option<Point>>>);

impl Best {
    pub fn lock(&self) -> MutexGuard<'_, Option<Point>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Store<'a> {
    problem: &'a Problem,
    settler: Settler<'a>,
    gap: Gap,
    best: Best,
    /// A value that is known to be reached outside this problem. No bound need go higher.
    cutoff: f64,
}

impl<'a> Store<'a> {
    pub fn new(problem: &'a Problem, gap: Gap, best: Best, cutoff: f64) -> Self {
        Self { problem, settler: Settler::new(problem), gap, best, cutoff }
    }

    pub fn best(&self) -> Option<Point> {
        self.best.lock().clone()
    }

    /// The value that a bound must come near.
    pub fn value(&self) -> f64 {
        self.best.lock().as_ref().map_or(self.cutoff, |best| best.value.min(self.cutoff))
    }

    /// `sense * objective`.
    pub fn value_at(&self, x: ArrayView1<'_, f64>) -> f64 {
        self.problem.sense().sign() * self.problem.objective(x)
    }

    /// A feasible point near `x`, whose entries near their bounds lie on them.
    pub fn feasible(&self, x: &Array1<f64>, units: &Array1<f64>) -> Option<Array1<f64>> {
        let snapped = self.snapped(x, units);
        let settled = self.settler.settle(snapped.view(), units.view());
        settled.or_else(|| (snapped != *x).then(|| self.settler.settle(x.view(), units.view()))?).map(|s| s.rounded())
    }

    /// The same with its value, if that is known well enough.
    pub fn valued(&self, x: &Array1<f64>, units: &Array1<f64>) -> Option<Point> {
        let snapped = self.snapped(x, units);
        let first = self.settled(&snapped, units);
        if snapped == *x {
            return first;
        }
        let is_good =
            |first: &Point| first.value - self.value_at(x.view()) <= SNAP_COST * self.gap.allowed(first.value);
        if first.as_ref().is_some_and(is_good) {
            return first;
        }
        first.into_iter().chain(self.settled(x, units)).min_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// Keeps a point that [`Self::valued`] gave, if it is the best.
    pub fn keep(&self, point: &Point) {
        let mut best = self.best.lock();
        if best.as_ref().is_none_or(|best| point.value < best.value) {
            *best = Some(point.clone());
        }
    }

    /// Keeps the feasible point near `x`, if there is one and it is the best.
    pub fn offer(&self, x: &Array1<f64>, units: &Array1<f64>) {
        self.valued(x, units).inspect(|point| self.keep(point));
    }

    /// Puts another point in the place of the best.
    pub fn prefer(&self, point: Point) {
        *self.best.lock() = Some(point);
    }

    fn snapped(&self, x: &Array1<f64>, units: &Array1<f64>) -> Array1<f64> {
        let (lower, upper) = (self.problem.lower(), self.problem.upper());
        Array1::from_shape_fn(x.len(), |j| {
            let (below, above) = (x[j] - lower[j], upper[j] - x[j]);
            match below.min(above) <= SNAP_DISTANCE * units[j] {
                true if below <= above => lower[j],
                true => upper[j],
                false => x[j],
            }
        })
    }

    fn settled(&self, x: &Array1<f64>, units: &Array1<f64>) -> Option<Point> {
        let settled = self.settler.settle(x.view(), units.view())?;
        let x = settled.rounded();
        let sense = self.problem.sense().sign();
        let evaluate = |function: &Quadratic| function.value_and_size(x.view());
        let ratios: Vec<_> =
            self.problem.ratios().iter().map(|r| (evaluate(&r.numerator), evaluate(&r.denominator))).collect();
        let values = || ratios.iter().map(|((f, _), (g, _))| sense * f / g);
        let value = self.problem.combined(values());
        if !values().all(f64::is_finite) || x.iter().chain([&value]).any(|entry| entry.abs() > MAX_MAGNITUDE) {
            return None;
        }
        // The error in a ratio for each unit of relative error in its terms.
        let leverage = ratios.iter().map(|((f, f_size), (g, g_size))| (f_size + (f / g).abs() * g_size) / g.abs());
        let leverage = self.problem.combined(leverage);
        let allowed = VALUE_ERROR * self.gap.allowed(value).max(LEAST_GAP.allowed(value));
        let allowed = allowed.min(0.5 * LEAST_ROOM.allowed(value));
        let is_known = POINT_ROUNDING * leverage <= allowed
            || (2.0 * wide_error(x.len()) * leverage <= allowed
                && (self.wide_value(&settled) - value).abs() <= allowed);
        is_known.then_some(Point { x, value })
    }

    /// The value at the feasible point itself, before it is rounded to doubles.
    fn wide_value(&self, settled: &Settled) -> f64 {
        let at = |function: &Quadratic| -> Wide { function.wide_value(&settled.point).total() };
        let values = self.problem.ratios().iter().map(|r| at(&r.numerator).high / at(&r.denominator).high);
        self.problem.combined(values.map(|value| self.problem.sense().sign() * value))
    }
}
