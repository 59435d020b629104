//! The default method: presolve, prove the denominators' signs, then take the cheapest proof that works.
//!
//! Each module uses only those before it here: `store` and `records`; `presolve` and `lift`; `context`; `points`
//! and `certify`; `parts`; `task`; `paths`; `tree`; `minimise`; `signs`; `dense`; `boxes`; `frames`; and then those that
//! solve parts of the problem, `cases`, `narrowing`, `symmetry`, `domain` and `attainment`.
//! A part goes back to [`answer`].

mod attainment;
mod boxes;
mod cases;
mod certify;
mod context;
mod dense;
mod dnn;
mod domain;
mod frames;
mod lift;
mod minimise;
mod narrowing;
mod parts;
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

use crate::features::{self, Feature};
use crate::{Domain, Problem, Settings, Solution, Status};
use boxes::{Contest, Rank, Rival};
use cases::Holes;
use certify::{Basis, Ledger};
use context::Search;
use dense::Ending;
use frames::Effort;
use presolve::{Frame, Presolved};
use qfrac_model::Monitor;
use store::Best;

/// With at most this many quadratic inequalities, a local minimum's multipliers cost little, and may be the whole proof.
const FEW_SIDES: usize = 6;
/// After this many rounds of the contest with no bound, the objective may have none.
const ROUNDS_WITHOUT_BOUND: usize = 2;
/// A ray shows itself within this many nodes.
const RAY_NODES: u64 = 20;

/// Solves a problem globally.
pub(crate) fn solve(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    supervisor::run(solve_here, problem, settings, monitor)
}

fn solve_here(problem: &Problem, settings: &Settings, monitor: &Monitor, best: Best) -> Solution {
    let mut ledger = Ledger::new(problem, settings, monitor, best);
    boxes::try_start(&ledger);
    answer(&mut ledger);
    if let (Some(Status::Optimal), Some(direction)) = (ledger.status(), ledger.runaway.take()) {
        attainment::decide(&mut ledger, direction, answer);
    }
    ledger.into_solution()
}

/// Works on any problem until there is an answer or a limit.
fn answer(ledger: &mut Ledger<'_>) {
    let problem = ledger.problem;
    let (has_whole, is_open) = (problem.whole_variables().contains(&true), problem.domain() == Domain::Positive);
    if is_open && !domain::fix_scale(ledger, answer) && !(has_whole || problem.is_sum()) {
        domain::cut_off_zeros(ledger, answer);
    }
    if (has_whole || is_open || problem.is_sum()) && !ledger.is_over() {
        by_boxes(ledger);
    }
    match features::beyond(problem, Feature::CLASSICAL) {
        _ if ledger.is_over() => {}
        None => classical(ledger),
        Some(Feature::Integers) if !problem.is_sum() => cases::search(ledger, &Holes::of(problem), answer),
        Some(_) => {}
    }
}

/// The contest of the searches over boxes. Where they find no bound at all, there may be none; and otherwise the cases
/// or the lifted tree do better.
fn by_boxes(ledger: &mut Ledger<'_>) {
    let Some(mut contest) = Contest::new(ledger, answer) else { return };
    let is_open = ledger.problem.domain() == Domain::Positive;
    if is_open {
        domain::find_a_point(ledger, answer);
    }
    let goes_on = (0..ROUNDS_WITHOUT_BOUND).all(|_| contest.round(ledger));
    if !ledger.is_over() && ledger.bound().is_infinite() {
        ledger.store.best().inspect(|best| boxes::search_locally(ledger, &best.x));
        look_for_a_ray(ledger);
        if !is_open && !ledger.problem.is_sum() {
            return;
        }
        if is_open {
            domain::look_for_a_pole(ledger, answer);
        }
    }
    while goes_on && contest.round(ledger) {}
}

/// A ray of the continuous problem proves the integer one unbounded too, from any feasible point.
fn look_for_a_ray(ledger: &mut Ledger<'_>) {
    let is_wanted = !ledger.problem.integer().is_empty() && ledger.store.best().is_some();
    let Some(relaxed) = is_wanted.then(|| parts::relaxed(ledger.problem)).flatten() else { return };
    let mut claim = parts::auxiliary(ledger, &relaxed, ledger.settings.clone().node_limit(RAY_NODES), answer).claim;
    claim.x = ledger.store.best().map(|best| best.x.to_vec());
    if claim.status == Status::Unbounded {
        ledger.consider(claim, "ray", Basis::Unproven);
    }
}

/// For the worst of some ratios in continuous variables, where all points count.
fn classical(ledger: &mut Ledger<'_>) {
    if paths::one_constraint::solve(ledger) {
        ledger.runaway = None;
        return;
    }
    let holes = Holes::of(ledger.problem);
    if holes.is_empty() && narrowing::is_wanted(ledger) && boxes::rank(ledger.problem) != Rank::First {
        narrowing::solve(ledger, answer, |part| search_one_copy(part, &holes));
    }
    if !ledger.is_over() {
        search_one_copy(ledger, &holes);
    }
}

/// The search, with any symmetry fixed first.
fn search_one_copy(ledger: &mut Ledger<'_>, holes: &Holes) {
    if let Some(fixed) = holes.is_empty().then(|| symmetry::worth_fixing(ledger)).flatten() {
        fixed.solve(ledger, |part| search(part, holes));
    }
    if !ledger.is_over() {
        search(ledger, holes);
    }
}

/// The search over boxes, the cases and the frames, in the order that the problem's structure suggests.
fn search(ledger: &mut Ledger<'_>, holes: &Holes) {
    let mut rival = Rival::new(ledger);
    if rival.rank == Rank::First && ledger.problem.quadratic_sides().len() <= FEW_SIDES {
        frames::solve(ledger, Effort::Nodes(0));
    }
    rival.take_turns(ledger, Rank::First);
    // A case costs as much as a hundred boxes, and the cases take no turns.
    if !holes.is_empty() {
        rival.take_turns(ledger, if rival.rank == Rank::First { Rank::Last } else { Rank::Second });
    }
    if !holes.is_empty() && !ledger.is_over() {
        cases::search(ledger, holes, |case| frames::solve(case, Effort::Whole));
    }
    if !ledger.is_over() {
        frames::solve_beside(ledger, Effort::Whole, &mut rival);
    }
    rival.take_turns(ledger, Rank::Last);
}

/// One local search from the centre of the feasible set, and one from the start if there is one, with no claim.
pub(crate) fn local(problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    let ledger = Ledger::new(problem, settings, monitor, Best::default());
    boxes::try_start(&ledger);
    let presolved = Presolved::new(problem, &Frame::Plain);
    let allowance = ledger.allowance(u64::MAX, Search::Patient, !presolved.is_boxed);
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
    let allowance = ledger.allowance(u64::MAX, Search::Patient, !presolved.is_boxed);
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
