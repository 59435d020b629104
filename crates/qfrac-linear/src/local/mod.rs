//! Searches for good points. They claim nothing: whatever they find is judged by the checker's rule for points.

mod descent;
mod exchange;
mod newton;
mod rounding;

pub use descent::Descent;

use crate::model::Model;
use qfrac_verify::rules::Bounds;

/// A variable's scale is its width, up to this many times its size.
const WIDEST: f64 = 10.0;

impl Model {
    /// The length by which a local search at `x` measures the steps of variable `j`.
    fn local_scale(&self, bounds: &Bounds, x: &[f64], j: usize) -> f64 {
        (bounds.0[j].high - bounds.0[j].low).min(WIDEST * self.units[j].max(x[j].abs()))
    }

    /// The user's variables of `x`, followed by those that they define.
    pub fn completed(&self, x: &[f64]) -> Vec<f64> {
        self.given.extended(x)
    }

    /// `sense * objective`.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.given.value(x)
    }

    /// The user's own constraints, other than cones: the rest only define variables.
    fn own_constraints(&self) -> impl Iterator<Item = &crate::model::Constraint> + Clone {
        self.constraints.iter().filter(|constraint| {
            constraint.function.linear.iter().all(|term| term.0 < self.given.n)
                && constraint.function.products.iter().all(|term| term.1 < self.given.n)
        })
    }
}
