//! The bound of a region that did not reach its level. It closes nothing, but it is what a stopped run reports.

use super::bounding::{self, Attempt, Bounding};
use crate::auto::task::Task;
use qfrac_model::Monitor;
use qfrac_relax::lifted::{Multipliers, Region, Relaxed};

/// A quick bound is sought at these multiples of the region's estimated gap below the level, until one is proven.
const QUICK_GAPS: [f64; 4] = [1.3, 3.0, 10.0, 100.0];
/// That gap includes this share of the multipliers' error, which a few iterations do not remove.
const ERROR_SHARE: f64 = 0.5;
/// A patient bound is sought at these, each time from a better estimate.
const PATIENT_GAPS: [f64; 6] = [1.03, 1.03, 1.03, 1.05, 1.1, 1.3];
/// A splitting is spent only on a bound that would leave at most this share of the known gap.
const WORTHWHILE: f64 = 0.6;
/// With at most this much working memory, an iteration takes about a millisecond.
const OVERTIME_BYTES: usize = 12 << 20;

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
        self.first_proven(&QUICK_GAPS, relaxed, known, self.task.context.monitor)
    }

    /// The same without the closest level, which takes the most iterations.
    pub fn rough_bound(&self, relaxed: &Relaxed, known: f64) -> f64 {
        let unlimited = self.may_overrun().then(Monitor::unlimited);
        self.first_proven(&QUICK_GAPS[1..], relaxed, known, unlimited.as_ref().unwrap_or(self.task.context.monitor))
    }

    /// Whether the region is so small that its rough bound can wait until a limit has struck.
    pub fn may_overrun(&self) -> bool {
        bounding::bytes(self.task, self.region) <= OVERTIME_BYTES
    }

    fn first_proven(&self, multiples: &[f64], relaxed: &Relaxed, known: f64, monitor: &Monitor) -> f64 {
        let gap = self.gap(relaxed, self.level) + ERROR_SHARE * relaxed.error * self.level_per_value(relaxed);
        let is_worthwhile =
            |&gap: &f64| gap > 0.0 && gap < WORTHWHILE * (self.level - known) && monitor.stop().is_none();
        let mut gaps = multiples.iter().map(|multiple| multiple * gap).take_while(is_worthwhile);
        gaps.find_map(|gap| self.attempt(self.level - gap).briefly(relaxed, monitor)).unwrap_or(known)
    }

    /// A level close to the relaxation's value, or else `known`.
    pub fn patient_bound(&self, relaxed: &Relaxed, known: f64) -> f64 {
        let (mut latest, mut tried) = (None, self.level);
        for multiple in PATIENT_GAPS {
            let start = latest.as_deref().unwrap_or(relaxed);
            tried = self.level - multiple * self.gap(start, tried);
            let is_worthwhile = known < tried && tried < self.level && self.task.context.monitor.stop().is_none();
            match is_worthwhile.then(|| self.attempt(tried).run(start, |_, _| false)) {
                Some(Bounding::Closed(proven)) => return proven,
                Some(Bounding::Open(relaxed)) => latest = Some(relaxed),
                None => break,
            }
        }
        known
    }

    /// An estimate of how far below the node's level the relaxation's value lies, from a result at the level `tried`.
    fn gap(&self, relaxed: &Relaxed, tried: f64) -> f64 {
        let by_newton = tried + relaxed.value * self.level_per_value(relaxed);
        self.level - relaxed.level(self.task.objective).min(by_newton).min(tried)
    }

    /// How far the level must fall to raise the splitting's value by 1.
    fn level_per_value(&self, relaxed: &Relaxed) -> f64 {
        relaxed.weighted_denominator(self.task.objective).recip()
    }

    fn attempt(&self, level: f64) -> Attempt<'_> {
        Attempt::new(self.task, self.record, self.region, level)
    }
}
