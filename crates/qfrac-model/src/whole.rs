//! The variables that are whole numbers at every feasible point.

use crate::{Problem, Quadratic};

/// For each variable, whether it is an integer, or a binary that is written with `x (1 - x) <= 0`.
pub fn of(problem: &Problem) -> Vec<bool> {
    let mut is_whole = vec![false; problem.n()];
    problem.integer().iter().for_each(|&j| is_whole[j] = true);
    for (h, opposite) in problem.quadratic_sides().iter().zip(problem.opposite_sides()) {
        if let Some(j) = avoids_unit_interval(h) {
            is_whole[j] |= opposite.is_some() || (problem.lower()[j] >= 0.0 && problem.upper()[j] <= 1.0);
        }
    }
    is_whole
}

/// A constraint in whole variables alone may miss by the rounding of its data, up to this many tolerances of its
/// smallest step.
const WHOLE_LEEWAY: f64 = 1e4;

/// The slope against which a constraint's excess is a distance. Whole variables cannot move a little, so it is the
/// length of the gradient in the others: a big-M excuses nothing.
#[doc(hidden)]
pub fn moving_slope(gradient: impl Iterator<Item = (usize, f64)>, is_whole: &[bool]) -> f64 {
    let (mut squares, mut smallest_step) = (0.0, None::<f64>);
    for (j, slope) in gradient.filter(|entry| entry.1 != 0.0) {
        match is_whole[j] {
            true => smallest_step = Some(smallest_step.unwrap_or(1.0).min(slope.abs())),
            false => squares += slope * slope,
        }
    }
    if squares > 0.0 { f64::sqrt(squares) } else { WHOLE_LEEWAY * smallest_step.unwrap_or(0.0) }
}

/// The variable of `h = c x (1 - x)` with `c > 0`.
fn avoids_unit_interval(h: &Quadratic) -> Option<usize> {
    let mut entries = h.quad.entries();
    let (i, j, a) = entries.next()?;
    let is_own_slope = |(k, &b): (usize, &f64)| b == if k == j { -a } else { 0.0 };
    let is_single = i == j && a < 0.0 && entries.next().is_none();
    (is_single && h.constant == 0.0 && h.lin.iter().enumerate().all(is_own_slope)).then_some(j)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binary_needs_both_its_hole_and_its_bounds() {
        let whole = |keys: &str| {
            let text = format!(r#"{{"n": 1, "ratios": [{{"numerator": {{}}}}], {keys}}}"#);
            Problem::from_json(text).unwrap().whole_variables()[0]
        };
        let hole = r#""quadratic_constraints": [{"quad": [[-2]], "lin": [2]}]"#;
        assert!(whole(&format!(r#""lower": 0, "upper": 1, {hole}"#)));
        assert!(whole(r#""quadratic_equalities": [{"quad": [[1]], "lin": [-1]}]"#));
        assert!(!whole(&format!(r#""lower": 0, "upper": 1.5, {hole}"#)));
        assert!(!whole(r#""lower": 0, "upper": 1, "quadratic_constraints": [{"quad": [[-2]], "lin": [1]}]"#));
    }
}
