//! The general search: level bounds at the nodes, and splits by hyperplanes.

pub mod bounding;
mod branching;

use super::paths::kkt;
use super::points::NEAR;
use super::task::Task;
use crate::Status;
use bounding::{Bounding, prove_level};
use ndarray::{Array1, Axis};
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits, Outcome};
use qfrac_relax::lifted::{Region, Relaxed};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// A node's value, with each form scaled to norm 1, cannot be told from zero below this.
const UNRESOLVED: f64 = 1e-8;
/// After this many generations that could not be resolved, or at this depth, a node is left as it is.
const MAX_UNRESOLVED: usize = 6;
const MAX_DEPTH: usize = 200;
/// Such a node keeps the gap open unless a better point turns up. After this many, none is expected.
const MAX_STUCK: usize = 8;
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
    /// The working memory of each thread.
    share: usize,
    too_large: AtomicBool,
    stuck: AtomicUsize,
}

/// Searches from the task's best point. The status is never `Feasible`.
pub fn search(task: &Task<'_>) -> Outcome {
    let context = task.context;
    // The threads' working matrices, the open nodes and the certificate's records share one limit.
    let (memory, working) = (context.settings.memory_limit, bounding::bytes(task, &context.reduction.set.region(&[])));
    let threads = context.settings.threads.min(memory / (2 * working).max(1)).max(1);
    let nodes = context.allowance.nodes.saturating_sub(context.nodes);
    let limits = Limits { gap: task.points.gap, nodes, bytes: memory.saturating_sub(threads * working), threads };

    let rules = Rules { task, share: memory / threads, too_large: false.into(), stuck: 0.into() };
    let node = Node { record: 0, splits: Vec::new(), start: first_start(task).into(), stalls: 0, unresolved: 0 };
    let root = Expansion { children: vec![(f64::NEG_INFINITY, node)], ..rules.leaf(f64::INFINITY) };
    let mut outcome = qfrac_bnb::search(&rules, root, limits, context.monitor);
    if matches!(outcome.status, Status::Feasible | Status::NumericalLimit) {
        outcome.status = if rules.too_large.into_inner() { Status::MemoryLimit } else { Status::NumericalLimit };
    }
    outcome
}

/// The lowest local minimum with its KKT multipliers, which are often most of the proof.
pub fn first_start(task: &Task<'_>) -> Relaxed {
    let anchor = task.points.findings().anchor.clone();
    anchor.map_or_else(Relaxed::default, |anchor| Relaxed::at(anchor.local.point, anchor.local.multipliers))
}

impl Rules<'_> {
    /// The end of a node with this bound. The search needs the best value, and the point stays in its store.
    fn leaf(&self, settled: f64) -> Expansion<Node> {
        let candidate = Some(Incumbent { value: self.task.points.best_value(), point: Array1::zeros(0) });
        Expansion { children: Vec::new(), settled, candidate }
    }

    /// Tries to prove the best value on the region, and again whenever its relaxation leads to a better one.
    /// Returns the last level too.
    fn close(&self, node: &Node, region: &Region<'_>) -> (Bounding, f64) {
        let (task, mut start) = (self.task, node.start.clone());
        loop {
            let best = task.points.best_value();
            let level = best - task.points.slack(best);
            let relaxed = match prove_level(task, node.record, region, level, &start) {
                Bounding::Open(relaxed) => relaxed,
                closed => return (closed, level),
            };
            if !self.explore(node, &relaxed) || task.points.findings().settled {
                return (Bounding::Open(relaxed), level);
            }
            if let Some((_, proven)) = node.splits.is_empty().then(|| kkt::prove(task)).flatten() {
                return (Bounding::Closed(proven), level);
            }
            start = relaxed.into();
        }
    }

    /// Searches locally from the relaxed point. Returns whether the best value fell.
    fn explore(&self, node: &Node, relaxed: &Relaxed) -> bool {
        let (Some(mean), points) = (relaxed.points.axis_iter(Axis(0)).next(), &self.task.points) else { return false };
        let suggests_a_point = relaxed.spread < NEARLY_A_POINT && node.splits.len() > SHALLOW;
        self.task.context.monitor.stop().is_none()
            && (points.improve(mean, NEAR) || (suggests_a_point && points.improve_within(&node.splits, mean)))
    }

    /// The best bound for a region that did not reach `level`.
    fn weaker_bound(&self, node: &Node, region: &Region<'_>, relaxed: &Relaxed, level: f64, inherited: f64) -> f64 {
        let task = self.task;
        if task.context.monitor.stop().is_some() && inherited.is_finite() {
            return inherited;
        }
        let from_floors = region.best_proof(task.objective, level, relaxed.multipliers.clone());
        let bound =
            from_floors.filter(|proof| proof.bound() > inherited).map_or(inherited, |p| task.keep(node.record, &p));

        // A bound from the floors is loose. The root's is worth one more solve, for a run that a limit ends.
        let reachable = relaxed.level(task.objective);
        let lower_level = |margin: &f64| match prove_level(
            task,
            node.record,
            region,
            reachable - margin * (level - reachable),
            relaxed,
        ) {
            Bounding::Closed(proven) => Some(proven),
            Bounding::Open(_) => None,
        };
        let is_worth_it = node.splits.is_empty() && reachable < level;
        is_worth_it
            .then(|| ROOT_MARGINS.iter().find_map(lower_level))
            .flatten()
            .map_or(bound, |proven| bound.max(proven))
    }

    /// The node's two children; none if splitting cannot help.
    fn branch(&self, node: Node, region: &Region<'_>, relaxed: Relaxed, level: f64) -> Option<[Node; 2]> {
        let has_stalled = !node.splits.is_empty() && relaxed.value - node.start.value < STALL * node.start.value.abs();
        let stalls = if has_stalled { node.stalls + 1 } else { 0 };
        let unresolved = if relaxed.value.abs() < UNRESOLVED { node.unresolved + 1 } else { 0 };
        if unresolved > MAX_UNRESOLVED || node.splits.len() >= MAX_DEPTH {
            return None;
        }
        let steepest = || branching::steepest_split(&relaxed, region, &self.task.objective.targets(level));
        let split =
            (stalls < MAX_STALLS).then(steepest).flatten().or_else(|| branching::shrinking_split(&relaxed, region))?;

        let (first, start) = (self.task.split(node.record, split.view()), Arc::new(relaxed));
        Some([(first, split.clone()), (first + 1, -split)].map(|(record, row)| {
            let splits = node.splits.iter().cloned().chain([row]).collect();
            Node { record, splits, start: start.clone(), stalls: stalls % MAX_STALLS, unresolved }
        }))
    }
}

impl Brancher for Rules<'_> {
    type Node = Node;

    fn expand(&self, node: Node, inherited: f64, _: f64) -> Expansion<Node> {
        let region = self.task.context.reduction.set.region(&node.splits);
        if bounding::bytes(self.task, &region) > self.share {
            self.too_large.store(true, Ordering::Relaxed);
            return self.leaf(inherited);
        }
        let (relaxed, level) = match self.close(&node, &region) {
            (Bounding::Closed(proven), _) => return self.leaf(proven),
            (Bounding::Open(relaxed), level) => (*relaxed, level),
        };
        let bound = self.weaker_bound(&node, &region, &relaxed, level, inherited);
        let Some(children) = self.branch(node, &region, relaxed, level) else {
            self.stuck.fetch_add(1, Ordering::Relaxed);
            return self.leaf(bound);
        };
        Expansion { children: children.map(|child| (bound, child)).into(), ..self.leaf(f64::INFINITY) }
    }

    fn bytes(&self, node: &Node) -> usize {
        let splits: usize = node.splits.iter().map(|split| split.len() * size_of::<f64>()).sum();
        size_of::<Node>() + node.start.bytes() + splits
    }

    fn kept_bytes(&self) -> usize {
        self.task.kept_bytes()
    }

    fn observe(&self, expansions: u64, _: f64, bound: f64) {
        self.task.report(expansions, bound);
    }

    fn is_enough(&self, _: f64) -> bool {
        self.task.points.findings().settled || self.stuck.load(Ordering::Relaxed) >= MAX_STUCK
    }
}
