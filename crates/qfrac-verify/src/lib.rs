//! An independent checker of qfrac certificates. `docs/certificates.md` gives the argument.
//!
//! It reads the original problem, and no step that needs trust shares numerics with the solver.
//! To audit it, read in this order: `shape` (signs and covering), `cases`, `domain`, `tree` and `rounded_sign`,
//! `leaf` (the form of one region), `form` and `definite` (its proof), `ball` and `tiled` (rounding), `point`,
//! `exact` (flat forms, rays and zeros), and `boxes`, which is a proof of its own kind.
//! Where a module searches or repairs, its head says which part needs trust.

#![forbid(unsafe_code)]

mod ball;
mod boxes;
mod cases;
mod definite;
mod domain;
mod echelon;
mod equalities;
mod exact;
mod form;
mod leaf;
mod point;
mod report;
mod rounded_sign;
mod rows;
mod shape;
mod sparse;
mod tiled;
mod tree;
mod trial;

pub use report::{Rejection, Report};

/// What the solver uses too, so that it claims by the checker's own rules.
pub mod rules {
    pub use crate::boxes::{
        Bounds, Expansion, Facts, Interval, Lattice, Part, Polynomial, Premises, Signed, floor_problem, range_problem,
        with_constraint,
    };
    pub use crate::domain::{Cut, normalised};
    pub use crate::exact::leaf::MAX_VARIABLES as MAX_EXACT_VARIABLES;
    pub use crate::exact::ray::Trend;
    pub use crate::exact::shift::shifted;
    pub use crate::exact::symmetry::fix as fix_symmetry;
    pub use crate::leaf::Held;
    pub use crate::point::{LEAST_ROOM, Settled, Settler, wide_error};
    pub use crate::trial::Trial;
    use qfrac_model::{Certificate, Problem, Status};

    /// Whether the checker accepts the claim with no leaf of its own tree tested in rationals, which can take seconds.
    pub fn holds_in_doubles(problem: &Problem, certificate: &Certificate) -> bool {
        crate::verify_with(problem, certificate, crate::Rationals::Never).is_ok()
    }

    /// What the objective does along a finite ray from the feasible point `x`.
    pub fn trend(problem: &Problem, x: &[f64], ray: &[f64]) -> Trend {
        let report = &mut crate::Report::new(Status::Unbounded, problem.sense());
        crate::exact::ray::trend(problem, x, ray, report).unwrap_or(Trend::Leaves)
    }
}

use exact::ray::{self, Trend};
use leaf::Rationals;
use qfrac_model::{Certificate, Problem, Status};
use report::require;

/// Checks the claim of `certificate` about `problem`, and reports what is proven.
pub fn verify(problem: &Problem, certificate: &Certificate) -> Result<Report, Rejection> {
    verify_with(problem, certificate, Rationals::Unlimited)
}

fn verify_with(problem: &Problem, certificate: &Certificate, rationals: Rationals<'_>) -> Result<Report, Rejection> {
    shape::check(problem, certificate)?;
    let mut report = Report::new(certificate.status, problem.sense());
    match certificate.status {
        Status::Infeasible => prove_level(problem, certificate, None, rationals, &mut report)?,
        Status::Unbounded if certificate.opposite.is_some() && certificate.ray.is_none() => {
            exact::pole::prove(problem, certificate, &mut report)?
        }
        Status::Unbounded => prove_ray(problem, certificate, Trend::Unbounded, &mut report)?,
        Status::IllPosed => exact::zero::prove_ill_posed(problem, certificate, &mut report)?,
        _ => prove_interval(problem, certificate, rationals, &mut report)?,
    }
    Ok(report)
}

fn prove_interval(
    problem: &Problem,
    certificate: &Certificate,
    rationals: Rationals<'_>,
    report: &mut Report,
) -> Result<(), Rejection> {
    let Certificate { status, objective, bound, x, .. } = certificate;
    let complete = match status {
        Status::Optimal => bound.is_some() && x.is_some(),
        Status::NotAttained => bound.is_some(),
        _ => bound.is_some() || x.is_some(),
    };
    require(complete, || format!("a claim of {status} lacks its bound or its point"))?;
    require(x.is_some() == objective.is_some(), || "a point and its objective must come together".into())?;
    let sense = problem.sense().sign();
    if let (Some(x), Some(objective)) = (x, objective) {
        let gap = bound.filter(|_| *status == Status::Optimal).map_or(0.0, |bound| sense * (objective - bound));
        point::prove_value(problem, x, *objective, gap, report)?;
        let ordered = bound.is_none_or(|bound| sense * bound <= sense * objective);
        require(ordered, || "the point is better than the claimed bound".into())?;
    }
    if let Some(bound) = bound {
        prove_level(problem, certificate, Some(sense * bound), rationals, report)?;
        report.bound = Some(*bound);
    }
    if *status == Status::NotAttained && certificate.ray.is_some() {
        prove_ray(problem, certificate, Trend::Same, report)?;
        report.has_ray = true;
    }
    Ok(())
}

/// Proves `sense * objective >= level` on the feasible set or, without a level, that the set is empty.
fn prove_level(
    problem: &Problem,
    certificate: &Certificate,
    level: Option<f64>,
    rationals: Rationals<'_>,
    report: &mut Report,
) -> Result<(), Rejection> {
    if certificate.cases.is_empty() {
        tree::prove(problem, certificate, level, true, rationals, report)
    } else {
        cases::prove(problem, &certificate.cases, level, report)
    }
}

fn prove_ray(
    problem: &Problem,
    certificate: &Certificate,
    needed: Trend,
    report: &mut Report,
) -> Result<(), Rejection> {
    let (Some(x), Some(direction)) = (&certificate.x, &certificate.ray) else {
        return Err(Rejection::NotProven("there is no point with a ray".into()));
    };
    ray::prove(problem, x, direction, needed, report)
}
