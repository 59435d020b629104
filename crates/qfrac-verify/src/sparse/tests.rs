//! True leaves that must be proven, each beside false ones that must be refused.

use super::check;
use crate::leaf::{Aim, Context, Grant, Held};
use qfrac_model::certificate::{Factor, Leaf};
use qfrac_model::{Matrix, Problem, ProblemBuilder, Quadratic};

const INF: f64 = f64::INFINITY;

fn dense(rows: &[&[f64]]) -> Matrix {
    let entries = rows.iter().enumerate().flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &c)| (i, j, c)));
    Matrix::sparse((rows.len(), rows[0].len()), entries).unwrap()
}

fn minimising(objective: Quadratic) -> ProblemBuilder {
    let n = objective.lin.len();
    Problem::builder(n).ratio(objective, Quadratic::constant(n, 1.0))
}

fn linear(costs: &[f64]) -> ProblemBuilder {
    minimising(Quadratic::affine(costs.to_vec(), 0.0))
}

/// `objective - level - t * (rows + equalities)`, or without a level the Farkas leaf.
fn leaf(level: Option<f64>, rows: &[(usize, f64)], equalities: &[(usize, f64)]) -> Leaf {
    let (mut leaf, mut factor) = (Leaf::default(), Factor::new(rows.to_vec(), Vec::new()));
    factor.equalities = equalities.to_vec();
    (leaf.level, leaf.singular, leaf.products) = (level, true, vec![(Factor::row(0), factor)]);
    leaf.weights.extend(level.map(|_| 1.0));
    leaf
}

fn verdict_with(problem: &Problem, leaf: &Leaf, grant: Grant) -> Option<Held> {
    check(&Context::new(problem, &[], None, vec![1.0]), leaf, Aim::Level, grant)
}

fn verdict(problem: &Problem, leaf: &Leaf) -> Option<Held> {
    verdict_with(problem, leaf, Grant::CurvatureAndSlopes)
}

#[test]
fn a_slope_is_paid_only_by_the_bound_on_its_side() {
    let with = |lower: f64, upper: f64| linear(&[0.3, -0.7]).lower(vec![lower, -INF]).upper(vec![INF, upper]);
    let problem = with(2.0, 1.0).build().unwrap();
    assert_eq!(verdict(&problem, &leaf(Some(-0.1 - 1e-12), &[], &[])), Some(Held::Exactly));
    assert_eq!(verdict(&problem, &leaf(Some(-0.1 + 1e-12), &[], &[])), None);
    for open in [with(-INF, 1.0), with(2.0, INF)] {
        assert_eq!(verdict(&open.build().unwrap(), &leaf(Some(-1e30), &[], &[])), None);
    }
}

#[test]
fn a_free_slope_must_cancel_to_the_backward_error_and_be_granted_it() {
    // The least 0.1 x + 0.7 y with 0.3 x + 2.1 y >= 3 is 1, to rounding.
    let problem = linear(&[0.1, 0.7]).inequalities(dense(&[&[-0.3, -2.1]]), vec![-3.0]).build().unwrap();
    let with = |error: f64| leaf(Some(0.999), &[(1, (1.0 + error) / 3.0)], &[]);
    assert_eq!(verdict(&problem, &with(1e-13)), Some(Held::ToBackwardError));
    assert_eq!(verdict(&problem, &with(3e-13)), None);
    assert_eq!(verdict_with(&problem, &with(0.0), Grant::Curvature), None);
}

#[test]
fn multipliers_that_cancel_each_other_hide_no_slope() {
    // x has no least value on x + y = 1.
    let twice = linear(&[1.0, 0.0]).equalities(dense(&[&[1.0, 1.0], &[1.0, 1.0]]), vec![1.0, 1.0]).build().unwrap();
    for second in [0, 1] {
        assert_eq!(verdict(&twice, &leaf(Some(-1.0), &[], &[(0, 1e14), (second, -1e14)])), None);
    }
    let fixed = linear(&[-1.0]).lower_all(5.0).upper_all(5.0).build().unwrap();
    assert_eq!(verdict(&fixed, &leaf(Some(-1.0), &[(1, 1e14), (2, 1e14)], &[])), None);
}

#[test]
fn an_empty_region_must_be_exactly_empty() {
    let rows =
        |slope: f64, b: f64| linear(&[0.0; 2]).inequalities(dense(&[&[1.0, 1.0], &[-1.0, -slope]]), vec![1.0, b]);
    let farkas = leaf(None, &[(1, 1.0), (2, 1.0)], &[]);
    assert_eq!(verdict(&rows(1.0, -1.01).build().unwrap(), &farkas), Some(Held::Exactly));
    assert_eq!(verdict(&rows(1.0, -1.0).build().unwrap(), &farkas), None);
    assert_eq!(verdict(&rows(1.0_f64.next_up(), -1.01).build().unwrap(), &farkas), None);
}

#[test]
fn free_slopes_are_corrected_exactly_where_the_rows_have_full_rank() {
    // 0.1 x >= 1, 0.7 y >= 1 and 0.3 x + 0.3 y <= b, which needs b >= 24 / 7.
    let rows = dense(&[&[-0.1, 0.0], &[0.0, -0.7], &[0.3, 0.3]]);
    let with = |b: f64| linear(&[0.0; 2]).inequalities(rows.clone(), vec![-1.0, -1.0, b]).build().unwrap();
    let farkas = |error: f64| leaf(None, &[(1, 3.0 + error), (2, 3.0 / 7.0), (3, 1.0)], &[]);
    assert_eq!(verdict(&with(24.0 / 7.0 - 1e-6), &farkas(0.0)), Some(Held::Exactly));
    assert_eq!(verdict(&with(24.0 / 7.0 + 1e-14), &farkas(1e-13)), None);
    assert_eq!(verdict(&with(4.0), &farkas(1.0)), None);
}

#[test]
fn a_cone_multiplier_must_lie_in_its_cone() {
    let ball = linear(&[3.0, 4.0]).cone(Matrix::identity(2), vec![0.0; 2], vec![0.0; 2], 1.0).build().unwrap();
    let with = |level: f64, axis: f64| {
        let mut leaf = leaf(Some(level), &[], &[]);
        leaf.products[0].1.cones = vec![(0, vec![axis, 3.0, 4.0])];
        verdict(&ball, &leaf)
    };
    assert_eq!((with(-5.001, 5.0), with(-4.999, 5.0), with(-4.5, 4.0)), (Some(Held::Exactly), None, None));
}

/// `|B x - B 1|^2` with `rank` rounded rows, whose least value is 0, and with its diagonal lowered by a share.
fn least_squares(n: usize, rank: usize, lowered: f64) -> Quadratic {
    let b: Vec<Vec<f64>> =
        (0..n).map(|j| (1..=rank).map(|r| ((r * r * 31 + j * j * 17 + r * j) as f64).sin()).collect()).collect();
    let product = |i: usize, j: usize| b[i].iter().zip(&b[j]).map(|(a, b)| a * b).sum::<f64>();
    let entry = |(i, j)| (i, j, product(i, j) * if i == j { 1.0 - lowered } else { 1.0 });
    let quad = Matrix::sparse((n, n), (0..n * n).map(|k| (k / n, k % n)).map(entry)).unwrap();
    let sums: Vec<f64> = (0..n).map(|i| (0..n).map(|j| product(i, j)).sum()).collect();
    Quadratic::new(quad, sums.iter().map(|sum| -2.0 * sum).collect::<Vec<_>>(), sums.iter().sum())
}

#[test]
fn a_rounded_singular_matrix_needs_a_box_or_the_backward_error() {
    let at = |level: f64, problem: ProblemBuilder| verdict(&problem.build().unwrap(), &leaf(Some(level), &[], &[]));
    let fit = |lowered: f64| minimising(least_squares(300, 120, lowered));
    assert_eq!(at(-1e-6, fit(0.0)), Some(Held::ToBackwardError));
    assert_eq!(at(-1e-5, fit(0.0).lower_all(0.0).upper_all(3.0)), Some(Held::Exactly));
    assert_eq!(at(1e-6, fit(0.0)), None);
    assert_eq!(at(1e-6, fit(0.0).lower_all(0.0).upper_all(3.0)), None);
    assert_eq!(at(-1e6, fit(1.5e-13)), None);
}

#[test]
fn the_backward_error_supplies_curvature_but_no_height() {
    // (x + y - 2e7)^2 is 0 at (1e7, 1e7), where raising its diagonal would add 20.
    let problem = minimising(Quadratic::new(dense(&[&[1.0, 2.0], &[0.0, 1.0]]), vec![-4e7; 2], 4e14)).build().unwrap();
    assert_eq!(verdict(&problem, &leaf(Some(0.01), &[], &[])), None);
}

#[test]
fn a_long_arrow_is_proven_to_its_exact_level() {
    // The least sum of (x_j - x_0)^2 + (x_j - 1)^2, plus x_0^2 times the count m, is m / 3.
    let (n, m) = (20_001, 20_000.0);
    let spokes = (1..n).flat_map(|j| [(j, j, 2.0), (0, j, -2.0), (0, 0, 2.0)]);
    let lin: Vec<f64> = (0..n).map(|j| if j == 0 { 0.0 } else { -2.0 }).collect();
    let problem = minimising(Quadratic::new(Matrix::sparse((n, n), spokes).unwrap(), lin, m)).build().unwrap();
    assert_eq!(verdict(&problem, &leaf(Some(m / 3.0 - 1e-6), &[], &[])), Some(Held::Exactly));
    assert_eq!(verdict(&problem, &leaf(Some(m / 3.0 + 1e-6), &[], &[])), None);
}
