//! Best-first branch and bound for a minimisation.

use ndarray::Array1;
use qfrac_model::{Gap, Monitor, Status};
use std::any::Any;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Condvar, Mutex, PoisonError};

/// A feasible point and its value.
#[derive(Clone, Debug)]
pub struct Incumbent {
    pub value: f64,
    pub point: Array1<f64>,
}

/// What became of a node. The children and the settled part together cover its region.
pub struct Expansion<N> {
    /// Regions still open, each with a proven bound. The search raises it to the parent's.
    pub children: Vec<(f64, N)>,
    /// A proven bound on the rest of the region, which is dropped; infinity if there is no rest.
    pub settled: f64,
    /// A feasible point found on the way.
    pub candidate: Option<Incumbent>,
}

/// The bounding and branching rules of a search.
pub trait Brancher: Sync {
    type Node: Send;

    /// Works on a node with the proven bound `bound`, given the best value so far.
    fn expand(&self, node: Self::Node, bound: f64, best: f64) -> Expansion<Self::Node>;

    /// The memory that an open node holds.
    fn bytes(&self, node: &Self::Node) -> usize;

    /// The memory that it holds apart from the open nodes.
    fn kept_bytes(&self) -> usize {
        0
    }

    /// Told the number of expansions, the best value and the global bound after each expansion.
    fn observe(&self, expansions: u64, best: f64, bound: f64);

    /// Whether the best value makes the rest of the search pointless.
    fn is_enough(&self, _best: f64) -> bool {
        false
    }
}

/// When the search ends, and what it may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub gap: Gap,
    /// The most expansions.
    pub nodes: u64,
    /// The most memory in open nodes and in what the brancher keeps.
    pub bytes: usize,
    /// One thread gives a repeatable search.
    pub threads: usize,
}

/// The end of a search.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// `Optimal`, `Infeasible`, a limit, or `Feasible` if the brancher had enough.
    pub status: Status,
    pub incumbent: Option<Incumbent>,
    /// The least bound over all regions, open or settled.
    pub bound: f64,
    pub expansions: u64,
}

struct Open<N> {
    bound: f64,
    serial: u64,
    node: N,
}

/// The heap's greatest element has the lowest bound, and among equals is the oldest.
impl<N> Ord for Open<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(other.serial.cmp(&self.serial))
    }
}

impl<N> PartialOrd for Open<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<N> PartialEq for Open<N> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<N> Eq for Open<N> {}

struct State<N> {
    open: BinaryHeap<Open<N>>,
    /// The bound of the node that each worker holds.
    working: Vec<Option<f64>>,
    settled: f64,
    incumbent: Option<Incumbent>,
    serial: u64,
    expansions: u64,
    bytes: usize,
    stopped: Option<Status>,
    panic: Option<Box<dyn Any + Send>>,
}

impl<N> State<N> {
    fn best(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.value)
    }

    fn bound(&self) -> f64 {
        let open = self.open.peek().map(|open| open.bound);
        self.working.iter().flatten().chain(&open).fold(self.settled, |least, &b| least.min(b))
    }

    fn absorb(&mut self, expansion: Expansion<N>, parent: f64, brancher: &impl Brancher<Node = N>, gap: Gap) {
        if let Some(candidate) = expansion.candidate.filter(|c| c.value < self.best()) {
            self.incumbent = Some(candidate);
        }
        // `max` also replaces a NaN by the parent's bound.
        self.settled = self.settled.min(expansion.settled.max(parent));
        for (bound, node) in expansion.children {
            let bound = bound.max(parent);
            if bound == f64::INFINITY || gap.is_closed(self.best(), bound) {
                self.settled = self.settled.min(bound);
            } else {
                self.bytes += brancher.bytes(&node);
                self.serial += 1;
                self.open.push(Open { bound, serial: self.serial, node });
            }
        }
    }
}

/// Searches from `root`, which lists the first open nodes and the first incumbent.
///
/// # Panics
/// If the brancher does, once every worker has stopped.
pub fn search<B: Brancher>(brancher: &B, root: Expansion<B::Node>, limits: Limits, monitor: &Monitor) -> Outcome {
    let threads = limits.threads.max(1);
    let mut state = State {
        open: BinaryHeap::new(),
        working: vec![None; threads],
        settled: f64::INFINITY,
        incumbent: None,
        serial: 0,
        expansions: 0,
        bytes: 0,
        stopped: None,
        panic: None,
    };
    state.absorb(root, f64::NEG_INFINITY, brancher, limits.gap);
    let shared = (Mutex::new(state), Condvar::new());
    std::thread::scope(|scope| {
        for worker in 1..threads {
            let shared = &shared;
            // A thread that cannot be started only leaves more work for the others.
            let _ = std::thread::Builder::new()
                .spawn_scoped(scope, move || work(worker, brancher, shared, limits, monitor));
        }
        work(0, brancher, &shared, limits, monitor);
    });
    let state = shared.0.into_inner().unwrap_or_else(PoisonError::into_inner);
    if let Some(panic) = state.panic {
        resume_unwind(panic);
    }
    let bound = state.bound();
    let status = if limits.gap.is_closed(state.best(), bound) {
        Status::Optimal
    } else if bound == f64::INFINITY {
        Status::Infeasible
    } else {
        state.stopped.or_else(|| monitor.stop()).unwrap_or(Status::NumericalLimit)
    };
    Outcome { status, bound: bound.min(state.best()), incumbent: state.incumbent, expansions: state.expansions }
}

fn work<B: Brancher>(
    worker: usize,
    brancher: &B,
    (lock, changed): &(Mutex<State<B::Node>>, Condvar),
    limits: Limits,
    monitor: &Monitor,
) {
    let mut state = lock.lock().unwrap_or_else(PoisonError::into_inner);
    while state.stopped.is_none() {
        let best = state.best();
        if state.open.peek().is_none_or(|open| limits.gap.is_closed(best, open.bound)) {
            if state.working.iter().all(Option::is_none) {
                break;
            }
            state = changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            continue;
        }
        state.stopped = monitor
            .stop()
            .or(brancher.is_enough(best).then_some(Status::Feasible))
            .or((state.expansions >= limits.nodes).then_some(Status::NodeLimit))
            .or((state.bytes + brancher.kept_bytes() > limits.bytes).then_some(Status::MemoryLimit));
        if state.stopped.is_some() {
            break;
        }
        let Some(Open { bound, node, .. }) = state.open.pop() else { break };
        state.bytes = state.bytes.saturating_sub(brancher.bytes(&node));
        state.working[worker] = Some(bound);
        state.expansions += 1;
        drop(state);

        let expansion = catch_unwind(AssertUnwindSafe(|| brancher.expand(node, bound, best)));

        state = lock.lock().unwrap_or_else(PoisonError::into_inner);
        state.working[worker] = None;
        match expansion {
            Ok(expansion) => state.absorb(expansion, bound, brancher, limits.gap),
            Err(panic) => {
                (state.panic, state.stopped) = (Some(panic), Some(Status::Interrupted));
                break;
            }
        }
        brancher.observe(state.expansions, state.best(), state.bound().min(state.best()));
        changed.notify_all();
    }
    changed.notify_all();
}
