//! Points for a search over boxes: the relaxation's own, and local searches from them.

use crate::auto::store::Store;
use ndarray::Array1;
use qfrac_linear::{Descent, Model, Points};
use qfrac_model::{Gap, Monitor};
use qfrac_verify::rules::{Bounds, Interval};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Levels lie this part of the allowed gap below the best value. The rest absorbs rounding.
const GAP_USED: f64 = 0.95;
/// A relaxed point that is this near to feasible, in the variables' scales, is settled as it is.
const NEARLY_FEASIBLE: f64 = 1e-5;
/// After each local search in vain, this many more relaxed points pass before the next, up to the second number.
const WAITING: usize = 6;
const LONGEST_WAIT: usize = 100;
/// A scattered start lies within this many times each variable's size.
const SCATTER: f64 = 10.0;

pub struct Finder<'a> {
    pub store: &'a Store<'a>,
    pub gap: Gap,
    pub monitor: &'a Monitor,
    pub model: &'a Model,
    /// The problem's own bounds.
    pub whole: &'a Bounds,
    pub units: &'a Array1<f64>,
    pub schedule: &'a Schedule,
    pub descent: Mutex<Option<Descent<'a>>>,
}

/// When the next local search is due.
#[derive(Default)]
pub struct Schedule {
    waited: AtomicUsize,
    failures: AtomicUsize,
}

impl Points for Finder<'_> {
    fn level(&self) -> f64 {
        let best = self.store.value();
        if best.is_finite() { best - GAP_USED * self.gap.allowed(best) } else { best }
    }

    fn suggest(&self, x: &[f64], bounds: &Bounds) {
        let (level, Schedule { waited, failures }) = (self.level(), self.schedule);
        let is_near = self.model.violation(self.whole, x) <= NEARLY_FEASIBLE;
        if is_near {
            self.offer(x.to_vec());
        }
        let wait = (WAITING * failures.load(Ordering::Relaxed)).min(LONGEST_WAIT);
        if waited.fetch_add(1, Ordering::Relaxed) < wait && self.level() == level {
            return;
        }
        let Ok(mut descent) = self.descent.try_lock() else { return };
        let descent = descent.get_or_insert_with(|| Descent::new(self.model));
        // A free search from the relaxed point often ends where the last one did, so the starts take turns.
        let turn = failures.load(Ordering::Relaxed);
        let start = match turn % 3 {
            1 => Some(self.scattered(x, bounds, turn)),
            2 => descent.run(bounds, x, false, self.monitor),
            _ => None,
        };
        if let Some(found) = descent.run(self.whole, start.as_deref().unwrap_or(x), turn % 2 == 1, self.monitor) {
            self.offer(found);
        }
        waited.store(0, Ordering::Relaxed);
        let has_gained = level - self.level() > self.gap.allowed(self.level());
        failures.fetch_add(usize::from(!has_gained), Ordering::Relaxed);
    }
}

impl Finder<'_> {
    /// A point of the box from Weyl's sequence of the square roots, which fills it evenly. It stays near `x` in
    /// variables that have no bounds.
    fn scattered(&self, x: &[f64], bounds: &Bounds, turn: usize) -> Vec<f64> {
        let entry = |(j, range): (usize, &Interval)| {
            let reach = SCATTER * self.units[j].max(x[j].abs());
            let (low, high) = (range.low.max(x[j] - reach), range.high.min(x[j] + reach));
            low + (high - low) * (turn as f64 * (1e3 * j as f64 + 2.0).sqrt()).fract()
        };
        bounds.0.iter().enumerate().map(entry).collect()
    }

    fn offer(&self, x: Vec<f64>) {
        let x = Array1::from(x);
        if self.store.value_at(x.view()) < self.store.value() {
            self.store.offer(&x, self.units);
        }
    }
}
