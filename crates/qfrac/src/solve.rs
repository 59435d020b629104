//! The two entry points, and the choice of method.

use crate::error::guarded;
use crate::features::{self, Feature};
use crate::{Error, Method, Problem, Relaxation, Settings, Solution, Status};
use std::sync::Arc;

/// The value of a relaxation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bound {
    /// A proven bound on the optimum; `None` if no finite one was found.
    pub bound: Option<f64>,
    /// `Optimal` if the relaxation was solved; `Infeasible`; or the limit that stopped it.
    pub status: Status,
    /// Wall-clock time.
    pub seconds: f64,
}

/// Solves a problem.
///
/// While any solve runs, OpenBLAS has one thread in the whole process. Its setting is put back afterwards.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    guarded(|| dispatch(problem, settings))
}

fn dispatch(problem: &Problem, settings: &Settings) -> Result<Solution, Error> {
    let monitor = Arc::new(settings.start(problem.sense())?);
    if settings.method != Method::Auto {
        refuse_newer_features(problem, settings.method.name())?;
    }
    let solved: Result<Solution, Error> = match settings.method {
        Method::Auto => Ok(crate::auto::solve(problem, settings, &monitor)),
        Method::Local => Ok(crate::auto::local(problem, settings, &monitor)),

        Method::Bisection | Method::Newton => {
            crate::papers::salahi_zare::solve(problem, settings, Default::default(), &monitor)
        }
        Method::Sdo if crate::papers::sadeghi::applies(problem) => {
            crate::papers::sadeghi::solve(problem, settings, &monitor)
        }
        Method::Sdo => crate::papers::salahi_fallahi::solve(problem, settings, Default::default(), &monitor),

        Method::XuZhou => crate::papers::xu_zhou::solve(problem, settings, &monitor),
        Method::CharnesCooper => crate::papers::sadeghi::linear_ratio(problem, settings, &monitor).map(|both| both.0),
        Method::Dinkelbach | Method::DinkelbachPlain | Method::MinRegret => {
            crate::papers::min_max::solve(problem, settings, &monitor)
        }
    };
    let mut solution = solved?;
    solution.seconds = monitor.seconds();
    Ok(solution)
}

/// Bounds the optimum by one relaxation. Of the settings, the limits and the callback apply,
/// and for [`Relaxation::Dnn`] the gaps, as the accuracy of its value. The absolute gap also applies to
/// [`Relaxation::AmaralBomze`].
pub fn bound(problem: &Problem, relaxation: Relaxation, settings: &Settings) -> Result<Bound, Error> {
    let _blas = qfrac_linalg::OneBlasThread::hold();
    guarded(|| relax(problem, relaxation, settings))
}

fn relax(problem: &Problem, relaxation: Relaxation, settings: &Settings) -> Result<Bound, Error> {
    let monitor = Arc::new(settings.start(problem.sense())?);
    refuse_newer_features(problem, relaxation.name())?;
    // Each arm bounds the minimum of `sense * objective`.
    let bounded: Result<(Status, f64), Error> = match relaxation {
        Relaxation::Dnn => Ok(crate::auto::dnn(problem, settings, &monitor)),

        Relaxation::Sdo if crate::papers::sadeghi::applies(problem) => {
            crate::papers::sadeghi::bound(problem, settings, &monitor)
        }
        Relaxation::Sdo => crate::papers::salahi_fallahi::bound(problem, settings, &monitor),

        Relaxation::SocpClassical | Relaxation::SocpEnhanced | Relaxation::DnnClarabel => {
            crate::papers::xu_zhou::bound(problem, relaxation, settings, &monitor)
        }
        Relaxation::AmaralBomze => crate::papers::amaral_bomze::bound(problem, settings, &monitor),
    };
    let (status, lower) = bounded?;
    let bound = lower.is_finite().then(|| problem.sense().sign() * lower);
    Ok(Bound { bound, status, seconds: monitor.seconds() })
}

/// The papers' methods and relaxations, and the local search, know only what problem format 1 can state.
fn refuse_newer_features(problem: &Problem, method: &'static str) -> Result<(), Error> {
    let refusal = |feature: Feature| Error::Unsupported { method, assumption: feature.refusal().into() };
    features::beyond(problem, Feature::CLASSICAL).map(refusal).map_or(Ok(()), Err)
}
