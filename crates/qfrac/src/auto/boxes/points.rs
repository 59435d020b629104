//! Points for a search over boxes: the relaxation's own, roundings of them, and local searches from them.

use crate::auto::store::{Point, Store, slack};
use ndarray::Array1;
use qfrac_linear::{Descent, Model, Points, Relaxation};
use qfrac_model::{Gap, Monitor};
use qfrac_verify::rules::{Bounds, Interval};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A relaxed point that is this near to feasible, in the variables' scales, is settled as it is.
const NEARLY_FEASIBLE: f64 = 1e-5;
/// After each local search in vain, this many more relaxed points pass before the next, up to the second number.
const WAITING: usize = 6;
const LONGEST_WAIT: usize = 100;
/// A scattered start lies within this many times each variable's size.
const SCATTER: f64 = 10.0;
/// The shares of the way from the edge of the domain to the best point that are tried.
const APPROACHES: [f64; 3] = [1e-2, 1e-4, 1e-6];

pub struct Finder<'a> {
    pub store: &'a Store<'a>,
    pub gap: Gap,
    pub monitor: &'a Monitor,
    pub model: &'a Model,
    /// Those of the user's variables.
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
        self.model.level_for(best - slack(self.gap, best))
    }

    fn suggest(&self, x: &[f64], bounds: &Bounds) {
        let (model, before, Schedule { waited, failures }) = (self.model, self.store.value(), self.schedule);
        let is_whole = model.fraction(x) <= NEARLY_FEASIBLE;
        if is_whole && model.violation(model.whole(), &model.completed(x)) <= NEARLY_FEASIBLE {
            self.offer(x);
        }
        if is_whole && model.value(x) == f64::INFINITY {
            self.approach(x);
        }
        let wait = (WAITING * failures.load(Ordering::Relaxed)).min(LONGEST_WAIT);
        let is_better = self.store.value() < before;
        if waited.fetch_add(1, Ordering::Relaxed) < wait && !is_better {
            return;
        }
        // A free search from the relaxed point often ends where the last one did, so the starts take turns.
        let (turn, level) = (failures.load(Ordering::Relaxed), before - slack(self.gap, before));
        let start = match turn % 3 {
            _ if model.has_whole_variables() => {
                let rounded = |upwards: bool| model.rounded(x, upwards && !is_whole);
                rounded(turn % 2 == 0).or_else(|| rounded(turn % 2 == 1))
            }
            _ if is_better && model.is_sum() => Some(x.to_vec()),
            1 => Some(self.scattered(x, bounds, turn)),
            2 => self.descend(bounds, x, false).or(Some(x.to_vec())),
            _ => Some(x.to_vec()),
        };
        start.inspect(|start| self.search_from(start, turn % 2 == 1));
        waited.store(0, Ordering::Relaxed);
        let best = self.store.value();
        let has_gained = level - (best - slack(self.gap, best)) > self.gap.allowed(best);
        failures.fetch_add(usize::from(!has_gained), Ordering::Relaxed);
    }
}

impl Finder<'_> {
    /// Searches with the whole variables held, and then exchanges those.
    pub fn search_from(&self, start: &[f64], is_bold: bool) {
        let model = self.model;
        let Some(found) = model.held(start).and_then(|bounds| self.descend(&bounds, start, is_bold)) else { return };
        self.offer(&found);
        if model.has_whole_variables() {
            let exchanged = model.exchanged(&found);
            if exchanged != found {
                self.offer(&exchanged);
                model
                    .held(&exchanged)
                    .and_then(|bounds| self.descend(&bounds, &exchanged, false))
                    .inspect(|found| self.offer(found));
            }
        }
    }

    /// The objective may be best on the way to a point just outside a positive domain.
    fn approach(&self, edge: &[f64]) {
        let Some(Point { x, .. }) = self.store.best() else { return };
        for share in APPROACHES {
            self.offer(&x.iter().zip(edge).map(|(x, edge)| edge + share * (x - edge)).collect::<Vec<_>>());
        }
    }

    /// A nearly feasible point of the box. Newton's method suits dense objectives, and linear programs the rest.
    fn descend(&self, bounds: &Bounds, start: &[f64], is_bold: bool) -> Option<Vec<f64>> {
        let model = self.model;
        let is_near = |x: &Vec<f64>| model.violation(model.whole(), x) <= NEARLY_FEASIBLE;
        let own = &bounds.0[..self.units.len()];
        if own.iter().all(|range| range.low == range.high) {
            return Some(model.completed(&own.iter().map(|range| range.low).collect::<Vec<_>>())).filter(is_near);
        }
        let is_dense = model.is_sum() || model.relaxation() != Relaxation::Linear;
        let found = is_dense.then(|| model.newton(bounds, start, self.monitor)).flatten();
        found.map(|x| model.completed(&x)).filter(is_near).or_else(|| {
            let mut descent = self.descent.try_lock().ok()?;
            descent.get_or_insert_with(|| Descent::new(model)).run(
                bounds,
                &model.completed(start),
                is_bold,
                self.monitor,
            )
        })
    }

    /// A point of the box from Weyl's sequence of the square roots, which fills it evenly. It stays near `x` in
    /// variables that have no bounds.
    fn scattered(&self, x: &[f64], bounds: &Bounds, turn: usize) -> Vec<f64> {
        let entry = |(j, range): (usize, &Interval)| {
            let reach = SCATTER * self.units[j].max(x[j].abs());
            let (low, high) = (range.low.max(x[j] - reach), range.high.min(x[j] + reach));
            low + (high - low) * (turn as f64 * (1e3 * j as f64 + 2.0).sqrt()).fract()
        };
        bounds.0[..self.units.len()].iter().enumerate().map(entry).collect()
    }

    fn offer(&self, x: &[f64]) {
        let pinned = self.model.pinned(x);
        let entry = |j: usize| if pinned.0[j].low == pinned.0[j].high { pinned.0[j].low } else { x[j] };
        let x = Array1::from_shape_fn(self.units.len(), entry);
        if self.store.value_at(x.view()) < self.store.value() {
            self.store.offer(&x, self.units);
        }
    }
}
