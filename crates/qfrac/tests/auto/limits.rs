//! Limits, cancellation and threads.

use crate::closed_forms::odd_cycle;
use qfrac::instances::{Family, Spec, generate};
use qfrac::{Error, Problem, Quadratic, Settings, Status};
use std::ops::ControlFlow;
use std::time::Duration;

#[test]
fn a_limit_returns_the_best_point_and_a_valid_bound() {
    let solution = qfrac::solve(&odd_cycle(9), &Settings::default().node_limit(2)).unwrap();
    assert_eq!((solution.status, solution.nodes), (Status::NodeLimit, 2));
    assert!(solution.objective.unwrap() >= 0.25 - 1e-8);
    assert!((0.1..0.25).contains(&solution.bound.unwrap()));
}

#[test]
fn each_limit_has_its_status() {
    for (settings, status) in [
        (Settings::default().time_limit(Duration::ZERO), Status::TimeLimit),
        (Settings::default().memory_limit(1000), Status::MemoryLimit),
        (Settings::default().on_progress(|_| ControlFlow::Break(())), Status::Interrupted),
    ] {
        assert_eq!(qfrac::solve(&odd_cycle(9), &settings).unwrap().status, status);
    }
}

#[test]
fn a_problem_too_large_for_dense_matrices_is_not_attempted() {
    let n = 1_000_000;
    let problem = Problem::builder(n).ratio(Quadratic::affine(vec![1.0; n], 0.0), Quadratic::constant(n, 1.0));
    let solution = qfrac::solve(&problem.lower_all(0.0).build().unwrap(), &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::MemoryLimit);
}

#[test]
fn wrong_settings_are_refused() {
    for settings in
        [Settings::default().rel_gap(f64::NAN), Settings::default().abs_gap(-1.0), Settings::default().threads(0)]
    {
        assert!(matches!(qfrac::solve(&odd_cycle(5), &settings), Err(Error::Input(_))), "{settings:?}");
    }
}

#[test]
fn one_thread_repeats_itself_and_more_threads_agree() {
    for problem in [odd_cycle(7), generate(&Spec::new(Family::AmaralBomze, 15, 1)).unwrap()] {
        let run = |threads| qfrac::solve(&problem, &Settings::default().threads(threads).certificate(true)).unwrap();
        let (first, again, parallel) = (run(1), run(1), run(3));
        assert_eq!((first.nodes, &first.certificate), (again.nodes, &again.certificate));
        assert_eq!(parallel.status, Status::Optimal);
        assert!(parallel.bound <= first.objective && first.bound <= parallel.objective);
        qfrac::verify(&problem, &parallel.certificate.unwrap()).unwrap();
    }
}
