//! Claims that a tolerance would let through, and the keys of format 2.

use crate::{assert_not_proven, problem, with_bound};
use qfrac::{Certificate, Matrix, Problem, Quadratic, Rejection, verify};

const PLANT: &str = include_str!("sample-problem-2.json");
const SAMPLE: &str = include_str!("sample-format-2.json");
const INDEFINITE: &str = "positive definite";

fn parse(json: &str) -> Certificate {
    Certificate::from_json(json).unwrap()
}

fn flat_leaf(rest: &str) -> Certificate {
    let leaf = format!(r#"{{"leaf": {{"weights": [1], "singular": true {rest}}}}}"#);
    parse(&format!(r#"{{"format": 1, "status": "time_limit", "tree": [{leaf}]}}"#))
}

#[test]
fn forgeries_are_not_proven() {
    macro_rules! forged {
        ($name:literal) => {
            (include_str!(concat!("forged/", $name, ".json")), include_str!(concat!("forged/", $name, ".cert")))
        };
    }
    for ((text, certificate), cause) in [
        (forged!("bound-on-unbounded-lp"), INDEFINITE),
        (forged!("far-point"), "violates"),
        (forged!("feasible-called-empty"), INDEFINITE),
    ] {
        assert_not_proven(&problem(text), &parse(certificate), cause);
    }
}

#[test]
fn a_point_may_not_gain_from_a_big_m() {
    // Each constraint is within 3e-9 of this point, at which the switch is all but off and the output is free of charge.
    let leak = r#"{"format": 1, "status": "feasible", "objective": 3.000000021, "x": [3, 3e-9]}"#;
    assert!(problem(PLANT).is_feasible([3.0, 3e-9][..].into()));
    assert!(matches!(verify(&problem(PLANT), &parse(leak)), Err(Rejection::NotProven(_))));
}

#[test]
fn the_sample_of_format_2_is_proven() {
    let (sample, report) = (parse(SAMPLE), verify(&problem(PLANT), &parse(SAMPLE)).unwrap());
    assert_eq!((report.bound, report.tolerance, sample.least_format()), (Some(9.999), None, 2));
    assert_eq!(parse(&sample.to_json()), sample);
}

#[test]
fn each_fault_in_the_cases_is_found() {
    for (from, to, cause) in [
        (r#""below": 0"#, r#""below": -0.1"#, "does not forbid"),
        (r#""above": 1"#, r#""above": 1.1"#, "does not forbid"),
        (r#""above": 1"#, r#""above": null"#, "does not forbid"),
        (r#""variable": 1"#, r#""variable": 0"#, "other variables"),
        (r#""above": 1"#, r#""above": 0.9"#, INDEFINITE),
        (r#""level": 9.999"#, r#""level": 10.001"#, INDEFINITE),
        (r#""level": 9.999"#, r#""level": 9.9"#, "level does not support"),
    ] {
        assert!(SAMPLE.contains(from));
        assert_not_proven(&problem(PLANT), &parse(&SAMPLE.replacen(from, to, 1)), cause);
    }
    let mut short = parse(SAMPLE);
    short.cases.pop();
    assert_not_proven(&problem(PLANT), &short, "case is missing");
}

#[test]
fn multipliers_are_repaired_but_no_slope_is_forgiven() {
    // The least x + slope y with 3 x >= 3 and y free. No double is the multiplier of that row.
    let with_slope = |slope: f64| {
        problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"lin": [1, {slope:e}]}}}}], "inequalities": {{"A": [[-3, 0]], "b": [-3]}}}}"#
        ))
    };
    let leaf = flat_leaf(r#", "products": [[{"rows": [[0, 1]]}, {"rows": [[1, 0.333333]]}]]"#);
    let level = with_slope(0.0);
    assert_eq!(verify(&level, &with_bound(&level, &leaf, 1.0)).unwrap().tolerance, None);
    assert_not_proven(&level, &with_bound(&level, &leaf, 1.0_f64.next_up()), INDEFINITE);
    assert_not_proven(&with_slope(1e-90), &with_bound(&level, &leaf, -1e9), INDEFINITE);
}

#[test]
fn the_backward_error_covers_rounded_data_and_no_more() {
    // (0.1 x + 0.7 y - 0.3)^2, whose rounded coefficients have no least value; and the same with a real slope.
    let square = |slope: f64| {
        problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"quad": [[0.01, 0.14], [0, 0.49]], "lin": [{slope}, -0.42], "const": 0.09}}}}]}}"#
        ))
    };
    let rounded = square(-0.06);
    let report = verify(&rounded, &with_bound(&rounded, &flat_leaf(""), -1e-9)).unwrap();
    assert!(report.tolerance == Some(1e-13) && report.to_string().starts_with("proven to a tolerance"));
    assert_not_proven(&rounded, &with_bound(&rounded, &flat_leaf(""), 1e-15), INDEFINITE);
    assert_not_proven(&square(-0.060_000_000_001), &with_bound(&rounded, &flat_leaf(""), -1e3), INDEFINITE);
}

#[test]
fn rays_and_zeros_hold_exactly() {
    let ray = parse(r#"{"format": 1, "status": "unbounded", "x": [0, 0], "ray": [3, 4]}"#);
    let valley = r#"{"n": 2, "ratios": [{"numerator": {"quad": [[16, -24], [0, 9]], "lin": [-720000, 540000], "const": 8.1e9}}]}"#;
    assert_not_proven(&problem(valley), &ray, "does not improve");
    let wedge = |slope: &str| {
        problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"lin": [-1, 0]}}}}], "inequalities": {{"A": [[4, -3], [{slope}, 3]], "b": [0, 1]}}}}"#
        ))
    };
    assert_eq!(verify(&wedge("-4"), &ray).unwrap().tolerance, None);
    assert_not_proven(&wedge("-3.9999999999999996"), &ray, "leaves the feasible set");

    let zero = parse(r#"{"format": 1, "status": "ill_posed", "x": [0.3333333333333333]}"#);
    let touching = |constant: &str| {
        problem(&format!(
            r#"{{"n": 1, "ratios": [{{"numerator": {{}}, "denominator": {{"quad": [[9]], "lin": [-6], "const": {constant}}}}}]}}"#
        ))
    };
    assert_eq!(verify(&touching("1"), &zero).unwrap().tolerance, None);
    assert_not_proven(&touching("1.0000000000000002"), &zero, "no denominator is zero");
}

#[test]
fn huge_multipliers_buy_no_backward_error() {
    let pair = problem(
        r#"{"n": 2, "ratios": [{"numerator": {"lin": [1, 0]}}], "inequalities": {"A": [[1, -1], [-1, 1]], "b": [0, 0]}}"#,
    );
    let leaf = flat_leaf(r#", "products": [[{"rows": [[0, 1]]}, {"rows": [[1, 1e20], [2, 1e20]]}]]"#);
    // The repair may cancel one slope with them, but not that along x = y.
    assert_not_proven(&pair, &with_bound(&pair, &leaf, -1.0), INDEFINITE);

    let saddle = problem(
        r#"{"n": 2, "ratios": [{"numerator": {"quad": [[0, -1], [0, 0]]}}], "quadratic_constraints": [{"quad": [[1, -2], [0, 1]]}]}"#,
    );
    assert_not_proven(&saddle, &with_bound(&saddle, &flat_leaf(r#", "quadratics": [1e30]"#), -1.0), INDEFINITE);
}

#[test]
fn a_stiff_chain_hides_no_slope_at_any_size() {
    // 1e9 sum (x_j - x_k)^2 over neighbours, less 0.001 x_0, falls without limit as all grow together.
    for n in [3, 17, 80] {
        let links = (1..n).flat_map(|j| [(j, j, 1e9), (j - 1, j - 1, 1e9), (j - 1, j, -2e9)]);
        let slopes: Vec<_> = (0..n).map(|j| if j == 0 { -0.001 } else { 0.0 }).collect();
        let numerator = Quadratic::new(Matrix::sparse((n, n), links).unwrap(), slopes, 0.0);
        let chain = Problem::builder(n).ratio(numerator, Quadratic::constant(n, 1.0)).build().unwrap();
        assert_not_proven(&chain, &with_bound(&chain, &flat_leaf(""), -1.0), INDEFINITE);
    }
}

#[test]
fn a_denominator_with_a_sign_for_each_case_is_ill_posed() {
    let two_pieces = problem(
        r#"{"n": 1, "ratios": [{"numerator": {"const": 1}, "denominator": {"lin": [1]}}], "lower": -2, "upper": 2,
            "quadratic_constraints": [{"quad": [[-1]], "const": 1}]}"#,
    );
    let solution = qfrac::solve(&two_pieces, &qfrac::Settings::default().certificate(true)).unwrap();
    assert_eq!(verify(&two_pieces, &solution.certificate.unwrap()).unwrap().status, qfrac::Status::IllPosed);

    let case = |sign: i8| format!(r#"{{"proof": {{"format": 1, "status": "optimal", "signs": [{sign}]}}}}"#);
    let hole = r#"{"hole": {"variable": 0, "quadratic": 0, "below": -1, "above": 1}}"#;
    let mixed = format!(
        r#"{{"format": 2, "status": "time_limit", "bound": -2, "cases": [{hole}, {}, {}]}}"#,
        case(-1),
        case(1)
    );
    assert_not_proven(&two_pieces, &parse(&mixed), "differ in sign");
}

#[test]
fn a_large_numerator_hides_no_denominator() {
    // (1e17 (x + y)^2 + 1) / (x^2 + y^2 + 1) falls to 0 along x = -y, where only the denominator curves.
    let fit = problem(
        r#"{"n": 2, "ratios": [{"numerator": {"quad": [[1e17, 2e17], [0, 1e17]], "const": 1},
                                "denominator": {"quad": [[1, 0], [0, 1]], "const": 1}}]}"#,
    );
    let mut claim = with_bound(&fit, &flat_leaf(""), 0.5);
    let lemma = qfrac::certificate::Lemma::new(Some(0), vec![0.5, 0.0, 0.0], flat_leaf("").tree);
    (claim.signs, claim.lemmas) = (vec![1], vec![lemma]);
    assert_not_proven(&fit, &claim, INDEFINITE);
    assert!(verify(&fit, &with_bound(&fit, &claim, 0.0)).is_ok());
}

/// The least of `(x^2 + y^2 + 1) / g` is at least 0 wherever `g` is positive.
fn over(denominator: &str, main: &str) -> (Problem, Certificate) {
    let ratio =
        format!(r#"{{"numerator": {{"quad": [[1, 0], [0, 1]], "const": 1}}, "denominator": {{{denominator}}}}}"#);
    let lemma =
        r#"{"denominator": 0, "diagonal": [0.5, 0, 0], "tree": [{"leaf": {"weights": [1], "singular": true}}]}"#;
    let tree = format!(r#"[{{"leaf": {{"level": 0.01, "weights": [1] {main}}}}}]"#);
    let claim = format!(r#""status": "time_limit", "bound": 0.01, "signs": [1], "lemmas": [{lemma}], "tree": {tree}"#);
    (problem(&format!(r#"{{"n": 2, "ratios": [{ratio}]}}"#)), parse(&format!(r#"{{"format": 1, {claim}}}"#)))
}

#[test]
fn a_sign_may_owe_the_rounding_of_its_squares_and_nothing_else() {
    let rounded = r#""quad": [[1, 2.000000000000001], [0, 1]]"#;
    let (given, proof) = over(&format!(r#"{rounded}, "const": 1"#), "");
    assert_eq!(verify(&given, &proof).unwrap().tolerance, Some(1e-13));
    let (given, proof) = over(r#""quad": [[1, 2], [0, 1]], "const": 1"#, r#", "lemmas": [0.1]"#);
    assert_eq!(verify(&given, &proof).unwrap().tolerance, None);

    for (denominator, main) in [
        (format!(r#"{rounded}, "const": 1"#), r#", "lemmas": [0.1]"#),
        (format!(r#"{rounded}, "const": 1, "lin": [1e-8, 0]"#), ""),
        (r#""quad": [[1, 2.000000001], [0, 1]], "const": 1"#.into(), ""),
        (r#""quad": [[1e14, 200000000000004], [0, 1e14]], "const": 1"#.into(), ""),
        // This is `(x + y - 1e8)^2`, whose zeros lie where the squares' share is large.
        (r#""quad": [[1, 2], [0, 1]], "lin": [-2e8, -2e8], "const": 1e16"#.into(), ""),
    ] {
        let (given, proof) = over(&denominator, main);
        assert_not_proven(&given, &proof, "lemmas[0]");
    }
    // `(1 - 2 x + 3 y)^2 + (3 y - 3)^2` is zero at (2, 1), however small the floor.
    let (given, mut proof) = over(r#""quad": [[4, -12], [0, 18]], "lin": [-4, -12], "const": 10"#, "");
    for floor in [1e-300, 1e-16, 1e-13, 1e-5] {
        proof.lemmas[0].diagonal[0] = floor;
        assert_not_proven(&given, &proof, "lemmas[0]");
    }
}

#[test]
fn such_a_sign_may_use_a_constraint_whose_squares_are_small() {
    // `y = 0.1 x_0 + 0.7 x_1 >= 1` gives `y^2 - 1/2 - 2 (y - 1) = (y - 1)^2 + 1/2`.
    // The quadratic constraint is `k (y - 1)^2 + 1 - y <= 0`, rounded like the denominator.
    let verdict = |cross: f64, k: f64, multipliers: &str| {
        let (quad, lin) = ([[0.01 * k, cross * k], [0.0, 0.49 * k]], [-0.1, -0.7].map(|a| a * (2.0 * k + 1.0)));
        let constraint = format!(r#"{{"quad": {quad:?}, "lin": {lin:?}, "const": {}}}"#, k + 1.0);
        let (_, mut proof) = over(r#""const": 1"#, "");
        let leaf = format!(r#"{{"leaf": {{"weights": [1], "singular": true, {multipliers}}}}}"#);
        proof.lemmas[0].tree = parse(&format!(r#"{{"format": 1, "status": "time_limit", "tree": [{leaf}]}}"#)).tree;
        let given = problem(&format!(
            r#"{{"n": 2, "ratios": [{{"numerator": {{"quad": [[1, 0], [0, 1]], "const": 1}},
                                     "denominator": {{"quad": [[0.01, {cross}], [0, 0.49]]}}}}],
                "inequalities": {{"A": [[-0.1, -0.7]], "b": [-1]}},
                "quadratic_constraints": [{constraint}]}}"#
        ));
        proof.tree.iter_mut().for_each(|node| {
            if let qfrac::certificate::Node::Leaf(leaf) = node {
                leaf.quadratics = vec![0.0];
            }
        });
        verify(&given, &proof)
    };
    let by_row = r#""quadratics": [0], "products": [[{"rows": [[0, 1]]}, {"rows": [[1, 2]]}]]"#;
    let (by_quadratic, rounded) = (r#""quadratics": [2]"#, 0.1400000000000002);
    for multipliers in [by_row, by_quadratic] {
        let report = verdict(rounded, 1.0, multipliers).unwrap();
        assert!(report.tolerance == Some(1e-13) && report.to_string().contains("no variable exceeds 1000"));
    }
    for (cross, k, multipliers) in [(0.14000000001, 1.0, by_row), (rounded, 1e8, by_quadratic)] {
        assert!(verdict(cross, k, multipliers).unwrap_err().to_string().starts_with("not proven: lemmas[0]"));
    }
}

/// The checker refuses a lemma of one leaf as the sign of `g`, in `1 / g` over three variables.
fn assert_no_sign(g: &str, set: &str, floor: f64, multipliers: &str) {
    let given = format!(r#"{{"n": 3, "ratios": [{{"numerator": {{"const": 1}}, "denominator": {{{g}}}}}], {set}}}"#);
    let proof = parse(&format!(
        r#"{{"format": 2, "status": "time_limit", "bound": 0, "signs": [1],
            "lemmas": [{{"denominator": 0, "diagonal": [{floor:e}, 0, 0, 0],
                         "tree": [{{"leaf": {{"singular": true, {multipliers}}}}}]}}],
            "tree": [{{"leaf": {{"level": 0, "weights": [1], "singular": true}}}}]}}"#
    ));
    assert_not_proven(&problem(&given), &proof, "lemmas[0]");
}

/// Each denominator is zero or negative somewhere on its set, where the raised squares alone exceed the floor.
#[test]
fn a_distant_set_gets_no_sign_from_the_raised_squares() {
    let by_t = |size: u8, factor: &str| format!(r#"[{{"rows": [[0, {size}]]}}, {{{factor}}}]"#);
    // Large terms that cancel, among which the slope of the first product passes for rounding.
    let padding = [r#""equalities": [[0, 2e8]]"#, r#""equalities": [[0, -2e8]]"#].map(|factor| by_t(2, factor));
    let padded = |factor: &str| format!("{}, {}", by_t(1, factor), padding.join(", "));
    let far_cone = r#""cones": [{"A": [[1e6, -1e6, 0]], "b": [0], "c": [1, 0, 0], "d": -1e7}]"#;
    let far_through_a_row = r#""lower": [null, null, 1e7], "inequalities": {"A": [[-1, 0, 1]], "b": [0]}"#;
    for (rest_of_g, set, products) in [
        (
            r#""lin": [2000, -2000, 0], "const": 1e6"#,
            r#""lower": [2000, null, null]"#,
            by_t(1, r#""rows": [[1, 2.4e-10]]"#),
        ),
        (r#""const": -4"#, r#""lower": [1e7, null, null]"#, padded(r#""rows": [[1, 1.2e-6]]"#)),
        (r#""const": -4"#, far_cone, padded(r#""cones": [[0, [1.2e-6, 0]]]"#)),
        (r#""const": -4"#, far_through_a_row, padded(r#""rows": [[2, 1.2e-6]]"#)),
    ] {
        let g = format!(r#""quad": [[1, -2, 0], [0, 1, 0], [0, 0, 0]], {rest_of_g}"#);
        let tie = if rest_of_g.contains("lin") { "" } else { r#", "equalities": {"A": [[1, -1, 0]], "b": [0]}"# };
        assert_no_sign(&g, &format!("{set}{tie}"), 2.05e-7, &format!(r#""weights": [1], "products": [{products}]"#));
    }
}

/// Each denominator is negative at a feasible point, and only the raised squares of the quadratic constraint hide that.
#[test]
fn a_quadratic_constraint_lends_no_sign_by_underflow_or_from_afar() {
    // The point is (30, 30, 1/2), and the multiplier over the weight underflows.
    let [small, slope, square, weight, multiplier] = [-800, 290, 324, 330, -760].map(|power| 2f64.powi(power));
    let (cross, constant) = (-2.0 * (1.0 + 2f64.powi(-45)) * square, small / 8.0);
    assert_no_sign(
        &format!(
            r#""quad": [[0, 0, 0], [0, 0, 0], [0, 0, {small:e}]], "lin": [0, 0, -{small:e}], "const": {constant:e}"#
        ),
        &format!(
            r#""quadratic_constraints": [{{"quad": [[{square:e}, {cross:e}, 0], [0, {square:e}, 0], [0, 0, 0]],
                                           "lin": [0, 0, {slope:e}]}}]"#
        ),
        constant / 2.0,
        &format!(r#""weights": [{weight:e}], "quadratics": [{multiplier:e}]"#),
    );
    // The point is (1e7, 1e7, 0). The constraint's square brings the set no nearer.
    assert_no_sign(
        r#""quad": [[1, -2, 0], [0, 1, 0], [0, 0, 0]], "const": -4"#,
        r#""quadratic_constraints": [{"quad": [[0, 0, 0], [0, 0, 0], [0, 0, 1e5]], "lin": [-1, 0, 0], "const": 1e7}],
           "inequalities": {"A": [[1, -1, 0], [-1, 1, 0]], "b": [0, 0]}"#,
        2.3e-7,
        r#""weights": [1], "quadratics": [1.2e-6],
           "products": [[{"rows": [[0, 2]]}, {"rows": [[1, 2e8]]}], [{"rows": [[0, 2]]}, {"rows": [[2, 2e8]]}]]"#,
    );
}

#[test]
fn bounds_from_the_objective_hold_only_below_their_level() {
    // The least of `2 y - x^2` is -1, and a point below 3 has `y <= 2`.
    let text = r#"{"n": 2, "ratios": [{"numerator": {"quad": [[-1, 0], [0, 0]], "lin": [0, 2]}}], "lower": 0, "upper": [1, null]}"#;
    let claim = |level: f64, end: f64| {
        let step =
            format!(r#"{{"narrow": [[[1, {{"ratio": [0, {level}]}}]], [[{{"upper": 1}}, {}]]]}}"#, 0.5 * level + 0.6);
        let within =
            format!(r#"[[[{{"upper": 1}}, {end}]], {{"format": 2, "status": "node_limit", "boxes": [{step}]}}]"#);
        let proof = r#"{"format": 2, "status": "node_limit", "boxes": [{"leaf": [[1, {"ratio": [0, -1.01]}]]}]}"#;
        let cases = format!(r#"[{{"within": {within}}}, {{"proof": {proof}}}]"#);
        parse(&format!(r#"{{"format": 2, "status": "node_limit", "bound": -1.01, "cases": {cases}}}"#))
    };
    assert_eq!(verify(&problem(text), &claim(3.0, 2.2)).unwrap().bound, Some(-1.01));
    assert_not_proven(&problem(text), &claim(3.0, 1.0), "does not follow");
    assert_not_proven(&problem(text), &claim(-1.1, 2.2), "does not support");
}

/// Certificates that the solver once wrote, which between them use nearly every key. They must stay as they are.
#[test]
fn stored_certificates_of_format_2_are_proven() {
    for line in include_str!("sample-keys-2.jsonl").lines() {
        let pair: serde_json::Value = serde_json::from_str(line).unwrap();
        let certificate = parse(&pair["certificate"].to_string());
        let report = verify(&problem(&pair["problem"].to_string()), &certificate);
        assert_eq!(report.map(|report| report.status), Ok(certificate.status), "{}", pair["problem"]);
    }
}
