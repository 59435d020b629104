//! Bounds from the best point, for variables that have none and occur only linearly, as slacks and epigraphs do.
//!
//! Along such a variable every lifted form is flat, which takes rationals to prove and is soon beyond them. But the
//! points that beat the best one seldom reach far. Propagation through the objective shows how far, and the lifted
//! tree then works within those bounds.

use super::boxes::Proven;
use super::certify::Ledger;
use super::frames::{self, Effort};
use super::parts::{self, Solver};
use super::paths::convex;
use super::presolve::{Frame, Presolved, flat_variables, variable_scales};
use crate::Status;
use crate::certificate::{Case, End};
use qfrac_linear::{Model, Relaxation};

/// Up to this many variables rationals are quick.
const FEW_VARIABLES: usize = 8;
/// The bounds hold up to this share of the best value above it, so that the best point lies well inside them.
const HEADROOM: f64 = 0.1;

/// Whether presolve leaves flat variables in a problem that may need a tree.
pub fn is_wanted(ledger: &Ledger<'_>) -> bool {
    let problem = ledger.problem;
    if problem.n() <= FEW_VARIABLES || flat_variables(problem).is_empty() {
        return false;
    }
    let simplified = Presolved::new(problem, &Frame::Simplified).problem;
    !flat_variables(&simplified).is_empty()
        && !convex::recognise(&simplified, ledger.monitor).is_some_and(|convex| convex.is_certain())
}

/// Has `search` work within the bounds, if there are any. `solve` proves the denominators' signs.
pub fn solve(ledger: &mut Ledger<'_>, solve: Solver, search: impl FnOnce(&mut Ledger<'_>)) -> Option<()> {
    frames::solve(ledger, Effort::Nodes(0));
    let (problem, best) = (ledger.problem, ledger.store.best().filter(|_| !ledger.is_over())?);
    let proven = Proven::at_once(ledger, &best.x, solve)?;
    let model = Model::new(problem, &proven.premises, &variable_scales(problem).to_vec(), Relaxation::Linear)?;
    let level = best.value + HEADROOM * best.value.abs() + ledger.settings.gap().allowed(best.value);
    let (bounds, steps) = model.propagated(level)?;

    let (mut lower, mut upper, mut ends) = (problem.lower().to_owned(), problem.upper().to_owned(), Vec::new());
    // A whole box spares the search for a ball.
    let is_boxed = bounds.0.iter().all(|interval| (interval.high - interval.low).is_finite());
    for j in if is_boxed { (0..problem.n()).collect() } else { flat_variables(problem) } {
        for (end, bound) in [(End::Lower(j), &mut lower[j]), (End::Upper(j), &mut upper[j])] {
            if bound.is_infinite() {
                *bound = Some(bounds.at(end)).filter(|value| value.is_finite())?;
                ends.push((end, *bound));
            }
        }
    }
    let mut proof = proven.into_claim(Status::NodeLimit);
    proof.boxes = steps;
    proof.format = proof.least_format();

    let narrowed = problem.to_builder().lower(lower).upper(upper).build().ok()?;
    let mut solved = parts::equivalent(ledger, &narrowed, search);
    solved.bound = solved.bound.min(level);
    solved.enter(ledger, [Case::Within(ends, proof.into())]);
    Some(())
}
