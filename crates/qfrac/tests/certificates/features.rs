//! Proofs for integers, sums and positive domains, written by hand and then spoilt.

use crate::{assert_not_proven, problem};
use qfrac::{Certificate, Settings, verify};

/// Checks that the proof holds exactly, and that it fails for the given cause after each replacement in either file.
#[track_caller]
fn holds_until_spoilt(stated: &str, proof: &str, changes: &[(&str, &str, &str)]) {
    assert_eq!(verify(&problem(stated), &Certificate::from_json(proof).unwrap()).unwrap().tolerance, None);
    for (old, new, cause) in changes {
        assert!(stated.contains(old) || proof.contains(old), "{old}");
        let spoilt = Certificate::from_json(proof.replace(old, new)).unwrap();
        assert_not_proven(&problem(&stated.replace(old, new)), &spoilt, cause);
    }
}

#[test]
fn a_split_may_skip_no_integer() {
    // The least y with y >= |x - 1.5|.
    let stated = r#"{"n": 2, "ratios": [{"numerator": {"lin": [0, 1]}}], "integer": [0], "lower": 0, "upper": 9,
        "inequalities": {"A": [[-1, -1], [1, -1]], "b": [-1.5, 1.5]}}"#;
    let proof = r#"{"format": 2, "status": "node_limit", "bound": 0.49, "boxes": [{"between": [0, 1, 2]},
        {"leaf": [[1, {"ratio": [0, 0.49]}], [1, {"inequality": 0}]]}, {"leaf": [[1, {"ratio": [0, 0.49]}], [1, {"inequality": 1}]]}]}"#;
    holds_until_spoilt(
        stated,
        proof,
        &[
            ("[0, 1, 2]", "[0, 1, 3]", "skips a whole number"),
            ("[0, 1, 2]", "[0, 0.999, 2]", "skips a whole number"),
            (r#""integer": [0]"#, r#""integer": []"#, "need not be whole"),
            ("0.49", "0.51", "positive in the box"),
            (r#""bound": 0.49"#, r#""bound": 0.49, "x": [1.5, 0.5], "objective": 0.5"#, "a fraction in x[0]"),
        ],
    );
}

#[test]
fn a_chord_and_a_rounded_end_need_whole_numbers() {
    let stated = r#"{"n": 2, "ratios": [{"numerator": {"quad": [[1, -2], [0, 1]], "lin": [-1, 1], "const": 0.1}}], "integer": [0, 1]}"#;
    let proof = r#"{"format": 2, "status": "node_limit", "bound": 0.09,
        "boxes": [{"leaf": [[1, {"ratio": [0, 0.09]}], [1, {"whole": [[[0, 1], [1, -1]], 0]}]]}]}"#;
    holds_until_spoilt(
        stated,
        proof,
        &[("]], 0]", "]], 0.5]", "must be whole"), (r#""integer": [0, 1]"#, r#""integer": [0]"#, "must be whole")],
    );

    let stated = r#"{"n": 1, "ratios": [{"numerator": {"lin": [3]}}], "integer": [0], "inequalities": {"A": [[-2]], "b": [-3]}}"#;
    let proof = r#"{"format": 2, "status": "node_limit", "bound": 6,
        "boxes": [{"narrow": [[[1, {"inequality": 0}]], [[{"lower": 0}, 2]]]}, {"leaf": [[1, {"ratio": [0, 3]}]]}]}"#;
    holds_until_spoilt(
        stated,
        proof,
        &[
            ("0}, 2]", "0}, 2.01]", "does not follow"),
            ("[-3]", "[-2]", "does not follow"),
            (r#""bound": 6"#, r#""bound": 6.01"#, "does not support"),
            (r#""lin": [3]"#, r#""lin": [2.5]"#, "does not support"),
        ],
    );
}

#[test]
fn only_a_divisor_of_whole_coefficients_refutes_an_equality() {
    let stated =
        r#"{"n": 2, "ratios": [{"numerator": {}}], "integer": [0, 1], "equalities": {"A": [[6, -4]], "b": [3]}}"#;
    let changes = [("[3]", "[2]"), ("-4]", "-5]"), ("-4]", "-1.5]"), ("[0, 1]", "[1]")]
        .map(|(old, new)| (old, new, "may have a whole solution"));
    holds_until_spoilt(stated, r#"{"format": 2, "status": "infeasible", "boxes": [{"indivisible": 0}]}"#, &changes);
}

#[test]
fn a_tangent_needs_a_convex_bowl() {
    let stated = r#"{"n": 2, "ratios": [{"numerator": {"quad": [[2, 2], [0, 2]], "lin": [-6, -6]}}]}"#;
    let proof = r#"{"format": 2, "status": "node_limit", "bound": -6.01, "bowls": [{"ratio": [0, 0], "sum": [], "diagonal": [[0, 0.5], [1, 0.5]]}],
        "boxes": [{"leaf": [[1, {"tangent": [0, -6.01, [[0, 1], [1, 1]]]}]]}]}"#;
    holds_until_spoilt(
        stated,
        proof,
        &[
            ("0.5]", "1.01]", "convex"),
            ("[[2, 2]", "[[2, 3.1]", "convex"),
            ("-6.01", "-5.99", "positive in the box"),
            ("[1, 1]]]", "[1, 1.2]]]", "positive in the box"),
            (r#""bound": -6.01"#, r#""bound": -6"#, "does not support"),
            (r#""sum": []"#, r#""sum": [[1, {"ratio": [0, -9]}]]"#, "has a ratio"),
        ],
    );
}

#[test]
fn a_range_or_a_floor_that_is_too_narrow_is_refused() {
    let (stated, proof) = (include_str!("sample-problem-sum.json"), include_str!("sample-sum.json"));
    holds_until_spoilt(
        stated,
        proof,
        &[
            (r#""least": 0.24"#, r#""least": 0.26"#, "ranges[0]"),
            ("0.24", "0.26", "ranges[0]"),
            ("0.99", "1.01", "the floor of denominator 0"),
            ("1.2", "1.25", "positive in the box"),
            (r#""signs": [1, 1]"#, r#""signs": [-1, 1]"#, "the floor of denominator 0"),
        ],
    );
}

#[test]
fn the_proof_for_the_worst_ratio_is_none_for_their_sum() {
    let stated = r#"{"n": 1, "ratios": [{"numerator": {"quad": [[1]], "const": -1}}, {"numerator": {"const": -2}}], "combine": "worst"}"#;
    let mut proof =
        qfrac::solve(&problem(stated), &Settings::default().certificate(true)).unwrap().certificate.unwrap();
    (proof.status, proof.x, proof.objective) = (qfrac::Status::NodeLimit, None, None);
    holds_until_spoilt(stated, &proof.to_json(), &[("worst", "sum", "not a sum")]);
}

#[test]
fn a_layer_must_outweigh_the_bound_and_a_scale_needs_invariance() {
    // 1 / x on [0, 2], with the layer x <= 1.
    let stated = r#"{"n": 1, "ratios": [{"numerator": {"const": 1}, "denominator": {"lin": [1]}}], "lower": 0, "upper": 2, "domain": "positive"}"#;
    let leaf = |signs: &str, level: f64| {
        format!(
            r#"{{"proof": {{"format": 2, "status": "node_limit", "signs": {signs}, "boxes": [{{"leaf": [[1, {{"ratio": [0, {level}]}}]]}}]}}}}"#
        )
    };
    let proof = |first: &str| {
        format!(r#"{{"format": 2, "status": "node_limit", "bound": 0.4, "cases": [{first}, {}]}}"#, leaf("[1]", 0.4))
    };
    holds_until_spoilt(
        stated,
        &proof(&format!(r#"{{"near": [0, -1]}}, {}"#, leaf("[]", 0.5))),
        &[
            ("[0, -1]", "[0, -1.5]", "does not support"),
            ("[0, -1]", "[0, 0]", "cannot be cut"),
            ("positive", "all", "cannot be cut"),
        ],
    );

    let stated = r#"{"n": 1, "ratios": [{"numerator": {"lin": [0.5]}, "denominator": {"lin": [1]}}], "lower": 0, "domain": "positive"}"#;
    let changes = [("positive", "all"), ("[0.5]", r#"[0.5], "const": -1"#), (r#""lower": 0"#, r#""lower": -1"#)]
        .map(|(old, new)| (old, new, "cannot be fixed"));
    holds_until_spoilt(stated, &proof(r#"{"scale": "sum"}"#), &changes);
}

#[test]
fn a_pole_must_be_a_zero_at_which_the_objective_falls() {
    let stated = r#"{"n": 1, "ratios": [{"numerator": {"const": -1}, "denominator": {"lin": [1]}}], "lower": 0, "domain": "positive"}"#;
    holds_until_spoilt(
        stated,
        r#"{"format": 2, "status": "unbounded", "x": [1], "opposite": [0]}"#,
        &[
            ("-1", "1", "does not improve"),
            (r#""const": -1"#, r#""lin": [-1]"#, "does not improve"),
            ("[0]", "[0.1]", "does not improve"),
            (r#""lower": 0"#, r#""lower": 0, "integer": [0]"#, "does not improve"),
            (r#""lower": 0"#, r#""quadratic_constraints": [{"quad": [[-1]], "lin": [1]}]"#, "does not improve"),
            (r#""x": [1]"#, r#""x": [0]"#, "not positive"),
            (r#""unbounded""#, r#""ill_posed""#, "does not count"),
        ],
    );
}

#[test]
fn a_point_gains_nothing_from_a_big_m_or_from_the_noise_at_a_zero() {
    let point = |x: &str, objective: f64| {
        Certificate::from_json(format!(r#"{{"format": 2, "status": "feasible", "x": {x}, "objective": {objective}}}"#))
            .unwrap()
    };
    for m in ["1e9", "1e15", "1e30"] {
        let keys = format!(r#""integer": [1], "lower": [1e-6, 0], "inequalities": {{"A": [[1, {m}]], "b": [{m}]}}"#);
        assert_not_proven(
            &problem(&format!(r#"{{"n": 2, "ratios": [{{"numerator": {{}}}}], {keys}}}"#)),
            &point("[1e-6, 1]", 0.0),
            "violates",
        );
    }
    // x <= y, so x / y is at most 1.
    let stated = r#"{"n": 3, "sense": "max", "domain": "positive", "lower": [0, 0, 1], "inequalities": {"A": [[1, -1, 1]], "b": [1]},
        "ratios": [{"numerator": {"lin": [1, 0, 0]}, "denominator": {"lin": [0, 1, 0]}}]}"#;
    assert_not_proven(&problem(stated), &point("[1e-29, 1e-32, 1]", 1000.0), "no point near");
}

#[test]
fn the_rounding_of_a_square_makes_no_pole() {
    let stated = |constant: f64| {
        let square = format!(r#"{{"quad": [[0, 0], [0, 1]], "lin": [0, -2], "const": {constant:?}}}"#);
        problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {square}, "denominator": {{"lin": [1, 0]}}}}], "domain": "positive"}}"#
        ))
    };
    let claim =
        Certificate::from_json(r#"{"format": 2, "status": "unbounded", "x": [1, 1], "opposite": [0, 1]}"#).unwrap();
    assert!(verify(&stated(0.999), &claim).is_ok());
    assert_not_proven(&stated(1.0_f64.next_down()), &claim, "does not improve");
}
