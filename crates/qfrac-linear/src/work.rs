//! What every relaxation does with a box: take a bound and tighter ends from a sum, look for a point, choose a split.

use crate::branching::{self, Branch, Probe, Relaxed};
use crate::deduce::{Narrowing, Refuted};
use crate::model::Model;
use qfrac_model::Monitor;
use qfrac_model::certificate::{End, Fact, Sum};
use qfrac_verify::rules::Bounds;

/// A point that leaves less than this share of a box's gap is worth another solve.
const BETTER: f64 = 0.9;
/// A bound retreats by these shares of its terms in turn, until it can be proven.
const RETREATS: [f64; 3] = [1e-12, 1e-9, 1e-6];
/// A whole variable's relaxed value is lost once it is this far outside its interval.
const OUTSIDE: f64 = 1e-6;

/// Where the search keeps its points.
pub trait Points {
    /// The level that a box must reach to be closed; infinity while there is no point. It never rises.
    fn level(&self) -> f64;

    /// Takes the relaxed point of a box.
    fn suggest(&self, x: &[f64], bounds: &Bounds);
}

/// The proof of a box's bound, which holds after the first `steps` of its node.
pub struct Leaf {
    pub bound: f64,
    pub steps: usize,
    pub sum: Sum,
}

/// The split of a whole variable that made a box: the end that moved, how far past the parent's relaxed point, and the
/// parent's estimate.
#[derive(Clone, Copy)]
pub struct Origin {
    pub end: End,
    pub distance: f64,
    pub estimate: f64,
}

impl Origin {
    /// `None` unless the move cuts a whole variable's relaxed value off.
    pub fn new(model: &Model, relaxed: &Relaxed, end: End, value: f64) -> Option<Self> {
        let distance = end.inwards() * (value - relaxed.x[end.variable()]);
        (model.is_whole(end.variable()) && distance > OUTSIDE).then(|| Self {
            end,
            distance,
            estimate: relaxed.estimate(),
        })
    }
}

pub struct Work<'a> {
    pub narrowing: Narrowing<'a>,
    pub points: &'a dyn Points,
    pub monitor: &'a Monitor,
    /// The root's box, once it has been tightened.
    pub root: Option<&'a Bounds>,
    pub origin: Option<Origin>,
    pub leaf: Option<Leaf>,
    pub relaxed: Option<Relaxed>,
    pub branch: Option<Branch>,
}

impl Work<'_> {
    /// From the box's bound up to the level.
    pub fn gap(&self) -> f64 {
        self.narrowing.level - self.leaf.as_ref().map_or(f64::NEG_INFINITY, |leaf| leaf.bound)
    }

    /// Returns whether the level fell by enough to matter.
    pub fn look_for_a_point(&mut self) -> bool {
        let (level, gap) = (self.narrowing.level, self.gap());
        self.relaxed.as_ref().inspect(|relaxed| self.points.suggest(&relaxed.x, &self.narrowing.bounds));
        self.narrowing.level = self.points.level();
        self.narrowing.level < level && (gap.is_infinite() || self.gap() < BETTER * gap)
    }

    /// Keeps a relaxation's solution. The first tells what the box's split has gained.
    pub fn take_relaxed(&mut self, relaxed: Relaxed) {
        if let Some(Origin { end, distance, estimate }) = self.origin.take() {
            self.narrowing.model.costs.learn(end, distance, relaxed.estimate() - estimate);
        }
        self.relaxed = Some(relaxed);
    }

    /// Takes what follows from a sum that is at least `least` in the box, with its ratios at the level `trial`.
    /// The ends that this tightens are those which reduced costs would.
    pub fn take_sum(&mut self, sum: Sum, trial: f64, least: f64) -> Result<(), Refuted> {
        let holds = self.narrowing.level <= trial;
        if holds && (least > 0.0 || (least == 0.0 && self.narrowing.model.facts.is_strict(&sum))) {
            return Err(Refuted(sum));
        }
        self.note_bound(&sum, trial, least);
        if holds { self.narrowing.apply(&sum) } else { Ok(()) }
    }

    /// Whether a whole variable's interval no longer holds its relaxed value.
    pub fn has_lost_its_point(&self) -> bool {
        let (Some(Relaxed { x, .. }), bounds) = (&self.relaxed, &self.narrowing.bounds.0) else { return false };
        self.narrowing
            .model
            .whole_variables
            .iter()
            .any(|&j| x[j] < bounds[j].low - OUTSIDE || x[j] > bounds[j].high + OUTSIDE)
    }

    pub fn choose_branch(&mut self, probe: Option<Probe<'_>>) {
        let Narrowing { model, ref bounds, .. } = self.narrowing;
        self.branch = branching::choose(model, bounds, self.root.unwrap_or(bounds), self.relaxed.as_ref(), probe);
    }

    /// The sum is at least `least` at the level `trial`. Lowering the level by `d` adds `d sum_i weight_i g_i`.
    fn note_bound(&mut self, sum: &Sum, trial: f64, least: f64) {
        let model = self.narrowing.model;
        let (mut rate, mut floors, mut is_constant) = (0.0, Vec::new(), true);
        for &(weight, ref fact) in sum {
            let i = match *fact {
                Fact::Ratio(i, _) => i,
                Fact::Tangent(..) => 0,
                _ => continue,
            };
            let (_, g, floor) = &model.ratios[i];
            let is_varying = !(g.linear.is_empty() && g.products.is_empty());
            is_constant &= !is_varying;
            // A tangent pays for its own level. For a ratio, the box may show more than the floor does.
            if is_varying && matches!(fact, Fact::Ratio(..)) {
                let in_box = model.facts.denominator(i).expand(&self.narrowing.bounds).least();
                rate += weight * (in_box - floor).max(0.0);
                floors.push((weight * f64::from(in_box < *floor), Fact::Floor(i)));
            }
            rate += weight * floor;
        }
        // A level rises safely only over constant denominators.
        let estimate = trial + if is_constant { least / rate } else { (least / rate).min(0.0) };
        if !estimate.is_finite() || self.leaf.as_ref().is_some_and(|leaf| leaf.bound >= estimate) {
            return;
        }
        for share in RETREATS {
            let bound = (estimate - share * (estimate.abs() + trial.abs()) - f64::MIN_POSITIVE.sqrt())
                .min(self.narrowing.level);
            let lowered = sum.iter().map(|(weight, fact)| match fact {
                Fact::Ratio(i, _) => (*weight, Fact::Ratio(*i, bound)),
                Fact::Tangent(k, _, point) => (*weight, Fact::Tangent(*k, bound, point.clone())),
                fact => (*weight, fact.clone()),
            });
            let paid = floors
                .iter()
                .filter(|floor| floor.0 > 0.0)
                .map(|(weight, fact)| (weight * (trial - bound), fact.clone()));
            let sum: Sum = lowered.chain(paid).collect();
            if self.narrowing.least(&sum) > 0.0 {
                self.leaf = Some(Leaf { bound, steps: self.narrowing.steps.len(), sum });
                return;
            }
        }
    }
}
