//! The ledger: what has been proven of one problem, by whichever attempts. Every result is put together here.

mod message;

pub use message::Cause;

use super::context::{Allowance, QUICK_EXACT_VARIABLES, Search};
use super::store::{Best, Store};
use crate::certificate::Node;
use crate::{Certificate, Problem, Settings, Solution, Status};
use ndarray::Array1;
use qfrac_model::Monitor;
use qfrac_verify::rules::holds_in_doubles;

/// Up to this many variables the checker costs next to nothing, and sees every claim;
const ALWAYS_CHECKED: usize = 16;
/// but one with more steps over boxes than this waits until it closes the gap. To check them all again after each turn
/// would overrun a time limit by a fifth.
const FEW_STEPS: usize = 2000;

/// A point that beats a level by this share of the gap does so by more than the error in its value.
const REFUTING_SHARE: f64 = 0.1;

/// Why a claim may be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The checker must accept it first.
    Unproven,
    /// The same in floating point, where rationals would be slow: other candidates are waiting.
    Candidate,
    /// Its bound rests on definite forms of the problem's own data, factored with a margin for rounding.
    Factored,
    /// Each of its steps over boxes has passed the checker's rule. The checker sees the whole before it closes a gap.
    Stepwise,
}

/// The best bound on `sense * objective`, and the certificate's signs, lemmas and tree for it.
struct Bound {
    value: f64,
    proof: Certificate,
    basis: Basis,
}

pub struct Ledger<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub store: Store<'a>,
    pub nodes: u64,
    /// The direction in which the best point was running away.
    pub runaway: Option<Array1<f64>>,
    /// Some attempt has shown that a denominator keeps its sign up to the rounding of its coefficients.
    pub has_tolerant_sign: bool,
    /// The nodes and the bound that progress reports start from; `None` for a mere part of the user's problem.
    earlier: Option<(u64, f64)>,
    bound: Option<Bound>,
    /// The conclusive claim. The proof of its bound stays in `bound`.
    answer: Option<Certificate>,
    method: &'static str,
    limit: (Status, Cause),
}

impl<'a> Ledger<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings, monitor: &'a Monitor, best: Best) -> Self {
        Self {
            earlier: Some((0, f64::NEG_INFINITY)),
            ..Self::for_part(problem, settings, monitor, best, f64::INFINITY)
        }
    }

    /// For a part of `whole`'s problem that has the same optimum.
    pub fn for_equivalent(problem: &'a Problem, settings: &'a Settings, whole: &Ledger<'a>) -> Self {
        let part = Self::for_part(problem, settings, whole.monitor, Best::default(), whole.store.value());
        Self { earlier: whole.progress(), ..part }
    }

    /// The method that gave the answer or the bound.
    pub fn method(&self) -> &'static str {
        self.method
    }

    /// For a part of the user's problem. It is done once its bound is within the gap of `cutoff`.
    pub fn for_part(
        problem: &'a Problem,
        settings: &'a Settings,
        monitor: &'a Monitor,
        best: Best,
        cutoff: f64,
    ) -> Self {
        Self {
            problem,
            settings,
            monitor,
            store: Store::new(problem, settings.gap(), best, cutoff),
            nodes: 0,
            runaway: None,
            has_tolerant_sign: false,
            earlier: None,
            bound: None,
            answer: None,
            method: "presolve",
            limit: (Status::NumericalLimit, Cause::Gap),
        }
    }

    /// The conclusive status, if there is one.
    pub fn status(&self) -> Option<Status> {
        self.answer.as_ref().map(|answer| answer.status)
    }

    /// Whether there is an answer, or the user's limits forbid going on.
    pub fn is_over(&self) -> bool {
        self.answer.is_some() || self.monitor.stop().is_some() || self.limit.0 == Status::NodeLimit
    }

    /// The proven bound on `sense * objective`.
    pub fn bound(&self) -> f64 {
        match self.status() {
            Some(Status::Infeasible) => f64::INFINITY,
            _ => self.bound.as_ref().map_or(f64::NEG_INFINITY, |bound| bound.value),
        }
    }

    /// The nodes that the user's limit leaves.
    pub fn nodes_left(&self) -> u64 {
        self.settings.node_limit.map_or(u64::MAX, |limit| limit.saturating_sub(self.nodes))
    }

    pub fn allowance(&self, nodes: u64, search: Search, is_checked: bool) -> Allowance {
        let is_checked = is_checked || self.problem.n() <= ALWAYS_CHECKED;
        Allowance { nodes: nodes.min(self.nodes_left()), search, is_checked, progress: self.progress() }
    }

    /// The nodes and the bound so far, if they are those of the user's problem.
    pub fn progress(&self) -> Option<(u64, f64)> {
        self.earlier.map(|(nodes, bound)| (nodes + self.nodes, bound.max(self.bound())))
    }

    /// Notes why an attempt gave up. The first cause stands, as later attempts look at the problem less naturally.
    pub fn give_up(&mut self, status: Status, cause: Cause, method: &'static str) {
        let is_limit = status == Status::MemoryLimit || (status == Status::NodeLimit && self.nodes_left() == 0);
        self.limit = (
            if is_limit { status } else { self.limit.0 },
            if self.limit.1 == Cause::Gap { cause } else { self.limit.1 },
        );
        if self.bound.is_none() && self.answer.is_none() {
            self.method = method;
        }
    }

    /// Takes whatever holds of a claim about this problem. Its point, if that is to count, is in the store already.
    /// Returns whether there is now an answer.
    pub fn consider(&mut self, mut claim: Certificate, method: &'static str, basis: Basis) -> bool {
        claim.format = claim.least_format();
        let is_cheap = self.problem.n() <= ALWAYS_CHECKED && claim.boxes.len() <= FEW_STEPS;
        let basis = if is_cheap { Basis::Unproven } else { basis };
        match claim.status {
            _ if self.answer.is_some() => {}
            // Data that contradict each other only in their last digit are better served by their point.
            Status::Infeasible if self.store.best().is_some() => {}
            // So is a denominator whose only zeros are its rounding's.
            Status::IllPosed if self.has_tolerant_sign && message::is_only_rounding(self.problem, &claim) => {}
            Status::Infeasible | Status::Unbounded | Status::IllPosed => {
                let is_factored =
                    basis == Basis::Factored && claim.status == Status::Infeasible && method != "presolve";
                if is_factored || self.checks(&mut claim, basis) {
                    (self.answer, self.method) = (Some(claim), method);
                }
            }
            _ => self.take_bound(claim, method, basis),
        }
        self.answer.is_some()
    }

    fn take_bound(&mut self, mut proof: Certificate, method: &'static str, basis: Basis) {
        let value = proof.bound.map_or(f64::NEG_INFINITY, |bound| self.problem.sense().sign() * bound);
        (proof.status, proof.x, proof.objective, proof.ray) = (Status::NodeLimit, None, None, None);
        self.bound.take_if(|bound| is_refuted(&bound.proof, &self.store, self.settings));
        let is_better = value > self.bound() && !is_refuted(&proof, &self.store, self.settings);
        if is_better && (matches!(basis, Basis::Factored | Basis::Stepwise) || self.checks(&mut proof, basis)) {
            (self.bound, self.method) = (Some(Bound { value, proof, basis }), method);
        }
        // A point with an earlier bound may close the gap too.
        let closes = |bound: &mut Bound| self.settings.gap().is_closed(self.store.value(), bound.value);
        let Some(mut bound) = self.bound.take_if(closes) else { return };
        if bound.basis == Basis::Stepwise && !self.checks(&mut bound.proof, bound.basis) {
            return;
        }
        let is_factored = bound.basis == Basis::Factored;
        self.bound = Some(Bound { basis: if is_factored { Basis::Factored } else { Basis::Unproven }, ..bound });
        let claim = self.claim(Status::Optimal);
        let is_sound = is_factored || claim.x.is_none() || {
            let mut point = self.claim(Status::Feasible);
            point.bound = None;
            self.checks(&mut point, Basis::Unproven)
        };
        self.answer = is_sound.then_some(claim);
    }

    /// Whether the checker accepts the claim, as it is or else without its origin.
    fn checks(&self, claim: &mut Certificate, basis: Basis) -> bool {
        let holds = |claim: &Certificate| match basis {
            Basis::Candidate if self.problem.n() > QUICK_EXACT_VARIABLES => holds_in_doubles(self.problem, claim),
            _ => crate::verify(self.problem, claim).is_ok(),
        };
        if holds(claim) {
            return true;
        }
        let had_origin = !std::mem::take(&mut claim.origin).is_empty();
        had_origin && self.problem.n() > ALWAYS_CHECKED && holds(claim)
    }

    /// The best point and the bound, without the bound's proof.
    fn claim(&self, status: Status) -> Certificate {
        let (mut claim, sense, best) = (Certificate::new(status), self.problem.sense().sign(), self.store.best());
        let bound = self.bound().min(best.as_ref().map_or(f64::INFINITY, |best| best.value));
        claim.bound = bound.is_finite().then_some(sense * bound);
        claim.objective = best.as_ref().map(|best| sense * best.value);
        claim.x = best.map(|best| best.x.to_vec());
        claim
    }

    /// Restates an optimal answer for the store's present point, and with a ray as `not_attained`.
    pub fn restate(&mut self, ray: Option<Array1<f64>>) {
        let mut claim = self.claim(if ray.is_some() { Status::NotAttained } else { Status::Optimal });
        claim.ray = ray.map(|ray| ray.to_vec());
        self.answer = Some(claim);
    }

    /// The certificate of all that is known.
    pub fn into_certificate(mut self) -> Certificate {
        self.bound.take_if(|bound| self.answer.is_none() && is_refuted(&bound.proof, &self.store, self.settings));
        let limit = self.monitor.stop().unwrap_or(self.limit.0);
        let mut claim = self.answer.take().unwrap_or_else(|| self.claim(limit));
        if let Some(Bound { proof, .. }) = self.bound.filter(|_| claim.bound.is_some()) {
            let Certificate { status, objective, bound, x, ray, .. } = std::mem::replace(&mut claim, proof);
            (claim.status, claim.objective, claim.bound, claim.x, claim.ray) = (status, objective, bound, x, ray);
        }
        claim.format = claim.least_format();
        claim
    }

    pub fn into_solution(self) -> Solution {
        let (problem, settings, method, nodes, cause) =
            (self.problem, self.settings, self.method, self.nodes, self.limit.1);
        let claim = self.into_certificate();
        let mut solution = Solution::new(claim.status, method);
        (solution.objective, solution.bound, solution.nodes) = (claim.objective, claim.bound, nodes);
        solution.x = claim.x.clone().map(Array1::from);
        solution.message = message::explain(problem, &claim, cause);
        solution.certificate = settings.certificate.then_some(claim);
        solution
    }
}

/// Whether the best point plainly beats the level of every leaf. The proof then needed its backward error, or the
/// point the rounding of the data, and neither is to be believed over the other.
fn is_refuted(proof: &Certificate, store: &Store<'_>, settings: &Settings) -> bool {
    let levels = proof.tree.iter().filter_map(|node| if let Node::Leaf(leaf) = node { leaf.level } else { None });
    let least = levels.reduce(f64::min).zip(store.best());
    least.is_some_and(|(level, best)| level - best.value > REFUTING_SHARE * settings.gap().allowed(best.value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Quadratic;
    use crate::certificate::{Fact, Step};

    #[test]
    fn a_bound_taken_step_by_step_is_checked_whole_before_it_closes_the_gap() {
        let n = ALWAYS_CHECKED + 1;
        let sum = Problem::builder(n).ratio(Quadratic::affine(Array1::ones(n), 0.0), Quadratic::constant(n, 1.0));
        let problem = sum.lower_all(1.0).upper_all(2.0).build().unwrap();
        let (settings, monitor) = (Settings::default(), Monitor::unlimited());
        for (x, is_true) in [(1.0, true), (2.0, false)] {
            let mut ledger = Ledger::new(&problem, &settings, &monitor, Best::default());
            let (mut claim, level) = (Certificate::new(Status::NodeLimit), x * n as f64 - 1e-6);
            (claim.bound, claim.boxes) = (Some(level), vec![Step::Leaf(vec![(1.0, Fact::Ratio(0, level))])]);
            assert!(!ledger.consider(claim, "", Basis::Stepwise));
            ledger.store.offer(&Array1::from_elem(n, x), &Array1::ones(n));
            assert_eq!(ledger.consider(Certificate::new(Status::NodeLimit), "", Basis::Stepwise), is_true);
            assert_eq!(ledger.bound().is_finite(), is_true);
        }
    }
}
