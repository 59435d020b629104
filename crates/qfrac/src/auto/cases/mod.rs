//! A search in which each case of the integers, and of variables that avoid an interval, is a problem of its own.
//!
//! That is slow beside a box. But a case has its own presolve, in which a fixed variable and its big-M vanish exactly,
//! and it has every proof of the continuous solver: those for free variables, rays and zeros too.

mod holes;

pub use holes::Holes;

use super::certify::{Basis, Cause, Ledger};
use super::frames::{self, Effort};
use super::parts::{self, Solved, Solver};
use super::presolve::variable_scales;
use super::records::{Entry, Records};
use crate::certificate::Case;
use crate::{Certificate, Domain, Problem, Quadratic, Status};
use ndarray::Array1;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// An integer this near a whole number is not fractional.
const NEARLY_WHOLE: f64 = 1e-6;
/// An integer with no bound could be split for ever. The search ends after this many cases that have such a one, or no bound.
const MAX_UNBOUNDED: usize = 2000;

/// The bounds of a case.
#[derive(Clone)]
struct Part {
    record: usize,
    lower: Array1<f64>,
    upper: Array1<f64>,
}

/// A variable, and the ends of an interval that it avoids.
type Avoided = (usize, Option<f64>, Option<f64>);

impl Part {
    fn below(&self, (j, below, _): Avoided, record: usize) -> Self {
        let mut part = Self { record, ..self.clone() };
        part.upper[j] = below.unwrap_or(f64::INFINITY).min(part.upper[j]);
        part
    }

    fn above(&self, (j, _, above): Avoided, record: usize) -> Self {
        let mut part = Self { record, ..self.clone() };
        part.lower[j] = above.unwrap_or(f64::NEG_INFINITY).max(part.lower[j]);
        part
    }

    fn is_cut_by(&self, (j, below, above): Avoided) -> bool {
        Some(self.lower[j]) <= below && above <= Some(self.upper[j])
    }
}

struct Rules<'a> {
    ledger: &'a Ledger<'a>,
    holes: &'a Holes,
    solve: Solver,
    units: Array1<f64>,
    nodes: AtomicU64,
    unbounded: AtomicUsize,
    state: Mutex<State>,
}

struct State {
    records: Records<Case, Vec<Case>>,
    /// A claim that ends the whole search: a ray, or a denominator's zero.
    verdict: Option<Certificate>,
    /// A feasible point of an earlier case.
    witness: Option<Array1<f64>>,
}

/// `solve` works on a case that has nothing left to split.
pub fn search(ledger: &mut Ledger<'_>, holes: &Holes, solve: Solver) {
    let (problem, settings) = (ledger.problem, ledger.settings);
    let whole = Part { record: 0, lower: problem.lower().to_owned(), upper: problem.upper().to_owned() };
    let outer = holes.outer.iter().map(|hole| (hole.variable, hole.below, hole.above));
    let root = outer.fold(whole, |part, avoided| part.below(avoided, 0).above(avoided, 0));
    let state = Mutex::new(State { records: Records::new(), verdict: None, witness: None });
    let rules =
        Rules { ledger, holes, solve, units: variable_scales(problem), nodes: 0.into(), unbounded: 0.into(), state };
    let root = Expansion { children: vec![(f64::NEG_INFINITY, root)], ..rules.leaf(f64::INFINITY) };
    let limits = Limits { gap: settings.gap(), nodes: ledger.nodes_left(), bytes: settings.memory_limit, threads: 1 };
    let outcome = qfrac_bnb::search(&rules, root, limits, ledger.monitor);

    let (nodes, state) = (rules.nodes.into_inner(), rules.state.into_inner().unwrap_or_else(PoisonError::into_inner));
    let claim = state.verdict.unwrap_or_else(|| {
        let tree = state.records.into_tree(outcome.bound).into_iter().flat_map(|entry| match entry {
            Entry::Split(split) => vec![split],
            Entry::Proof(cases) => cases,
        });
        parts::claim_of(problem, outcome.bound, holes.outer.iter().copied().map(Case::Hole).chain(tree).collect())
    });
    ledger.nodes += nodes;
    if !ledger.consider(claim, "cases", Basis::Unproven) {
        // The search stops as `Feasible` when the cases have used up the nodes.
        let limit = if outcome.status == Status::Feasible { Status::NodeLimit } else { outcome.status };
        ledger.give_up(limit, Cause::Gap, "cases");
    }
}

impl Rules<'_> {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn leaf(&self, settled: f64) -> Expansion<Part> {
        let candidate = Some(Incumbent { value: self.ledger.store.value(), point: Array1::zeros(0) });
        Expansion { children: Vec::new(), settled, candidate }
    }

    /// The next split: of a hole; or of the integer that is least whole at `x`, and else of the narrowest.
    fn split(&self, part: &Part, x: Option<&[f64]>) -> Option<(Case, Avoided)> {
        let mut holes =
            self.holes.inner.iter().map(|&hole| (Case::Hole(hole), (hole.variable, hole.below, hole.above)));
        holes.find(|(_, avoided)| part.is_cut_by(*avoided)).or_else(|| {
            let at = |j: usize| x.map_or(0.0, |x| x[j]).max(part.lower[j]).min(part.upper[j]);
            let rank = |j: usize| ((at(j) - at(j).round()).abs().max(NEARLY_WHOLE), part.lower[j] - part.upper[j]);
            let is_open =
                |&j: &usize| part.lower[j] < part.upper[j] || (part.lower[j] == part.upper[j] && at(j).fract() != 0.0);
            let open = self.ledger.problem.integer().iter().copied().filter(is_open);
            let j = open.max_by(|&a, &b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))?;
            let below = at(j).floor() - f64::from(at(j).floor() == part.upper[j]);
            (below + 1.0 - below == 1.0)
                .then_some((Case::Between(j, below, below + 1.0), (j, Some(below), Some(below + 1.0))))
        })
    }

    /// Works on one case as a continuous problem.
    fn solve(&self, part: &Part) -> Option<Solved> {
        let (whole, is_final) = (self.ledger, self.split(part, None).is_none());
        let builder = whole.problem.to_builder().lower(part.lower.clone()).upper(part.upper.clone()).integer([]);
        let problem = if is_final { builder } else { builder.domain(Domain::All) }.build().ok()?;
        let left = whole.nodes_left().saturating_sub(self.nodes.load(Ordering::Relaxed));
        let solve: Solver = if is_final { self.solve } else { |case| frames::solve(case, Effort::Nodes(1)) };
        let (solved, nodes) = parts::within(whole, &problem, left, solve);
        self.nodes.fetch_add(nodes.max(1), Ordering::Relaxed);
        Some(solved)
    }

    /// Takes a case's point and proof, and its ray or zero if that is the whole problem's too.
    fn note(&self, part: &Part, solved: &Solved) {
        let (whole, mut state) = (self.ledger, self.state());
        let x = solved.best.as_ref().and_then(|best| whole.store.valued(&best.x, &self.units));
        x.as_ref().inspect(|point| whole.store.keep(point));
        state.verdict = match (&state.witness, &x) {
            _ if solved.is_verdict() => {
                Some(solved.claim.clone()).filter(|claim| crate::verify(whole.problem, claim).is_ok())
            }
            (Some(witness), Some(point)) => sign_change(whole.problem, &witness.to_vec(), &point.x.to_vec()),
            _ => None,
        };
        state.witness = state.witness.take().or(x.map(|point| point.x));
        if solved.bound > f64::NEG_INFINITY {
            state.records.prove(part.record, solved.bound, solved.cases(), solved.claim.to_json().len());
        }
        let is_endless = whole.problem.integer().iter().any(|&j| (part.upper[j] - part.lower[j]).is_infinite());
        self.unbounded.fetch_add(usize::from(is_endless || solved.bound == f64::NEG_INFINITY), Ordering::Relaxed);
    }
}

/// Each case proves its own denominators' signs, and they may differ.
fn sign_change(problem: &Problem, x: &[f64], other: &[f64]) -> Option<Certificate> {
    let differs = |g: &Quadratic| g.value(x.into()) * g.value(other.into()) < 0.0;
    problem.ratios().iter().any(|ratio| differs(&ratio.denominator)).then(|| {
        let mut claim = Certificate::new(Status::IllPosed);
        (claim.x, claim.opposite) = (Some(x.to_vec()), Some(other.to_vec()));
        claim
    })
}

impl Brancher for Rules<'_> {
    type Node = Part;

    fn expand(&self, part: Part, inherited: f64, _: f64) -> Expansion<Part> {
        let Some(solved) = self.solve(&part) else { return self.leaf(inherited) };
        self.note(&part, &solved);
        let bound = solved.bound;
        let is_closed =
            bound == f64::INFINITY || self.ledger.settings.gap().is_closed(self.ledger.store.value(), bound);
        let Some((case, avoided)) = self.split(&part, solved.claim.x.as_deref()).filter(|_| !is_closed) else {
            return self.leaf(bound);
        };
        let first = self.state().records.split(part.record, case, 0);
        let children = vec![(bound, part.below(avoided, first)), (bound, part.above(avoided, first + 1))];
        Expansion { children, ..self.leaf(f64::INFINITY) }
    }

    fn bytes(&self, part: &Part) -> usize {
        size_of::<Part>() + 2 * part.lower.len() * size_of::<f64>()
    }

    fn kept_bytes(&self) -> usize {
        self.state().records.bytes()
    }

    fn observe(&self, _: u64, best: f64, bound: f64) {
        if let Some((nodes, earlier)) = self.ledger.progress() {
            self.ledger.monitor.record(nodes + self.nodes.load(Ordering::Relaxed), best, bound.max(earlier));
        }
    }

    fn is_enough(&self, _: f64) -> bool {
        let is_lost =
            !self.ledger.problem.integer().is_empty() && self.unbounded.load(Ordering::Relaxed) >= MAX_UNBOUNDED;
        is_lost || self.state().verdict.is_some() || self.nodes.load(Ordering::Relaxed) >= self.ledger.nodes_left()
    }
}
