//! One ratio under at most one quadratic constraint, by its dual in two variables. Sparse data stay sparse.

use crate::auto::certify::{Basis, Cause, Ledger};
use crate::certificate::{Leaf, Lemma, Node};
use crate::one_constraint::{Oriented, Unfit};
use crate::{Certificate, Status};
use ndarray::Array1;
use qfrac_model::Gap;
use qfrac_relax::one_quadratic::{DualPoint, SdoBackend};

/// The pair is solved at least to this relative gap, which tells a far point from one at infinity.
const RESOLVING_GAP: f64 = 1e-6;
/// The share of the gap to which the pair is solved.
const SOLVED_SHARE: f64 = 0.5;
/// The share of the gap by which the bound then retreats, to leave a checker room for rounding.
const MARGIN_SHARE: f64 = 0.4;
/// Up to this many variables, a gap that only rounding leaves open is worth another origin and the dense form.
const MAX_RETRIED: usize = 300;

/// Solves the problem if it has this shape and is regular. Returns false to leave it to the general solver.
pub fn solve(ledger: &mut Ledger<'_>) -> bool {
    let method = if ledger.problem.quadratic_sides().is_empty() { "eigenvalue" } else { "one-constraint" };
    match solve_regular(ledger, method) {
        Ok(is_done) => is_done,
        Err(Unfit::Ended(Status::Infeasible) | Unfit::Assumption(_)) => false,
        Err(Unfit::Ended(limit)) => {
            ledger.give_up(limit, Cause::Gap, method);
            limit != Status::NumericalLimit
        }
    }
}

fn solve_regular(ledger: &mut Ledger<'_>, method: &'static str) -> Result<bool, Unfit> {
    let (problem, gap) = (ledger.problem, ledger.settings.gap());
    let oriented = Oriented::new(problem, ledger.settings, ledger.monitor)?;
    let target =
        Gap { absolute: SOLVED_SHARE * gap.absolute, relative: SOLVED_SHARE * gap.relative.min(RESOLVING_GAP) };
    let pair = oriented.solve_pair(SdoBackend::Dual, target, ledger.monitor)?;
    let depth = pair.dual.level - pair.interior.level;
    let dual = pair.dual.towards(pair.interior, (MARGIN_SHARE * gap.allowed(pair.dual.level) / depth).min(1.0));

    pair.x.iter().for_each(|x| ledger.store.offer(x, &Array1::ones(problem.n())));
    let is_solved = ledger.consider(certificate(&oriented, dual), method, Basis::Factored);
    let is_final = pair.stopped.is_some() || (pair.converged && pair.x.is_some() && problem.n() > MAX_RETRIED);
    ledger.nodes += u64::from(is_solved || is_final);
    Ok(is_solved || is_final)
}

/// One lemma for the denominator's sign, and one leaf for the bound.
fn certificate(oriented: &Oriented<'_>, dual: DualPoint) -> Certificate {
    let (problem, sign) = (oriented.problem, oriented.sign);
    let tree = |level, multiplier| {
        let mut leaf = Leaf::default();
        (leaf.level, leaf.weights, leaf.singular) = (level, vec![1.0], true);
        leaf.quadratics = vec![multiplier; problem.quadratic_sides().len()];
        vec![Node::Leaf(Box::new(leaf))]
    };
    let mut certificate = Certificate::new(Status::Optimal);
    certificate.bound = dual.level.is_finite().then(|| problem.sense().sign() * dual.level);
    certificate.signs = vec![sign.sign as i8];
    if !problem.ratios()[0].denominator.is_constant() {
        let mut diagonal = vec![0.0; problem.n() + 1];
        diagonal[0] = sign.floor;
        certificate.lemmas.push(Lemma::new(Some(0), diagonal, tree(None, sign.multiplier)));
    }
    certificate.tree = tree(Some(dual.level), dual.multiplier);
    certificate
}
