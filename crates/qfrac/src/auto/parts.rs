//! Solves another problem on behalf of a ledger's own, and hands back what was found.

use super::certify::{Basis, Cause, Ledger};
use super::store::{Best, Point};
use crate::certificate::Case;
use crate::{Certificate, Domain, Problem, Settings, Status};
use ndarray::Array1;

/// Works on a ledger's problem until there is an answer or a limit.
pub type Solver = fn(&mut Ledger<'_>);

pub struct Solved {
    pub claim: Certificate,
    /// On `sense * objective`; infinity if no point is feasible.
    pub bound: f64,
    pub best: Option<Point>,
    pub method: &'static str,
    pub runaway: Option<Array1<f64>>,
}

/// For a problem whose bound is the whole one's, so that its progress is reported.
pub fn equivalent(whole: &mut Ledger<'_>, problem: &Problem, solve: impl FnOnce(&mut Ledger<'_>)) -> Solved {
    let settings = whole.settings.clone().certificate(true).node_limit(whole.nodes_left().max(1));
    let (solved, nodes) = finish(Ledger::for_equivalent(problem, &settings, whole), solve);
    whole.nodes += nodes;
    solved
}

/// For a problem that only shares the whole one's objective.
pub fn alike(whole: &mut Ledger<'_>, problem: &Problem, solve: impl FnOnce(&mut Ledger<'_>)) -> Solved {
    let (solved, nodes) = within(whole, problem, whole.nodes_left(), solve);
    whole.nodes += nodes;
    solved
}

/// The same in at most this many nodes. It returns their number too.
pub fn within(whole: &Ledger<'_>, problem: &Problem, nodes: u64, solve: impl FnOnce(&mut Ledger<'_>)) -> (Solved, u64) {
    let settings = whole.settings.clone().certificate(true).node_limit(nodes.max(1));
    finish(Ledger::for_part(problem, &settings, whole.monitor, Best::default(), whole.store.value()), solve)
}

/// For a problem with another objective, and with its own gap and node limit.
pub fn auxiliary(
    whole: &Ledger<'_>,
    problem: &Problem,
    settings: Settings,
    solve: impl FnOnce(&mut Ledger<'_>),
) -> Solved {
    let settings = settings.certificate(true);
    finish(Ledger::for_part(problem, &settings, whole.monitor, Best::default(), f64::INFINITY), solve).0
}

fn finish(mut ledger: Ledger<'_>, solve: impl FnOnce(&mut Ledger<'_>)) -> (Solved, u64) {
    solve(&mut ledger);
    let (nodes, runaway, method, best) = (ledger.nodes, ledger.runaway.take(), ledger.method(), ledger.store.best());
    let (sense, claim) = (ledger.problem.sense().sign(), ledger.into_certificate());
    let unbounded = if claim.status == Status::Infeasible { f64::INFINITY } else { f64::NEG_INFINITY };
    let bound = claim.bound.map_or(unbounded, |bound| sense * bound);
    (Solved { claim, bound, best, method, runaway }, nodes)
}

impl Solved {
    /// Whether its claim is of a ray or a zero, and so not of a bound.
    pub fn is_verdict(&self) -> bool {
        matches!(self.claim.status, Status::Unbounded | Status::IllPosed)
    }

    /// Enters all this in the ledger of a whole problem, from which the cases `above` lead to this one.
    pub fn enter(mut self, whole: &mut Ledger<'_>, above: impl IntoIterator<Item = Case>) {
        let (status, method) = (self.claim.status, self.method);
        self.best.as_ref().inspect(|best| whole.store.keep(best));
        whole.runaway = self.runaway.take().or(whole.runaway.take());
        let cases = above.into_iter().chain(self.cases()).collect();
        let claim = if self.is_verdict() { self.claim } else { claim_of(whole.problem, self.bound, cases) };
        if !whole.consider(claim, method, Basis::Unproven) {
            whole.give_up(status, Cause::Gap, method);
        }
    }

    /// The proof of its bound alone.
    pub fn proof(&self) -> Certificate {
        let mut proof = self.claim.clone();
        (proof.x, proof.objective, proof.ray) = (None, None, None);
        proof.status = if proof.status == Status::Infeasible { proof.status } else { Status::NodeLimit };
        proof
    }

    /// The same as a subtree of cases.
    pub fn cases(&self) -> Vec<Case> {
        if self.claim.cases.is_empty() { vec![Case::Proof(self.proof().into())] } else { self.claim.cases.clone() }
    }
}

/// The claim that these cases prove a bound on `sense * objective`.
pub fn claim_of(problem: &Problem, bound: f64, cases: Vec<Case>) -> Certificate {
    let mut claim = Certificate::new(if bound == f64::INFINITY { Status::Infeasible } else { Status::NodeLimit });
    (claim.bound, claim.cases) = (bound.is_finite().then(|| problem.sense().sign() * bound), cases);
    claim
}

/// The problem with its integers continuous, and with all points counting.
pub fn relaxed(problem: &Problem) -> Option<Problem> {
    problem.to_builder().integer([]).domain(Domain::All).build().ok()
}
