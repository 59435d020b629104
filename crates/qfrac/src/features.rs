//! What a problem has. Each path lists the features that it accepts, so a new feature passes through none unseen.

use crate::{Domain, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    SeveralRatios,
    QuadraticConstraint,
    SeveralQuadraticConstraints,
    LinearConstraints,
    Cones,
    Integers,
    Sum,
    PositiveDomain,
}

impl Feature {
    /// Those of problem format 1: continuous variables, and the worst of some ratios.
    pub const CLASSICAL: &[Self] = &[
        Self::SeveralRatios,
        Self::QuadraticConstraint,
        Self::SeveralQuadraticConstraints,
        Self::LinearConstraints,
        Self::Cones,
    ];

    /// What a method that lacks it has to say.
    pub fn refusal(self) -> &'static str {
        match self {
            Self::SeveralRatios => "it needs one ratio",
            Self::QuadraticConstraint => "it allows no quadratic constraints",
            Self::SeveralQuadraticConstraints => "it allows at most one quadratic constraint",
            Self::LinearConstraints => "it allows no bounds and no linear constraints",
            Self::Cones => "it allows no cones",
            Self::Integers => "it allows no integer variables",
            Self::Sum => "it does not cover a sum of ratios",
            Self::PositiveDomain => "it does not cover the positive domain",
        }
    }
}

/// The first feature of the problem that is not among the `accepted`.
pub fn beyond(problem: &Problem, accepted: &[Feature]) -> Option<Feature> {
    let has_bounds = problem.lower().iter().chain(problem.upper()).any(|bound| bound.is_finite());
    let has_rows = problem.equalities().b.len() + problem.inequalities().b.len() > 0;
    let present = [
        (Feature::Integers, !problem.integer().is_empty()),
        (Feature::Sum, problem.is_sum()),
        (Feature::PositiveDomain, problem.domain() == Domain::Positive),
        (Feature::SeveralRatios, problem.ratios().len() > 1),
        (Feature::QuadraticConstraint, !problem.quadratic_sides().is_empty()),
        (Feature::SeveralQuadraticConstraints, problem.quadratic_sides().len() > 1),
        (Feature::LinearConstraints, has_bounds || has_rows),
        (Feature::Cones, !problem.cones().is_empty()),
    ];
    present
        .into_iter()
        .find_map(|(feature, is_present)| (is_present && !accepted.contains(&feature)).then_some(feature))
}
