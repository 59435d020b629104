//! Branch and bound over boxes, in turns: it stops after some nodes, and goes on later where it was.

use super::points::{Finder, Schedule};
use super::records::Records;
use crate::auto::certify::Ledger;
use crate::certificate::Step;
use crate::{Problem, Status};
use ndarray::Array1;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits};
use qfrac_linear::{Model, Node, Outcome, Points, Worker};
use qfrac_verify::rules::{Bounds, Signed};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A box at this depth is left as it is. After this many such boxes, or others that cannot be split, the search ends.
const MAX_DEPTH: usize = 400;
const MAX_STUCK: usize = 8;

pub struct Search {
    model: Model,
    whole: Bounds,
    units: Array1<f64>,
    schedule: Schedule,
    state: Mutex<State>,
}

struct State {
    records: Records,
    /// The open boxes between turns, with their bounds and records.
    parked: Vec<(f64, (usize, Node))>,
    workers: Vec<Worker>,
    /// The bounds of the boxes that cannot be split.
    stuck: Vec<f64>,
}

struct Turn<'a> {
    search: &'a Search,
    ledger: &'a Ledger<'a>,
    finder: Finder<'a>,
    allowed: u64,
    begun: AtomicU64,
}

impl Search {
    pub fn new(problem: &Problem, signs: &[Signed], units: Array1<f64>) -> Self {
        let whole = Bounds::of(problem);
        let parked = vec![(f64::NEG_INFINITY, (0, Node::root(whole.clone())))];
        let state = Mutex::new(State { records: Records::new(), parked, workers: Vec::new(), stuck: Vec::new() });
        Self { model: Model::new(problem, signs, units.to_vec()), whole, units, schedule: Schedule::default(), state }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on at most `nodes` boxes. Returns how many, and the limit that ends the search for good, if any.
    pub fn take_turn(&self, ledger: &Ledger<'_>, nodes: u64) -> (u64, Option<Status>) {
        let (settings, monitor) = (ledger.settings, ledger.monitor);
        let finder = Finder {
            store: &ledger.store,
            gap: settings.gap(),
            monitor,
            model: &self.model,
            whole: &self.whole,
            units: &self.units,
            schedule: &self.schedule,
            descent: Mutex::new(None),
        };
        let turn = Turn { search: self, ledger, finder, allowed: nodes.min(ledger.nodes_left()), begun: 0.into() };
        let root = Expansion { children: std::mem::take(&mut self.state().parked), ..turn.leaf(f64::INFINITY) };
        let limits =
            Limits { gap: settings.gap(), nodes: u64::MAX, bytes: settings.memory_limit, threads: settings.threads };
        let status = qfrac_bnb::search(&turn, root, limits, monitor).status;
        let end = match status {
            Status::MemoryLimit => Some(status),
            _ if turn.is_enough(0.0) || self.state().parked.is_empty() => Some(Status::NumericalLimit),
            _ => None,
        };
        (turn.nodes(), end)
    }

    /// The proven bound on `sense * objective`; infinity if no point is feasible.
    pub fn bound(&self) -> f64 {
        self.state().records.bound()
    }

    pub fn proof(&self, bound: f64) -> Vec<Step> {
        self.state().records.proof(bound)
    }
}

impl Turn<'_> {
    fn nodes(&self) -> u64 {
        self.begun.load(Ordering::Relaxed).min(self.allowed)
    }

    fn leaf(&self, settled: f64) -> Expansion<(usize, Node)> {
        let candidate = Some(Incumbent { value: self.ledger.store.value(), point: Array1::zeros(0) });
        Expansion { children: Vec::new(), settled, candidate }
    }
}

impl Brancher for Turn<'_> {
    type Node = (usize, Node);

    fn expand(&self, (record, node): Self::Node, inherited: f64, _: f64) -> Expansion<Self::Node> {
        let search = self.search;
        if self.begun.fetch_add(1, Ordering::Relaxed) >= self.allowed {
            search.state().parked.push((inherited, (record, node)));
            return self.leaf(inherited);
        }
        let (worker, is_too_deep) = (search.state().workers.pop(), node.depth >= MAX_DEPTH);
        let mut worker = worker.unwrap_or_default();
        let Outcome { steps, leaf, children, is_closed } =
            worker.expand(&search.model, node, &self.finder, self.ledger.monitor);
        let bound = leaf.as_ref().map_or(inherited, |leaf| leaf.bound.max(inherited));
        let (split, children) = children.filter(|_| !is_too_deep).unzip();

        let mut state = search.state();
        state.workers.push(worker);
        let first = state.records.note(record, steps, leaf, split);
        let Some(children) = children else {
            state.stuck.extend((!is_closed).then_some(bound));
            return self.leaf(bound);
        };
        Expansion {
            children: (first..).zip(children).map(|child| (bound, child)).collect(),
            ..self.leaf(f64::INFINITY)
        }
    }

    fn bytes(&self, node: &Self::Node) -> usize {
        node.1.bytes()
    }

    fn kept_bytes(&self) -> usize {
        self.search.state().records.bytes()
    }

    fn observe(&self, _: u64, best: f64, bound: f64) {
        let Some((nodes, earlier)) = self.ledger.progress() else { return };
        let bound =
            self.search.state().stuck.iter().fold(bound.min(self.finder.level()), |least, &stuck| least.min(stuck));
        self.ledger.monitor.record(nodes + self.nodes(), best, bound.max(earlier));
    }

    fn is_enough(&self, _: f64) -> bool {
        let level = self.finder.level();
        self.search.state().stuck.iter().filter(|&&bound| bound < level).count() >= MAX_STUCK
    }
}
