//! An independent checker of qfrac certificates. `docs/certificates.md` gives the argument.
//!
//! It reads the original problem, solves no optimisation problem, and shares no numerics with the solver.
//! To audit it, read in this order: `shape` (signs and covering), `tree`, `leaf` (the form of one region),
//! `form` and `definite` (its proof), `ball` (rounding), `flat`, `point` and `ray`. In `equalities` only two short
//! functions need trust.

#![forbid(unsafe_code)]

mod ball;
mod definite;
mod equalities;
mod flat;
mod form;
mod leaf;
mod point;
mod ray;
mod report;
mod rows;
mod shape;
mod sparse;
mod tree;

pub use report::{Rejection, Report};

use qfrac_model::{Certificate, Problem, Status};
use report::require;

/// Checks the claim of `certificate` about `problem`, and reports what is proven.
pub fn verify(problem: &Problem, certificate: &Certificate) -> Result<Report, Rejection> {
    shape::check(problem, certificate)?;
    let mut report = Report::new(certificate.status, problem.sense());
    match certificate.status {
        Status::Infeasible => tree::prove(problem, certificate, None, &mut report)?,
        Status::Unbounded => ray::prove_unbounded(problem, certificate, &mut report)?,
        Status::IllPosed => point::prove_ill_posed(problem, certificate, &mut report)?,
        _ => prove_interval(problem, certificate, &mut report)?,
    }
    Ok(report)
}

fn prove_interval(problem: &Problem, certificate: &Certificate, report: &mut Report) -> Result<(), Rejection> {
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
        point::prove_value(problem, x, *objective, report)?;
        let ordered = bound.is_none_or(|bound| sense * bound <= sense * objective);
        require(ordered, || "the point is better than the claimed bound".into())?;
    }
    if let Some(bound) = bound {
        tree::prove(problem, certificate, Some(sense * bound), report)?;
        report.bound = Some(*bound);
    }
    Ok(())
}
