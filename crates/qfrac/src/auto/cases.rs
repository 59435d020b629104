//! A search over variables that must avoid an interval, as a binary `y` with `y (1 - y) <= 0` does.
//!
//! Such a set has no interior, and beside a big-M no relaxation in double precision tells its parts apart. So each
//! case is a problem of its own, with its own presolve, in which a fixed variable and its large coefficients vanish exactly.

use super::certify::{Basis, Cause, Ledger};
use super::frames::{self, Effort};
use super::records::{Entry, Records};
use super::store::Best;
use crate::certificate::{Case, Hole};
use crate::{Certificate, Problem, Quadratic, Status};
use ndarray::Array1;
use qfrac_bnb::{Brancher, Expansion, Incumbent, Limits};
use qfrac_model::Wide;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A root is moved by at most this many steps of a double, into the interval where its constraint fails.
const MAX_NUDGES: usize = 4;

/// The intervals that single variables avoid.
pub struct Holes {
    /// Those between two allowed parts.
    inner: Vec<Hole>,
    /// Those that bound the same variables.
    outer: Vec<Hole>,
}

impl Holes {
    pub fn of(problem: &Problem) -> Self {
        let constraints = problem.quadratic_sides().iter().enumerate();
        let holes = constraints.flat_map(|(k, h)| holes_of(k, h).unwrap_or_default());
        let (inner, mut outer): (Vec<_>, Vec<_>) = holes.partition(|hole| hole.below.is_some() && hole.above.is_some());
        outer.retain(|hole| inner.iter().any(|other| other.variable == hole.variable));
        Self { inner, outer }
    }

    pub fn is_empty(&self) -> bool {
        self.inner.is_empty()
    }
}

/// Where constraint `k` fails, if it is `a x^2 + b x + c <= 0` in one variable.
fn holes_of(k: usize, h: &Quadratic) -> Option<Vec<Hole>> {
    let mut entries = h.quad.entries();
    let (j, a) = entries.next().filter(|(i, j, _)| i == j).map(|(_, j, a)| (j, a))?;
    if entries.next().is_some() || h.lin.iter().enumerate().any(|(i, &b)| i != j && b != 0.0) {
        return None;
    }
    let (b, c) = (h.lin[j], h.constant);
    let half_sum = -0.5 * (b + (Wide::product(b, b) - Wide::product(4.0 * a, c)).high.sqrt().copysign(b));
    let (low, high) = ((half_sum / a).min(c / half_sum), (half_sum / a).max(c / half_sum));
    let fails_at = |x: &f64| ((Wide::product(a, *x) + b.into()) * (*x).into() + c.into()).high >= 0.0;
    let nudged = |root: f64, upwards: bool| {
        let next = |x: &f64| Some(if upwards { x.next_up() } else { x.next_down() });
        std::iter::successors(Some(root + 0.0), next).take(MAX_NUDGES).find(fails_at).filter(|_| low < high)
    };
    let (low, high) = (nudged(low, a < 0.0)?, nudged(high, a > 0.0)?);
    Some(match a < 0.0 {
        true => vec![Hole::new(j, k, Some(low), Some(high))],
        false => vec![Hole::new(j, k, None, Some(low)), Hole::new(j, k, Some(high), None)],
    })
}

/// The bounds of a case.
#[derive(Clone)]
struct Part {
    record: usize,
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Part {
    fn below(&self, hole: &Hole, record: usize) -> Self {
        let mut part = Self { record, ..self.clone() };
        part.upper[hole.variable] = hole.below.unwrap_or(f64::INFINITY).min(part.upper[hole.variable]);
        part
    }

    fn above(&self, hole: &Hole, record: usize) -> Self {
        let mut part = Self { record, ..self.clone() };
        part.lower[hole.variable] = hole.above.unwrap_or(f64::NEG_INFINITY).max(part.lower[hole.variable]);
        part
    }

    fn is_cut_by(&self, hole: &Hole) -> bool {
        Some(self.lower[hole.variable]) <= hole.below && hole.above <= Some(self.upper[hole.variable])
    }
}

struct Rules<'a> {
    ledger: &'a Ledger<'a>,
    holes: &'a Holes,
    nodes: AtomicU64,
    state: Mutex<State>,
}

struct State {
    records: Records<Hole, Certificate>,
    /// A claim that ends the whole search: a ray, or a denominator's zero.
    verdict: Option<Certificate>,
    /// A feasible point of an earlier case.
    witness: Option<Vec<f64>>,
}

pub fn search(ledger: &mut Ledger<'_>, holes: &Holes) {
    let (problem, settings) = (ledger.problem, ledger.settings);
    let whole = Part { record: 0, lower: problem.lower().to_owned(), upper: problem.upper().to_owned() };
    let root = holes.outer.iter().fold(whole, |part, hole| part.below(hole, 0).above(hole, 0));
    let state = Mutex::new(State { records: Records::new(), verdict: None, witness: None });
    let rules = Rules { ledger, holes, nodes: 0.into(), state };
    let root = Expansion { children: vec![(f64::NEG_INFINITY, root)], ..rules.leaf(f64::INFINITY) };
    let limits = Limits { gap: settings.gap(), nodes: ledger.nodes_left(), bytes: settings.memory_limit, threads: 1 };
    let outcome = qfrac_bnb::search(&rules, root, limits, ledger.monitor);

    let (nodes, state) = (rules.nodes.into_inner(), rules.state.into_inner().unwrap_or_else(PoisonError::into_inner));
    let claim = state.verdict.unwrap_or_else(|| {
        let mut claim = Certificate::new(outcome.status);
        claim.bound = outcome.bound.is_finite().then(|| problem.sense().sign() * outcome.bound);
        let tree = state.records.into_tree(outcome.bound).into_iter().map(|entry| match entry {
            Entry::Split(hole) => Case::Hole(hole),
            Entry::Proof(proof) => Case::Proof(proof.into()),
        });
        claim.cases = holes.outer.iter().copied().map(Case::Hole).chain(tree).collect();
        claim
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

    /// Works on one case, and returns its proven bound.
    fn bound(&self, part: &Part, effort: Effort) -> Option<f64> {
        let whole = self.ledger;
        let problem = whole.problem.to_builder().lower(part.lower.clone()).upper(part.upper.clone()).build().ok()?;
        let left = whole.nodes_left().saturating_sub(self.nodes.load(Ordering::Relaxed));
        let settings = whole.settings.clone().certificate(true).node_limit(left.max(1));
        let mut ledger = Ledger::for_part(&problem, &settings, whole.monitor, Best::default(), whole.store.value());
        frames::solve(&mut ledger, effort);
        self.nodes.fetch_add(ledger.nodes.max(1), Ordering::Relaxed);
        ledger.store.best().inspect(|best| whole.store.keep(best));

        let (bound, mut claim) = (ledger.bound(), ledger.into_certificate());
        let mut state = self.state();
        if matches!(claim.status, Status::Unbounded | Status::IllPosed) {
            state.verdict = Some(claim);
            return None;
        }
        let x = claim.x.take();
        state.verdict = state.witness.as_deref().zip(x.as_deref()).and_then(|(a, b)| sign_change(whole.problem, a, b));
        state.witness = state.witness.take().or(x);
        claim.objective = None;
        let bytes = claim.to_json().len();
        state.records.prove(part.record, bound, claim, bytes);
        Some(bound)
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
        let hole = self.holes.inner.iter().find(|hole| part.is_cut_by(hole));
        let Some(bound) = self.bound(&part, if hole.is_some() { Effort::Nodes(1) } else { Effort::Whole }) else {
            return self.leaf(inherited);
        };
        let is_closed =
            bound == f64::INFINITY || self.ledger.settings.gap().is_closed(self.ledger.store.value(), bound);
        let Some(hole) = hole.filter(|_| !is_closed) else { return self.leaf(bound) };
        let first = self.state().records.split(part.record, *hole, 0);
        let children = vec![(bound, part.below(hole, first)), (bound, part.above(hole, first + 1))];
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
        self.state().verdict.is_some() || self.nodes.load(Ordering::Relaxed) >= self.ledger.nodes_left()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn a_hole_is_never_wider_than_its_constraint_allows() {
        let holes = |a: f64, b: f64, c: f64| holes_of(0, &Quadratic::new(array![[a]], array![b], c));
        assert_eq!(holes(-1.0, 1.0, 0.0), Some(vec![Hole::new(0, 0, Some(0.0), Some(1.0))]));
        assert_eq!(
            holes(1.0, 0.0, -4.0),
            Some(vec![Hole::new(0, 0, None, Some(-2.0)), Hole::new(0, 0, Some(2.0), None)])
        );
        assert_eq!(holes(-1.0, 0.0, 2.0).unwrap()[0].above, Some(2.0_f64.sqrt().next_down()));
        assert_eq!((holes(-1.0, 0.0, -1.0), holes(1.0, 0.0, 0.0)), (None, None));
    }
}
