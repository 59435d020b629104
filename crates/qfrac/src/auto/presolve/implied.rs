//! Bounds that single rows imply. They guide the scaling and show that a set is bounded; no proof rests on their values.

use super::scaling::functions;
use crate::Problem;

/// A chain of rows passes a bound on by one row a round.
const MAX_ROUNDS: usize = 30;

/// Each variable's lower and upper bound.
pub fn bounds(problem: &Problem) -> Vec<[f64; 2]> {
    let mut known: Vec<_> =
        problem.lower().iter().zip(problem.upper()).map(|(&lower, &upper)| [lower, upper]).collect();
    for _ in 0..MAX_ROUNDS {
        let mut has_changed = false;
        for (rows, sign) in [(problem.inequalities(), 1.0), (problem.equalities(), 1.0), (problem.equalities(), -1.0)] {
            let before = known.clone();
            let least = |j: usize, a: f64| sign * a * before[j][usize::from(sign * a < 0.0)];
            // For each row: the room above its least finite terms, and how many terms have no least value.
            let mut rooms: Vec<_> = rows.b.iter().map(|b| (sign * b, 0)).collect();
            rows.a.entries().for_each(|(i, j, a)| match least(j, a) {
                term if term.is_finite() => rooms[i].0 -= term,
                _ => rooms[i].1 += 1,
            });
            rows.a.entries().for_each(|(i, j, a)| {
                let (term, (room, loose)) = (least(j, a), rooms[i]);
                if loose == usize::from(!term.is_finite()) {
                    let bound = (room + if term.is_finite() { term } else { 0.0 }) / (sign * a);
                    let old = &mut known[j][usize::from(sign * a > 0.0)];
                    // Only orders of magnitude matter.
                    if sign * a * (*old - bound) > 0.0 && (*old - bound).abs() > 0.5 * bound.abs() {
                        (*old, has_changed) = (bound, true);
                    }
                }
            });
        }
        if !has_changed || known.iter().any(|[lower, upper]| lower > upper) {
            break;
        }
    }
    known
}

/// The variables that neither bounds nor rows confine, and that are in no product and under no norm.
pub fn flat_variables(problem: &Problem) -> Vec<usize> {
    let mut is_flat: Vec<_> = problem.lower().iter().zip(problem.upper()).map(|(l, u)| (u - l).is_infinite()).collect();
    for function in functions(problem) {
        if !is_flat.contains(&true) {
            return Vec::new();
        }
        function.quad.entries().for_each(|(i, j, _)| (is_flat[i], is_flat[j]) = (false, false));
    }
    problem.cones().iter().flat_map(|cone| cone.a.entries()).for_each(|(_, j, _)| is_flat[j] = false);
    let implied = if is_flat.contains(&true) { bounds(problem) } else { Vec::new() };
    (0..implied.len()).filter(|&j| is_flat[j] && !is_boxed(&implied[j..=j])).collect()
}

/// Whether some flat variable can grow or fall without end, whatever the others are.
pub fn has_open_axis(problem: &Problem) -> bool {
    // For each variable, whether it can fall and whether it can grow.
    let mut is_open = vec![[false; 2]; problem.n()];
    for j in flat_variables(problem) {
        is_open[j] = [problem.lower()[j].is_infinite(), problem.upper()[j].is_infinite()];
    }
    let mut block = |j: usize, slope: f64| is_open[j][usize::from(slope > 0.0)] &= slope == 0.0;
    problem.inequalities().a.entries().for_each(|(_, j, a)| block(j, a));
    problem.equalities().a.entries().for_each(|(_, j, a)| [a, -a].into_iter().for_each(|a| block(j, a)));
    problem.quadratic_sides().iter().for_each(|h| h.lin.indexed_iter().for_each(|(j, &a)| block(j, a)));
    problem.cones().iter().for_each(|cone| cone.c.indexed_iter().for_each(|(j, &c)| block(j, -c)));
    is_open.as_flattened().contains(&true)
}

/// Whether the bounds confine each variable.
pub fn is_boxed(bounds: &[[f64; 2]]) -> bool {
    bounds.iter().flatten().all(|bound| bound.is_finite())
}
