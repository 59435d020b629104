//! Problems whose answers follow by calculation. Every answer's certificate is checked too.

use ndarray::Array2;
use qfrac::instances::{Family, Spec, generate};
use qfrac::{Method, Problem, Quadratic, Relaxation, Settings, Solution, Status};

const SQUARES: &str = r#""quad": [[1, 0], [0, 1]]"#;

/// One ratio in two variables. `I` in the text stands for the identity as a quadratic part.
fn plane(numerator: &str, denominator: &str, rest: &str) -> Problem {
    let text =
        format!(r#"{{"n": 2, "ratios": [{{"numerator": {{{numerator}}}, "denominator": {{{denominator}}}}}]{rest}}}"#);
    Problem::from_json(text.replace('I', SQUARES)).unwrap()
}

fn proven(problem: &Problem) -> Solution {
    let solution = qfrac::solve(problem, &Settings::default().certificate(true).node_limit(2000)).unwrap();
    let report = qfrac::verify(problem, solution.certificate.as_ref().unwrap());
    assert_eq!(report.map(|report| report.status), Ok(solution.status), "{}", problem.to_json());
    solution
}

fn assert_minimum(problem: &Problem, status: Status, minimum: f64) -> Solution {
    let solution = proven(problem);
    let context = format!("{}{:?} {:?}", problem.to_json(), solution.objective, solution.bound);
    assert_eq!(solution.status, status, "{context}");
    assert!(solution.bound.unwrap() <= minimum + 1e-12 * minimum.abs(), "{context}");
    assert!((solution.objective.unwrap() - minimum).abs() <= 1e-7 * minimum.abs() + 1e-8, "{context}");
    solution
}

/// Motzkin and Straus: the minimum is one over the stability number. The root relaxation leaves a gap.
pub fn odd_cycle(n: usize) -> Problem {
    let quad = Array2::from_shape_fn((n, n), |(i, j)| f64::from(i.abs_diff(j) <= 1 || i.abs_diff(j) == n - 1));
    let builder = Problem::builder(n).ratio(Quadratic::form(quad), Quadratic::constant(n, 1.0));
    builder.lower_all(0.0).equalities(Array2::ones((1, n)), vec![1.0]).build().unwrap()
}

#[test]
fn each_structure_takes_its_own_path() {
    let simplex = r#", "lower": 0, "equalities": {"A": [[1, 1]], "b": [1]}"#;
    for (numerator, denominator, rest, minimum, method) in [
        (r#""lin": [1, 3]"#, r#""lin": [2, 1]"#, simplex, 0.5, "linear-ratio"),
        (r#"I, "const": 2"#, r#""lin": [1, 1]"#, r#", "lower": 0.5"#, 2.0, "convex-over-concave"),
        (r#""quad": [[-1, -2], [-2, -4]]"#, "I", simplex, -5.0, "sharpe-ratio"),
        (
            r#""lin": [2, 0]"#,
            r#"I, "const": 1"#,
            r#", "equalities": {"A": [[1, -1]], "b": [0]}"#,
            -0.5_f64.sqrt(),
            "eigenvalue",
        ),
        (r#""quad": [[1, -4], [0, 1]]"#, "I", simplex, -1.0, "hidden-convexity"),
    ] {
        assert_eq!(assert_minimum(&plane(numerator, denominator, rest), Status::Optimal, minimum).method, method);
    }
    assert_eq!(assert_minimum(&odd_cycle(7), Status::Optimal, 1.0 / 3.0).method, "branch-and-bound");
}

#[test]
fn degenerate_sets_are_solved() {
    let (linear, one) = (r#""lin": [1, 2], "const": 1"#, r#""const": 1"#);
    for (rest, minimum) in [
        (r#", "lower": [3, 0], "upper": [3, 1]"#, 4.0),
        (r#", "lower": 0, "equalities": {"A": [[1, 1], [2, 2], [1, -1]], "b": [2, 4, 0]}"#, 4.0),
        (r#", "lower": 0, "inequalities": {"A": [[1, 1], [-1, -1], [0, 0]], "b": [1, -1, 0]}"#, 2.0),
        (r#", "lower": -5, "quadratic_constraints": [{I, "lin": [-2, 0], "const": 1}]"#, 2.0),
        (r#", "lower": [1, null], "quadratic_constraints": [{I, "const": -1}]"#, 2.0),
        (r#", "cones": [{"A": [[1, 0], [0, 1]], "b": [-1, -1]}]"#, 4.0),
        (r#", "lower": 0, "quadratic_constraints": [{I, "const": -1}, {"quad": [[-1, 0], [0, -1]], "const": 1}]"#, 2.0),
    ] {
        assert_minimum(&plane(linear, one, rest), Status::Optimal, minimum);
    }
}

#[test]
fn a_tiny_denominator_is_not_taken_for_zero() {
    for rest in
        [r#", "lower": 1e-4, "upper": 1e3"#, r#", "lower": 1e-6, "upper": 1"#, r#", "lower": 1e-5, "upper": 1e4"#]
    {
        assert_minimum(&plane("I", r#""quad": [[0, 1], [0, 0]]"#, rest), Status::Optimal, 2.0);
    }
}

#[test]
fn unbounded_sets_get_the_right_status() {
    let (one, orthant) = (r#""const": 1"#, r#", "lower": 0"#);
    assert_minimum(&plane(r#""lin": [1, 0]"#, one, orthant), Status::Optimal, 0.0);
    assert_minimum(
        &plane(r#""lin": [1, 3], "const": 2"#, r#""lin": [1, 1], "const": 1"#, orthant),
        Status::NotAttained,
        1.0,
    );
    assert_minimum(&plane(r#""quad": [[-2, 0], [0, -1]]"#, r#"I, "const": 1"#, ""), Status::NotAttained, -2.0);
    let hyperbola = r#", "lower": 0, "quadratic_constraints": [{"quad": [[0, -1], [0, 0]], "const": 1}]"#;
    assert_minimum(&plane(r#""lin": [1, 0]"#, one, hyperbola), Status::NotAttained, 0.0);
    // The last runs along the denominator's kernel, where rounding ends the descent early.
    for (numerator, denominator, rest) in [
        (r#""quad": [[-1, 0], [0, 1]]"#, r#""lin": [1, 1], "const": 2"#, orthant),
        (r#""lin": [-1, 0]"#, one, r#", "cones": [{"A": [[1, 0]], "c": [0, 1]}]"#),
        (r#""lin": [-1, -1]"#, r#""quad": [[9, -3], [-3, 1]], "const": 1"#, orthant),
    ] {
        assert_eq!(proven(&plane(numerator, denominator, rest)).status, Status::Unbounded, "{numerator}");
    }
}

#[test]
fn a_small_slope_along_a_flat_direction_is_not_rounding() {
    for (numerator, denominator, rest) in [
        (r#""quad": [[1e6, 0], [0, 0]], "lin": [-1e6, -1e-6]"#, r#""const": 1"#, r#", "lower": [0, 1]"#),
        (
            r#""quad": [[-2, -1], [0, 0]], "lin": [0, 3], "const": -3"#,
            r#""quad": [[10, 0], [0, 0]], "const": 1"#,
            r#", "lower": [0, null], "inequalities": {"A": [[-1, -1]], "b": [0]}"#,
        ),
    ] {
        assert_eq!(proven(&plane(numerator, denominator, rest)).status, Status::Unbounded, "{numerator}");
    }
}

#[test]
fn an_inactive_cone_leaves_its_variable_flat() {
    let rest = r#", "lower": [1, null], "cones": [{"A": [[1, 0]], "c": [0, 1]}]"#;
    assert_eq!(assert_minimum(&plane(r#""lin": [1, 0]"#, r#""const": 1"#, rest), Status::Optimal, 1.0).nodes, 1);
}

#[test]
fn distant_optima_are_attained() {
    let (x, y, one) = (r#""lin": [1, 0]"#, r#""lin": [0, 1]"#, r#""const": 1"#);
    for (numerator, denominator, rest, minimum) in [
        (x, one, r#", "lower": [null, 1], "inequalities": {"A": [[-1, 1e7]], "b": [0]}"#, 1e7),
        (
            r#""lin": [-1, 0]"#,
            one,
            r#", "lower": 0, "upper": [null, 1], "inequalities": {"A": [[1, -1e7]], "b": [0]}"#,
            -1e7,
        ),
        (
            y,
            one,
            r#", "lower": [1e7, null], "quadratic_constraints": [{"quad": [[1, 0], [0, 0]], "lin": [0, -1]}]"#,
            1e14,
        ),
        (
            y,
            one,
            r#", "lower": 0, "upper": [1e-4, null], "quadratic_constraints": [{"quad": [[0, -1], [0, 0]], "const": 1}]"#,
            1e4,
        ),
        (one, r#""lin": [1, 0], "const": 1"#, r#", "lower": 0, "upper": [1e5, null]"#, 1.0 / 100_001.0),
        (r#""lin": [0, -1], "const": 3"#, r#""quad": [[0, 0], [0, 9]], "const": 1"#, r#", "upper": [null, 3]"#, 0.0),
    ] {
        assert_minimum(&plane(numerator, denominator, rest), Status::Optimal, minimum);
    }
}

#[test]
fn rounding_far_from_the_origin_makes_no_claim() {
    let (falling, one) = (r#""lin": [-1, -1]"#, r#""const": 1"#);
    for (numerator, denominator, rest, truth) in [
        (
            falling,
            one,
            r#", "lower": [1, null], "inequalities": {"A": [[0, 3]], "b": [0]}, "quadratic_constraints": [{"quad": [[0, -4], [0, 3]], "const": 2}]"#,
            Status::Infeasible,
        ),
        (falling, one, r#", "cones": [{"A": [[1, 0], [0, 0]], "b": [0, 1], "c": [1, 0]}]"#, Status::Infeasible),
        (falling, one, r#", "inequalities": {"A": [[1, -1], [-0.999999999, 1]], "b": [0, 1]}"#, Status::Optimal),
        (falling, one, r#", "equalities": {"A": [[1, 1], [1, 1.000000000001]], "b": [1, 2]}"#, Status::Optimal),
        (one, r#""quad": [[1, -1], [-1, 1]], "const": 1"#, r#", "lower": 0, "upper": 1e7"#, Status::Optimal),
    ] {
        let status =
            qfrac::solve(&plane(numerator, denominator, rest), &Settings::default().node_limit(200)).unwrap().status;
        assert!(status == truth || !status.is_conclusive(), "{rest}: {status}");
    }
}

#[test]
fn ellipsoids_are_cut_by_few_splits() {
    let (n, dice) = (12, &mut crate::random::Dice::new(4));
    let mut builder = Problem::builder(n).quadratic_constraint(dice.convex(n, 0, 1.0, -1.0));
    for _ in 0..5 {
        builder = builder.ratio(dice.convex(n, 1, 0.0, 0.0).scaled(-1.0), dice.convex(n, 1, 0.1, 1.0));
    }
    let problem = builder.build().unwrap();
    let solution = proven(&problem);
    assert_eq!(solution.status, Status::Optimal);
    // A smaller ellipsoid than the constraint implies would prove too much.
    let mut forged = solution.certificate.unwrap();
    forged.ellipsoids[0].radius *= 0.999;
    assert!(qfrac::verify(&problem, &forged).unwrap_err().to_string().contains("ellipsoids[0]"));
}

#[test]
fn empty_sets_are_proven_empty() {
    for rest in [
        r#", "lower": [1, 0], "upper": [0, 1]"#,
        r#", "lower": 100, "inequalities": {"A": [[1, -1], [-1, 1]], "b": [0, -0.001]}"#,
        r#", "equalities": {"A": [[1, 1], [2, 2]], "b": [1, 3]}"#,
        r#", "inequalities": {"A": [[1, 1], [-1, -1]], "b": [1, -2]}"#,
        r#", "lower": 0, "upper": 1, "quadratic_constraints": [{"quad": [[-1, 0], [0, -1]], "const": 3}]"#,
        r#", "quadratic_constraints": [{I, "const": -1}, {I, "lin": [-6, 0], "const": 8}]"#,
    ] {
        assert_eq!(proven(&plane("I", r#""const": 1"#, rest)).status, Status::Infeasible, "{rest}");
    }
}

#[test]
fn a_zero_of_the_denominator_is_shown() {
    for (denominator, rest) in [
        (r#""lin": [1, 0], "const": -0.25"#, r#", "lower": 0, "upper": 1"#),
        (r#""lin": [1, 1]"#, r#", "lower": 0, "upper": 1"#),
        (r#"I, "lin": [-0.75, 0], "const": 0.140625"#, r#", "lower": -1, "upper": 1"#),
        (r#""lin": [0.6, 0.8], "const": 1"#, r#", "quadratic_constraints": [{I, "const": -1}]"#),
    ] {
        let problem = plane(r#""const": 1"#, denominator, rest);
        let solution = proven(&problem);
        assert_eq!(solution.status, Status::IllPosed, "{denominator}");
        assert!(problem.ratios()[0].denominator.value(solution.x.unwrap().view()).abs() < 1e-10);
    }
}

#[test]
fn the_dnn_bound_is_the_relaxations_value() {
    let settings = Settings::default().rel_gap(1e-7).abs_gap(1e-8);
    let value = |problem: &Problem, relaxation| qfrac::bound(problem, relaxation, &settings).unwrap().bound.unwrap();
    // For the five-cycle it is one over Lovasz's theta, well below the minimum of 1/2.
    assert!((-1e-6..1e-12).contains(&(value(&odd_cycle(5), Relaxation::Dnn) - 0.2_f64.sqrt())));
    for seed in 0..8 {
        let problem = generate(&Spec::new(Family::XuZhou, 12, seed)).unwrap();
        assert!((value(&problem, Relaxation::Dnn) - value(&problem, Relaxation::DnnClarabel)).abs() < 1e-5, "{seed}");
    }
}

#[test]
fn the_local_method_claims_nothing() {
    let solution = qfrac::solve(&odd_cycle(5), &Settings::default().method(Method::Local)).unwrap();
    assert_eq!((solution.status, solution.bound), (Status::Feasible, None));
    assert!(solution.objective.unwrap() >= 0.5 - 1e-8);
}
