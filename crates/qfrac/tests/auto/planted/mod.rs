//! Ordinary problems with known answers. Each must get that answer, with a certificate: giving up fails too.
//! `QFRAC_CASES` sets the number of seeds for each kind and rewriting.

mod case;
mod kinds;
mod rewritings;

use crate::random::Dice;
use case::Case;
use qfrac::{Settings, Solution, Status};
use rewritings::*;

type Kind = fn(&mut Dice) -> Case;
type Rewriting = fn(Case, &mut Dice) -> Case;

const SEEDS: u64 = 8;
const NODE_LIMIT: u64 = 1000;

fn fault(case: &Case, solution: &Solution) -> Option<String> {
    let (problem, sense) = (case.problem(), case.sense.sign());
    if solution.status != case.status {
        return Some(format!("{} for {}", solution.status, case.status));
    }
    if let Err(rejection) = qfrac::verify(&problem, solution.certificate.as_ref()?) {
        return Some(rejection.to_string());
    }
    if !case.value.is_finite() {
        return None;
    }
    let (bound, value) = (sense * solution.bound.unwrap(), sense * solution.objective.unwrap());
    let (rounding, gap) = (1e-9 * case.value.abs().max(1.0), (1e-4 * value.abs()).max(1e-7));
    let is_right = bound <= case.value + rounding && value >= case.value - gap && value - bound <= gap;
    (!is_right).then(|| format!("[{bound}, {value}] for {}", case.value))
}

/// Solves each rewriting of each seed's problem, and returns the results.
fn check(kind: Kind, rewritings: &[Rewriting]) -> Vec<Solution> {
    let seeds = std::env::var("QFRAC_CASES").map_or(SEEDS, |count| count.parse().unwrap());
    let (settings, mut faults, mut solutions) =
        (Settings::default().certificate(true).node_limit(NODE_LIMIT), Vec::new(), Vec::new());
    for (r, rewriting) in rewritings.iter().enumerate() {
        for seed in 0..seeds {
            let dice = &mut Dice::new(seed * 100 + r as u64);
            let case = rewriting(kind(dice), dice);
            let solution = qfrac::solve(&case.problem(), &settings).unwrap();
            faults.extend(
                fault(&case, &solution)
                    .map(|fault| format!("rewriting {r}, seed {seed}: {fault}\n{}\n", case.problem().to_json())),
            );
            solutions.push(solution);
        }
    }
    assert!(faults.is_empty(), "{}", faults.concat());
    solutions
}

#[test]
fn convex_problems_are_solved_without_branching() {
    let all: [Rewriting; 9] =
        [as_it_is, units, offset, huge_bounds, unused_variable, maximised, epigraph, soft_rows, repeated];
    assert!(check(kinds::convex, &all).iter().all(|solution| solution.method != "branch-and-bound"));
}

#[test]
fn flat_valleys_are_neither_unbounded_nor_undercut() {
    check(kinds::valley, &[as_it_is, huge_bounds, maximised, epigraph, unused_variable]);
}

#[test]
fn linear_ratios_on_unbounded_sets() {
    check(kinds::linear_ratio, &[as_it_is, units, offset, maximised, repeated]);
}

#[test]
fn spheres_as_two_inequalities() {
    check(kinds::sphere, &[as_it_is, units, offset, huge_bounds, maximised]);
}

#[test]
fn large_boxes_need_the_splitting() {
    let solutions = check(kinds::large_box, &[as_it_is, units, offset, unused_variable]);
    let lifted =
        solutions.iter().filter(|solution| ["doubly-nonnegative", "branch-and-bound"].contains(&&*solution.method));
    assert!(2 * lifted.count() > solutions.len());
}

#[test]
fn no_big_m_leaks() {
    check(kinds::plants, &[as_it_is, huge_bounds, maximised]);
}

#[test]
fn empty_sets() {
    check(kinds::infeasible, &[as_it_is, offset, huge_bounds, unused_variable]);
}

#[test]
fn rays() {
    check(kinds::unbounded, &[as_it_is, offset, maximised, epigraph]);
}

#[test]
fn zeros_of_denominators() {
    check(kinds::ill_posed, &[as_it_is, offset, maximised]);
}

#[test]
fn values_that_are_only_approached() {
    let solutions = check(kinds::not_attained, &[as_it_is, maximised, unused_variable]);
    assert!(solutions.iter().all(|solution| solution.status == Status::NotAttained && solution.message.is_some()));
}
