//! The search over boxes with the linear relaxation, as a rival of the lifted tree.
//!
//! The two share the best point and the ledger. Structure decides which goes first, and then they take turns.

mod points;
mod records;
mod search;
mod signs;

use super::certify::{Basis, Cause, Ledger};
use super::paths::convex;
use super::presolve::{entries, variable_scales};
use crate::certificate::Floor;
use crate::{Certificate, Problem, Quadratic, Status};
use ndarray::Array1;
use qfrac_relax::convex::curvature_sign;
use qfrac_verify::rules::Signed;
use search::Search;

/// Beyond this many coefficients a single linear program could overrun the time limit.
const MAX_ENTRIES: usize = 20_000;
/// Over linear constraints, with no more products than variables, the linear relaxation goes first. It also does with
/// up to this many for each variable, if most pairs are missing and more than the second number of constraints are not convex.
const SPARSE_IN_CONSTRAINTS: usize = 6;
const FEW_CONSTRAINTS: usize = 2;
/// With up to this many products it is worth turns, whatever their pattern.
const FEW_PRODUCTS: usize = 80;
/// With so few variables the lifted bound costs next to nothing, and its presolve copes better with odd scales.
const FEW_VARIABLES: usize = 4;
/// Its first turn has this many nodes, and each further one this many times as many.
const FIRST_NODES: u64 = 100;
const GROWTH: u64 = 10;
/// A first turn that leaves less than this share of the gap earns the second at once,
const PROMISING: f64 = 0.9;
/// one that leaves more than this share while behind the lifted tree makes way for that,
const SLOW: f64 = 0.2;
/// and one that leaves more than this share is the last, unless it was the first.
const STALLED: f64 = 0.99;
/// A point this many units out, where it has no bound, may be running away.
const FAR: f64 = 1e3;

/// When the search gets its turns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    Never,
    /// Once the lifted tree has given up.
    Last,
    /// After each turn of the lifted tree.
    Second,
    First,
}

pub struct Rival {
    pub rank: Rank,
    nodes: u64,
    begun: Option<Begun>,
}

struct Begun {
    search: Search,
    signs: Vec<Signed>,
    floors: Vec<Floor>,
    units: Array1<f64>,
}

impl Rival {
    pub fn new(ledger: &Ledger<'_>) -> Self {
        Self { rank: rank(ledger.problem), ..Self::none() }
    }

    pub fn none() -> Self {
        Self { rank: Rank::Never, nodes: FIRST_NODES, begun: None }
    }

    /// Takes a turn if its rank is at least `rank`: two in a row after a good start, and all that are left at the end.
    pub fn take_turns(&mut self, ledger: &mut Ledger<'_>, rank: Rank) {
        while self.rank >= rank && !ledger.is_over() {
            let is_promising = self.take_turn(ledger);
            if rank != Rank::Last && !(is_promising && self.nodes <= FIRST_NODES * GROWTH) {
                return;
            }
        }
    }

    fn take_turn(&mut self, ledger: &mut Ledger<'_>) -> bool {
        let (is_first, has_rival_bound) = (self.begun.is_none(), ledger.bound().is_finite());
        self.begun = self.begun.take().or_else(|| Begun::new(ledger));
        let Some(begun) = &self.begun else {
            self.rank = Rank::Never;
            return false;
        };
        // The first turn's progress is measured from its root.
        let mut end = if is_first { begun.run(ledger, 1) } else { None };
        let (before, best_before) = (begun.search.bound(), ledger.store.value());
        // A root that is behind the lifted tree waits for the next round.
        if is_first && end.is_none() && before < ledger.bound() {
            return false;
        }
        end = end.or_else(|| begun.run(ledger, self.nodes));
        let bound = begun.search.bound();
        begun.hand_in(ledger, bound);

        let best = ledger.store.value();
        let left = match best.is_finite() {
            true if bound.is_finite() => (best - bound) / (best_before - before),
            false if bound > before => STALLED,
            _ => 1.0,
        };
        self.nodes = self.nodes.saturating_mul(GROWTH);
        let is_leading = bound >= ledger.bound();
        if !is_leading && left > SLOW {
            self.rank = Rank::Last;
        }
        if end.is_some() || (left > STALLED && (!is_first || bound.is_infinite())) {
            self.rank = Rank::Never;
        }
        if !ledger.is_over() {
            let limit =
                if ledger.nodes_left() == 0 { Status::NodeLimit } else { end.unwrap_or(Status::NumericalLimit) };
            ledger.give_up(limit, Cause::Gap, METHOD);
        }
        // Behind the lifted tree it goes on only while it is known to lead.
        left < PROMISING && is_leading && (self.rank == Rank::First || has_rival_bound)
    }
}

const METHOD: &str = "linear-branch-and-bound";

impl Begun {
    /// `None` for a convex problem, which needs no search, and where a denominator's sign is not proven.
    fn new(ledger: &Ledger<'_>) -> Option<Self> {
        let problem = ledger.problem;
        if convex::recognise(problem, ledger.monitor).is_some_and(|convex| convex.is_certain()) {
            return None;
        }
        let units = variable_scales(problem);
        let (signs, floors) = signs::prove(ledger, &units)?;
        Some(Self { search: Search::new(problem, &signs, units.clone()), signs, floors, units })
    }

    fn run(&self, ledger: &mut Ledger<'_>, nodes: u64) -> Option<Status> {
        let (nodes, end) = self.search.take_turn(ledger, nodes);
        ledger.nodes += nodes;
        end
    }

    fn hand_in(&self, ledger: &mut Ledger<'_>, bound: f64) {
        let problem = ledger.problem;
        let mut claim = Certificate::new(if bound == f64::INFINITY { Status::Infeasible } else { Status::NodeLimit });
        if bound > ledger.bound() {
            claim.bound = bound.is_finite().then(|| problem.sense().sign() * bound);
            claim.boxes = self.search.proof(bound);
        }
        if claim.bound.is_some() {
            (claim.signs, claim.floors) =
                (self.signs.iter().map(|signed| signed.sign as i8).collect(), self.floors.clone());
        }
        // Each step has passed the checker's own rule, so only a conclusive claim is worth checking as a whole.
        let is_conclusive = bound == f64::INFINITY || ledger.settings.gap().is_closed(ledger.store.value(), bound);
        if ledger.consider(claim, METHOD, if is_conclusive { Basis::Unproven } else { Basis::Factored }) {
            ledger.runaway = ledger.runaway.take().or_else(|| self.runaway(problem, &ledger.store.best()?.x));
        }
    }

    /// The entries of `x` that lie far out on a side without a bound, if there are any.
    fn runaway(&self, problem: &Problem, x: &Array1<f64>) -> Option<Array1<f64>> {
        let is_far = |j: usize| {
            x[j].abs() > FAR * self.units[j]
                && (if x[j] > 0.0 { problem.upper() } else { problem.lower() })[j].is_infinite()
        };
        (0..x.len()).any(is_far).then(|| Array1::from_shape_fn(x.len(), |j| if is_far(j) { x[j] } else { 0.0 }))
    }
}

/// The lifted bound wins where the matrices are dense, and loses where a few products sit in many constraints.
fn rank(problem: &Problem) -> Rank {
    let is_crossed = problem.lower().iter().zip(problem.upper()).any(|(lower, upper)| lower > upper);
    if is_crossed || entries(problem) > MAX_ENTRIES {
        return Rank::Never;
    }
    let ratios = problem.ratios().iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
    let terms = ratios.chain(problem.quadratic_sides()).flat_map(|function: &Quadratic| function.quad.entries());
    let mut products: Vec<_> = terms.map(|(i, j, _)| (i.min(j), i.max(j))).collect();
    products.sort_unstable();
    products.dedup();
    let (n, count) = (problem.n(), products.len());
    let is_sparse = count <= SPARSE_IN_CONSTRAINTS * n && (count <= 2 * n || 4 * count <= n * n);
    let is_curved_down = |h: &&Quadratic| curvature_sign(&h.quad).is_none_or(|curvature| curvature < 0.0);
    let is_spread = is_sparse && problem.quadratic_sides().iter().filter(is_curved_down).count() > FEW_CONSTRAINTS;
    let is_polyhedral = problem.quadratic_sides().is_empty() && problem.cones().is_empty();
    match count {
        _ if n > FEW_VARIABLES && ((is_polyhedral && count <= n) || is_spread) => Rank::First,
        ..=FEW_PRODUCTS => Rank::Second,
        _ if !problem.quadratic_sides().is_empty() && count <= SPARSE_IN_CONSTRAINTS * n => Rank::Second,
        _ => Rank::Last,
    }
}
