//! One ratio under at most one quadratic constraint: `auto`'s path, and what the papers' methods share with it.

mod oriented;

pub(crate) use oriented::{Oriented, Unfit};

use crate::certificate::{Leaf, Lemma, Node};
use crate::{Certificate, Problem, Settings, Solution, Status};
use qfrac_model::{Gap, Monitor};
use qfrac_relax::one_quadratic::{DualPoint, SdoBackend};

/// The pair is solved at least to this relative gap, which tells a far point from one at infinity.
const RESOLVING_GAP: f64 = 1e-6;
/// The share of the gap to which the pair is solved.
const SOLVED_SHARE: f64 = 0.5;
/// The share of the gap by which the bound then retreats, to leave a checker room for rounding.
const MARGIN_SHARE: f64 = 0.4;

/// Solves the problem if it has this shape and is regular. `None` leaves it to the general solver.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Option<Solution> {
    let method = if problem.quadratic_constraints().is_empty() { "eigenvalue" } else { "one-constraint" };
    let unsolved = |unfit| match unfit {
        Unfit::Ended(Status::Infeasible) | Unfit::Assumption(_) => None,
        Unfit::Ended(limit) => Some(Solution::new(limit, method)),
    };
    let oriented = match Oriented::new(problem, settings, monitor) {
        Ok(oriented) => oriented,
        Err(unfit) => return unsolved(unfit),
    };
    let gap = settings.gap();
    let target =
        Gap { absolute: SOLVED_SHARE * gap.absolute, relative: SOLVED_SHARE * gap.relative.min(RESOLVING_GAP) };
    let pair = match oriented.solve_pair(SdoBackend::Dual, target, monitor) {
        Ok(pair) => pair,
        Err(unfit) => return unsolved(unfit),
    };
    let depth = pair.dual.level - pair.interior.level;
    let dual = pair.dual.towards(pair.interior, (MARGIN_SHARE * gap.allowed(pair.dual.level) / depth).min(1.0));
    let mut solution = oriented.conclude(method, pair.x, dual.level, pair.stopped, gap);
    // A gap that only rounding leaves open would stay open in the general search too.
    if solution.status == Status::NumericalLimit && !(pair.converged && solution.x.is_some()) {
        return None;
    }
    solution.nodes = 1;
    solution.certificate = settings.certificate.then(|| certificate(&oriented, dual, &solution));
    Some(solution)
}

/// One lemma for the denominator's sign, and one leaf for the bound.
fn certificate(oriented: &Oriented<'_>, dual: DualPoint, solution: &Solution) -> Certificate {
    let (problem, sign) = (oriented.problem, oriented.sign);
    let tree = |level, multiplier| {
        let mut leaf = Leaf::default();
        (leaf.level, leaf.weights) = (level, vec![1.0]);
        leaf.quadratics = vec![multiplier; problem.quadratic_constraints().len()];
        vec![Node::Leaf(Box::new(leaf))]
    };
    let mut certificate = Certificate::new(solution.status);
    (certificate.objective, certificate.bound) = (solution.objective, solution.bound);
    certificate.x = solution.x.as_ref().map(|x| x.to_vec());
    certificate.signs = vec![sign.sign as i8];
    if !problem.ratios()[0].denominator.is_constant() {
        let mut diagonal = vec![0.0; problem.n() + 1];
        diagonal[0] = sign.floor;
        certificate.lemmas.push(Lemma::new(Some(0), diagonal, tree(None, sign.multiplier)));
    }
    certificate.tree = tree(Some(dual.level), dual.multiplier);
    certificate
}
