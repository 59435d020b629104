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
    let n = 200_000;
    let concave = Quadratic::form(qfrac::Matrix::identity(n).scaled(-1.0));
    let problem = Problem::builder(n).ratio(concave, Quadratic::constant(n, 1.0)).lower_all(0.0).upper_all(1.0);
    let solution = qfrac::solve(&problem.build().unwrap(), &Settings::default()).unwrap();
    assert!(solution.status == Status::MemoryLimit && solution.message.unwrap().contains("memory"));
}

#[test]
fn a_panic_during_the_search_is_an_internal_error() {
    let settings = Settings::default().threads(2).on_progress(|_| panic!("a fault that the test asks for"));
    assert!(matches!(qfrac::solve(&odd_cycle(9), &settings), Err(Error::Internal(text)) if text.contains("asks for")));
}

#[test]
fn progress_never_shows_a_bound_beyond_the_optimum() {
    // The least 1 / (1 + x) is 0, but within any box it is more.
    let line = Problem::builder(1).ratio(Quadratic::constant(1, 1.0), Quadratic::affine(vec![1.0], 1.0));
    let settings = Settings::default().on_progress(|progress| {
        assert!(progress.bound.is_none_or(|bound| bound <= 0.0));
        // The next report is then due at once.
        std::thread::sleep(Duration::from_millis(if progress.seconds < 3.0 { 51 } else { 0 }));
        ControlFlow::Continue(())
    });
    assert_eq!(qfrac::solve(&line.lower_all(0.0).build().unwrap(), &settings).unwrap().status, Status::NotAttained);
}

#[test]
fn a_large_problem_hears_its_cancellation() {
    let problem = generate(&Spec::new(Family::Banded, 5000, 0)).unwrap();
    let run = |flow: ControlFlow<()>| qfrac::solve(&problem, &Settings::default().on_progress(move |_| flow)).unwrap();
    assert_eq!(
        (run(ControlFlow::Break(())).status, run(ControlFlow::Continue(())).status),
        (Status::Interrupted, Status::Optimal)
    );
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
