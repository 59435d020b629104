//! Before a value counts as not attained: a global search for a finite point that is as good.

use crate::{Problem, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::Monitor;

/// The search keeps each variable within this many scales.
const REACH: f64 = 1e3;
/// A point beyond this part of the reach was stopped by it.
const INSIDE: f64 = 0.99;
/// It is after a point, not a proof, so it may be cut short.
const MAX_NODES: u64 = 50;

/// Makes `solution` optimal if a local minimum well inside the reach closes its gap.
pub fn look_nearby(
    problem: &Problem,
    scales: &Array1<f64>,
    settings: &Settings,
    monitor: &Monitor,
    solution: &mut Solution,
) {
    let reach = scales * REACH;
    let lower = Array1::from_shape_fn(problem.n(), |j| problem.lower()[j].max(-reach[j]));
    let upper = Array1::from_shape_fn(problem.n(), |j| problem.upper()[j].min(reach[j]));
    let boxed = problem.same_constraints().sense(problem.sense()).lower(lower).upper(upper);
    let boxed = problem.ratios().iter().fold(boxed, |boxed, r| boxed.ratio(r.numerator.clone(), r.denominator.clone()));
    let (Ok(boxed), Some(bound)) = (boxed.build(), solution.bound) else { return };
    let left = settings.node_limit.map_or(MAX_NODES, |limit| limit.saturating_sub(solution.nodes).min(MAX_NODES));
    let nearby = super::solve_scaled(&boxed, scales, &settings.clone().certificate(false).node_limit(left), monitor);
    solution.nodes += nearby.nodes;
    let (Some(x), Some(value), Some(far)) = (nearby.x, nearby.objective, solution.objective) else { return };

    let sign = problem.sense().sign();
    let is_inside = x.iter().zip(&reach).all(|(x, reach)| x.abs() < INSIDE * reach);
    // A point that is within the gap but plainly worse is not the optimum.
    let ties = sign * (value - far) <= 0.01 * settings.gap().allowed(far) && sign * (value - bound) >= 0.0;
    if (is_inside || sign * (value - far) <= 0.0) && ties && settings.gap().is_closed(sign * value, sign * bound) {
        if let Some(claim) = &mut solution.certificate {
            (claim.status, claim.objective, claim.x) = (Status::Optimal, Some(value), Some(x.to_vec()));
        }
        (solution.status, solution.objective, solution.x) = (Status::Optimal, Some(value), Some(x));
    }
}
