//! Sadeghi, Saraj and Mahdavi-Amiri (2019): one ratio with second-order cone constraints.

use super::subproblem::{Halt, Run, report, require};
use crate::{Error, FEASIBILITY_TOLERANCE, Method, Problem, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::Monitor;
use qfrac_relax::papers::convex_set::ConvexSet;
use qfrac_relax::papers::sadeghi::{self, ConicBound};
use std::sync::Arc;

pub use qfrac_relax::papers::sadeghi::Duals;

/// A point of an unbounded set beyond this cannot be told from a ray, within the feasibility tolerance.
const FARTHEST: f64 = 0.1 / FEASIBILITY_TOLERANCE;

/// Runs [`Method::CharnesCooper`], and also gives the dual solution if the cone program was started.
///
/// ```
/// use qfrac::{Settings, instances::Example, papers::sadeghi::charnes_cooper};
///
/// let (solution, duals) = charnes_cooper(&Example::Sadeghi51AxisLast.problem(), &Settings::default())?;
/// assert!((solution.objective.unwrap() - 6.0).abs() < 1e-6);
/// assert!((duals.unwrap().inequalities[1] - 2.0).abs() < 1e-6);
/// # Ok::<(), qfrac::Error>(())
/// ```
pub fn charnes_cooper(problem: &Problem, settings: &Settings) -> Result<(Solution, Option<Duals>), Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    let monitor = Arc::new(settings.start(problem.sense())?);
    let (mut solution, duals) = linear_ratio(problem, settings, &monitor)?;
    solution.seconds = monitor.seconds();
    Ok((solution, duals))
}

/// Section 2: a linear ratio as one second-order cone program.
pub(crate) fn linear_ratio(
    problem: &Problem,
    settings: &Settings,
    monitor: &Arc<Monitor>,
) -> Result<(Solution, Option<Duals>), Error> {
    let run = Run { problem, method: Method::CharnesCooper.name(), settings, monitor };
    let is_linear = matches!(problem.ratios(), [ratio] if ratio.numerator.is_affine() && ratio.denominator.is_affine());
    require(is_linear, run.method, "there must be one ratio, of two affine functions")?;
    require(problem.quadratic_sides().is_empty(), run.method, "the constraints must be linear or cones")?;
    let (region, ratio) = (ConvexSet::new(problem), &problem.ratios()[0]);
    for sign in [1.0, -1.0] {
        let denominator = ratio.denominator.scaled(sign);
        let spread = match region.spread(&denominator, settings.memory_limit, monitor) {
            Ok(spread) => spread,
            Err(Status::Unbounded | Status::NumericalLimit) => continue,
            Err(status) => return Ok((Solution::new(status, run.method), None)),
        };
        let numerator = ratio.numerator.scaled(sign * problem.sense().sign());
        let (relaxed, duals) = sadeghi::charnes_cooper(&region, [&numerator, &denominator], spread, monitor);
        let is_far = relaxed.points.first().is_none_or(|x| x.iter().any(|v| v.abs() > FARTHEST));
        let is_ray = is_far && region.radius(settings.memory_limit, monitor) == Err(Status::Unbounded);
        require(!is_ray, run.method, "the optimum must be attained, but the cone program's solution has t = 0")?;
        return Ok((conclude(&run, &region, relaxed, Status::NumericalLimit), Some(duals)));
    }
    Err(run.unsupported("the denominator must keep one strict sign on the feasible set, and grow along its rays"))
}

/// Whether the problem has cones or linear constraints, so that `sdo` means this paper's relaxation.
pub(crate) fn applies(problem: &Problem) -> bool {
    !(problem.cones().is_empty() && problem.equalities().b.is_empty() && problem.inequalities().b.is_empty())
        || problem.lower().iter().chain(problem.upper()).any(|limit| limit.is_finite())
}

/// Section 4: relaxation (P8), and the best point recovered from it.
///
/// The status is `Feasible`, with the bound, when the relaxation leaves a gap.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Arc<Monitor>) -> Result<Solution, Error> {
    let (run, region) = (Run { problem, method: Method::Sdo.name(), settings, monitor }, ConvexSet::new(problem));
    match relax(&run, &region) {
        Ok(relaxed) => Ok(conclude(&run, &region, relaxed, Status::Feasible)),
        Err(halt) => run.halted(halt),
    }
}

/// The value of (P8).
pub(crate) fn bound(problem: &Problem, settings: &Settings, monitor: &Arc<Monitor>) -> Result<(Status, f64), Error> {
    let run = Run { problem, method: Method::Sdo.name(), settings, monitor };
    match relax(&run, &ConvexSet::new(problem)) {
        Ok(ConicBound { status: Status::Unbounded, .. }) => {
            Err(run.unsupported("its relaxation must have a finite value, but squaring the cones leaves it unbounded"))
        }
        Ok(ConicBound { status: Status::Optimal, bound: f64::NEG_INFINITY, .. }) => {
            Ok((Status::NumericalLimit, f64::NEG_INFINITY))
        }
        Ok(relaxed) => Ok((relaxed.status, relaxed.bound)),
        Err(halt) => Ok((halt.status()?, f64::NEG_INFINITY)),
    }
}

fn relax(run: &Run<'_>, region: &ConvexSet<'_>) -> Result<ConicBound, Halt> {
    require(run.problem.ratios().len() == 1, run.method, "there must be one ratio")?;
    let radius = run.region_radius(region)?;
    let ratio = &run.positive_ratios(region, radius)?[0];
    Ok(sadeghi::semidefinite(region, ratio, radius, run.settings.memory_limit, run.monitor))
}

/// Checks the recovered points, and claims optimality only for one that is feasible and meets the bound.
///
/// A point outside the region is replaced by its projection. `open` is the status if a gap remains.
fn conclude(run: &Run<'_>, region: &ConvexSet<'_>, relaxed: ConicBound, open: Status) -> Solution {
    let Run { problem, monitor, .. } = *run;
    let value = |x: &Array1<f64>| problem.sense().sign() * problem.objective(x.view());
    let repaired = |x: Array1<f64>| {
        let x = if problem.is_feasible(x.view()) { x } else { region.nearest(x.view(), monitor) };
        problem.is_feasible(x.view()).then_some(x)
    };
    let origin = relaxed.points.is_empty().then(|| Array1::zeros(problem.n()));
    let best =
        relaxed.points.into_iter().chain(origin).filter_map(repaired).min_by(|a, b| value(a).total_cmp(&value(b)));
    let best_value = best.as_ref().map_or(f64::INFINITY, value);
    let status = match relaxed.status {
        Status::Infeasible => return Solution::new(Status::Infeasible, run.method),
        _ if run.settings.gap().is_closed(best_value, relaxed.bound) => Status::Optimal,
        Status::Optimal | Status::Unbounded | Status::NumericalLimit => {
            monitor.stop().unwrap_or(if best.is_some() { open } else { Status::NumericalLimit })
        }
        limit => limit,
    };
    let mut solution = report(problem, run.method, status, best, relaxed.bound);
    solution.nodes = 1;
    solution.trace.push(monitor.record(1, best_value, relaxed.bound.min(best_value)));
    solution
}
