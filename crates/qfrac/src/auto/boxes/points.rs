//! Points for a search over boxes: the relaxation's own, and local searches from them.

use crate::auto::store::Store;
use ndarray::Array1;
use qfrac_linear::{Descent, Model, Points};
use qfrac_model::{Gap, Monitor};
use qfrac_verify::rules::Bounds;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Levels lie this part of the allowed gap below the best value. The rest absorbs rounding.
const GAP_USED: f64 = 0.95;
/// A relaxed point that is this near to feasible, in the variables' scales, is settled as it is.
const NEARLY_FEASIBLE: f64 = 1e-5;
/// After each local search in vain, this many more relaxed points pass before the next, up to the second number.
const WAITING: usize = 3;
const LONGEST_WAIT: usize = 100;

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
        // A free search often ends where the last one did. Every other one stays in its box at first.
        let is_confined = failures.load(Ordering::Relaxed) % 2 == 1;
        let start = if is_confined { descent.run(bounds, x, self.monitor) } else { None };
        if let Some(found) = descent.run(self.whole, start.as_deref().unwrap_or(x), self.monitor) {
            self.offer(found);
        }
        waited.store(0, Ordering::Relaxed);
        let has_gained = level - self.level() > self.gap.allowed(self.level());
        failures.fetch_add(usize::from(!has_gained), Ordering::Relaxed);
    }
}

impl Finder<'_> {
    fn offer(&self, x: Vec<f64>) {
        let x = Array1::from(x);
        if self.store.value_at(x.view()) < self.store.value() {
            self.store.offer(&x, self.units);
        }
    }
}
