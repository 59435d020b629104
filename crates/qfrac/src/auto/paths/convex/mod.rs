//! Problems that are convex after the usual transformation, solved sparsely. `docs/convex.md` has the method.
//!
//! This path claims nothing. It offers candidate certificates, and the caller's checker decides.

mod attempts;
mod bound;
mod offers;
mod recognise;
mod sharpe;
mod sign;
#[cfg(test)]
mod tests;
mod work;
mod worst;

pub use recognise::recognise;
pub use sign::least_in_box;

use crate::{Certificate, Problem};
use offers::Offers;
use qfrac_model::{Gap, Monitor};
use qfrac_relax::convex::{Function, Goal, Set};

/// A problem that this path accepts.
pub struct Convex<'a> {
    problem: &'a Problem,
    set: Set,
    shape: Shape,
}

enum Shape {
    /// The largest of convex functions: each ratio's `sense f / g`, for a constant `g`.
    Largest(Goal),
    /// One ratio, with its program for each sign of the denominator under which it is convex.
    Ratio { denominator: Denominator, programs: Vec<(f64, Goal)> },
    /// `sense f / g = -weight (form'(x, 1))^2 / |g|`.
    Sharpe { denominator: Denominator, weight: f64, form: Vec<f64> },
    /// The worst of several ratios over affine denominators, each with the signs under which its numerator is convex.
    Worst(Vec<(Denominator, Vec<f64>)>),
}

/// A denominator `g`.
struct Denominator {
    /// The number of its ratio.
    index: usize,
    /// 1 if `g` is convex, -1 if it is concave, and 0 if it is affine.
    curvature: f64,
    /// `-g` if `g` is concave, and else `g`.
    convex: Function,
}

impl Convex<'_> {
    /// The name of the structure, for a result's `method`.
    pub fn name(&self) -> &'static str {
        let is_linear = |ratio: &crate::Ratio| ratio.numerator.is_affine() && ratio.denominator.is_affine();
        match self.shape {
            Shape::Sharpe { .. } => "sharpe-ratio",
            _ if self.problem.ratios().iter().all(is_linear) => "linear-ratio",
            _ => "convex-over-concave",
        }
    }

    pub fn is_sharpe(&self) -> bool {
        matches!(self.shape, Shape::Sharpe { .. })
    }

    /// Whether one program settles the problem whatever its optimum is, so that no split can help.
    pub fn is_certain(&self) -> bool {
        match &self.shape {
            Shape::Ratio { denominator, .. } => denominator.curvature == 0.0,
            Shape::Worst(_) => false,
            Shape::Largest(_) | Shape::Sharpe { .. } => true,
        }
    }

    /// Offers candidates to `accept`, the likeliest first, until it returns true, the monitor stops, or none is left.
    pub fn solve(&self, gap: Gap, monitor: &Monitor, accept: &mut dyn FnMut(Certificate) -> bool) {
        let mut offers = Offers::new(self.problem, &self.set, gap, monitor, accept);
        // The flow only says that the work is over. The caller has seen every candidate.
        let _ = match &self.shape {
            Shape::Largest(goal) => bound::solve_largest(&mut offers, goal),
            Shape::Ratio { denominator, programs } => bound::solve_ratio(&mut offers, denominator, programs),
            Shape::Sharpe { denominator, weight, form } => sharpe::solve(&mut offers, denominator, *weight, form),
            Shape::Worst(denominators) => worst::solve(&mut offers, denominators),
        };
    }
}
