//! The bound of a region that did not reach its level. It closes nothing, but it is what a stopped run reports.

use super::bounding::{Attempt, Bounding};
use crate::auto::task::Task;
use qfrac_relax::lifted::{Multipliers, Region, Relaxed};

/// A quick bound is sought at these multiples of the region's estimated gap below the level, until one is proven.
const QUICK_GAPS: [f64; 4] = [1.3, 3.0, 10.0, 100.0];
/// That gap includes this share of the multipliers' error, which a few iterations do not remove.
const ERROR_SHARE: f64 = 0.5;
/// A patient bound is sought at these, each time from a better estimate.
const PATIENT_GAPS: [f64; 3] = [1.05, 1.1, 1.3];
/// A splitting is spent only on a bound that would leave at most this share of the known gap.
const WORTHWHILE: f64 = 0.7;

/// A node's region, and the level that it missed.
pub struct OpenRegion<'a> {
    pub task: &'a Task<'a>,
    pub record: usize,
    pub region: &'a Region<'a>,
    pub level: f64,
}

impl OpenRegion<'_> {
    /// What the multipliers prove as they are, if that is more than `known`. It takes no splitting, but is loose.
    pub fn bound_from_floors(&self, multipliers: &Multipliers, known: f64) -> f64 {
        let (objective, mut multipliers) = (self.task.objective, multipliers.clone());
        if multipliers.weights.is_empty() {
            multipliers.weights = vec![1.0; objective.ratios.len()];
        }
        let proof = self.region.best_proof(objective, self.level, multipliers).filter(|proof| proof.bound() > known);
        proof.map_or(known, |proof| self.task.keep(self.record, &proof))
    }

    /// A level that a few more iterations prove, or else `known`.
    pub fn quick_bound(&self, relaxed: &Relaxed, known: f64) -> f64 {
        let gap = self.gap(relaxed) + ERROR_SHARE * relaxed.error * self.level_per_value(relaxed);
        let gaps = QUICK_GAPS.iter().map(|multiple| multiple * gap);
        let mut worthwhile = gaps.take_while(|&gap| self.is_worth_trying(gap, WORTHWHILE, known));
        worthwhile.find_map(|gap| self.attempt(gap).briefly(relaxed)).unwrap_or(known)
    }

    /// A level close to the relaxation's value, or else `known`.
    pub fn patient_bound(&self, relaxed: &Relaxed, known: f64) -> f64 {
        let mut latest = None;
        for multiple in PATIENT_GAPS {
            let start = latest.as_deref().unwrap_or(relaxed);
            let gap = multiple * self.gap(start);
            if !self.is_worth_trying(gap, 1.0, known) {
                break;
            }
            match self.attempt(gap).run(start, |_, _| false) {
                Bounding::Closed(proven) => return proven,
                Bounding::Open(relaxed) => latest = Some(relaxed),
            }
        }
        known
    }

    /// An estimate of how far below the level the relaxation's value lies.
    fn gap(&self, relaxed: &Relaxed) -> f64 {
        (self.level - relaxed.level(self.task.objective)).max(-relaxed.value * self.level_per_value(relaxed)).max(0.0)
    }

    /// How far the level must fall to raise the splitting's value by 1.
    fn level_per_value(&self, relaxed: &Relaxed) -> f64 {
        relaxed.weighted_denominator(self.task.objective).recip()
    }

    fn is_worth_trying(&self, gap: f64, share: f64, known: f64) -> bool {
        gap > 0.0 && gap < share * (self.level - known) && self.task.context.monitor.stop().is_none()
    }

    fn attempt(&self, gap: f64) -> Attempt<'_> {
        Attempt::new(self.task, self.record, self.region, self.level - gap)
    }
}
