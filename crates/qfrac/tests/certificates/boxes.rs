//! Proofs over boxes, and symmetries, written by hand and then spoilt.

use crate::{assert_not_proven, problem};
use qfrac::{Certificate, Rejection, verify};

/// The least `x + y` with `x y = 4` and `x, y >= 1` is 4.
const HYPERBOLA: &str = r#"{"n": 2, "ratios": [{"numerator": {"lin": [1, 1]}}], "lower": 1,
    "quadratic_equalities": [{"quad": [[0, 1], [0, 0]], "const": -4}]}"#;
const SAMPLE: &str = include_str!("sample-boxes.json");

fn parse(json: &str) -> Certificate {
    Certificate::from_json(json).unwrap()
}

fn bound(bound: f64, rest: &str) -> Certificate {
    parse(&format!(r#"{{"format": 2, "status": "time_limit", "bound": {bound}, {rest}}}"#))
}

#[test]
fn the_sample_is_proven_exactly() {
    let report = verify(&problem(HYPERBOLA), &parse(SAMPLE)).unwrap();
    assert_eq!((report.bound, report.tolerance, report.leaves), (Some(3.9), None, 2));
    assert_eq!((parse(&parse(SAMPLE).to_json()), parse(SAMPLE).least_format()), (parse(SAMPLE), 2));
}

#[test]
fn each_spoilt_step_is_refused() {
    for (old, new, cause) in [
        (r#"[{"upper": 0}, 4]"#, r#"[{"upper": 0}, 3.9999999]"#, "does not follow"),
        (r#"[{"upper": 0}, 4]"#, r#"[{"lower": 0}, 1.0000001]"#, "does not follow"),
        (r#""bound": 3.9"#, r#""bound": 3.95"#, "does not support"),
        ("3.9", "4.1", "positive in the box"),
        (r#"[1, {"quadratic": 0}]"#, r#"[-1, {"quadratic": 1}]"#, "negative"),
        (r#"{"split": [0, 2]}"#, r#"{"split": [0, 3]}"#, "does not follow"),
        (r#"{"split": [0, 2]}"#, r#"{"split": [1, 9]}, {"split": [0, 2]}"#, "a leaf is missing"),
        (r#"{"split": [0, 2]}"#, r#"{"either": 0}"#, "neither variable"),
        (r#""status": "time_limit", "bound": 3.9"#, r#""status": "infeasible""#, "does not support"),
    ] {
        assert!(SAMPLE.contains(old), "{old}");
        assert_not_proven(&problem(HYPERBOLA), &parse(&SAMPLE.replace(old, new)), cause);
    }
    for (old, new) in [(r#""split": [0"#, r#""split": [2"#), (r#""quadratic": 1"#, r#""quadratic": 2"#)] {
        assert!(matches!(verify(&problem(HYPERBOLA), &parse(&SAMPLE.replace(old, new))), Err(Rejection::Malformed(_))));
    }
}

#[test]
fn an_enclosure_needs_growth_and_room() {
    // x <= 1 + c y and y <= 1 + c x, which confine both to 1 / (1 - c) if c < 1.
    let rows = |c: f64| {
        let rows = format!(r#""inequalities": {{"A": [[1, {0}], [{0}, 1]], "b": [1, 1]}}"#, -c);
        problem(&format!(r#"{{"n": 2, "ratios": [{{"numerator": {{"lin": [-1, 0]}}}}], "lower": 0, {rows}}}"#))
    };
    let proof = |radius: f64| {
        let sums = r#"[[{"upper": 0}, [[1, {"inequality": 0}]]], [{"upper": 1}, [[1, {"inequality": 1}]]]]"#;
        bound(
            -9.0,
            &format!(r#""boxes": [{{"enclose": [{radius}, {sums}]}}, {{"leaf": [[1, {{"ratio": [0, -9]}}]]}}]"#),
        )
    };
    assert!(verify(&rows(0.5), &proof(2.01)).is_ok());
    assert_not_proven(&rows(0.5), &proof(1.99), "radius");
    assert_not_proven(&rows(1.0), &proof(8.0), "radius");
}

#[test]
fn a_denominator_needs_its_floor() {
    let ratio = |lower: f64| {
        let ratio = r#"{"numerator": {"const": 1}, "denominator": {"lin": [1]}}"#;
        problem(&format!(r#"{{"n": 1, "ratios": [{ratio}], "lower": {lower}, "upper": 2}}"#))
    };
    let leaf = r#""boxes": [{"leaf": [[1, {"ratio": [0, 0.4]}]]}]"#;
    let floored = bound(
        0.4,
        &format!(
            r#""signs": [1], "floors": [{{"ratio": 0, "least": 0.4, "proof": {{"format": 2, "status": "node_limit", {leaf}}}}}], {leaf}"#
        ),
    );
    assert!(verify(&ratio(1.0), &floored).is_ok());
    assert_not_proven(&ratio(-1.0), &floored, "the floor of denominator 0");
    assert_not_proven(&ratio(1.0), &bound(0.4, &format!(r#""signs": [1], {leaf}"#)), "sign");
}

#[test]
fn a_symmetry_must_change_nothing() {
    let disc = |lin: &str, rest: &str| {
        problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"quad": [[1, 0], [0, 1]], "lin": {lin}}}}}]{rest}}}"#
        ))
    };
    let leaf = r#"{"format": 2, "status": "time_limit", "boxes": [{"leaf": [[1, {"ratio": [0, -0.1]}]]}]}"#;
    let proof = |motion: &str| bound(-0.1, &format!(r#""cases": [{{"symmetry": {motion}}}, {{"proof": {leaf}}}]"#));
    for motion in [r#"{"phase": [[0, 1]]}"#, r#"{"sign": [0, 1]}"#] {
        assert!(verify(&disc("[0, 0]", ""), &proof(motion)).is_ok());
        for (lin, rest) in [
            ("[2, 0]", ""),
            ("[0, 0]", r#", "lower": [-1, -2], "upper": 2"#),
            ("[0, 0]", r#", "inequalities": {"A": [[1, 0]], "b": [0]}"#),
            ("[0, 0]", r#", "equalities": {"A": [[1, 0]], "b": [-1]}"#),
            ("[0, 0]", r#", "quadratic_equalities": [{"quad": [[1, 0], [0, 1]], "lin": [1e-300, 0]}]"#),
            ("[0, 0]", r#", "cones": [{"A": [[1, 0], [0, 1]], "b": [1, 0], "d": 2}]"#),
        ] {
            assert_not_proven(&disc(lin, rest), &proof(motion), "change nothing");
        }
    }
    for motion in [r#"{"phase": [[0, 0]]}"#, r#"{"phase": []}"#, r#"{"sign": [2]}"#] {
        assert_not_proven(&disc("[0, 0]", ""), &proof(motion), "change nothing");
    }
}

#[test]
fn many_equalities_may_only_turn_into_each_other() {
    // Pairs of complex equalities `z_j = c z_(j+1)`. Adding one row to another keeps the set, but hides the pairs.
    let chain = |pairs: usize, is_mixed: bool| {
        let n = 2 * pairs + 2;
        let entry = |(i, j): (usize, usize)| f64::from(j == i) - 0.3 * f64::from(j == i + 2);
        let mixed = |(i, j)| entry((i, j)) + if is_mixed && i == 0 { entry((2, j)) } else { 0.0 };
        let norm = qfrac::Quadratic::form(qfrac::Matrix::identity(n));
        let builder = qfrac::Problem::builder(n).ratio(norm, qfrac::Quadratic::constant(n, 1.0));
        let rows = ndarray::Array2::from_shape_fn((n - 2, n), mixed);
        let turned: Vec<_> = (0..=pairs).map(|k| [2 * k, 2 * k + 1]).collect();
        let leaf = r#"{"format": 2, "status": "time_limit", "boxes": [{"leaf": [[1, {"ratio": [0, -1]}]]}]}"#;
        let cases = format!(r#""cases": [{{"symmetry": {{"phase": {turned:?}}}}}, {{"proof": {leaf}}}]"#);
        verify(&builder.equalities(rows, vec![0.0; n - 2]).build().unwrap(), &bound(-1.0, &cases)).is_ok()
    };
    assert_eq!([chain(3, false), chain(30, false), chain(30, true)], [true, true, false]);
}
