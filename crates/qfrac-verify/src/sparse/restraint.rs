//! Keeps the backward error to what rounding explains. These tests only refuse.
//!
//! A little more curvature bounds any form that is semidefinite, however it slopes. That would be a true bound for
//! a nearby problem, and a useless one for the given.

use super::matrix::Terms;
use super::{BACKWARD_ERROR, Source, Task, Weighted, cholesky, entry};
use crate::ball::Ball;

/// A slope along a flat direction may be this many backward errors of its terms.
const SLOPE_ROOM: f64 = 4.0;
/// A function counts as convex if it is so once its diagonal has grown by this share.
const CONVEX_ROOM: f64 = 1e-11;

/// Far from the origin, the gain could outweigh any gap. So the form must not need it at its lowest point.
/// A sign has no gap in which that value's rounding could hide.
pub fn gives_no_height(unchanged: &Terms, task: &Task<'_>, lowest: &[f64]) -> bool {
    let value = unchanged.value(lowest);
    (if task.is_lemma { value.lower() } else { value.upper() }) >= 0.0
}

/// The lowest point moves by `d` when the gains double, and does so only along flat directions.
/// The slope along `d` is about `sum_j gain_j d_j^2`, which must cancel against its own terms.
pub fn hides_no_slope(unchanged: &Terms, task: &Task<'_>, gains: &[f64], lowest: &[f64], doubled: &[f64]) -> bool {
    let (sizes, mut slope, mut rounding) = (unchanged.slope_sizes(), 0.0, 0.0);
    for (j, gain) in gains.iter().enumerate() {
        let moved = (lowest[j] - doubled[j]).abs();
        slope += gain * moved * moved;
        rounding += (BACKWARD_ERROR * sizes[j] + gain * entry(task.origin, j).abs()) * moved;
    }
    slope <= SLOPE_ROOM * rounding
}

/// A large numerator's gain could hide the concavity of its denominator's share. A constraint can carry any
/// multiplier, and its gain could hide any concavity in the other functions.
pub fn hides_no_concavity(task: &Task<'_>) -> bool {
    let t = task.problem.n();
    let is_curved = |function: &&Weighted| function.terms.iter().any(|&(i, j, _)| i.max(j) < t);
    let (constraints, others): (Vec<_>, Vec<_>) =
        task.functions.iter().filter(is_curved).partition(|function| function.source == Source::Constraint);
    let unchanged: Vec<_> = others.iter().copied().filter(|function| !function.source.may_change()).collect();
    is_convex(&unchanged, t)
        && (constraints.is_empty() || (is_convex(&others, t) && constraints.chunks(1).all(|one| is_convex(one, t))))
}

fn is_convex(functions: &[&Weighted], t: usize) -> bool {
    let mut terms = Terms::new(t + 1);
    for function in functions {
        for &(i, j, c) in function.terms.iter().filter(|&&(i, j, _)| i.max(j) < t) {
            terms.add(i, j, function.factor, c);
        }
    }
    (0..t).for_each(|j| terms.add(j, j, Ball::exact(CONVEX_ROOM), Ball::exact(terms.diagonal_size(j))));
    cholesky::is_positive(terms, false)
}
