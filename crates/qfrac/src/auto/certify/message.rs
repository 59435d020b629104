//! The sentence that goes with a result that is no optimum: its cause, and what to try.

use crate::{Certificate, Problem, Status};

/// The most entries of a point that a sentence names.
const MAX_NAMED: usize = 6;
/// A value below this share of its terms may be their rounding.
const ROUNDING: f64 = 1e-13;

/// The stage at which precision ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NoPoint,
    /// The sign of this denominator.
    Denominator(usize),
    /// The objective fell as the point ran away, but no ray was found.
    Falling,
    Gap,
}

pub fn explain(problem: &Problem, claim: &Certificate, cause: Cause) -> Option<String> {
    let sentence = match (claim.status, cause) {
        (Status::TimeLimit, Cause::Denominator(i)) if claim.bound.is_none() => format!(
            "The time ran out before the denominator of ratios[{i}] was proven to stay away from zero. \
             Bound any free variables, or allow more time."
        ),
        (Status::TimeLimit, _) => "The time ran out. Allow more time, or a wider gap.".into(),
        (Status::NodeLimit, _) => "The node limit was reached. Allow more nodes, or a wider gap.".into(),
        (Status::MemoryLimit, _) => "Going on would exceed the memory limit. Allow more memory.".into(),
        (Status::Interrupted, _) => "The solve was cancelled. Its point and bound, if any, are valid.".into(),
        (Status::NotAttained, _) => {
            "The objective comes ever nearer to its best value as x grows. Bound the variables to get an optimum."
                .into()
        }
        (Status::IllPosed, _) if is_only_rounding(problem, claim) => format!(
            "{} So far out, that may be only the rounding of its coefficients. Bound the variables.",
            place_of_zero(problem, claim)?
        ),
        (Status::IllPosed, _) => format!(
            "{} If only points with positive denominators are meant to count, use `--domain positive`, or the key \
             \"domain\". Otherwise add a constraint that keeps it away from zero.",
            place_of_zero(problem, claim)?
        ),
        (Status::NumericalLimit, Cause::NoPoint) => "No feasible point was found, and no proof that there is none: \
             the constraints may only just meet or miss each other. Loosen the tightest, or bound the variables."
            .into(),
        (Status::NumericalLimit, Cause::Denominator(i)) => format!(
            "The denominator of ratios[{i}] could not be proven to stay away from zero, nor to reach it. \
             Bound the variables, or add a constraint that keeps it away from zero."
        ),
        (Status::NumericalLimit, Cause::Falling) => "The objective kept improving as x grew, but along no straight \
             ray that could be proven: it may be unbounded along a curve. Bound the variables."
            .into(),
        (Status::NumericalLimit, Cause::Gap) => "Double precision did not suffice to close the gap. Ask for a wider \
             gap, give free variables bounds, or state the problem in units that make its coefficients more alike."
            .into(),
        _ => return None,
    };
    Some(sentence)
}

/// Whether the claim needs a point at which a curved denominator's terms leave no digit of its constant.
pub fn is_only_rounding(problem: &Problem, claim: &Certificate) -> bool {
    let Some(g) = smallest_denominator(problem, claim).map(|i| &problem.ratios()[i].denominator) else { return false };
    let is_lost = |x: &Vec<f64>| {
        let (value, terms) = g.value_and_size(x[..].into());
        g.constant != 0.0 && value.abs().max(g.constant.abs()) < ROUNDING * terms
    };
    !g.is_affine() && claim.x.iter().chain(&claim.opposite).any(is_lost)
}

fn place_of_zero(problem: &Problem, claim: &Certificate) -> Option<String> {
    let (i, x) = (smallest_denominator(problem, claim)?, claim.x.as_deref()?);
    let value = |x: &[f64]| problem.ratios()[i].denominator.value(x.into());
    let place = match claim.opposite.as_deref().filter(|other| value(x) * value(other) < 0.0) {
        Some(other) => format!("changes sign between {} and {}", point(problem, x), point(problem, other)),
        None => format!("is zero at {}", point(problem, x)),
    };
    Some(format!("The denominator of ratios[{i}] {place}."))
}

/// A few entries by name; in a long point, of those that are not zero.
fn point(problem: &Problem, x: &[f64]) -> String {
    let listed: Vec<_> = (0..x.len()).filter(|&j| x.len() <= MAX_NAMED || x[j] != 0.0).collect();
    let entry = |&j: &usize| format!("{} = {}", problem.name(j), x[j] as f32 + 0.0);
    let entries = listed.iter().take(MAX_NAMED).map(entry).collect::<Vec<_>>().join(", ");
    match listed.len() {
        _ if x.iter().all(|&entry| entry == 0.0) => "the origin".into(),
        count if count > MAX_NAMED => format!("({entries}, ...)"),
        count if count < x.len() => format!("({entries}, and the rest 0)"),
        _ => format!("({entries})"),
    }
}

/// The denominator that changes sign between the claim's points, or else is nearest to zero beside its terms.
fn smallest_denominator(problem: &Problem, claim: &Certificate) -> Option<usize> {
    let x = claim.x.as_deref()?;
    let shares = problem.ratios().iter().map(|ratio| {
        let (value, size) = ratio.denominator.value_and_size(x.into());
        let changes_sign =
            claim.opposite.as_deref().is_some_and(|other| value * ratio.denominator.value(other.into()) < 0.0);
        if changes_sign || value == 0.0 { 0.0 } else { value.abs() / size }
    });
    shares.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, _)| i)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zero_that_only_rounding_makes_is_named_as_such() {
        let message = |denominator: &str, x: f64| {
            let text =
                format!(r#"{{"n": 2, "ratios": [{{"numerator": {{"const": 1}}, "denominator": {denominator}}}]}}"#);
            let mut claim = Certificate::new(Status::IllPosed);
            claim.x = Some(vec![x, -x]);
            explain(&Problem::from_json(text).unwrap(), &claim, Cause::Gap).unwrap()
        };
        assert!(message(r#"{"quad": [[1, 2.000000000000001], [0, 1]], "const": 1}"#, 4e7).contains("rounding"));
        assert!(message(r#"{"quad": [[1, 3], [0, 1]], "const": 1}"#, 1.0).contains("--domain positive"));
        assert!(message(r#"{"quad": [[1, 2], [0, 1]]}"#, 4e7).contains("--domain positive"));
    }
}
