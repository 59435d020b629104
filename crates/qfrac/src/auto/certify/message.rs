//! The sentence that goes with a result that is no optimum: its cause, and what to try.

use crate::{Certificate, Problem, Status};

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
        (Status::TimeLimit, _) => "The time ran out. Allow more time, or a wider gap.".into(),
        (Status::NodeLimit, _) => "The node limit was reached. Allow more nodes, or a wider gap.".into(),
        (Status::MemoryLimit, _) => "Going on would exceed the memory limit. Allow more memory.".into(),
        (Status::Interrupted, _) => "The solve was cancelled. Its point and bound, if any, are valid.".into(),
        (Status::NotAttained, _) => {
            "The objective comes ever nearer to its best value as x grows. Bound the variables to get an optimum."
                .into()
        }
        (Status::IllPosed, _) => format!(
            "The denominator of ratios[{}] is zero at x, or takes both signs on the feasible set. \
             Add a constraint that keeps it away from zero.",
            smallest_denominator(problem, claim)?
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
