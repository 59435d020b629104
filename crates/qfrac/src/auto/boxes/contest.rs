//! Searches with different relaxations take turns on one problem, and share its best point.
//!
//! Each round gives them more work than the last, and most of it to the one that is likely to finish first.

use super::premises::{Proven, Prover};
use super::search::Search;
use super::structure::{self, Entrant};
use crate::Status;
use crate::auto::certify::Ledger;
use crate::auto::parts::Solver;
use crate::auto::presolve::variable_scales;
use ndarray::Array1;
use qfrac_linear::Relaxation;

/// The cost of the first round's leader, and the factor by which it grows.
const FIRST_WORK: f64 = 1e8;
const GROWTH: f64 = 2.0;
/// The others get this share of the leader's work.
const BEHIND: f64 = 0.25;
/// A search with no bound yet gets at most this many boxes more than it has had.
const BLIND_NODES: f64 = 50.0;

pub struct Contest {
    proven: Proven,
    units: Array1<f64>,
    /// The leader first.
    runners: Vec<Runner>,
    work: f64,
}

struct Runner {
    entrant: Entrant,
    /// It begins with its first turn.
    search: Option<Search>,
    progress: Progress,
}

/// A search's first finite bound and its present one, each with the boxes so far.
#[derive(Clone, Copy, Default)]
struct Progress {
    first: Option<(f64, f64)>,
    bound: f64,
    nodes: f64,
}

impl Progress {
    /// Has the search work on this many boxes. Returns the limit that ends it for good, if any.
    fn advance(&mut self, search: &Search, ledger: &mut Ledger<'_>, nodes: f64) -> Option<Status> {
        if ledger.is_over() {
            return None;
        }
        let is_blind = self.nodes > 0.0 && self.first.is_none();
        let nodes = if is_blind { nodes.min(BLIND_NODES + self.nodes) } else { nodes };
        let end = search.run(ledger, nodes as u64);
        (self.bound, self.nodes) = (search.level_reached(), self.nodes + nodes);
        self.first = self.first.or(self.bound.is_finite().then_some((self.bound, self.nodes)));
        end
    }

    /// The logarithm of the boxes that it needs to reach `best`, if its bound goes on rising with that logarithm.
    fn need(self, best: f64) -> f64 {
        let Some((first, nodes)) = self.first else { return f64::INFINITY };
        let slope = (self.bound - first) / (self.nodes / nodes).ln();
        if slope > 0.0 { self.nodes.ln() + (best - self.bound) / slope } else { f64::INFINITY }
    }
}

impl Contest {
    /// `None` if the premises are not proven.
    pub fn new(ledger: &mut Ledger<'_>, solve: Solver) -> Option<Self> {
        let units = variable_scales(ledger.problem);
        let proven = Prover { ledger, units: &units, solve: Some(solve) }.prove()?;
        let runner = |entrant| Runner { entrant, search: None, progress: Progress::default() };
        let runners = structure::relaxations(ledger.problem).into_iter().map(runner).collect();
        Some(Self { proven, units, runners, work: FIRST_WORK })
    }

    /// Runs one round. Returns whether any search can go on.
    pub fn round(&mut self, ledger: &mut Ledger<'_>) -> bool {
        let mut is_leader = true;
        self.runners.retain_mut(|runner| {
            let nodes = match std::mem::take(&mut is_leader) {
                true => (self.work / runner.entrant.cost).ceil(),
                false if runner.entrant.is_reserve => 0.0,
                false => (BEHIND * self.work / runner.entrant.cost).floor(),
            };
            nodes == 0.0 || ledger.is_over() || runner.take_turn(ledger, nodes, &self.proven, &self.units)
        });
        let need = |runner: &Runner| runner.entrant.cost.ln() + runner.progress.need(ledger.store.value());
        let is_blind = |runner: &Runner| runner.search.is_some() && runner.progress.first.is_none();
        self.runners.sort_by(|a, b| is_blind(a).cmp(&is_blind(b)).then(need(a).total_cmp(&need(b))));
        self.work *= GROWTH;
        !self.runners.is_empty() && !ledger.is_over()
    }
}

impl Runner {
    /// Returns whether it can go on.
    fn take_turn(&mut self, ledger: &mut Ledger<'_>, nodes: f64, proven: &Proven, units: &Array1<f64>) -> bool {
        let is_first = self.search.is_none();
        self.search = self.search.take().or_else(|| begin(ledger, proven, units, self.entrant.relaxation));
        let Some(search) = &self.search else { return false };
        // Progress is measured from the root.
        let end = if is_first { self.progress.advance(search, ledger, 1.0) } else { None };
        let end = end.or_else(|| self.progress.advance(search, ledger, nodes));
        search.hand_in(ledger, end);
        end.is_none()
    }
}

/// The linear relaxation of a sum first solves its root, to learn the shape of the ratios' ranges.
fn begin(ledger: &mut Ledger<'_>, proven: &Proven, units: &Array1<f64>, relaxation: Relaxation) -> Option<Search> {
    let search = Search::new(ledger.problem, proven.clone(), units.clone(), relaxation)?;
    if !(ledger.problem.is_sum() && relaxation == Relaxation::Linear) {
        return Some(search);
    }
    let end = search.run(ledger, 1);
    search.hand_in(ledger, end);
    Some(search.along_diagonals(ledger.problem).unwrap_or(search))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_that_rises_quickly_needs_less_than_a_higher_one_that_creeps() {
        let need = |first: f64, bound: f64| Progress { first: Some((first, 1.0)), bound, nodes: 100.0 }.need(0.0);
        assert!((need(-4.0, -2.0) - 1e4_f64.ln()).abs() < 1e-12);
        assert!(need(-4.0, -2.0) < need(-1.1, -1.0));
        assert_eq!([need(-1.0, -1.0), Progress::default().need(0.0)], [f64::INFINITY; 2]);
    }
}
