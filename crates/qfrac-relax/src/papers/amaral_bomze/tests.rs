use super::Accuracy;
use crate::conic::{Hint, Program, Row, triangle_coefficients, triangle_index};
use crate::papers::convex_set::{ConvexSet, PositiveRatio, linear_form};
use ndarray::{Array1, Array2, s};
use qfrac_instances::{Family, Spec, generate};
use qfrac_linalg::{congruence, null_space};
use qfrac_model::{Monitor, Problem, Quadratic, Ratio, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The square root of (3.18) by Clarabel, with `X = Z W Z'` for a basis `Z` of the equality's null space.
fn by_clarabel(problem: &Problem) -> f64 {
    let last = problem.n() + 1;
    let mut equality = Array2::zeros((1, last + 1));
    equality[[0, 0]] = -problem.equalities().b[0];
    equality.slice_mut(s![.., 1..last]).assign(&problem.equalities().a.to_dense());
    let basis = null_space(equality.view(), Array1::zeros(1).view(), 1e-12).unwrap().basis;
    let coefficients =
        |form: Array2<f64>| triangle_coefficients(congruence((0.5 * (&form + &form.t())).view(), basis.view()).view());
    let entry = |i, j| coefficients(Array2::from_shape_fn((last + 1, last + 1), |place| f64::from(place == (i, j))));
    let slack = |function: Array2<f64>, border: Array1<f64>| {
        let mut form = Array2::zeros((last + 1, last + 1));
        form.slice_mut(s![..last, ..last]).assign(&-function);
        form.slice_mut(s![last, ..last]).assign(&border);
        Row::dense(&coefficients(form), 0.0)
    };
    let objective = entry(last, last);
    let mut program = Program::new(objective.clone());
    program.zero([Row::dense(&entry(0, 0), -1.0)]);
    program
        .nonnegative((0..=last).flat_map(|j| (0..j).map(move |i| (i, j))).map(|(i, j)| Row::dense(&entry(i, j), 0.0)));
    program.nonnegative(problem.ratios().iter().map(|r| slack(r.numerator.homogenised(), linear_form(&r.denominator))));
    program.nonnegative(problem.quadratic_sides().iter().map(|h| slack(h.homogenised(), Array1::zeros(last))));
    program.semidefinite(last, |i, j| Row::new([(triangle_index(i, j), 1.0)], 0.0));
    let answer = program.solve(&Monitor::unlimited());
    assert_eq!(answer.hint, Hint::Solved);
    answer.x.dot(&Array1::from(objective)).max(0.0).sqrt()
}

/// The status and the bound. Each denominator must be at least its constant.
fn solved(problem: &Problem, memory_limit: usize) -> (Status, f64) {
    let positive = |Ratio { numerator, denominator, .. }: &Ratio| PositiveRatio {
        numerator: numerator.clone(),
        denominator: denominator.clone(),
        floor: denominator.constant,
    };
    let (region, monitor) = (ConvexSet::new(problem), Monitor::unlimited());
    let ratios: Vec<_> = problem.ratios().iter().map(positive).collect();
    let radius = region.radius(usize::MAX, &monitor).unwrap();
    super::bound(&region, &ratios, radius, Accuracy::default(), memory_limit, &monitor)
}

#[track_caller]
fn assert_agrees_with_clarabel(problem: &Problem, name: &str) {
    let ((status, bound), reference) = (solved(problem, usize::MAX), by_clarabel(problem));
    assert_eq!(status, Status::Optimal, "{name}: {bound} against {reference}");
    // Clarabel finds the square to about 1e-8, so its root says little near 0.
    let agrees = if bound == 0.0 { reference < 1e-3 } else { (-2e-6..2e-5).contains(&(1.0 - bound / reference)) };
    assert!(agrees, "{name}: {bound} against {reference}");
}

/// Ratios over `a'x = 1` with `a` from U(0, 1), so that some variables reach hundreds of times as far as others.
///
/// Each numerator's matrix is `spread (M + M')` with `M` from U(0, 1), and its linear terms are from `slopes`.
fn uneven(n: usize, m: usize, seed: u64, spread: f64, slopes: std::ops::Range<f64>) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut draw =
        |length, range: std::ops::Range<f64>| Array1::from_shape_fn(length, |_| rng.random_range(range.clone()));
    let symmetric = |entries: Array1<f64>, factor: f64| {
        let matrix = entries.into_shape_with_order((n, n)).unwrap();
        (&matrix + &matrix.t()) * factor
    };
    let mut builder = Problem::builder(n).lower_all(0.0);
    for _ in 0..m {
        let quad = symmetric(draw(n * n, 0.0..1.0), spread);
        let numerator = Quadratic::new(quad, draw(n, slopes.clone()), draw(1, 0.0..1.0)[0]);
        builder = builder.ratio(numerator, Quadratic::affine(draw(n, 0.0..1.0), draw(1, 0.0..1.0)[0]));
    }
    let (row, direction) = (draw(n, 0.0..1.0), draw(n, 0.0..1.0));
    let mut constraint = Quadratic::new(symmetric(draw(n * n, -1.0..1.0), 0.5), draw(n, -1.0..1.0), 0.0);
    constraint.constant = -0.1 - constraint.value((&direction / row.dot(&direction)).view());
    builder.equalities(row.insert_axis(ndarray::Axis(0)), vec![1.0]).quadratic_constraint(constraint).build().unwrap()
}

#[test]
fn even_rows_agree_with_clarabel() {
    for seed in 0..24 {
        let spec = Spec::new(Family::AmaralBomze, 3 + seed as usize % 8, seed).m(1 + seed as usize % 5);
        assert_agrees_with_clarabel(&generate(&spec).unwrap(), &format!("seed {seed}"));
    }
}

#[test]
fn uneven_rows_agree_with_clarabel() {
    let stored = Problem::from_json(include_str!("../../../tests/data/uneven-row-n25.json")).unwrap();
    assert_agrees_with_clarabel(&stored, "the stored instance");
    for seed in 0..20 {
        let m = [3, 5, 10][seed as usize % 3];
        assert_agrees_with_clarabel(&uneven(25, m, seed, 0.5, 0.0..1.0), &format!("seed {seed}"));
    }
}

#[test]
fn uneven_rows_with_signed_numerators_agree_with_clarabel() {
    for seed in 0..20 {
        let m = [3, 5, 10][seed as usize % 3];
        assert_agrees_with_clarabel(&uneven(25, m, seed, 1.0, -2.0..2.0), &format!("seed {seed}"));
    }
}

#[test]
fn uneven_rows_reach_their_value_with_75_variables() {
    let (status, bound) = solved(&uneven(75, 5, 0, 1.0, -2.0..2.0), usize::MAX);
    assert!(status == Status::Optimal && bound > 0.0, "{status} at {bound}");
}

#[test]
fn a_bound_without_a_primal_point_is_not_optimal() {
    let problem = uneven(6, 3, 0, 0.5, 0.0..1.0);
    let ratios: Vec<_> = (problem.ratios().iter().cloned())
        .map(|r| PositiveRatio { floor: r.denominator.constant, numerator: r.numerator, denominator: r.denominator })
        .collect();
    let (region, monitor) = (ConvexSet::new(&problem), Monitor::unlimited());
    let radius = region.radius(usize::MAX, &monitor).unwrap();
    let lifting = super::Lifting::new(&region, &ratios, radius, usize::MAX, &monitor).unwrap();
    let mut bracket = super::Bracket::new(&lifting, Accuracy::default());
    // The outer product of (t, x) with one negative entry: semidefinite, and outside the nonnegative cone.
    let outside = &lifting.basis.row(0) - &(&lifting.basis.row(1) * 3.0);
    bracket.offer_primal(&(&outside.view().insert_axis(ndarray::Axis(1)) * &outside));
    assert_eq!((bracket.upper, bracket.verdict()), (f64::INFINITY, None));
}
