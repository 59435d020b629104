//! One ratio under at most one quadratic constraint: the papers' methods, and `auto`'s path.

mod closed_forms;
mod papers;
mod random;

use qfrac::{Method, Problem, Settings, Solution, Status};

const METHODS: [Method; 4] = [Method::Auto, Method::Sdo, Method::Newton, Method::Bisection];

fn tight(method: Method) -> Settings {
    Settings::default().method(method).rel_gap(1e-7).abs_gap(0.0)
}

/// The solution is optimal, its value is `optimum` to `tolerance`, and its bound does not cut that off.
#[track_caller]
fn assert_optimum(problem: &Problem, solution: &Solution, optimum: f64, tolerance: f64) {
    let (objective, bound) = (solution.objective, solution.bound);
    let summary = format!("{}: {} {objective:?} {bound:?}, expected {optimum}", solution.method, solution.status);
    assert_eq!(solution.status, Status::Optimal, "{summary}");
    assert!(problem.is_feasible(solution.x.as_ref().unwrap().view()), "{summary}");
    assert!((objective.unwrap() - optimum).abs() <= tolerance * optimum.abs(), "{summary}");
    assert!(problem.sense().sign() * (bound.unwrap() - optimum) <= 1e-11 * optimum.abs(), "{summary}");
}
