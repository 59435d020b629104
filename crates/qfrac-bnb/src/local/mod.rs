//! A local solver for the largest of several ratios: a primal-dual barrier method with elastic constraints.
//!
//! Every constraint may be violated at a price, so any point is a start and the set needs no interior.
//! The solver claims nothing. Its points are checked, and its multipliers tested, by the caller.

mod barrier;
mod model;
mod newton;

use barrier::Barrier;
use model::Model;
use ndarray::{Array1, ArrayView1};
use newton::Iterate;
use qfrac_model::{Gap, Monitor};
use qfrac_relax::lifted::{Combination, FeasibleCone, Form, Multipliers};

/// The barrier parameter falls by this factor at each stage.
const REDUCTION: f64 = 0.05;
const STEPS_PER_STAGE: usize = 25;
const MAX_STEPS: usize = 400;
/// The complementarity left at the end, relative to the objective's variation.
const ACCURACY: f64 = 1e-10;
/// On an unbounded set the multipliers must also cancel the slope in flat directions.
const UNBOUNDED_ACCURACY: f64 = 1e-13;
/// The price of violation starts at this multiple of the objective's slope, and may grow by `PRICE_RANGE`.
const FIRST_PRICE: f64 = 300.0;
const PRICE_RANGE: f64 = 1e9;
/// Beyond this norm the constant terms are lost in rounding.
const HORIZON: f64 = 1e10;
/// A point that is this far out, and still growing as the barrier falls, is on its way to infinity.
const FAR: f64 = 1e3;
/// A centred point of a convex problem is above the minimum by at most the sum of its barrier terms' parameters.
/// Others are given this multiple of it.
const STILL_TO_FALL: f64 = 20.0;
/// The size of the entries of a start that only avoids the origin.
const OFF_ORIGIN: f64 = 0.1;

/// The stages over which growth is judged.
const HISTORY: usize = 5;

/// Where a local solve ended.
#[derive(Clone, Debug)]
pub struct LocalSolution {
    /// The point `w`, with `t = 1`.
    pub point: Array1<f64>,
    /// The KKT multipliers, as products with `t`.
    pub multipliers: Multipliers,
    /// The point was still running away.
    pub diverged: bool,
    /// And its value was still falling by more than the gap.
    pub falling: bool,
}

impl LocalSolution {
    /// A point without multipliers.
    pub fn at(point: Array1<f64>) -> Self {
        Self { point, multipliers: Multipliers::default(), diverged: false, falling: false }
    }
}

/// The local solver for one region.
pub struct LocalSolver<'a> {
    model: Model<'a>,
    monitor: &'a Monitor,
}

impl<'a> LocalSolver<'a> {
    /// With `bounded` false, a barrier on infinity keeps the iterates from drifting along flat directions.
    pub fn new(set: &'a FeasibleCone, splits: &[Array1<f64>], bounded: bool, monitor: &'a Monitor) -> Self {
        Self { model: Model::new(set, splits, bounded), monitor }
    }

    /// The quadratic constraints that are convex with minimum zero. They act as equalities, and have no KKT multiplier.
    pub fn pinched(&self) -> &[usize] {
        &self.model.pinched
    }

    /// A point well inside the region, or else of locally least violation, from `start` or the origin.
    pub fn centre(&self, start: Option<ArrayView1<'_, f64>>) -> LocalSolution {
        self.find_centre(start, false)
    }

    /// The same from near the origin, but raising the price of violation to the end. It reaches distant sets.
    pub fn patient_centre(&self) -> LocalSolution {
        // Constraints with no linear terms, such as a sphere's, have no slope at the origin itself.
        let offset =
            Array1::from_shape_fn(self.model.set.dim() - 1, |j| OFF_ORIGIN * (((j + 1) * (j + 1)) as f64).sin());
        self.find_centre(Some(self.model.point(&offset).view()), true)
    }

    fn find_centre(&self, start: Option<ArrayView1<'_, f64>>, is_patient: bool) -> LocalSolution {
        let barrier = Barrier { mu: 1.0, price: 10.0 };
        let mut iterate = Iterate::new(&self.model, &[], self.model.chart(start), barrier);
        let (mut steps, mut violation) = (0, f64::INFINITY);
        while steps < MAX_STEPS {
            for _ in 0..STEPS_PER_STAGE {
                steps += 1;
                let progress = iterate.step();
                if progress.is_none_or(|decrement| decrement < 0.1) || self.must_stop(&iterate) {
                    break;
                }
            }
            // Once a higher price no longer lowers the violation, the region is empty, at least near here.
            let before = std::mem::replace(&mut violation, iterate.violation());
            let is_stuck =
                iterate.is_violated() && violation > 0.9 * before && iterate.barrier.width() < 1e-4 * violation;
            if iterate.is_interior()
                || (is_stuck && !is_patient)
                || iterate.barrier.price > 10.0 * PRICE_RANGE
                || self.must_stop(&iterate)
            {
                break;
            }
            iterate.rebase(Barrier { mu: 1.0, price: 10.0 * iterate.barrier.price });
        }
        iterate.solution()
    }

    /// A local minimum near `start`; `None` if a denominator is not positive there.
    /// `reach`, at most 1, says how far from the start to look.
    pub fn descend(
        &self,
        ratios: &[(Form, Form)],
        start: ArrayView1<'_, f64>,
        reach: f64,
        gap: Gap,
    ) -> Option<LocalSolution> {
        self.descend_below(ratios, start, reach, gap, f64::INFINITY)
    }

    /// The same, but on a bounded set it ends early once it plainly will not get below `cutoff`.
    pub fn descend_below(
        &self,
        ratios: &[(Form, Form)],
        start: ArrayView1<'_, f64>,
        reach: f64,
        gap: Gap,
        cutoff: f64,
    ) -> Option<LocalSolution> {
        let y = self.model.chart(Some(start));
        let (variation, length) = self.model.variation(ratios, &y)?;
        let terms = (self.model.len() + ratios.len()) as f64;
        let first = Barrier { mu: reach * variation / terms, price: FIRST_PRICE * variation / length };
        let accuracy = if self.model.bounded { ACCURACY } else { UNBOUNDED_ACCURACY };
        let mut iterate = Iterate::new(&self.model, ratios, y, first);
        let (mut steps, mut path) = (0, vec![iterate.position().clone(); HISTORY + 1]);
        loop {
            let Barrier { mu, price } = iterate.barrier;
            let value = iterate.value();
            let wanted =
                (accuracy * variation).min(1e-3 * gap.allowed(value)).max(1e-14 * value.abs()).max(1e-24 * variation);
            let is_last = mu * terms <= 2.0 * wanted;
            for _ in 0..STEPS_PER_STAGE {
                steps += 1;
                let centred = mu * if is_last { 0.01 } else { 1.0 + 0.5 * terms };
                if iterate.step().is_none_or(|decrement| decrement < centred) || self.must_stop(&iterate) {
                    break;
                }
                if iterate.is_leaving() && iterate.barrier.price < PRICE_RANGE * first.price {
                    iterate.rebase(Barrier { mu, price: 10.0 * iterate.barrier.price });
                }
            }
            if steps >= MAX_STEPS || self.must_stop(&iterate) {
                break;
            }
            if iterate.is_violated() && price < PRICE_RANGE * first.price {
                iterate.rebase(Barrier { mu, price: 30.0 * iterate.barrier.price });
                continue;
            }
            path.push(iterate.position().clone());
            let is_beaten = self.model.bounded && iterate.value() - STILL_TO_FALL * mu * terms > cutoff;
            if is_last || is_beaten {
                break;
            }
            iterate.rebase(Barrier { mu: (REDUCTION * mu).max(wanted / terms), ..iterate.barrier });
        }
        let diverged = !self.model.bounded && self.is_running_away(ratios, &path, &iterate, gap);
        let falling = diverged
            && (0..4).any(|_| {
                let before = iterate.value();
                iterate.step();
                before - iterate.value() > gap.allowed(before)
            });
        Some(LocalSolution { diverged, falling, ..iterate.solution() })
    }

    /// Positive weights that sum the region's rows to a multiple of `t`. They exist if the rows bound it.
    pub fn balance(&self) -> Option<Combination> {
        let mut iterate = Iterate::new(&self.model, &[], self.model.chart(None), Barrier { mu: 1.0, price: 1e3 });
        for _ in 0..4 * STEPS_PER_STAGE {
            if iterate.step().is_none_or(|decrement| decrement < 0.01) {
                return iterate.solution().multipliers.products.pop().map(|(_, rows)| rows);
            }
            if self.must_stop(&iterate) {
                break;
            }
        }
        None
    }

    /// Judges by how the point grew over the last stages of `path`.
    fn is_running_away(&self, ratios: &[(Form, Form)], path: &[Array1<f64>], iterate: &Iterate<'_>, gap: Gap) -> bool {
        let (y, norm, value) = (iterate.position(), iterate.norm(), iterate.value());
        let before = |stages: usize| &path[path.len() - 1 - stages];
        let grew = |far: f64, stages: usize| norm > far && norm > 1.5 * qfrac_linalg::norm(before(stages).view());
        // Far out, rounding can end the growth early. It was real if going as far again does no harm.
        let goes_on = || {
            self.model
                .values(ratios, &(y * 2.0 - before(HISTORY)))
                .ratios
                .iter()
                .all(|&r| r <= value + gap.allowed(value))
        };
        norm > HORIZON || ((grew(FAR, 2) || (grew(FAR * FAR, HISTORY) && goes_on())) && !self.model.blocks(y))
    }

    fn must_stop(&self, iterate: &Iterate<'_>) -> bool {
        iterate.norm() > HORIZON || self.monitor.stop().is_some()
    }
}
