//! Triangle inequalities, and splits at the ends of concave variables.

use crate::{assert_not_proven, problem};
use qfrac::{Certificate, Rejection, verify};

const INDEFINITE: &str = "positive definite";

/// `pq + r - pr - qr` in `p = x / 2`, `q = y - 1` and `r = (z + 4) / 4`, times 8. Its least value is 0.
const TRIANGLE: &str = r#"{"n": 3, "lower": [0, 1, -4], "upper": [2, 2, 0], "ratios": [{"numerator":
    {"quad": [[0, 4, -1], [0, 0, -2], [0, 0, 0]], "lin": [-8, -8, 4], "const": 16}}]}"#;
/// `x - x^2` on `[0, 1]`. Its least value is 0.
const ARCH: &str = r#"{"n": 1, "lower": 0, "upper": 1, "ratios": [{"numerator": {"quad": [[-1]], "lin": [1]}}]}"#;

fn claim(bound: f64, rest: &str) -> Certificate {
    Certificate::from_json(format!(r#"{{"format": 2, "status": "time_limit", "bound": {bound}, {rest}}}"#)).unwrap()
}

/// The triangle cancels the objective. In floating point, `(x - lower)(upper - x)` must pay for the rounding.
fn by_triangle(level: f64, triangle: &str, is_exact: bool) -> Certificate {
    let pair = |j: usize| format!(r#"[{{"rows": [[{j}, 1e-4]]}}, {{"rows": [[{}, 1]]}}]"#, j + 3);
    let products = if is_exact { String::new() } else { [1, 2, 3].map(pair).join(", ") };
    let terms = format!(r#""triangles": [{triangle}], "products": [{products}], "singular": {is_exact}"#);
    claim(level, &format!(r#""tree": [{{"leaf": {{"level": {level}, "weights": [1], {terms}}}}}]"#))
}

#[test]
fn a_triangle_proves_its_own_inequality_and_no_more() {
    let problem = problem(TRIANGLE);
    for (level, is_exact) in [(-0.001, false), (0.0, true)] {
        let proof = by_triangle(level, "[[1, 2, 3], 1]", is_exact);
        assert_eq!((verify(&problem, &proof).unwrap().tolerance, proof.least_format()), (None, 2));
        assert_not_proven(&problem, &by_triangle(1e-9, "[[1, 2, 3], 1]", is_exact), INDEFINITE);
        for wrong in ["[[4, 2, 3], 1]", "[[1, 2, 6], 1]", "[[1, 2, 2], 1]", ""] {
            assert_not_proven(&problem, &by_triangle(level, wrong, is_exact), INDEFINITE);
        }
    }
    assert_not_proven(&problem, &by_triangle(-0.001, "[[1, 2, 3], 0.9]", false), INDEFINITE);
    assert_not_proven(&problem, &by_triangle(-0.001, "[[1, 2, 3], -1]", false), "negative multiplier");
}

#[test]
fn a_triangle_takes_only_rows_of_variables_with_two_bounds() {
    let is_malformed = |text: &str, triangle| {
        matches!(verify(&problem(text), &by_triangle(0.0, triangle, true)), Err(Rejection::Malformed(_)))
    };
    assert!(is_malformed(TRIANGLE, "[[0, 2, 3], 1]") && is_malformed(TRIANGLE, "[[1, 2, 7], 1]"));
    assert!(is_malformed(&TRIANGLE.replace("[2, 2, 0]", "[2, 2, null]"), "[[1, 2, 3], 1]"));
}

/// At each end, `distance^2 <= 0` and `distance <= 0` pin the variable. `split` is the number of the split's row.
fn at_ends(level: f64, split: usize) -> String {
    let factor = |row: usize| format!(r#"{{"rows": [[{row}, 1]]}}"#);
    let leaf = |bound: usize| {
        let product = format!(r#"[{{"rows": [[{split}, 1e6]]}}, {}]"#, factor(bound));
        format!(r#"{{"leaf": {{"level": {level}, "weights": [1], "products": [{product}]}}}}"#)
    };
    format!(r#"[{{"ends": 0}}, {}, {}]"#, leaf(1), leaf(2))
}

#[test]
fn only_a_concave_variable_in_no_constraint_is_split_at_its_ends() {
    let proof = |level: f64, split: usize| claim(level, &format!(r#""tree": {}"#, at_ends(level, split)));
    assert_eq!((verify(&problem(ARCH), &proof(-0.001, 3)).unwrap().leaves, proof(-0.001, 3).least_format()), (2, 2));
    assert_not_proven(&problem(ARCH), &proof(0.001, 3), INDEFINITE);

    // Each of these has the value 0 or no point at the ends, and the claim is false between them.
    let with = |more: &str| ARCH.replace(r#""n": 1"#, &format!(r#""n": 1, {more}"#));
    let bowl = ARCH.replace(r#"[[-1]], "lin": [1]"#, r#"[[1]], "lin": [-1]"#);
    for (text, level, split) in [
        (bowl, -0.001, 3),
        (with(r#""sense": "max""#), -0.001, 3),
        (with(r#""inequalities": {"A": [[2]], "b": [1]}"#), -0.001, 4),
        (with(r#""equalities": {"A": [[2]], "b": [1]}"#), 1.0, 3),
        (with(r#""quadratic_constraints": [{"lin": [2], "const": -1}]"#), -0.001, 3),
        (with(r#""quadratic_equalities": [{"quad": [[4]], "const": -1}]"#), 1.0, 3),
        (with(r#""cones": [{"A": [[2]], "b": [-1], "c": [0], "d": 0.1}]"#), 1.0, 3),
        (ARCH.replace("[1]}", r#"[1]}, "denominator": {"const": -1}"#), -0.001, 3),
        (ARCH.replace("[1]}}", r#"[1]}}, {"numerator": {"const": -1}}"#), -0.001, 3),
    ] {
        let (problem, mut forged) = (problem(&text), proof(level, split));
        forged.bound = Some(problem.sense().sign() * level);
        assert_not_proven(&problem, &forged, "need not lie at a bound");
    }
}

#[test]
fn a_split_at_ends_needs_its_variable_exact_bounds_and_the_main_tree() {
    let tree = at_ends(-0.001, 3);
    assert_not_proven(&problem(ARCH), &claim(-0.001, &format!(r#""origin": [1e-30], "tree": {tree}"#)), "rounds");
    let lemma = format!(r#"{{"diagonal": [0, 0], "tree": {}}}"#, tree.replace(r#""level": -0.001,"#, ""));
    for rest in [format!(r#""lemmas": [{lemma}]"#), format!(r#""tree": {}"#, tree.replace(r#"s": 0"#, r#"s": 1"#))] {
        assert!(matches!(verify(&problem(ARCH), &claim(-0.001, &rest)), Err(Rejection::Malformed(_))));
    }
}
