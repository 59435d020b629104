//! The rule for feasible points, and the claim that a point has a value.

mod constraints;
mod settle;
mod step;

pub use settle::{Settled, Settler};

use crate::ball::{Ball, ROUNDOFF};
use crate::boxes::Interval;
use crate::report::{Rejection, Report, require};
use qfrac_model::{FEASIBILITY_TOLERANCE, Gap, Problem, Quadratic, Wide};

/// A claimed objective may differ from the true one by this share.
const OBJECTIVE_TOLERANCE: f64 = 1e-9;
/// However small the claimed gap, the value need not be known more closely than this. The report has the true value.
pub const LEAST_ROOM: Gap = Gap { absolute: 1e-7, relative: 1e-5 };
/// More than all underflow in a function's terms, whose factors are at most 1e100.
const UNDERFLOW: f64 = 1e-200;

/// The feasible point that `x` stands for. `x` must be near each constraint, and near a point that meets them all.
pub fn prove_feasible(problem: &Problem, name: &str, x: &[f64], report: &mut Report) -> Result<Settled, Rejection> {
    let worst = problem.violation(x.into());
    report.violation = Some(worst.relative.max(report.violation.unwrap_or(0.0)));
    require(worst.relative <= FEASIBILITY_TOLERANCE, || match worst.kind {
        "integer" => format!("{name} has a fraction in {}", problem.name(problem.integer()[worst.index])),
        "ratios" => format!("denominator {} is not positive at {name}", worst.index),
        kind => format!("{name} violates {kind}[{}] by a distance of {:.1e}", worst.index, worst.relative),
    })?;
    let settled = Settler::new(problem).settle_unscaled(x.into());
    report.has_rounded_data |= settled.as_ref().is_some_and(|settled| !settled.is_exact);
    settled.ok_or_else(|| Rejection::NotProven(format!("no point near {name} meets all the constraints together")))
}

/// Proves that `x` is feasible and has the claimed objective, more closely than `gap`.
pub fn prove_value(problem: &Problem, x: &[f64], claimed: f64, gap: f64, report: &mut Report) -> Result<(), Rejection> {
    let settled = prove_feasible(problem, "x", x, report)?;
    let (sense, room) = (problem.sense().sign(), gap.max(LEAST_ROOM.allowed(claimed)));
    let given: Vec<_> = x.iter().map(|&entry| Wide::from(entry)).collect();

    // The claim may have been summed in doubles.
    let (low, high) = enclose_objective(problem, &given, 0.0)?;
    require(high - low <= room, || "the objective at x is lost in rounding".into())?;
    let coarse = enclose_objective(problem, &given, 3.0 * ROUNDOFF).map_or(room, |(low, high)| high - low);
    let slack = OBJECTIVE_TOLERANCE * claimed.abs() + coarse.min(room);
    require((low - slack..=high + slack).contains(&(sense * claimed)), || {
        format!("the objective at x is {:?}, not {claimed:?}", sense * 0.5 * (low + high))
    })?;

    let reached = if settled.point == given { high } else { enclose_objective(problem, &settled.point, 0.0)?.1 };
    require(reached <= sense * claimed + room, || {
        format!("x gains from its violations: where all the constraints hold, the objective is {:?}", sense * reached)
    })?;
    report.value = Some(sense * reached.max(sense * claimed));
    Ok(())
}

/// The ends of an interval that holds `sense * objective`, when each function may err by `blur` of its terms too.
fn enclose_objective(problem: &Problem, x: &[Wide], blur: f64) -> Result<(f64, f64), Rejection> {
    let sense = problem.sense().sign();
    let mut ends = Vec::new();
    for (i, ratio) in problem.ratios().iter().enumerate() {
        let (f, g) = (enclose(&ratio.numerator, x, blur), enclose(&ratio.denominator, x, blur));
        require(g.lower() > 0.0 || g.upper() < 0.0, || format!("denominator {i} may be zero at x"))?;
        let corners = [f.lower() / g.lower(), f.lower() / g.upper(), f.upper() / g.lower(), f.upper() / g.upper()];
        require(corners.iter().all(|corner| corner.is_finite()), || format!("ratio {i} overflows at x"))?;
        let corners = corners.map(|corner| sense * corner);
        let low = corners.into_iter().fold(f64::INFINITY, f64::min).next_down();
        ends.push(Interval { low, high: corners.into_iter().fold(f64::NEG_INFINITY, f64::max).next_up() });
    }
    let larger = |a: Interval, b: Interval| Interval { low: a.low.max(b.low), high: a.high.max(b.high) };
    let total = ends.into_iter().reduce(if problem.is_sum() { Interval::plus } else { larger }).unwrap_or_default();
    Ok((total.low, total.high))
}

/// The value of a function: the error of its sum in 32 digits, and of that sum's rounding to a double.
fn enclose(function: &Quadratic, x: &[Wide], blur: f64) -> Ball {
    let sum = function.wide_value(x);
    let total = sum.total();
    Ball { middle: total.high, radius: total.low.abs() + (wide_error(x.len()) + blur) * sum.size + UNDERFLOW }
}

/// A bound on the error of a function's sum in 32 digits, as a share of its terms. No sum in it has over `2 n` terms.
pub fn wide_error(n: usize) -> f64 {
    (2.0 * n as f64 + 4.0).powi(2) * Wide::ROUNDOFF
}
