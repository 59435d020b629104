use crate::{assert_not_proven, leaves, problem, with_bound};
use qfrac::certificate::Node;
use qfrac::{Certificate, Rejection, Status, verify};

const PROBLEM: &str = include_str!("sample-problem.json");
const SAMPLE: &str = include_str!("sample-format-1.json");
const INDEFINITE: &str = "positive definite";

fn parse(json: &str) -> Certificate {
    Certificate::from_json(json).unwrap()
}

/// The sample with one piece of text replaced.
fn edited(from: &str, to: &str) -> Certificate {
    assert!(SAMPLE.contains(from));
    parse(&SAMPLE.replacen(from, to, 1))
}

fn claim(status: &str, rest: &str) -> Certificate {
    parse(&format!(r#"{{"format": 1, "status": "{status}", {rest}}}"#))
}

#[test]
fn the_sample_of_format_1_is_proven() {
    let report = verify(&problem(PROBLEM), &parse(SAMPLE)).unwrap();
    let (low, high) = report.interval();
    assert!(low == -1.001 && (-1.0..-1.0 + 1e-14).contains(&high));
    assert_eq!((report.leaves, report.tolerance, report.violation), (3, None, Some(0.0)));
    assert!(report.to_string().starts_with("proven: the optimum lies in [-1.001, -0.99999999999999"));
}

#[test]
fn each_fault_in_the_sample_is_found() {
    let (sample, original) = (parse(SAMPLE), problem(PROBLEM));
    assert_not_proven(&original, &with_bound(&original, &sample, -0.999_999), INDEFINITE);
    let mut pruned = sample.clone();
    pruned.tree.pop();
    assert_not_proven(&original, &pruned, "leaf is missing");
    for (from, to, cause) in [
        (r#""bound": -1.001"#, r#""bound": -1.0005"#, "level does not support"),
        ("[[3, 2]]", "[[3, -2]]", "negative multiplier"),
        (r#""x": [-1]"#, r#""x": [-0.999]"#, "the objective at x"),
        (r#""x": [-1]"#, r#""x": [-1.001]"#, "violates lower[0]"),
        (r#""split": [0, 1]"#, r#""split": [0, -1]"#, INDEFINITE),
        (r#""signs": [1]"#, r#""signs": [-1]"#, INDEFINITE),
        ("[0.5, 0]", "[0, 0]", "sign of denominator 0"),
        ("[0.5, 0]", "[0.5, -0.1]", "sign of denominator 0"),
        (r#""optimal""#, r#""infeasible""#, "level does not support"),
        (r#""bound": -1.001"#, r#""bound": null"#, "lacks its bound"),
    ] {
        assert_not_proven(&original, &edited(from, to), cause);
    }
    // The point and its value still fit this problem, but its optimum is better.
    assert_not_proven(&problem(&PROBLEM.replace(r#""lower": -1"#, r#""lower": -1.001"#)), &sample, INDEFINITE);
}

#[test]
fn malformed_certificates_are_told_apart() {
    let mut deep = parse(SAMPLE);
    deep.tree = vec![Node::Split(vec![0.0, 1.0]); 200_000];
    let mut overgrown = parse(SAMPLE);
    overgrown.tree.push(overgrown.tree[1].clone());
    let mut not_a_number = parse(SAMPLE);
    leaves(&mut not_a_number.tree).for_each(|leaf| leaf.level = Some(f64::NAN));
    let edits = [
        ("[[3, 2]]", "[[4, 2]]"),
        ("[[1, 0.5]]", "[[3, 0.5]]"),
        ("[[3, 2]]", "[[18446744073709551615, 2]]"),
        ("[[3, 2]]", "[[3, 1e300]]"),
        (r#""x": [-1]"#, r#""x": [-1, 0]"#),
        (r#""signs": [1]"#, r#""signs": [0]"#),
        (r#""denominator": 0"#, r#""denominator": 1"#),
        (r#"{"weights": [1], "#, r#"{"weights": [1], "lemmas": [1], "#),
        (r#"{"rows": [[2, 1]]}"#, r#"{"cones": [[0, [1]]]}"#),
    ];
    for certificate in edits.map(|(from, to)| edited(from, to)).iter().chain([&deep, &overgrown, &not_a_number]) {
        assert!(matches!(verify(&problem(PROBLEM), certificate), Err(Rejection::Malformed(_))));
    }
}

#[test]
fn dependent_equalities_need_no_multipliers_in_any_units() {
    // x^2 + y^2 - w^2 with x + y = 2 and w = 1 is at least 1.
    for unit in [1e-7_f64, 1.0, 1e7] {
        let (square, twice) = (unit * unit, 2.0 * unit);
        let problem = problem(&format!(
            r#"{{"n": 3, "ratios": [{{"numerator": {{"quad": [[{square:e}, 0, 0], [0, 1, 0], [0, 0, -1]]}}}}],
                "lower": [null, null, 1], "upper": [null, null, 1],
                "equalities": {{"A": [[{unit:e}, 1, 0], [{twice:e}, 2, 1]], "b": [2, 5]}}}}"#
        ));
        let bare = claim("node_limit", r#""tree": [{"leaf": {"weights": [1]}}]"#);
        assert_eq!(verify(&problem, &with_bound(&problem, &bare, 1.0 - 1e-11)).unwrap().tolerance, None);
        assert_not_proven(&problem, &with_bound(&problem, &bare, 1.0 + 1e-14), INDEFINITE);
    }
}

#[test]
fn inconsistent_equalities() {
    let empty = claim("infeasible", r#""tree": [{"leaf": {"singular": true}}]"#);
    let rows = |bounds: &str, b: f64| {
        let equalities = format!(r#""equalities": {{"A": [[0.1, 0.2], [0.3, 0.6]], "b": [1, {b}]}}"#);
        problem(&format!(r#"{{"n": 2, "ratios": [{{"numerator": {{}}}}], {bounds} {equalities}}}"#))
    };
    assert_eq!(verify(&rows(r#""lower": -99, "upper": 99,"#, 4.0), &empty).unwrap().tolerance, None);
    assert_eq!(verify(&rows("", 4.0), &empty).unwrap().tolerance, None);
    assert_not_proven(&rows("", 3.0), &empty, INDEFINITE);
}

#[test]
fn a_flat_direction_is_checked_exactly_whatever_its_multipliers() {
    let valley = problem(
        r#"{"n": 2, "ratios": [{"numerator": {"quad": [[1, -2], [0, 1]]}}], "quadratic_constraints": [{"quad": [[1, -2], [0, 1]]}]}"#,
    );
    let leaf = |rest: &str| claim("time_limit", &format!(r#""tree": [{{"leaf": {{"weights": [1] {rest}}}}}]"#));
    assert_not_proven(&valley, &with_bound(&valley, &leaf(""), -1e-9), INDEFINITE);
    let report = verify(&valley, &with_bound(&valley, &leaf(r#", "singular": true"#), -1e-9)).unwrap();
    assert_eq!(report.tolerance, None);

    // x = y = 1 gives 0, so no multiplier may prove 1e-6.
    let pinned = problem(
        r#"{"n": 2, "ratios": [{"numerator": {"quad": [[1, -2], [0, 1]]}}],
            "quadratic_constraints": [{"quad": [[1, 0], [0, 0]], "lin": [-2, 0], "const": 1}]}"#,
    );
    for power in 0..20 {
        let inflated = leaf(&format!(r#", "singular": true, "quadratics": [1e{power}]"#));
        assert_not_proven(&pinned, &with_bound(&pinned, &inflated, 1e-6), INDEFINITE);
    }
}

#[test]
fn no_thin_or_distant_set_is_called_empty() {
    let farkas = r#""tree": [{"leaf": {"singular": true, "products": [[{"rows": [[0, 1]]}, {"rows": [[1, 1]]}]]}}]"#;
    for lower in [1e-7, 1.0, 1e7, 1e13] {
        for rest in [String::new(), format!(r#", "equalities": {{"A": [[1]], "b": [{lower:e}]}}"#)] {
            let feasible =
                problem(&format!(r#"{{"n": 1, "ratios": [{{"numerator": {{}}}}], "lower": {lower:e} {rest}}}"#));
            assert_not_proven(&feasible, &claim("infeasible", farkas), INDEFINITE);
        }
    }
}

#[test]
fn a_cone_multiplier_must_lie_in_the_cone() {
    // On |x| <= 1 the product (t + x)(t - x) is nonnegative, so -x^2 >= -1.
    let interval = problem(
        r#"{"n": 1, "ratios": [{"numerator": {"quad": [[-1]]}}], "cones": [{"A": [[1]], "b": [0], "c": [0], "d": 1}]}"#,
    );
    let product = |y: f64| {
        let pair = format!(r#"[{{"cones": [[0, [1, {y}]]]}}, {{"cones": [[0, [1.01, -1.01]]]}}]"#);
        let certificate =
            claim("time_limit", &format!(r#""tree": [{{"leaf": {{"weights": [1], "products": [{pair}]}}}}]"#));
        with_bound(&interval, &certificate, -1.02)
    };
    assert!(verify(&interval, &product(1.0)).is_ok());
    assert_not_proven(&interval, &product(1.001), "outside the cone");
    let squared = claim("time_limit", r#""tree": [{"leaf": {"weights": [1], "cones": [1.01]}}]"#);
    assert!(verify(&interval, &with_bound(&interval, &squared, -1.02)).is_ok());
    assert_not_proven(&interval, &with_bound(&interval, &squared, -0.99), INDEFINITE);
}

#[test]
fn rays() {
    let wedge = |denominator: &str| {
        problem(&format!(
            r#"{{"n": 2, "lower": 0, "cones": [{{"A": [[0, 1]], "b": [0], "c": [1, 0], "d": 0}}],
                "ratios": [{{"numerator": {{"quad": [[0, -1], [0, 0]]}}, "denominator": {denominator}}}]}}"#
        ))
    };
    let along = |ray: &str| claim("unbounded", &format!(r#""x": [1, 0], "ray": {ray}"#));
    let linear = wedge(r#"{"lin": [1, 0], "const": 1}"#);
    assert_eq!(verify(&linear, &along("[1, 1]")).unwrap().status, Status::Unbounded);
    assert_not_proven(&linear, &along("[1, 1.001]"), "leaves the feasible set");
    assert_not_proven(&linear, &along("[-1, -1]"), "leaves the feasible set");
    assert_not_proven(&linear, &along("[1, 0]"), "does not improve");
    assert_not_proven(&linear, &along("[0, 0]"), "does not improve");
    assert_not_proven(&wedge(r#"{"quad": [[1e-30, 0], [0, 0]], "const": 1}"#), &along("[1, 1]"), "does not improve");
    assert_not_proven(&wedge(r#"{"const": -1}"#), &along("[1, 1]"), "does not improve");
}

#[test]
fn zeros_of_a_denominator() {
    let crossing = problem(&PROBLEM.replace(r#""const": 2"#, r#""const": 0.5"#));
    for points in [r#""x": [-0.5]"#, r#""x": [1], "opposite": [-1]"#] {
        assert!(verify(&crossing, &claim("ill_posed", points)).is_ok());
        assert_not_proven(&problem(PROBLEM), &claim("ill_posed", points), "no denominator is zero");
    }
    let valley = r#"{"n": 2, "ratios": [{"numerator": {}, "denominator": {"quad": [[1, -2], [0, 1]], "const": 1}}]}"#;
    assert_not_proven(&problem(valley), &claim("ill_posed", r#""x": [1e9, 1e9]"#), "no denominator is zero");
    assert_not_proven(&problem(PROBLEM), &claim("ill_posed", r#""x": [-2]"#), "violates");
    assert_not_proven(&problem(PROBLEM), &claim("ill_posed", r#""x": [0], "opposite": [-3]"#), "violates");
}
