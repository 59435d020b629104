//! Searches for good points. They claim nothing: whatever they find is judged by the checker's rule for points.

mod descent;
mod exchange;
mod newton;
mod rounding;

pub use descent::Descent;

use crate::model::Model;

impl Model {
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
