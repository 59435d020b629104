//! Algorithms 1 and 2: the search for the root of `F`.

use crate::one_constraint::{Oriented, Unfit};
use crate::{Method, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::Monitor;
use qfrac_relax::one_quadratic::SdoFailure;

/// The paper's stopping tolerance on `|F|`.
pub(super) const EPSILON: f64 = 1e-6;
/// Steps in `alpha` below this share of it are rounding noise, whatever the size of `F`.
const STALLED: f64 = 1e-13;
/// Enough to double out to any data and then halve down to rounding.
const MAX_ITERATIONS: u64 = 300;
/// This many doublings without a finite `F` mean that there is none.
const MAX_DOUBLINGS: u64 = 70;
/// The step that proves the bound is taken this share of the gap below the best value.
const PROVING_SHARE: f64 = 0.5;

/// What a subproblem says about `F(alpha)`.
pub(super) enum Evaluation {
    /// A minimiser, and a proven lower bound on `F` if the solver is global.
    Point {
        x: Array1<f64>,
        lower: Option<f64>,
    },
    MinusInfinity,
}

/// What is known of the root.
struct Bracket {
    /// `F` is positive here: the paper's `l`.
    low: f64,
    /// `F` is not positive here: the paper's `u`.
    high: f64,
    /// `F` is minus infinity from here on.
    wall: f64,
    /// The next step down, while there is no `low`.
    stride: f64,
}

impl Bracket {
    fn middle(&mut self) -> f64 {
        if self.low.is_finite() {
            return 0.5 * (self.low + self.high);
        }
        self.stride *= 2.0;
        self.high - self.stride
    }
}

/// Iterates until `|F| <= EPSILON`, then until the gap is proven if `evaluate` gives bounds.
pub(super) fn find(
    oriented: &Oriented<'_>,
    settings: &Settings,
    monitor: &Monitor,
    mut evaluate: impl FnMut(f64, &Array1<f64>) -> Result<Evaluation, Unfit>,
) -> Result<Solution, Unfit> {
    let (problem, gap, newton) = (oriented.problem, settings.gap(), settings.method == Method::Newton);
    let ratio = |x: &Array1<f64>| problem.sense().sign() * problem.objective(x.view());
    let mut latest = Array1::zeros(problem.n());
    let mut best = problem.is_feasible(latest.view()).then(|| latest.clone());
    let (mut value, mut bound) = (best.as_ref().map_or(f64::INFINITY, ratio), f64::NEG_INFINITY);
    let first = if value.is_finite() { value } else { 0.0 };
    let stride = first.abs().max(1.0);
    let mut bracket = Bracket { low: f64::NEG_INFINITY, high: value, wall: f64::INFINITY, stride };
    let mut alpha = if best.is_none() { first } else { bracket.middle() };
    let (mut trace, mut proving, mut ever_finite) = (Vec::new(), false, false);

    let status = loop {
        let done = trace.len() as u64;
        if let Some(limit) =
            monitor.stop().or(settings.node_limit.filter(|&most| done >= most).map(|_| Status::NodeLimit))
        {
            break limit;
        }
        if done >= MAX_DOUBLINGS && !ever_finite {
            return Err(SdoFailure::NoDefiniteCombination.into());
        }
        let (x, lower) = match evaluate(alpha, &latest) {
            Ok(Evaluation::Point { x, lower }) if problem.is_feasible(x.view()) => (x, lower),
            Ok(Evaluation::Point { .. }) => break Status::NumericalLimit,
            Ok(Evaluation::MinusInfinity) => {
                trace.push(monitor.record(done + 1, value, bound));
                (bracket.wall, bracket.high, proving) = (alpha, bracket.high.min(alpha), false);
                if bracket.high - bracket.low <= STALLED * alpha.abs() || done >= MAX_ITERATIONS {
                    break Status::NumericalLimit;
                }
                alpha = bracket.middle();
                continue;
            }
            Err(Unfit::Ended(limit)) => break limit,
            Err(assumption) => return Err(assumption),
        };
        let (found, denominator) = (ratio(&x), problem.ratios()[0].denominator.value(x.view()).abs());
        let (f, improved) = ((found - alpha) * denominator, found < value);
        if improved {
            (value, best) = (found, Some(x.clone()));
        }
        (latest, ever_finite) = (x, true);
        // `f1 - alpha f2 >= lower` and `f2 >= floor` bound the ratio.
        bound = lower.map_or(bound, |lower| bound.max(alpha + lower.min(0.0) / oriented.sign.floor));
        trace.push(monitor.record(done + 1, value, bound));

        if f <= 0.0 {
            bracket.high = alpha;
        } else {
            bracket.low = alpha;
            bracket.high = if bracket.high.is_finite() { bracket.high } else { found };
        }
        // Both methods start from a parameter below the root: from above, Newton's steps can be very short.
        let next = if newton && bracket.low.is_finite() && found < bracket.wall { found } else { bracket.middle() };
        let solved = f.abs() <= EPSILON || (found - alpha).abs() <= STALLED * alpha.abs();
        let stalled = (next - alpha).abs() <= STALLED * alpha.abs();
        if lower.is_none() && (solved || stalled) {
            break if solved { Status::Feasible } else { Status::NumericalLimit };
        }
        if (proving && !improved) || done >= MAX_ITERATIONS {
            break Status::NumericalLimit;
        }
        proving |= solved || stalled;
        if proving && gap.is_closed(value, bound) {
            break Status::Optimal;
        }
        alpha = if proving { value - PROVING_SHARE * gap.allowed(value) } else { next };
    };
    let mut solution = oriented.conclude(settings.method.name(), best, bound, Some(status), gap);
    (solution.nodes, solution.trace) = (trace.len() as u64, trace);
    Ok(solution)
}
