//! Searches with different relaxations take turns on one problem, and share its best point.
//!
//! Each round gives them more work than the last, and most of it to the one that is likely to finish first.

use super::premises::{Proven, Prover};
use super::search::Search;
use super::structure::{self, Entrant};
use crate::auto::certify::Ledger;
use crate::auto::parts::Solver;
use crate::auto::presolve::variable_scales;
use ndarray::Array1;

/// The operations of the first round's leader, and the factor by which they grow.
const FIRST_WORK: f64 = 3e8;
const GROWTH: f64 = 2.0;
/// The others get this share of the leader's work.
const BEHIND: f64 = 0.25;

pub struct Contest {
    proven: Proven,
    units: Array1<f64>,
    /// The leader first. A search begins with its first turn.
    entrants: Vec<(Entrant, Option<Search>)>,
    work: f64,
}

impl Contest {
    /// `None` if the premises are not proven.
    pub fn new(ledger: &mut Ledger<'_>, solve: Solver) -> Option<Self> {
        let units = variable_scales(ledger.problem);
        let proven = Prover { ledger, units: &units, solve: Some(solve) }.prove()?;
        let entrants = structure::relaxations(ledger.problem).into_iter().map(|entrant| (entrant, None)).collect();
        Some(Self { proven, units, entrants, work: FIRST_WORK })
    }

    /// Runs one round. Returns whether any search can go on.
    pub fn round(&mut self, ledger: &mut Ledger<'_>) -> bool {
        let mut work = self.work;
        self.entrants.retain_mut(|(entrant, search)| {
            let nodes = std::mem::replace(&mut work, BEHIND * self.work) / entrant.cost;
            if ledger.is_over() || (nodes < 1.0 && work > nodes * entrant.cost) {
                return true;
            }
            let begin = || Search::new(ledger.problem, self.proven.clone(), self.units.clone(), entrant.relaxation);
            *search = search.take().or_else(begin);
            let Some(search) = search else { return false };
            let end = search.run(ledger, nodes.ceil() as u64);
            if std::env::var("QFRAC_TRACE").is_ok() {
                eprintln!(
                    "{:.3} {} +{nodes:.0} total {} bound {} best {} {end:?}",
                    ledger.monitor.seconds(),
                    search.method(),
                    ledger.nodes,
                    search.bound(),
                    ledger.store.value()
                );
            }
            search.hand_in(ledger, end);
            end.is_none()
        });
        let bound = |entry: &(Entrant, Option<Search>)| entry.1.as_ref().map_or(f64::NEG_INFINITY, Search::bound);
        self.entrants.sort_by(|a, b| bound(b).total_cmp(&bound(a)));
        self.work *= GROWTH;
        !self.entrants.is_empty() && !ledger.is_over()
    }
}
