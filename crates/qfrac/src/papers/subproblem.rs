//! What the methods of Xu and Zhou, Sadeghi et al., and Amaral and Bomze have in common.

use crate::{Error, Problem, Solution, Status};
use ndarray::Array1;

/// Refuses a problem unless a method's assumption holds.
pub(super) fn require(holds: bool, method: &'static str, assumption: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Unsupported { method, assumption: assumption.into() }) }
}

/// A result from a feasible point, if there is one, and a proven lower bound on `sense * objective`.
pub(super) fn report(problem: &Problem, method: &str, status: Status, x: Option<Array1<f64>>, lower: f64) -> Solution {
    let sign = problem.sense().sign();
    let mut solution = Solution::new(status, method);
    solution.objective = x.as_ref().map(|x| problem.objective(x.view()));
    // A point that is feasible only to the tolerance can lie just beyond the bound.
    let lower = solution.objective.map_or(lower, |objective| lower.min(sign * objective));
    solution.bound = lower.is_finite().then_some(sign * lower);
    solution.x = x;
    solution
}
