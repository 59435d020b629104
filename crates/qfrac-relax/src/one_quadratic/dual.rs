//! The back end on the two-variable dual. `docs/one-constraint.md` describes it.

use super::pencil::Start;
use super::subspace::Subspace;
use super::{DualPoint, Pencil, SdoSolution, projected};
use ndarray::Array1;
use qfrac_linalg::Factor;
use qfrac_model::{Gap, Monitor};

/// A handful of rounds is usual; this many mean that rounding blocks the way.
const MAX_ROUNDS: usize = 120;
/// Expansions with one factor, when a factorisation costs about as much as one expansion, and when it costs more.
const EXPANSIONS: [usize; 2] = [2, 5];
/// A factor with up to this many entries a row is of the cheap kind.
const CHEAP_ROW: usize = 30;
/// Eigenvectors that survive a restart of the subspace.
const KEPT_EIGENVECTORS: usize = 3;
/// The estimate is taken to be wrong by this many squared residuals.
const CAUTION: f64 = 30.0;
/// After a breakdown the next trial stays this many times further back.
const RETREAT: f64 = 8.0;
/// Trials that stay back by these odds make no headway.
const MAX_ODDS: f64 = 1e4;
/// The projected problem is not solved more exactly than this.
const MIN_ODDS: f64 = 1e-10;
/// The last trial aims at this share of the gap.
const AIM: f64 = 0.8;
/// No gap is asked for below this many rounding margins.
const MARGINS: f64 = 4.0;

/// The solution of the projected pair.
struct Estimate {
    z: Array1<f64>,
    optimum: DualPoint,
    /// The squared residual of `z`, relative to the factored matrix.
    error: f64,
    /// The gap to reach.
    tolerance: f64,
}

struct Search<'a> {
    pencil: &'a Pencil,
    subspace: Subspace<'a>,
    /// The first basis vectors, which keep the projected problem strictly feasible.
    seeds: usize,
    /// The best proven dual point, and the factor of its matrix.
    centre: DualPoint,
    factor: Factor<'a>,
    gap: Gap,
    expansions: usize,
}

pub(super) fn solve<'a>(
    pencil: &'a Pencil,
    strictly_feasible: Array1<f64>,
    start: Start<'a>,
    gap: Gap,
    monitor: &Monitor,
) -> SdoSolution {
    let mut search = Search::new(pencil, strictly_feasible, start.point, start.factor, gap);
    let (mut best, mut stopped, mut least_odds) = (None, None, 0.0);
    for _ in 0..MAX_ROUNDS {
        let Some(estimate) = search.refine(monitor) else { break };
        let estimate = &*best.insert(estimate);
        let distance = estimate.optimum.level - search.centre.level;
        stopped = monitor.stop();
        if distance <= estimate.tolerance || least_odds > MAX_ODDS || stopped.is_some() {
            break;
        }
        // A point between the centre and the estimate is definite if the estimate is nearly semidefinite.
        let closing = AIM * estimate.tolerance / (distance - AIM * estimate.tolerance);
        let odds = (CAUTION * estimate.error).clamp(MIN_ODDS, 1.0).max(closing).max(least_odds);
        let trial = estimate.optimum.towards(search.centre, odds / (1.0 + odds));
        match pencil.factor(trial.weights()) {
            Ok(factor) => (search.centre, search.factor, least_odds) = (trial, factor, 0.0),
            Err(breakdown) => {
                search.subspace.add(pencil.descent(trial.weights(), breakdown));
                least_odds = RETREAT * odds;
            }
        }
    }
    let converged = best.as_ref().is_some_and(|e| e.optimum.level - search.centre.level <= e.tolerance);
    let x = best.and_then(|estimate| Pencil::point(estimate.z.view(), pencil.sizes(search.centre.weights()).view()));
    SdoSolution { x, dual: search.centre, interior: start.deep, converged, stopped }
}

/// A number in `[-1/2, 1/2)` with no pattern in `j`.
fn scatter(j: usize) -> f64 {
    const GOLDEN: u32 = 0x9e37_79b9;
    f64::from((j as u32 + 1).wrapping_pow(3).wrapping_mul(GOLDEN)) / f64::from(u32::MAX) - 0.5
}

impl<'a> Search<'a> {
    fn new(pencil: &'a Pencil, feasible: Array1<f64>, centre: DualPoint, factor: Factor<'a>, gap: Gap) -> Self {
        let expansions = EXPANSIONS[usize::from(pencil.family.factor_len() > CHEAP_ROW * pencil.family.order())];
        let capacity = KEPT_EIGENVECTORS + 3 * expansions + 3;
        let mut subspace = Subspace::new(pencil, pencil.sizes(centre.weights()), capacity);
        subspace.add(pencil.origin());
        // A direction that is only just feasible becomes clearly so in the plane of its gradient.
        let [_, _, gradient] = pencil.images(feasible.view());
        if subspace.add(feasible) {
            subspace.add(gradient / &subspace.metric);
        }
        let seeds = subspace.len();
        // A vector with no pattern reaches the eigenvectors to which the data are orthogonal.
        let scattered = subspace.metric.indexed_iter().map(|(j, m)| scatter(j) / m.sqrt()).collect();
        subspace.add(scattered);
        Self { pencil, subspace, seeds, centre, factor, gap, expansions }
    }

    /// Expands the subspace by preconditioned residuals, and solves the projected pair.
    fn refine(&mut self, monitor: &Monitor) -> Option<Estimate> {
        let mut estimate = None;
        for expansion in 0..=self.expansions {
            let Some(small) = projected::solve(&self.subspace.forms(), self.centre) else { break };
            let (z, optimum) = (self.subspace.lift(small.z.view()), small.optimum);
            let [f, g, h] = self.pencil.images(z.view());
            let rounding = self.pencil.margin() * self.pencil.sizes(optimum.weights()).dot(&(&z * &z)) / g.dot(&z);
            let tolerance = self.gap.allowed(optimum.level).max(MARGINS * rounding);
            let mut residual = f;
            residual.scaled_add(-optimum.level, &g);
            residual.scaled_add(optimum.multiplier, &h);
            let step = self.factor.solve(residual.clone());
            let error = step.dot(&residual);
            estimate = Some(Estimate { z, optimum, error, tolerance });
            let settled = CAUTION * error * (optimum.level - self.centre.level) <= AIM * tolerance;
            // There must be room for a normal, a step and a breakdown's direction.
            if self.subspace.room() < 3 {
                let eigenvectors = small.eigenvectors.columns().into_iter().take(KEPT_EIGENVECTORS);
                self.subspace.restart(self.seeds, eigenvectors.chain([small.z.view()]));
            }
            if (settled && expansion > 0) || expansion == self.expansions || monitor.stop().is_some() {
                break;
            }
            // The constraint's normal tells the projected problem how the solution moves with the multiplier.
            let normal = expansion == 0 && optimum.multiplier > 0.0 && self.subspace.add(self.factor.solve(h));
            if !self.subspace.add(step) && !normal {
                break;
            }
        }
        estimate
    }
}
