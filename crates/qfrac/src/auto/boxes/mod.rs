//! The search over boxes, and what it enters in the ledger.
//!
//! A continuous problem has it as the `rival` of the lifted tree. For whole variables and sums it is the main method,
//! and its relaxations hold a `contest`.

mod contest;
mod points;
mod premises;
mod records;
mod rival;
mod search;
mod structure;

pub use contest::Contest;
pub use premises::Proven;
pub use rival::Rival;
pub use structure::{Rank, rank};

use super::certify::{Basis, Cause, Ledger};
use super::presolve::{entries, variable_scales};
use crate::{Certificate, Problem, Status};
use ndarray::Array1;
use qfrac_linear::Relaxation;
use qfrac_verify::rules::Signed;
use search::Search;

/// A point this many units out, where it has no bound, may be running away.
const FAR: f64 = 1e3;

/// Offers the user's start, and the end of a local search from it.
pub fn try_start(ledger: &Ledger<'_>) {
    let Some(start) = ledger.problem.start() else { return };
    ledger.store.offer(&start.to_owned(), &variable_scales(ledger.problem));
    search_locally(ledger, &ledger.store.best().map_or_else(|| start.to_owned(), |best| best.x));
}

/// Offers the end of a local search from `x`.
pub fn search_locally(ledger: &Ledger<'_>, x: &Array1<f64>) {
    let problem = ledger.problem;
    if entries(problem) <= structure::MAX_ENTRIES {
        let values = problem.ratios().iter().map(|ratio| ratio.denominator.value(x.view()));
        let signs = values.map(|value| Signed { sign: value.signum(), least: f64::MIN_POSITIVE }).collect();
        let search = Search::new(problem, Proven::assumed(signs), variable_scales(problem), Relaxation::Convex);
        search.inspect(|search| search.start_from(ledger, &x.to_vec()));
    }
}

impl Search {
    /// Works on at most this many boxes. Returns the limit that ends the search for good, if any.
    fn run(&self, ledger: &mut Ledger<'_>, nodes: u64) -> Option<Status> {
        let (nodes, end) = self.take_turn(ledger, nodes);
        ledger.nodes += nodes;
        end
    }

    /// Enters the bound, and why it is no answer if it is none.
    fn hand_in(&self, ledger: &mut Ledger<'_>, end: Option<Status>) {
        let (problem, bound, method) = (ledger.problem, self.bound(), self.method());
        let claim = if bound > ledger.bound() { self.claim(problem) } else { Certificate::new(Status::NodeLimit) };
        if ledger.consider(claim, method, Basis::Stepwise) {
            ledger.runaway = ledger.runaway.take().or_else(|| self.runaway(problem, &ledger.store.best()?.x));
        } else if !ledger.is_over() {
            let limit =
                if ledger.nodes_left() == 0 { Status::NodeLimit } else { end.unwrap_or(Status::NumericalLimit) };
            ledger.give_up(limit, Cause::Gap, method);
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
