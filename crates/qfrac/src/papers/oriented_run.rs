//! The frame that the methods of Salahi and Fallahi and of Salahi and Zare share.

use crate::one_constraint::{Oriented, Unfit};
use crate::{Error, Problem, Settings, Solution};
use qfrac_model::Monitor;

/// Runs `solve` on the oriented problem, and times it.
///
/// A limit or proven infeasibility becomes a result with that status, and a broken assumption an error of `method`.
pub(super) fn run_oriented(
    method: &'static str,
    problem: &Problem,
    settings: &Settings,
    monitor: &Monitor,
    solve: impl FnOnce(&Oriented<'_>) -> Result<Solution, Unfit>,
) -> Result<Solution, Error> {
    let mut solution = match Oriented::new(problem, settings, monitor).and_then(|oriented| solve(&oriented)) {
        Ok(solution) => solution,
        Err(unfit) => Solution::new(unfit.status(method)?, method),
    };
    solution.seconds = monitor.seconds();
    Ok(solution)
}
