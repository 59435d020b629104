//! The generators, and the methods of Xu and Zhou, Sadeghi et al., and Amaral and Bomze.

mod amaral_bomze;
mod instances;
mod min_max;
mod sadeghi;
mod xu_zhou;

use ndarray::{Array1, array};
use qfrac::instances::{Family, Spec, generate};
use qfrac::{Error, Method, Problem, Relaxation, Settings, Solution, Status};

fn solved(problem: &Problem, method: Method) -> Solution {
    // Every solve here takes milliseconds. The limit only turns a search that stalls into a failure.
    let settings = Settings::default().method(method).time_limit(std::time::Duration::from_secs(30));
    let solution = qfrac::solve(problem, &settings).unwrap();
    assert!(solution.x.as_ref().is_none_or(|x| problem.is_feasible(x.view())));
    solution
}

/// The value of a relaxation that must be solved.
fn relaxed(problem: &Problem, relaxation: Relaxation) -> f64 {
    let bound = qfrac::bound(problem, relaxation, &Settings::default()).unwrap();
    assert_eq!(bound.status, Status::Optimal, "{relaxation}");
    bound.bound.unwrap()
}

/// Checks a result against an optimum that is known to `accuracy`.
#[track_caller]
fn assert_optimal(problem: &Problem, solution: &Solution, optimum: f64, accuracy: f64) {
    let sign = problem.sense().sign();
    assert_eq!(solution.status, Status::Optimal);
    assert!(sign * (solution.bound.unwrap() - optimum) <= accuracy, "{solution:?} against {optimum}");
    assert!(
        (solution.objective.unwrap() - optimum).abs() <= 1e-4 * optimum.abs() + accuracy,
        "{solution:?} against {optimum}"
    );
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    assert!(matches!(&result, Err(Error::Unsupported { assumption, .. }) if assumption.contains(words)), "{result:?}");
}

/// The best value on a fine grid over `a'x = b`, `x >= 0` in two variables, with positive `a`.
fn on_segment(problem: &Problem) -> f64 {
    const STEPS: usize = 200_000;
    let ends: Array1<f64> = problem.equalities().b[0] / &problem.equalities().a.to_dense().row(0);
    let points = (0..=STEPS).map(|i| i as f64 / STEPS as f64).map(|s| array![s * ends[0], (1.0 - s) * ends[1]]);
    let feasible = points.filter(|x| problem.quadratic_constraints().iter().all(|h| h.value(x.view()) <= 0.0));
    let sign = problem.sense().sign();
    sign * feasible.map(|x| sign * problem.objective(x.view())).fold(f64::INFINITY, f64::min)
}

fn instance(family: Family, n: usize, seed: u64) -> Problem {
    generate(&Spec::new(family, n, seed)).unwrap()
}

/// Settings that cancel at the first report.
fn cancelling() -> Settings {
    Settings::default().on_progress(|_| std::ops::ControlFlow::Break(()))
}
