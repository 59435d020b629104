//! The search with the linear relaxation, as a rival of the lifted tree on a continuous problem.
//!
//! The two share the best point and the ledger. Structure decides which goes first, and then they take turns.

use super::premises::Prover;
use super::search::Search;
use super::structure::{Rank, has_quick_root, rank};
use crate::Status;
use crate::auto::certify::Ledger;
use crate::auto::paths::convex;
use crate::auto::presolve::variable_scales;
use qfrac_linear::Relaxation;

/// Its first turn has this many nodes, and each further one this many times as many.
const FIRST_NODES: u64 = 100;
const GROWTH: u64 = 10;
/// A first turn that leaves less than this share of the gap earns the second at once,
const PROMISING: f64 = 0.9;
/// one that leaves more than this share while behind the lifted tree makes way for that,
const SLOW: f64 = 0.2;
/// and one that leaves more than this share is the last, unless it was the first.
const STALLED: f64 = 0.99;
/// A root within this share of the best value is worth a search.
const NEAR: f64 = 0.5;

pub struct Rival {
    pub rank: Rank,
    nodes: u64,
    search: Option<Search>,
}

/// What came of a turn.
#[derive(Clone, Copy)]
struct Progress {
    is_first: bool,
    has_ended: bool,
    has_bound: bool,
    /// Its bound is no lower than the lifted tree's.
    is_leading: bool,
    /// The share of its gap that is left.
    left: f64,
}

impl Progress {
    fn next_rank(self, rank: Rank) -> Rank {
        match self.left {
            left if self.has_ended || (left > STALLED && !(self.is_first && self.has_bound)) => Rank::Never,
            left if left > SLOW && !self.is_leading => Rank::Last,
            _ => rank,
        }
    }
}

impl Rival {
    pub fn new(ledger: &Ledger<'_>) -> Self {
        Self { rank: rank(ledger.problem), ..Self::none() }
    }

    pub fn none() -> Self {
        Self { rank: Rank::Never, nodes: FIRST_NODES, search: None }
    }

    /// Whether it has yet to begin, and its root would be quick beside a slow lifted one.
    pub fn may_step_in(&self, ledger: &Ledger<'_>) -> bool {
        self.rank > Rank::Never && self.search.is_none() && has_quick_root(ledger.problem)
    }

    /// Solves its root before its time. If that leads, and is not far from the best value, it joins the rounds.
    pub fn step_in(&mut self, ledger: &mut Ledger<'_>) {
        self.search = begin(ledger);
        let Some(search) = &self.search else { return self.rank = Rank::Never };
        let end = search.run(ledger, 1);
        search.hand_in(ledger, end);
        let (best, bound) = (ledger.store.value(), search.bound());
        if end.is_some() {
            self.rank = Rank::Never;
        } else if bound >= ledger.bound() && best - bound <= NEAR * best.abs() {
            self.rank = Rank::Second;
            self.take_turns(ledger, Rank::Second);
        }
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

    /// Returns whether it has earned another at once.
    fn take_turn(&mut self, ledger: &mut Ledger<'_>) -> bool {
        let (is_first, has_rival_bound) = (self.search.is_none(), ledger.bound().is_finite());
        self.search = self.search.take().or_else(|| begin(ledger));
        let Some(search) = &self.search else {
            self.rank = Rank::Never;
            return false;
        };
        let Some(progress) = run(search, ledger, self.nodes, is_first) else { return false };
        (self.nodes, self.rank) = (self.nodes.saturating_mul(GROWTH), progress.next_rank(self.rank));
        // Behind the lifted tree it goes on only while it is known to lead.
        progress.left < PROMISING && progress.is_leading && (self.rank == Rank::First || has_rival_bound)
    }
}

/// `None` for a convex problem, which needs no search, and where a denominator's sign is not proven.
fn begin(ledger: &mut Ledger<'_>) -> Option<Search> {
    let problem = ledger.problem;
    if convex::recognise(problem, ledger.monitor).is_some_and(|convex| convex.is_certain()) {
        return None;
    }
    let units = variable_scales(problem);
    let proven = Prover { ledger, units: &units, solve: None }.prove()?;
    Search::new(problem, proven, units, Relaxation::Linear)
}

/// The first turn's progress is measured from its root. `None` if that is behind the lifted tree, and must wait.
fn run(search: &Search, ledger: &mut Ledger<'_>, nodes: u64, is_first: bool) -> Option<Progress> {
    let mut end: Option<Status> = if is_first { search.run(ledger, 1) } else { None };
    let (before, best_before) = (search.bound(), ledger.store.value());
    if is_first && end.is_none() && before < ledger.bound() {
        return None;
    }
    end = end.or_else(|| search.run(ledger, nodes));
    search.hand_in(ledger, end);

    let (best, bound) = (ledger.store.value(), search.bound());
    let left = match best.is_finite() {
        true if bound.is_finite() => (best - bound) / (best_before - before),
        false if bound > before => STALLED,
        _ => 1.0,
    };
    Some(Progress {
        is_first,
        has_ended: end.is_some(),
        has_bound: bound.is_finite(),
        is_leading: bound >= ledger.bound(),
        left,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_search_makes_way_and_a_stalled_one_ends_unless_it_has_just_begun() {
        let good = Progress { is_first: false, has_ended: false, has_bound: true, is_leading: true, left: 0.5 };
        let after = |progress: Progress| progress.next_rank(Rank::First);
        assert_eq!([after(good), after(Progress { is_leading: false, ..good })], [Rank::First, Rank::Last]);
        assert_eq!(after(Progress { is_leading: false, left: 0.1, ..good }), Rank::First);
        let stalled = Progress { left: 1.0, ..good };
        assert_eq!([after(stalled), after(Progress { is_first: true, ..stalled })], [Rank::Never, Rank::First]);
        assert_eq!(after(Progress { is_first: true, has_bound: false, ..stalled }), Rank::Never);
        assert_eq!(after(Progress { has_ended: true, ..good }), Rank::Never);
    }
}
