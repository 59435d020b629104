//! Certificates for what the applications find themselves. Each is checked before anything is claimed from it.

use crate::certificate::{Factor, Leaf, Lemma, Node};
use crate::{Certificate, Problem, Solution, Status};
use ndarray::Array1;

/// The parts of the allowed gap by which a closed form's bound retreats, tried in turn. The checker needs room for rounding.
const SLACK_SHARES: [f64; 2] = [1e-3, 0.9];
const NOT_PROVEN: &str = "The checker did not accept the proof of this result, so it is not claimed. A wider gap, or \
    finite bounds on every variable, leaves the proof more room.";

/// Pairs of nonnegative linear forms, whose products a leaf subtracts.
pub type Products = Vec<(Factor, Factor)>;

/// The proof for one ratio with no tree: `G >= floor` by one leaf, and `sense F - level G >= 0` by another.
pub struct OneLeaf<'a> {
    pub problem: &'a Problem,
    pub status: Status,
    pub x: Option<&'a Array1<f64>>,
    /// A positive lower bound on the denominator, and the products that show it.
    pub floor: (f64, Products),
}

impl OneLeaf<'_> {
    /// The result with a bound within `allowed` of `value`, the least `sense * objective`, if the checker accepts it.
    pub fn prove(self, method: &str, value: f64, allowed: f64, products: impl Fn(f64) -> Products) -> Option<Solution> {
        let tree = |level, products| {
            let mut leaf = Leaf::default();
            (leaf.level, leaf.weights, leaf.products) = (level, vec![1.0], products);
            vec![Node::Leaf(Box::new(leaf))]
        };
        let mut diagonal = vec![0.0; self.problem.n() + 1];
        diagonal[0] = self.floor.0;
        let mut claim = Certificate::new(self.status);
        (claim.x, claim.objective) = self.x.map(|x| (x.to_vec(), self.problem.objective(x.view()))).unzip();
        (claim.signs, claim.lemmas) = (vec![1], vec![Lemma::new(Some(0), diagonal, tree(None, self.floor.1))]);
        SLACK_SHARES.into_iter().find_map(|share| {
            let level = value - share * allowed;
            (claim.bound, claim.tree) = (Some(self.problem.sense().sign() * level), tree(Some(level), products(level)));
            crate::verify(self.problem, &claim).ok()
        })?;
        let mut solution = Solution::new(self.status, method);
        (solution.objective, solution.bound, solution.x) = (claim.objective, claim.bound, self.x.cloned());
        (solution.nodes, solution.certificate) = (1, Some(claim));
        Some(solution)
    }
}

/// Puts a refined, feasible point in place of the solver's, in the result and in its certificate.
pub fn replace_point(problem: &Problem, solution: &mut Solution, x: Array1<f64>) {
    let (sign, objective) = (problem.sense().sign(), problem.objective(x.view()));
    // A point that is feasible only to the tolerance can lie just beyond the bound.
    solution.bound = solution.bound.map(|bound| sign * (sign * bound).min(sign * objective));
    if let Some(certificate) = &mut solution.certificate {
        (certificate.x, certificate.objective, certificate.bound) = (Some(x.to_vec()), Some(objective), solution.bound);
    }
    (solution.x, solution.objective) = (Some(x), Some(objective));
}

/// Changes the status of a result that has a bound or a point. Its certificate proves the same ends as before.
pub fn restate(solution: &mut Solution, status: Status, message: Option<&str>) {
    (solution.status, solution.message) = (status, message.map(String::from));
    if let Some(certificate) = &mut solution.certificate {
        certificate.status = status;
    }
}

/// Makes a conclusive result a limit with no bound, if it has a certificate that the checker does not accept.
///
/// The applications refine points and reread statuses after the solver, so its own checks do not cover the result.
pub fn withdraw_unless_proven(problem: &Problem, solution: &mut Solution) {
    let is_rejected = |certificate: &Certificate| crate::verify(problem, certificate).is_err();
    if solution.status.is_conclusive() && solution.certificate.as_ref().is_some_and(is_rejected) {
        (solution.status, solution.message) = (Status::NumericalLimit, Some(NOT_PROVEN.into()));
        (solution.bound, solution.certificate) = (None, None);
    }
}

/// The certificate that `x` is feasible and has its objective, with no bound.
pub fn of_point(problem: &Problem, x: &Array1<f64>) -> Certificate {
    let mut claim = Certificate::new(Status::Feasible);
    (claim.x, claim.objective) = (Some(x.to_vec()), Some(problem.objective(x.view())));
    claim
}
