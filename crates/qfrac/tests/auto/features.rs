//! What users see of integers, sums, domains, names and starts, beside the optimum.

use crate::random::Dice;
use ndarray::{Array1, array};
use qfrac::{Error, Method, Problem, Quadratic, Relaxation, Settings, Solution, Status};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

fn solve(json: &str) -> Solution {
    qfrac::solve(&Problem::from_json(json).unwrap(), &Settings::default()).unwrap()
}

fn binaries(n: usize) -> Problem {
    let dice = &mut Dice::new(1);
    let builder = Problem::builder(n).ratio(dice.indefinite(n), dice.convex(n, 3, 0.1, 1.0));
    builder.integer(0..n).lower_all(0.0).upper_all(1.0).build().unwrap()
}

#[test]
fn every_other_method_and_every_relaxation_refuses_each_feature_and_says_why() {
    let ratio = r#"{"numerator": {"lin": [1]}, "denominator": {"lin": [1], "const": 1}}"#;
    for (keys, cause) in
        [(r#""integer": [0]"#, "integer"), (r#""combine": "sum""#, "sum"), (r#""domain": "positive""#, "domain")]
    {
        let problem =
            Problem::from_json(format!(r#"{{"n": 1, "ratios": [{ratio}, {ratio}], "lower": 0, "upper": 1, {keys}}}"#))
                .unwrap();
        let others = Method::ALL.iter().filter(|&&method| method != Method::Auto);
        let methods = others.map(|&method| qfrac::solve(&problem, &Settings::default().method(method)).err());
        let relaxations =
            Relaxation::ALL.iter().map(|&relaxation| qfrac::bound(&problem, relaxation, &Settings::default()).err());
        for refusal in methods.chain(relaxations) {
            assert!(
                matches!(&refusal, Some(Error::Unsupported { assumption, .. }) if assumption.contains(cause)),
                "{refusal:?}"
            );
        }
    }
}

#[test]
fn a_zero_is_placed_by_name_and_the_option_is_named() {
    let keys = r#""n": 2, "names": ["cost", "yield"], "lower": [2, 0], "upper": [2, 1]"#;
    let solution = solve(&format!(
        r#"{{{keys}, "ratios": [{{"numerator": {{"lin": [1, 0]}}, "denominator": {{"lin": [0, 1]}}}}]}}"#
    ));
    let message = solution.message.unwrap();
    assert_eq!(solution.status, Status::IllPosed);
    assert!(message.contains("is zero at (cost = 2, yield = 0)") && message.contains("--domain positive"), "{message}");
}

#[test]
fn a_problem_that_ignores_scale_gets_a_point_of_sensible_size() {
    let ratio = r#"{"numerator": {"quad": [[2, -1], [-1, 3]]}, "denominator": {"quad": [[1, 0], [0, 1]]}}"#;
    for bounds in ["null", "0", "-1e9"] {
        let x =
            solve(&format!(r#"{{"n": 2, "ratios": [{ratio}], "domain": "positive", "lower": {bounds}}}"#)).x.unwrap();
        assert!((0.1..10.0).contains(&x.abs().sum()), "{x}");
    }
}

#[test]
fn binaries_that_are_written_as_constraints_are_searched_as_binaries() {
    let (keyed, n) = (binaries(25), 25);
    let hole = |j: usize| {
        Quadratic::new(
            qfrac::Matrix::sparse((n, n), [(j, j, -1.0)]).unwrap(),
            Array1::from_shape_fn(n, |k| f64::from(k == j)),
            0.0,
        )
    };
    let written = (0..n)
        .fold(keyed.to_builder().integer([]), |builder, j| builder.quadratic_constraint(hole(j)))
        .build()
        .unwrap();
    let [keyed, written] =
        [keyed, written].map(|problem| qfrac::solve(&problem, &Settings::default().node_limit(5000)).unwrap());
    assert_eq!((written.status, written.x), (Status::Optimal, keyed.x));
}

#[test]
fn a_good_start_is_the_first_point_and_a_bad_one_changes_no_answer() {
    let problem = binaries(30);
    let plain = qfrac::solve(&problem, &Settings::default()).unwrap();
    let from = |start: Array1<f64>, settings: Settings| {
        qfrac::solve(&problem.to_builder().start(start).build().unwrap(), &settings).unwrap()
    };
    assert_eq!(from(plain.x.clone().unwrap(), Settings::default().node_limit(1)).objective, plain.objective);
    for bad in [-1e30, 0.5, 7.0] {
        let solution = from(Array1::from_elem(30, bad), Settings::default());
        assert_eq!((solution.status, solution.objective), (Status::Optimal, plain.objective));
    }
}

#[test]
fn a_stopped_search_has_a_proven_bound_that_rose_on_the_way() {
    let (problem, bounds) = (binaries(60), Arc::new(Mutex::new(Vec::new())));
    let seen = bounds.clone();
    let settings = Settings::default().node_limit(300).certificate(true).on_progress(move |progress| {
        seen.lock().unwrap().extend(progress.bound);
        ControlFlow::Continue(())
    });
    let (solution, root) = (
        qfrac::solve(&problem, &settings).unwrap(),
        qfrac::solve(&problem, &Settings::default().node_limit(1)).unwrap(),
    );
    assert_eq!((solution.status, solution.nodes), (Status::NodeLimit, 300));
    assert_eq!(qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap().bound, solution.bound);
    assert!(root.bound.is_some() && solution.bound > root.bound && bounds.lock().unwrap().is_sorted());
}

/// `(x - y - 1/2)^2` is flat along a whole direction, and no split of one variable closes its gap.
#[test]
fn integers_with_no_bounds_end_in_an_honest_limit_at_worst() {
    let square = Quadratic::new(array![[1.0, -1.0], [-1.0, 1.0]], array![-1.0, 1.0], 0.25);
    let problem = Problem::builder(2).ratio(square, Quadratic::constant(2, 1.0)).integer([0, 1]).build().unwrap();
    let solution = qfrac::solve(&problem, &Settings::default()).unwrap();
    assert_eq!((solution.status, solution.objective), (Status::NumericalLimit, Some(0.25)));
    assert!(solution.bound.is_some_and(|bound| bound <= 0.25));
}

/// A fit with errors by row. The search for one of its ranges ends before it has any dual point.
#[test]
fn a_range_that_finds_no_dual_point_does_not_stop_the_sum() {
    let problem = Problem::from_json(include_str!("no-dual-point.json")).unwrap();
    let solution = qfrac::solve(&problem, &Settings::default().certificate(true).node_limit(20)).unwrap();
    assert!(qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap().value.is_some());
}
