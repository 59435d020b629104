//! Claims about points.

use crate::ball::{Ball, ROUNDOFF};
use crate::report::{Rejection, Report, require};
use qfrac_model::{Certificate, FEASIBILITY_TOLERANCE, Problem, Quadratic};

/// A claimed objective may differ from the enclosure of the true one by this share.
const OBJECTIVE_TOLERANCE: f64 = 1e-9;
/// A sum below this share of its terms counts as zero, in a denominator or along a ray.
pub const ZERO_TOLERANCE: f64 = 1e-9;
/// More than all underflow in a function's terms, whose factors are at most 1e100.
const UNDERFLOW: f64 = 1e-200;

/// The value of a function. Each term has two roundings, and the compensated sum adds one and a second-order part.
fn enclose(function: &Quadratic, x: &[f64]) -> Ball {
    let (middle, size) = function.value_and_size(x.into());
    let terms = (function.quad.entries().count() + x.len() + 1) as f64;
    Ball { middle, radius: (3.0 * ROUNDOFF + (terms * ROUNDOFF).powi(2)) * size + UNDERFLOW }
}

fn prove_feasible(problem: &Problem, name: &str, x: &[f64], report: &mut Report) -> Result<(), Rejection> {
    let worst = problem.violation(x.into());
    report.violation = Some(worst.relative.max(report.violation.unwrap_or(0.0)));
    require(worst.relative <= FEASIBILITY_TOLERANCE, || {
        format!("{name} violates {}[{}] by {:.1e} of its terms", worst.kind, worst.index, worst.relative)
    })
}

/// Proves that `x` is feasible and has the claimed objective.
pub fn prove_value(problem: &Problem, x: &[f64], claimed: f64, report: &mut Report) -> Result<(), Rejection> {
    prove_feasible(problem, "x", x, report)?;
    let sense = problem.sense().sign();
    let (mut low, mut high) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    for (i, ratio) in problem.ratios().iter().enumerate() {
        let (f, g) = (enclose(&ratio.numerator, x), enclose(&ratio.denominator, x));
        require(g.lower() > 0.0 || g.upper() < 0.0, || format!("denominator {i} may be zero at x"))?;
        let corners = [f.lower() / g.lower(), f.lower() / g.upper(), f.upper() / g.lower(), f.upper() / g.upper()];
        require(corners.iter().all(|corner| corner.is_finite()), || format!("ratio {i} overflows at x"))?;
        let corners = corners.map(|corner| sense * corner);
        low = low.max(corners.into_iter().fold(f64::INFINITY, f64::min).next_down());
        high = high.max(corners.into_iter().fold(f64::NEG_INFINITY, f64::max).next_up());
    }
    let slack = OBJECTIVE_TOLERANCE * claimed.abs();
    require((low - slack..=high + slack).contains(&(sense * claimed)), || {
        format!("the objective at x is {:?}, not {claimed:?}", sense * 0.5 * (low + high))
    })?;
    report.value = Some(sense * high.max(sense * claimed));
    Ok(())
}

/// Proves that a denominator is zero at `x`, or has opposite signs at `x` and at `opposite`.
pub fn prove_ill_posed(problem: &Problem, certificate: &Certificate, report: &mut Report) -> Result<(), Rejection> {
    let x = certificate.x.as_deref().ok_or_else(|| Rejection::NotProven("there is no point".into()))?;
    prove_feasible(problem, "x", x, report)?;
    let denominators = || problem.ratios().iter().map(|ratio| &ratio.denominator);
    if let Some(opposite) = &certificate.opposite {
        prove_feasible(problem, "opposite", opposite, report)?;
        let differ = |a: Ball, b: Ball| a.upper() < 0.0 && b.lower() > 0.0;
        if denominators().map(|g| (enclose(g, x), enclose(g, opposite))).any(|(a, b)| differ(a, b) || differ(b, a)) {
            return Ok(());
        }
    }
    // Far out, any constant is small beside the other terms. It must still have been cancelled.
    let cancelled = |g: &&Quadratic| g.constant == 0.0 || enclose(g, x).magnitude() < 0.5 * g.constant.abs();
    let values = denominators().filter(cancelled).map(|g| g.value_and_size(x.into()));
    let zeros = values.filter(|(g, size)| size.is_finite() && g.abs() <= ZERO_TOLERANCE * size);
    let size = zeros.map(|zero| zero.1).min_by(f64::total_cmp);
    if size.is_some_and(|size| size > 0.0) {
        report.tolerate(ZERO_TOLERANCE);
    }
    require(size.is_some(), || "no denominator is zero at x, or changes sign between x and opposite".into())
}
