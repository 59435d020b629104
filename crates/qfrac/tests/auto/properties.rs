//! Seeded property tests. `QFRAC_CASES=5000 cargo test --release --workspace --test auto -- --nocapture`
//! runs more of them, and prints the count of each status.

use crate::random::{self, Dice};
use crate::{brute_force, transforms};
use qfrac::{Problem, Settings, Solution, Status};
use std::collections::BTreeMap;

/// Small problems that need more nodes than this are counted as limits.
const NODE_LIMIT: u64 = 400;

/// A Sharpe ratio whose best value lies at infinity; a flat form whose diagonal cancels under an equality.
const HARD_SEEDS: [u64; 2] = [4933, 4367];

fn solve(problem: &Problem) -> Solution {
    qfrac::solve(problem, &Settings::default().node_limit(NODE_LIMIT).certificate(true)).unwrap()
}

/// The value and the bound as for a minimisation, infinite where there is none.
fn interval(problem: &Problem, solution: &Solution) -> (f64, f64) {
    let sign = problem.sense().sign();
    match solution.status {
        Status::Infeasible => (f64::INFINITY, f64::INFINITY),
        Status::Unbounded => (f64::NEG_INFINITY, f64::NEG_INFINITY),
        _ => (
            solution.objective.map_or(f64::INFINITY, |v| sign * v),
            solution.bound.map_or(f64::NEG_INFINITY, |v| sign * v),
        ),
    }
}

fn exceeds(bound: f64, value: f64) -> bool {
    bound > value && (bound - value > 1e-7 * value.abs() + 1e-9 || !(bound - value).is_finite())
}

/// What is wrong with a solution, given a value that some feasible point has.
fn fault(problem: &Problem, solution: &Solution, known: f64) -> Option<String> {
    let (value, bound) = interval(problem, solution);
    let x = solution.x.as_ref();
    if x.is_some_and(|x| !problem.is_feasible(x.view())) {
        return Some("the point is infeasible".into());
    }
    if solution.objective.is_some_and(|objective| Some(objective) != x.map(|x| problem.objective(x.view()))) {
        return Some("the objective is not that of the point".into());
    }
    if exceeds(bound, known) {
        return Some(format!("the bound {bound} is above the feasible value {known}"));
    }
    if solution.status == Status::Optimal && value - bound > (1e-4 * value.abs()).max(1e-7) {
        return Some("the gap is open".into());
    }
    let has_claim = solution.status.is_conclusive() || solution.bound.is_some();
    let rejection = qfrac::verify(problem, solution.certificate.as_ref().unwrap()).err().filter(|_| has_claim);
    rejection.map(|rejection| {
        format!("the certificate of {} by {} is rejected: {rejection}", solution.status, solution.method)
    })
}

#[test]
fn every_mixture_agrees_with_a_grid_and_with_its_rewriting() {
    let cases = std::env::var("QFRAC_CASES").map_or(300, |count| count.parse().unwrap());
    let (mut counts, mut faults, mut limits) = (BTreeMap::new(), Vec::new(), 0);
    for seed in (0..cases).chain(HARD_SEEDS.into_iter().filter(|&seed| seed >= cases)) {
        let problem = random::problem(seed);
        let (name, other) = transforms::any(&problem, seed);
        let survey = brute_force::grid(&problem);
        let solutions = [solve(&problem), solve(&other)];
        let found = interval(&problem, &solutions[0]).0.min(interval(&other, &solutions[1]).0);
        let is_limit = |solution: &Solution| !solution.status.is_conclusive();
        for (problem, solution, name) in [(&problem, &solutions[0], "original"), (&other, &solutions[1], name)] {
            *counts.entry(solution.status.name()).or_insert(0) += 1;
            let missed_zero = survey.changes_sign && solution.status != Status::IllPosed && !is_limit(solution);
            let fault = fault(problem, solution, survey.best.min(found))
                .or(missed_zero.then(|| "a sign change was missed".into()));
            if is_limit(solution) {
                println!("seed {seed}, {name}: {} by {}", solution.status, solution.method);
            }
            limits += u64::from(is_limit(solution));
            faults.extend(fault.map(|fault| format!("seed {seed}, {name}: {fault}\n")));
        }
        if solutions[0].status != solutions[1].status && !solutions.iter().any(is_limit) {
            faults.push(format!("seed {seed}: {} becomes {} when {name}\n", solutions[0].status, solutions[1].status));
        }
    }
    println!("{counts:?}");
    assert!(faults.is_empty(), "{}", faults.concat());
    assert!(limits * 50 <= 2 * cases, "over 2% ended at a limit: {counts:?}");
}

#[test]
fn ratios_over_boxes_agree_with_face_enumeration() {
    for seed in (0..60).map(|seed| 4 * seed) {
        let dice = &mut Dice::new(seed);
        let n = 2 + dice.below(5);
        let (numerator, denominator) = (dice.indefinite(n), dice.convex(n, 2, 0.05, 1.0));
        let problem = Problem::builder(n).ratio(numerator, denominator).lower_all(-1.0).upper_all(1.5).build().unwrap();
        let (solution, truth) = (solve(&problem), brute_force::faces(&problem));
        assert_eq!(solution.status, Status::Optimal, "seed {seed}");
        assert_eq!(fault(&problem, &solution, truth), None, "seed {seed}");
        assert!(!exceeds(truth, solution.objective.unwrap()), "seed {seed}");
    }
}
