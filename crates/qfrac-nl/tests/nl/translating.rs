//! The form that each kind of model is given, what is refused, and the way back.

use crate::writer::{file, translate};
use ndarray::array;
use qfrac_model::{Combine, Domain, Problem, Solution, Status};
use qfrac_nl::Translation;

fn problem(bounds: &[&str], objective: &str, constraints: &[(&str, &str)]) -> Problem {
    translate(file(bounds, objective, constraints)).unwrap().problem().clone()
}

fn recover(translation: &Translation, x: &[f64]) -> Solution {
    let mut solution = Solution::new(Status::Optimal, "");
    solution.objective = Some(translation.problem().objective(ndarray::aview1(x)));
    solution.bound = solution.objective;
    solution.x = Some(x.to_vec().into());
    translation.recover(solution, 1e-4, 1e-7)
}

#[test]
fn the_domain_is_positive_only_where_that_cuts_off_nothing_but_zeros() {
    for (bounds, domain, sign) in [
        ("0 1 2", Domain::All, 1.0),
        ("0 0 2", Domain::Positive, 1.0),
        ("0 -2 0", Domain::Positive, -1.0),
        ("0 -2 -1", Domain::All, -1.0),
        ("0 -1 2", Domain::All, 1.0),
    ] {
        let problem = problem(&[bounds], "o5 v0 n-1", &[]);
        assert_eq!((problem.domain(), problem.ratios()[0].denominator.lin[0]), (domain, sign), "{bounds}");
    }
    assert_eq!(problem(&["3", "3"], "o3 n1 o1 v0 v1", &[("o1 v1 v0", "1 0")]).domain(), Domain::Positive);
    assert_eq!(problem(&["2 0", "3"], "o0 o3 n1 v0 o3 n1 v1", &[]).domain(), Domain::All);
}

#[test]
fn a_constraint_is_multiplied_through_only_by_a_known_sign() {
    let ratio = [("o3 v0 v1", "1 2")];
    assert_eq!(problem(&["3", "2 1"], "v0", &ratio).inequalities().a.to_dense(), array![[1.0, -2.0]]);
    assert_eq!(problem(&["3", "1 -1"], "v0", &ratio).inequalities().a.to_dense(), array![[-1.0, 2.0]]);
    let unknown = problem(&["3", "3"], "o5 v0 n2", &ratio);
    assert_eq!((unknown.n(), unknown.quadratic_equalities().len()), (3, 1));
}

#[test]
fn squared_residuals_share_their_denominator() {
    let residual = |numerator| format!("o5 o1 o3 {numerator} v2 n1 n2");
    let objective = format!("o54 3 {} {} o2 n3 o3 v0 v1", residual("v0"), residual("v1"));
    let sum = problem(&["2 1"; 3], &objective, &[]);
    assert_eq!((sum.n(), sum.combine(), sum.ratios().len()), (3, Combine::Sum, 2));
    assert_eq!(sum.objective(array![4.0, 1.0, 2.0].view()), 1.0 + 0.25 + 12.0);
}

#[test]
fn a_variable_for_the_objective_is_removed_and_recovered() {
    let defined = translate(file(&["3", "2 1", "2 1"], "o2 n3 v0", &[("o1 o2 n2 v0 o3 v1 v2", "4 1")])).unwrap();
    assert_eq!(defined.problem().names().unwrap(), ["v1", "v2"]);
    let solution = recover(&defined, &[6.0, 2.0]);
    assert_eq!((solution.objective, solution.x.unwrap()), (Some(6.0), array![2.0, 6.0, 2.0]));

    let floors = [("o1 v0 o3 v1 v2", "2 0"), ("o1 o3 v2 v1 v0", "1 0")];
    let epigraph = translate(file(&["2 0", "2 1", "2 1"], "v0", &floors)).unwrap();
    assert_eq!((epigraph.problem().combine(), epigraph.problem().ratios().len()), (Combine::Worst, 2));
    assert_eq!(recover(&epigraph, &[1.0, 4.0]).x.unwrap(), array![4.0, 1.0, 4.0]);
}

#[test]
fn a_norm_is_a_cone_only_where_a_larger_one_gains_nothing() {
    let norm = "o39 o0 o5 v0 n2 o5 v1 n2";
    assert_eq!(problem(&["3"; 2], norm, &[]).cones().len(), 1);
    let largest = problem(&["0 0 1"; 2], &format!("o16 {norm}"), &[]);
    assert_eq!((largest.cones().len(), largest.quadratic_constraints().len()), (0, 1));
    assert_eq!(problem(&["2 1"; 2], &format!("o3 o16 v0 {norm}"), &[]).cones().len(), 1);
    assert_eq!(problem(&["2 1"; 2], &format!("o3 v0 {norm}"), &[]).cones().len(), 0);
}

#[test]
fn a_claim_that_the_model_belies_is_withdrawn() {
    let share = translate(file(&["2 0"; 2], "o0 v0 v1", &[("o3 v0 o0 v0 v1", "2 0.3")])).unwrap();
    assert!(share.caveat().unwrap().starts_with("the denominator v0 + v1 in constraint c0 may be zero"));
    assert_eq!(recover(&share, &[0.0, 0.0]).status, Status::IllPosed);
    assert_eq!(recover(&share, &[0.0, 1e-9]).status, Status::IllPosed);
    assert_eq!(recover(&share, &[1e-9, 1e-9]).status, Status::Optimal);

    let cancelling = translate(file(&["3"], "o1 o0 v0 n1e17 n1e17", &[])).unwrap();
    assert_eq!(recover(&cancelling, &[5.0]).status, Status::NumericalLimit);
}

#[test]
fn a_refusal_names_the_expression() {
    for (expression, message) in [
        ("o0 v0 o44 o2 n2 v1", "exp(2*v1) is not supported"),
        ("o2 o2 v0 v1 o0 v0 n1", "v0*v1*(v0 + 1) has a degree above 2"),
        ("o5 v0 n3", "v0^3 has a degree above 2"),
        ("o5 v0 n0.3", "v0^0.3 is not supported: an exponent"),
        ("o5 n2 v0", "2^v0 is not supported: an exponent"),
        ("o3 v0 o1 v1 v1", "v0/(v1 - v1) has no finite value"),
        ("o39 n-1", "sqrt(-1) has no finite value"),
        ("o35 o22 v0 n1 v0 v1", "lt(v0, 1) is not supported"),
    ] {
        let error = translate(file(&["3"; 2], "v0", &[(expression, "1 1")])).unwrap_err().to_string();
        assert!(error.starts_with(&format!("constraint c0: {message}")), "{error}");
    }
}

#[test]
fn a_huge_product_is_refused_before_it_is_formed() {
    let n = 20_000;
    let sum: String = (0..n).map(|j| format!("v{j} ")).collect();
    let error = translate(file(&vec!["3"; n], &format!("o5 o54 {n} {sum}n2"), &[])).unwrap_err();
    assert!(error.cause.contains("too large") && error.cause.len() < 300, "{error}");
}

#[test]
fn only_products_that_can_lose_digits_get_variables() {
    let (gap, fit) = ("o5 o1 o2 n0.1 v0 o2 n0.3 v1 n2", "o0 o5 o1 v0 n0.1 n2 o5 o1 v1 n0.3 n2");
    let variables =
        |bounds: &str, rows: &[(&str, &str)]| translate(file(&[bounds; 2], fit, rows)).unwrap().problem().n();
    assert_eq!(variables("3", &[]), 2);
    assert_eq!(variables("3", &[(gap, "1 1")]), 3);
    assert_eq!(variables("0 0 1e8", &[(gap, "1 1")]), 3);
    assert_eq!(variables("0 0 10", &[(gap, "1 1")]), 2);
    assert_eq!(variables("2 0", &[(gap, "1 1"), ("o0 v0 v1", "1 10")]), 2);
    assert_eq!(variables("3", &[("o5 o1 v0 v1 n2", "1 1")]), 2);
}

#[test]
fn a_rounded_square_over_a_denominator_that_vanishes_is_not_multiplied_out() {
    let ratio = "o3 o5 o0 o1 v1 o2 n0.3 v0 n-0.7 n2 o5 v0 n2";
    let problem = |x: &str| translate(file(&[x, "0 -2 2"], ratio, &[])).unwrap().problem().clone();
    assert_eq!((problem("0 1 2").n(), problem("0 0 2").n()), (2, 3));
    assert_eq!(problem("0 0 2").ratios()[0].numerator.quad.entries().collect::<Vec<_>>(), [(2, 2, 1.0)]);
}
