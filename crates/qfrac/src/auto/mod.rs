//! The default method: presolve, prove the denominators' signs, then take the cheapest proof that works.
//!
//! Each module uses only those before it here: `store` and `records`; `presolve` and `lift`; `context`; `points`
//! and `certify`; `task`; `paths`; `tree`; `minimise`; `signs`; `dense`; `boxes`; `frames`; and then those that solve parts of
//! the problem, `cases`, `symmetry` and `attainment`.

mod attainment;
mod boxes;
mod cases;
mod certify;
mod context;
mod dense;
mod dnn;
mod frames;
mod lift;
mod minimise;
mod paths;
mod points;
mod presolve;
mod records;
mod signs;
mod store;
mod supervisor;
mod symmetry;
mod task;
mod tree;

use crate::{Problem, Settings, Solution, Status};
use boxes::{Rank, Rival};
use cases::Holes;
use certify::{Basis, Ledger};
use dense::Ending;
use frames::Effort;
use presolve::{Frame, Presolved};
use qfrac_model::Monitor;
use store::Best;

/// With at most this many quadratic inequalities, a local minimum's multipliers cost little, and may be the whole proof.
const FEW_SIDES: usize = 6;

/// Solves a problem globally.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    supervisor::run(solve_here, problem, settings, monitor)
}

fn solve_here(problem: &Problem, settings: &Settings, monitor: &Monitor, best: Best) -> Solution {
    let mut ledger = Ledger::new(problem, settings, monitor, best);
    if paths::one_constraint::solve(&mut ledger) {
        return ledger.into_solution();
    }
    let holes = Holes::of(problem);
    if let Some(fixed) = holes.is_empty().then(|| symmetry::worth_fixing(&mut ledger)).flatten() {
        fixed.solve(&mut ledger, |part| search(part, &holes));
    }
    if !ledger.is_over() {
        search(&mut ledger, &holes);
    }
    if let (Some(Status::Optimal), Some(direction)) = (ledger.status(), ledger.runaway.take()) {
        attainment::decide(&mut ledger, direction);
    }
    ledger.into_solution()
}

/// The search over boxes, the cases and the frames, in the order that the problem's structure suggests.
fn search(ledger: &mut Ledger<'_>, holes: &Holes) {
    let mut rival = Rival::new(ledger);
    if rival.rank == Rank::First && ledger.problem.quadratic_sides().len() <= FEW_SIDES {
        frames::solve(ledger, Effort::Nodes(0));
    }
    rival.take_turns(ledger, Rank::First);
    // A case costs as much as a hundred boxes, and the cases take no turns.
    if !holes.is_empty() && rival.rank == Rank::First {
        rival.take_turns(ledger, Rank::Last);
    }
    if !holes.is_empty() && !ledger.is_over() {
        cases::search(ledger, holes);
    }
    if !ledger.is_over() {
        frames::solve_beside(ledger, Effort::Whole, &mut rival);
    }
    rival.take_turns(ledger, Rank::Last);
}

/// One local search from the centre of the feasible set, with no claim.
pub(crate) fn local(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    let ledger = Ledger::new(problem, settings, monitor, Best::default());
    let presolved = Presolved::new(problem, &Frame::Plain);
    let allowance = ledger.allowance(u64::MAX, true, !presolved.is_boxed);
    let searched = dense::prepare(&ledger, &presolved, allowance).map(|prepared| prepared.task().points.start());
    if let Err(ending) = searched {
        return unprepared(ledger, *ending);
    }
    let mut solution = Solution::new(monitor.stop().unwrap_or(Status::Feasible), "local");
    (solution.objective, solution.x) =
        ledger.store.best().map(|best| (problem.sense().sign() * best.value, best.x)).unzip();
    solution
}

/// The status and the proven value of the root relaxation, as a minimisation.
pub(crate) fn dnn(problem: &Problem, settings: &Settings, monitor: &Monitor) -> (Status, f64) {
    let ledger = Ledger::new(problem, settings, monitor, Best::default());
    let presolved = Presolved::new(problem, &Frame::Plain);
    let allowance = ledger.allowance(u64::MAX, true, !presolved.is_boxed);
    let bounded = dense::prepare(&ledger, &presolved, allowance).map(|prepared| dnn::value(&prepared.task()));
    bounded.unwrap_or_else(|ending| (unprepared(ledger, *ending).status, f64::NEG_INFINITY))
}

/// The result for a problem that is infeasible or ill posed, or on which a limit came first.
fn unprepared(mut ledger: Ledger<'_>, ending: Ending) -> Solution {
    let status = ending.claim.status;
    ledger.nodes = ending.nodes;
    if !ledger.consider(ending.claim, ending.method, Basis::Factored) {
        ledger.give_up(status, ending.cause, ending.method);
    }
    ledger.into_solution()
}
