//! Salahi and Fallahi (2014): the Charnes-Cooper transformation, SDO (3.2), and a rank-one decomposition.

use super::oriented_run::run_oriented;
use crate::one_constraint::Oriented;
use crate::{Error, Method, Problem, Settings, Solution, Status};
use qfrac_model::{Gap, Monitor};
pub use qfrac_relax::one_quadratic::SdoBackend;

/// The SDO is solved to this relative gap, as by an interior-point code, unless a smaller one is asked for.
const SDO_GAP: f64 = 1e-9;

/// [`Method::Sdo`] for one ratio and one quadratic constraint, on the chosen back end.
pub fn with_backend(problem: &Problem, settings: &Settings, backend: SdoBackend) -> Result<Solution, Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    solve(problem, settings, backend, &settings.start(problem.sense())?)
}

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    backend: SdoBackend,
    monitor: &Monitor,
) -> Result<Solution, Error> {
    let method = Method::Sdo.name();
    let target = Gap { absolute: 0.0, relative: SDO_GAP.min(0.5 * settings.rel_gap) };
    let mut solution = run_oriented(method, problem, settings, monitor, |oriented| {
        let pair = oriented.solve_pair(backend, target, monitor)?;
        Ok(oriented.conclude(method, pair.x, pair.dual.level, pair.stopped, settings.gap()))
    })?;
    let sense = problem.sense().sign();
    let [value, lower] = [solution.objective, solution.bound].map(|known| sense * known.unwrap_or(f64::NAN));
    solution.nodes = 1;
    solution.trace.push(monitor.record(1, value, lower));
    Ok(solution)
}

/// The value of (3.3): a lower bound on `sense * objective`.
pub(crate) fn bound(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Result<(Status, f64), Error> {
    let target = Gap { absolute: 0.0, relative: SDO_GAP };
    match Oriented::new(problem, settings, monitor).and_then(|o| o.solve_pair(SdoBackend::Dual, target, monitor)) {
        Ok(pair) if pair.converged => Ok((Status::Optimal, pair.dual.level)),
        Ok(pair) => Ok((pair.stopped.unwrap_or(Status::NumericalLimit), pair.dual.level)),
        Err(unfit) => Ok((unfit.status(Method::Sdo.name())?, f64::NEG_INFINITY)),
    }
}
