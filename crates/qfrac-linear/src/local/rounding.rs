//! Rounds the whole variables one by one, and passes each choice through the constraints (Achterberg 2007).

use crate::deduce::Narrowing;
use crate::model::Model;
use qfrac_model::certificate::End;
use qfrac_verify::rules::{Bounds, Interval};

impl Model {
    /// The largest distance of a whole variable from a whole number.
    pub fn fraction(&self, x: &[f64]) -> f64 {
        self.whole_variables.iter().fold(0.0, |most, &j| most.max((x[j] - x[j].round()).abs()))
    }

    /// The whole box with each whole variable at the nearest whole number.
    pub fn pinned(&self, x: &[f64]) -> Bounds {
        let mut bounds = self.whole.clone();
        for &j in &self.whole_variables {
            bounds.0[j] = Interval::exact(x[j].round().max(bounds.0[j].low).min(bounds.0[j].high) + 0.0);
        }
        bounds
    }

    /// The same, with each other variable fixed that the constraints then fix. `None` if they rule the box out.
    pub fn held(&self, x: &[f64]) -> Option<Bounds> {
        let (mut bounds, moved) = (self.pinned(x), self.whole_variables.clone());
        let mut narrowing =
            Narrowing { model: self, bounds: bounds.clone(), level: f64::INFINITY, steps: Vec::new(), moved };
        narrowing.propagate().ok()?;
        bounds
            .0
            .iter_mut()
            .zip(narrowing.bounds.0)
            .filter(|(_, new)| new.low == new.high)
            .for_each(|(old, new)| *old = new);
        Some(bounds)
    }

    /// A point near `x` that is whole where it must be, and that no single constraint rules out.
    /// `upwards` turns on each binary that is on at all, the largest first, for as long as the constraints allow.
    pub fn rounded(&self, x: &[f64], upwards: bool) -> Option<Vec<f64>> {
        let is_lifted =
            |j: usize| upwards && self.is_binary(&self.whole, j) && x[j] > self.whole.0[j].low + f64::EPSILON.sqrt();
        let target = |j: usize| if is_lifted(j) { self.whole.0[j].high } else { x[j].round() };
        let doubt = |j: usize| (x[j] - target(j)).abs() + f64::from(upwards && !is_lifted(j));
        let mut order = self.whole_variables.clone();
        order.sort_by(|&a, &b| doubt(a).total_cmp(&doubt(b)));

        let mut narrowing = Narrowing {
            model: self,
            bounds: self.whole.clone(),
            level: f64::INFINITY,
            steps: Vec::new(),
            moved: Vec::new(),
        };
        for j in order {
            let Interval { low, high } = narrowing.bounds.0[j];
            if low == high {
                continue;
            }
            let before = narrowing.bounds.clone();
            let first = target(j).max(low).min(high);
            let second = if first == low || (first < high && x[j] > first) { first + 1.0 } else { first - 1.0 };
            let mut holds = |value: f64| {
                (narrowing.bounds, narrowing.steps, narrowing.moved) = (before.clone(), Vec::new(), Vec::new());
                narrowing.narrow(End::Lower(j), value);
                narrowing.narrow(End::Upper(j), value);
                narrowing.propagate().is_ok()
            };
            (holds(first) || holds(second)).then_some(())?;
        }
        Some(x.iter().zip(&narrowing.bounds.0).map(|(x, range)| x.max(range.low).min(range.high)).collect())
    }
}
