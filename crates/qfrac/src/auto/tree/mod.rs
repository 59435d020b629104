//! The general search: level bounds at the nodes, and splits by hyperplanes or at a variable's ends.

pub mod bounding;
mod branching;
mod open_bound;
mod rounds;

use super::context::Search;
use super::paths::kkt;
use super::points::Goal;
use super::task::Task;
use crate::Status;
use bounding::{Attempt, Bounding};
use ndarray::Array1;
use open_bound::OpenRegion;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits, Outcome};
use qfrac_relax::lifted::{Region, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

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
/// One with more than this says little about where good points are, and is explored only at every such depth.
const DIFFUSE: f64 = 0.25;
const EXPLORED_DEPTHS: usize = 3;

/// Open nodes get bounds of their own only once the search is past this many nodes times entries of the lifted
/// matrix, which take about a second. A shorter search would spend a fifth of its time on bounds that nobody reads.
const LONG_SEARCH: usize = 600_000;
/// A root that takes this many iterations has its bound raised on the way.
const LONG_ROOT: usize = 300;
/// One that takes this many is badly conditioned, and makes way for a search that is waiting.
const SLOW_ROOT: usize = 1200;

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
    has_yielded: AtomicBool,
    stuck: AtomicUsize,
    expansions: AtomicUsize,
    /// For each variable, whether it may be split at its ends.
    is_concave: Vec<bool>,
    /// The root's relaxation, level and bound, until that bound has been refined; and then the refined one.
    root: Mutex<Option<(Arc<Relaxed>, f64, f64)>>,
    root_bound: Mutex<f64>,
}

/// Searches from the task's best point. The status is never `Feasible`.
pub fn search(task: &Task<'_>) -> Outcome {
    let context = task.context;
    // The threads' working matrices, the open nodes and the certificate's records share one limit.
    let (memory, working) = (context.settings.memory_limit, bounding::bytes(task, &context.reduction.set.region(&[])));
    let threads = context.settings.threads.min(memory / (2 * working).max(1)).max(1);
    let nodes = context.allowance.nodes.saturating_sub(context.nodes);
    let limits = Limits { gap: task.points.gap, nodes, bytes: memory.saturating_sub(threads * working), threads };

    let is_concave = match (task.points.goal, &context.signs[..]) {
        (Goal::Optimum, &[sign]) => context.presolved.concave_variables(f64::from(sign)),
        _ => Vec::new(),
    };
    let share = memory / threads;
    let rules = Rules {
        task,
        share,
        too_large: false.into(),
        has_yielded: false.into(),
        stuck: 0.into(),
        expansions: 0.into(),
        is_concave,
        root: None.into(),
        root_bound: f64::NEG_INFINITY.into(),
    };
    let node = Node { record: 0, splits: Vec::new(), start: first_start(task).into(), stalls: 0, unresolved: 0 };
    let root = Expansion { children: vec![(rules.bound_if_stopped(&node), node)], ..rules.leaf(f64::INFINITY) };
    let mut outcome = qfrac_bnb::search(&rules, root, limits, context.monitor);
    if matches!(outcome.status, Status::Feasible | Status::NumericalLimit) {
        outcome.status =
            if rules.too_large.load(Ordering::Relaxed) { Status::MemoryLimit } else { Status::NumericalLimit };
    }
    if rules.has_yielded.load(Ordering::Relaxed) && outcome.status == Status::NumericalLimit {
        outcome.status = Status::NodeLimit;
    } else if !outcome.status.is_conclusive() && !task.points.findings().settled {
        rules.refine_root();
    }
    outcome.bound = outcome.bound.max(*lock(&rules.root_bound));
    outcome
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
    /// Returns the last level too. A long root raises its `bound` on the way.
    fn close(&self, node: &Node, region: &Region<'_>, bound: &mut f64) -> (Bounding, f64) {
        let (task, is_root, mut start) = (self.task, node.splits.is_empty(), node.start.clone());
        loop {
            let (best, mut has_improved) = (task.points.best_value(), false);
            let level = best - task.points.slack(best);
            let on_pause = |relaxed: &Relaxed, iterations: usize| {
                has_improved = (is_root || iterations >= LONG_ROOT) && self.explore(node, relaxed);
                if is_root && iterations >= LONG_ROOT && !has_improved {
                    *bound = OpenRegion { task, record: node.record, region, level }.quick_bound(relaxed, *bound);
                    task.report(1, *bound);
                }
                let may_yield = task.context.allowance.search == Search::Yielding && task.points.goal == Goal::Optimum;
                let yields = may_yield && is_root && iterations >= SLOW_ROOT && !has_improved;
                self.has_yielded.fetch_or(yields, Ordering::Relaxed);
                has_improved || yields
            };
            let relaxed = match Attempt::new(task, node.record, region, level).run(&start, on_pause) {
                Bounding::Open(relaxed) => relaxed,
                closed => return (closed, level),
            };
            if !(has_improved || self.explore(node, &relaxed)) || task.points.findings().settled {
                return (Bounding::Open(relaxed), level);
            }
            if let Some((_, proven)) = is_root.then(|| kkt::prove(task)).flatten() {
                return (Bounding::Closed(proven), level);
            }
            start = relaxed.into();
        }
    }

    /// Searches locally from the relaxed point. Returns whether the best value fell.
    fn explore(&self, node: &Node, relaxed: &Relaxed) -> bool {
        let (context, points, depth) = (self.task.context, &self.task.points, node.splits.len());
        let is_diffuse = relaxed.spread >= DIFFUSE;
        let is_due = depth <= SHALLOW || depth.is_multiple_of(EXPLORED_DEPTHS) || !is_diffuse;
        if relaxed.points.is_empty() || context.monitor.stop().is_some() || (!is_due && points.best_value().is_finite())
        {
            return false;
        }
        let may_be_a_saddle = is_diffuse && depth == 0 && !context.reduction.set.quadratics.is_empty();
        let suggests_a_point = relaxed.spread < NEARLY_A_POINT && depth > SHALLOW;
        points.improve_near(relaxed)
            || (may_be_a_saddle && points.improve_off_centre(relaxed))
            || (suggests_a_point && points.improve_within(&node.splits, relaxed.points.row(0)))
    }

    /// The root's bound from its starting multipliers, if a limit has struck before any search.
    fn bound_if_stopped(&self, root: &Node) -> f64 {
        let (task, unknown) = (self.task, f64::NEG_INFINITY);
        if task.context.monitor.stop().is_none() {
            return unknown;
        }
        let (region, level) = (&task.context.reduction.set.region(&[]), task.points.best_value());
        OpenRegion { task, record: root.record, region, level }.bound_from_floors(&root.start.multipliers, unknown)
    }

    /// The bound of a node that stays open. The more likely it is to be read, the more is spent on it.
    fn open_bound(&self, node: &Node, open: &OpenRegion<'_>, relaxed: &Arc<Relaxed>, inherited: f64) -> f64 {
        let mut bound = inherited;
        if node.splits.is_empty() || open.region.is_tiny() || !inherited.is_finite() {
            let last = if relaxed.points.is_empty() { &node.start } else { relaxed };
            bound = open.bound_from_floors(&last.multipliers, bound);
        }
        if node.splits.is_empty() {
            bound = if open.may_overrun() { bound } else { open.rough_bound(relaxed, bound) };
            *lock(&self.root) = Some((relaxed.clone(), open.level, bound));
        }
        let work = self.expansions.load(Ordering::Relaxed) * open.region.rows().nrows().pow(2);
        let (settings, monitor) = (self.task.context.settings, self.task.context.monitor);
        let is_long = work >= LONG_SEARCH || settings.node_limit.is_some();
        // The root's bound steers nothing in a short search, so the clock may decide when it is refined.
        if is_long || monitor.remaining().is_some_and(|left| left.as_secs_f64() < monitor.seconds()) {
            self.refine_root();
        }
        if !is_long {
            return bound;
        }
        let bound = bound.max(*lock(&self.root_bound));
        if node.splits.is_empty() { bound } else { open.quick_bound(relaxed, bound) }
    }

    /// Raises the root's bound to nearly its relaxation's value, or as far as a limit allows. It does so only once.
    fn refine_root(&self) {
        let Some((relaxed, level, known)) = lock(&self.root).take() else { return };
        let region = &self.task.context.reduction.set.region(&[]);
        let root = OpenRegion { task: self.task, record: 0, region, level };
        let rough = root.rough_bound(&relaxed, known);
        *lock(&self.root_bound) = rough;
        let close = root.patient_bound(&relaxed, rough);
        *lock(&self.root_bound) = close;
    }

    /// The node's two children; none if splitting cannot help.
    fn branch(&self, node: &Node, region: &Region<'_>, relaxed: &Arc<Relaxed>, level: f64) -> Option<[Node; 2]> {
        let has_stalled = !node.splits.is_empty() && relaxed.value - node.start.value < STALL * node.start.value.abs();
        let stalls = if has_stalled { node.stalls + 1 } else { 0 };
        let unresolved = if relaxed.value.abs() < UNRESOLVED { node.unresolved + 1 } else { 0 };
        if unresolved > MAX_UNRESOLVED || node.splits.len() >= MAX_DEPTH {
            return None;
        }
        let set = &self.task.context.reduction.set;
        let (first, [first_row, second_row]) = match branching::widest_interval(relaxed, set, &self.is_concave) {
            Some(ends) => {
                (self.task.split_at_ends(node.record, ends.variable), ends.rows.map(|row| -&set.rows.row(row)))
            }
            None => {
                let steepest = || branching::steepest_split(relaxed, region, &self.task.objective.targets(level));
                let shrinking = || branching::shrinking_split(relaxed, region);
                let normal = (stalls < MAX_STALLS).then(steepest).flatten().or_else(shrinking)?;
                (self.task.split(node.record, normal.view()), [normal.clone(), -normal])
            }
        };
        Some([(first, first_row), (first + 1, second_row)].map(|(record, row)| {
            let splits = node.splits.iter().cloned().chain([row]).collect();
            Node { record, splits, start: relaxed.clone(), stalls: stalls % MAX_STALLS, unresolved }
        }))
    }
}

impl Brancher for Rules<'_> {
    type Node = Node;

    fn expand(&self, node: Node, mut inherited: f64, _: f64) -> Expansion<Node> {
        self.expansions.fetch_add(1, Ordering::Relaxed);
        let region = self.task.context.reduction.set.region(&node.splits);
        if bounding::bytes(self.task, &region) > self.share {
            self.too_large.store(true, Ordering::Relaxed);
            return self.leaf(inherited);
        }
        let (relaxed, level) = match self.close(&node, &region, &mut inherited) {
            (Bounding::Closed(proven), _) => return self.leaf(proven),
            (Bounding::Open(relaxed), level) => (Arc::<Relaxed>::from(relaxed), level),
        };
        let open = OpenRegion { task: self.task, record: node.record, region: &region, level };
        let bound = self.open_bound(&node, &open, &relaxed, inherited);
        let Some(children) = self.branch(&node, &region, &relaxed, level) else {
            self.stuck.fetch_add(1, Ordering::Relaxed);
            return self.leaf(open.bound_from_floors(&relaxed.multipliers, bound));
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
        self.task.report(expansions, bound.max(*lock(&self.root_bound)));
    }

    fn is_enough(&self, _: f64) -> bool {
        self.task.points.findings().settled
            || self.has_yielded.load(Ordering::Relaxed)
            || self.stuck.load(Ordering::Relaxed) >= MAX_STUCK
    }
}
