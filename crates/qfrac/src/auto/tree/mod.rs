//! The general search: level bounds at the nodes, and splits by hyperplanes.

use super::bounding::{Bounding, fits, prove_level};
use super::convex;
use super::points::NEAR;
use super::task::Task;
use crate::Status;
use ndarray::{Array1, Axis};
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits, Outcome};
use qfrac_relax::lifted::{Region, Relaxed};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A node's value, with each form scaled to norm 1, cannot be told from zero below this.
const UNRESOLVED: f64 = 1e-8;
/// After this many generations that could not be resolved, or this depth, the search gives up.
const MAX_UNRESOLVED: usize = 6;
const MAX_DEPTH: usize = 200;
/// A child that gains less than this part of its parent's value has stalled.
const STALL: f64 = 0.02;
/// After this many stalled generations the split only shrinks the region, which ensures convergence.
const MAX_STALLS: usize = 3;

/// Below the first levels, a lifted point with less spread than this is also explored within its node.
const NEARLY_A_POINT: f64 = 0.05;
const SHALLOW: usize = 2;

/// The root's bound is sought this far below its estimate, in units of the root gap.
const ROOT_MARGINS: [f64; 2] = [0.3, 2.0];

pub struct Node {
    record: usize,
    splits: Vec<Array1<f64>>,
    start: Arc<Relaxed>,
    stalls: usize,
    unresolved: usize,
}

struct Rules<'a> {
    task: &'a Task<'a>,
    too_large: AtomicBool,
}

/// Searches from the task's best point. The status is never `Feasible`.
pub fn search(task: &Task<'_>) -> Outcome {
    let rules = Rules { task, too_large: false.into() };
    let node = Node { record: 0, splits: Vec::new(), start: first_start(task).into(), stalls: 0, unresolved: 0 };
    let root =
        Expansion { children: vec![(f64::NEG_INFINITY, node)], settled: f64::INFINITY, candidate: rules.incumbent() };
    let limits = task.context.settings.limits();
    let limits = Limits { gap: task.gap, nodes: limits.nodes.saturating_sub(task.context.nodes), ..limits };
    let mut outcome = qfrac_bnb::search(&rules, root, limits, task.context.monitor);
    if matches!(outcome.status, Status::Feasible | Status::NumericalLimit) {
        outcome.status = if rules.too_large.into_inner() { Status::MemoryLimit } else { Status::NumericalLimit };
    }
    outcome
}

/// The best point with its KKT multipliers, which are often most of the proof.
pub fn first_start(task: &Task<'_>) -> Relaxed {
    let best = task.findings().best.clone();
    best.map_or_else(Relaxed::default, |best| Relaxed::at(best.local.point, best.local.multipliers))
}

impl Rules<'_> {
    fn incumbent(&self) -> Option<Incumbent> {
        self.task.findings().best.as_ref().map(|best| Incumbent { value: best.value, point: best.x.clone() })
    }

    /// Searches locally from the relaxed point. Returns whether the best value fell.
    fn explore(&self, node: &Node, relaxed: &Relaxed) -> bool {
        let Some(mean) = relaxed.points.axis_iter(Axis(0)).next() else { return false };
        let suggests_a_point = relaxed.spread < NEARLY_A_POINT && node.splits.len() > SHALLOW;
        self.task.context.monitor.stop().is_none()
            && (self.task.improve(mean, NEAR) || (suggests_a_point && self.task.improve_within(&node.splits, mean)))
    }

    fn branch(&self, node: Node, region: &Region<'_>, relaxed: Relaxed, level: f64, bound: f64) -> Vec<(f64, Node)> {
        let has_stalled = !node.splits.is_empty() && relaxed.value - node.start.value < STALL * node.start.value.abs();
        let stalls = if has_stalled { node.stalls + 1 } else { 0 };
        let unresolved = if relaxed.value.abs() < UNRESOLVED { node.unresolved + 1 } else { 0 };
        let steepest = (stalls < MAX_STALLS)
            .then(|| relaxed.steepest_split(region, &self.task.objective.targets(level)))
            .flatten();
        let split = steepest.or_else(|| relaxed.shrinking_split(region));
        let Some(split) = split.filter(|_| unresolved <= MAX_UNRESOLVED && node.splits.len() < MAX_DEPTH) else {
            return Vec::new();
        };
        let context = self.task.context;
        let first = if context.settings.certificate {
            self.task.records().split(node.record, context.reduction.row(split.view()))
        } else {
            0
        };
        let start = Arc::new(relaxed);
        let child = |(side, row): (usize, Array1<f64>)| {
            let splits = node.splits.iter().cloned().chain([row]).collect();
            (
                bound,
                Node { record: first + side, splits, start: start.clone(), stalls: stalls % MAX_STALLS, unresolved },
            )
        };
        [split.clone(), -split].into_iter().enumerate().map(child).collect()
    }
}

impl Brancher for Rules<'_> {
    type Node = Node;

    fn expand(&self, node: Node, mut bound: f64, _: f64) -> Expansion<Node> {
        let task = self.task;
        let region = task.context.reduction.set.region(&node.splits);
        let leaf = |settled| Expansion { children: Vec::new(), settled, candidate: self.incumbent() };
        if !fits(task, &region) {
            self.too_large.store(true, Ordering::Relaxed);
            return leaf(bound);
        }
        let mut start = node.start.clone();
        loop {
            let best = task.best_value();
            let level = best - task.slack(best);
            let relaxed = match prove_level(task, node.record, &region, level, &start) {
                Bounding::Closed(proven) => return leaf(proven),
                Bounding::Open(relaxed) => *relaxed,
            };
            let improved = self.explore(&node, &relaxed);
            if improved && !task.findings().settled {
                if let Some((_, proven)) = node.splits.is_empty().then(|| convex::prove(task)).flatten() {
                    return leaf(proven);
                }
                start = relaxed.into();
                continue;
            }
            if let Some(proof) = region
                .best_proof(&task.objective, level, relaxed.multipliers.clone())
                .filter(|proof| proof.bound() > bound)
            {
                bound = task.keep(node.record, &proof);
            }
            // A bound from the floors is loose. The root's is worth one more solve, for a run that a limit ends.
            let reachable = relaxed.level(&task.objective);
            if node.splits.is_empty() && reachable < level {
                let proven = ROOT_MARGINS.iter().find_map(|margin| {
                    match prove_level(task, node.record, &region, reachable - margin * (level - reachable), &relaxed) {
                        Bounding::Closed(proven) => Some(proven),
                        Bounding::Open(_) => None,
                    }
                });
                bound = proven.map_or(bound, |proven| bound.max(proven));
            }
            let children = self.branch(node, &region, relaxed, level, bound);
            if children.is_empty() {
                // This node has the least bound, and nothing can raise it.
                task.findings().settled |= !task.gap.is_closed(best, bound);
                return leaf(bound);
            }
            return Expansion { children, ..leaf(f64::INFINITY) };
        }
    }

    fn bytes(&self, node: &Node) -> usize {
        size_of::<Node>()
            + node.start.bytes()
            + node.splits.iter().map(|split| split.len() * size_of::<f64>()).sum::<usize>()
    }

    fn observe(&self, expansions: u64, _: f64, bound: f64) {
        self.task.report(expansions, bound);
    }

    fn is_enough(&self, _: f64) -> bool {
        self.task.findings().settled
    }
}
