//! Runs a task to its end: by a proof that needs no tree if there is one, and else by the search.

use super::context::Search;
use super::paths::{kkt, sharpe};
use super::points::Goal;
use super::task::{Answer, Task};
use super::tree;
use crate::Status;

pub fn minimise(task: Task<'_>) -> Answer {
    match without_a_tree(&task) {
        Some((method, bound)) => task.finish(Status::Optimal, method, bound, 1),
        None => by_search(task),
    }
}

/// The name of the structure and the bound.
pub fn without_a_tree(task: &Task<'_>) -> Option<(&'static str, f64)> {
    (task.points.goal != Goal::Point).then(|| sharpe::prove(task).or_else(|| from_local_minimum(task)))?
}

pub fn by_search(task: Task<'_>) -> Answer {
    // A concave denominator's least value is not a convex problem, even where the ratio's is.
    let is_curved = |i: usize| !task.context.problem.ratios()[i].denominator.is_affine();
    if task.context.allowance.search == Search::Never
        && !matches!(task.points.goal, Goal::Denominator(i, _) if is_curved(i))
    {
        return task.finish(Status::NumericalLimit, "local", f64::NEG_INFINITY, 0);
    }
    let outcome = tree::search(&task);
    let method = if outcome.expansions > 1 { "branch-and-bound" } else { "doubly-nonnegative" };
    task.finish(outcome.status, method, outcome.bound, outcome.expansions)
}

fn from_local_minimum(task: &Task<'_>) -> Option<(&'static str, f64)> {
    task.points.start();
    task.report(0, f64::NEG_INFINITY);
    let is_open = !task.points.findings().settled;
    is_open.then(|| kkt::prove(task).or_else(|| task.points.look_around().then(|| kkt::prove(task))?)).flatten()
}
