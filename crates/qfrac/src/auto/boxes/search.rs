//! Branch and bound over boxes, in turns: it stops after some nodes, and goes on later where it was.

use super::points::{Finder, Schedule};
use super::premises::Proven;
use super::records::Records;
use crate::auto::certify::Ledger;
use crate::certificate::Step;
use crate::{Certificate, Problem, Status};
use ndarray::Array1;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits};
use qfrac_linear::{Model, Node, Outcome, Points, Relaxation, Worker};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A box at this depth is left as it is. After this many such boxes, or others that cannot be split, the search ends.
const MAX_DEPTH: usize = 400;
const MAX_STUCK: usize = 8;
/// With whole variables, the search dives from each box that it takes, for as long as the bound has used less than
/// this share of the gap between the first box's bound and the best value.
const DIVE_SHARE: f64 = 0.5;

pub struct Search {
    model: Model,
    proven: Proven,
    pub units: Array1<f64>,
    schedule: Schedule,
    state: Mutex<State>,
}

struct State {
    records: Records,
    /// The open boxes between turns, with their bounds and records.
    parked: Vec<(f64, (usize, Node))>,
    workers: Vec<Worker>,
    stuck: Vec<Stuck>,
}

/// A box that is open and cannot be split. A lower level may yet close it.
struct Stuck {
    bound: f64,
    level: f64,
    node: (usize, Node),
}

struct Turn<'a> {
    search: &'a Search,
    ledger: &'a Ledger<'a>,
    finder: Finder<'a>,
    allowed: u64,
    begun: AtomicU64,
}

impl State {
    fn revive(&mut self, level: f64) {
        let revived = self.stuck.extract_if(.., |stuck| stuck.bound < level && level < stuck.level);
        self.parked.extend(revived.map(|stuck| (stuck.bound, stuck.node)));
    }
}

impl Search {
    pub fn new(problem: &Problem, mut proven: Proven, units: Array1<f64>, relaxation: Relaxation) -> Option<Self> {
        if relaxation == Relaxation::Convex {
            proven.premises.axes = qfrac_linear::axes(problem);
        }
        let model = Model::new(problem, &proven.premises, &units.to_vec(), relaxation)?;
        let mut state = State { records: Records::new(), parked: Vec::new(), workers: Vec::new(), stuck: Vec::new() };
        match model.indivisible() {
            Some(i) => state.records.refute(Step::Indivisible(i)),
            None => state.parked.push((f64::NEG_INFINITY, (0, Node::root(model.whole().clone())))),
        }
        Some(Self { model, proven, units, schedule: Schedule::default(), state: Mutex::new(state) })
    }

    /// The name in results.
    pub fn method(&self) -> &'static str {
        match self.model.relaxation() {
            Relaxation::Linear => "linear-branch-and-bound",
            Relaxation::Semidefinite => "semidefinite-branch-and-bound",
            Relaxation::Convex => "convex-branch-and-bound",
        }
    }

    fn finder<'a>(&'a self, ledger: &'a Ledger<'a>) -> Finder<'a> {
        let Self { model, units, schedule, .. } = self;
        let (store, gap, monitor) = (&ledger.store, ledger.settings.gap(), ledger.monitor);
        Finder { store, gap, monitor, model, units, schedule, descent: Mutex::new(None) }
    }

    /// For a sum whose root is still open: the same search afresh, with axes that fit the root's box.
    pub fn along_diagonals(&self, problem: &Problem) -> Option<Self> {
        let mut proven = self.proven.clone();
        proven.premises.axes = self.model.diagonals(self.state().parked.first()?.1.1.root_bounds());
        (!proven.premises.axes.is_empty())
            .then(|| Self::new(problem, proven, self.units.clone(), self.model.relaxation()))?
    }

    /// A local search from the user's point.
    pub fn start_from(&self, ledger: &Ledger<'_>, start: &[f64]) {
        self.model
            .rounded(&self.model.completed(start), false)
            .inspect(|start| self.finder(ledger).search_from(start, false));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works on at most `nodes` boxes. Returns how many, and the limit that ends the search for good, if any.
    pub fn take_turn(&self, ledger: &Ledger<'_>, nodes: u64) -> (u64, Option<Status>) {
        let (settings, monitor) = (ledger.settings, ledger.monitor);
        let finder = self.finder(ledger);
        let turn = Turn { search: self, ledger, finder, allowed: nodes.min(ledger.nodes_left()), begun: 0.into() };
        let root = Expansion { children: std::mem::take(&mut self.state().parked), ..turn.leaf(f64::INFINITY) };
        let limits =
            Limits { gap: settings.gap(), nodes: u64::MAX, bytes: settings.memory_limit, threads: settings.threads };
        let status = qfrac_bnb::search(&turn, root, limits, monitor).status;
        self.state().revive(turn.finder.level());
        let end = match status {
            Status::MemoryLimit => Some(status),
            _ if turn.is_enough(0.0) || self.state().parked.is_empty() => Some(Status::NumericalLimit),
            _ => None,
        };
        (turn.nodes(), end)
    }

    /// The proven bound on `sense * objective`; infinity if no point is feasible.
    pub fn bound(&self) -> f64 {
        self.model.bound_from(self.state().records.bound())
    }

    /// The same before it is raised to the objective's next step.
    pub fn level_reached(&self) -> f64 {
        self.state().records.bound()
    }

    /// The claim of that bound, with its proof.
    pub fn claim(&self, problem: &Problem) -> Certificate {
        let bound = self.bound();
        let status = if bound == f64::INFINITY { Status::Infeasible } else { Status::NodeLimit };
        let mut claim = self.proven.clone().into_claim(status);
        claim.bound = bound.is_finite().then(|| problem.sense().sign() * bound);
        claim.boxes = self.state().records.proof(self.model.level_for(bound));
        claim.bowls = self.model.bowls();
        claim.format = claim.least_format();
        claim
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

impl Turn<'_> {
    /// Bounds one box. Returns its bound and its children, the preferred one last.
    fn work_on(&self, worker: &mut Worker, (record, node): (usize, Node), inherited: f64) -> (f64, Vec<(usize, Node)>) {
        let (search, is_too_deep) = (self.search, node.depth >= MAX_DEPTH + self.search.units.len());
        let level = self.finder.level();
        let Outcome { steps, leaf, children, preferred, is_closed } =
            worker.expand(&search.model, node.clone(), &self.finder, self.ledger.monitor);
        let bound = leaf.as_ref().map_or(inherited, |leaf| search.model.bound_from(leaf.bound).max(inherited));
        let (split, children) = children.filter(|_| !is_too_deep).unzip();

        let mut state = search.state();
        let first = state.records.note(record, steps, leaf, split);
        state.stuck.extend((children.is_none() && !is_closed).then_some(Stuck { bound, level, node: (record, node) }));
        let mut children: Vec<_> = (first..).zip(children.into_iter().flatten()).collect();
        if preferred == 0 && search.model.has_whole_variables() {
            children.reverse();
        }
        (bound, children)
    }
}

impl Brancher for Turn<'_> {
    type Node = (usize, Node);

    fn expand(&self, node: Self::Node, inherited: f64, _: f64) -> Expansion<Self::Node> {
        let (search, mut next) = (self.search, Some((inherited, node)));
        let (worker, mut open, mut settled) = (search.state().workers.pop(), Vec::new(), f64::INFINITY);
        let mut worker = worker.unwrap_or_else(|| Worker::new(&search.model));
        while let Some((parent, node)) = next.take() {
            if self.begun.fetch_add(1, Ordering::Relaxed) >= self.allowed {
                search.state().parked.push((parent, node));
                settled = parent;
                break;
            }
            let (bound, children) = self.work_on(&mut worker, node, parent);
            let (best, is_leaf) = (self.ledger.store.value(), children.is_empty());
            open.extend(children.into_iter().map(|child| (bound, child)));
            let is_spent = bound - inherited > DIVE_SHARE * (best - inherited)
                || self.ledger.settings.gap().is_closed(best, bound);
            if is_leaf {
                settled = bound;
            } else if search.model.has_whole_variables() && !is_spent && self.ledger.monitor.stop().is_none() {
                next = open.pop();
            }
        }
        search.state().workers.push(worker);
        Expansion { children: open, ..self.leaf(settled) }
    }

    fn bytes(&self, node: &Self::Node) -> usize {
        node.1.bytes()
    }

    fn kept_bytes(&self) -> usize {
        self.search.state().records.bytes()
    }

    fn observe(&self, _: u64, best: f64, bound: f64) {
        let Some((nodes, earlier)) = self.ledger.progress() else { return };
        let level = self.search.model.bound_from(self.finder.level());
        let bound = self.search.state().stuck.iter().fold(bound.min(level), |least, stuck| least.min(stuck.bound));
        self.ledger.monitor.record(nodes + self.nodes(), best, bound.max(earlier));
    }

    fn is_enough(&self, _: f64) -> bool {
        let level = self.finder.level();
        self.search.state().stuck.iter().filter(|stuck| stuck.bound < level).count() >= MAX_STUCK
    }
}
