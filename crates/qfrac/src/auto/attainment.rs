//! The gap is closed, but the best point was still running away. Is the optimum attained?
//!
//! `optimal` is true either way, as the point is within the gap. `not_attained` takes two pieces of evidence: a
//! feasible ray on which the objective does no worse, checked exactly; and a global search near the origin that
//! finds no point as good. If the objective is only constant on that ray, the search must prove that there is none.

use super::certify::Ledger;
use super::frames::{self, Effort};
use super::parts::Solver;
use super::presolve::variable_scales;
use super::store::{Best, Point};
use crate::Problem;
use crate::features::{self, Feature};
use ndarray::Array1;
use qfrac_linalg::norm;
use qfrac_verify::rules::{Trend, trend};

/// The search keeps each variable within this many scales.
const REACH: f64 = 1e3;
/// A point beyond this part of the reach was stopped by it.
const INSIDE: f64 = 0.99;
/// A point that is worse by more than this part of the gap is plainly not the optimum.
const TIE: f64 = 0.01;
/// A ray is put this far inside a cone, which the repair of its equalities then does not undo.
const CONE_MARGIN: f64 = 1e-13;
/// The search is mostly after a point, so it may be cut short.
const MAX_NODES: u64 = 50;

/// Leaves the ledger's optimal answer as it is, gives it a nearer point, or makes it `not_attained`.
pub fn decide(ledger: &mut Ledger<'_>, direction: Array1<f64>, solve: Solver) {
    let (problem, gap) = (ledger.problem, ledger.settings.gap());
    let (Some(far), reach) = (ledger.store.best(), variable_scales(problem) * REACH) else { return };
    let is_inside = |point: &Point| point.x.iter().zip(&reach).all(|(x, reach)| x.abs() < INSIDE * reach);
    if is_inside(&far) || ledger.nodes_left() == 0 {
        return;
    }
    // A bound within the gap of this rules out a tie.
    let cutoff = far.value + (1.0 + 2.0 * TIE) * gap.allowed(far.value);
    let Some((nearby, nearby_bound)) = search_within(ledger, &reach, cutoff, solve) else { return };
    let ties = |near: &Point| {
        let is_as_good =
            near.value <= far.value || (is_inside(near) && near.value - far.value <= TIE * gap.allowed(far.value));
        is_as_good && gap.is_closed(near.value, ledger.bound())
    };
    if let Some(near) = nearby.filter(ties) {
        ledger.store.prefer(near);
        return ledger.restate(None);
    }
    let direction = within_cones(problem, direction);
    let needed = if nearby_bound > far.value && nearby_bound.is_finite() { Trend::Same } else { Trend::Better };
    let is_finite = direction.iter().all(|entry| entry.is_finite());
    if is_finite && ledger.monitor.stop().is_none() && trend(problem, &far.x.to_vec(), &direction.to_vec()) >= needed {
        ledger.restate(Some(direction));
    }
}

/// A direction from inside a cone to a far point on it lies just outside. It is moved in along the cone's axis.
fn within_cones(problem: &Problem, mut direction: Array1<f64>) -> Array1<f64> {
    for cone in problem.cones().iter().filter(|cone| norm(&cone.c) > 0.0) {
        let excess = (1.0 + CONE_MARGIN) * norm(&cone.a.dot(direction.view())) - cone.c.dot(&direction);
        direction.scaled_add(excess.max(0.0) / cone.c.dot(&cone.c), &cone.c);
    }
    direction
}

/// The best point and the bound within `reach` of the origin. Neither is reported as progress.
fn search_within(
    whole: &mut Ledger<'_>,
    reach: &Array1<f64>,
    cutoff: f64,
    solve: Solver,
) -> Option<(Option<Point>, f64)> {
    let problem = whole.problem;
    let lower = Array1::from_shape_fn(problem.n(), |j| problem.lower()[j].max(-reach[j]));
    let upper = Array1::from_shape_fn(problem.n(), |j| problem.upper()[j].min(reach[j]));
    let boxed = problem.to_builder().lower(lower).upper(upper).build().ok()?;
    let settings = whole.settings.clone().certificate(false).node_limit(whole.nodes_left().min(MAX_NODES));
    let mut ledger = Ledger::for_part(&boxed, &settings, whole.monitor, Best::default(), cutoff);
    match features::beyond(problem, Feature::CLASSICAL) {
        None => frames::solve(&mut ledger, Effort::Whole),
        Some(_) => solve(&mut ledger),
    }
    whole.nodes += ledger.nodes;
    Some((ledger.store.best(), ledger.bound()))
}
