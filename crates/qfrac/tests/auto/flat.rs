//! Unbounded sets with flat directions, and too many variables for rationals.

use ndarray::{Array1, Array2, Axis, array, s};
use qfrac::certificate::Case;
use qfrac::{Certificate, Problem, ProblemBuilder, Quadratic, Report, Sense, Settings, Status, verify};

const N: usize = 70;

#[track_caller]
fn assert_optimum(problem: ProblemBuilder, optimum: f64) -> (Certificate, Report) {
    let problem = problem.build().unwrap();
    let solution = qfrac::solve(&problem, &Settings::default().node_limit(30).certificate(true)).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.message);
    let certificate = Certificate::from_json(solution.certificate.unwrap().to_json()).unwrap();
    let report = verify(&problem, &certificate).unwrap();
    let ((low, high), near) = (report.interval(), 1e-9 * optimum.abs());
    assert!(low - near <= optimum && optimum <= high + near, "{optimum} in [{low}, {high}]");
    (certificate, report)
}

fn outer(vector: &Array1<f64>) -> Array2<f64> {
    &vector.view().insert_axis(Axis(1)) * vector
}

/// `value` for the first `N` variables, and then the others'.
fn stacked(value: f64, others: &[f64]) -> Array1<f64> {
    std::iter::repeat_n(value, N).chain(others.iter().copied()).collect()
}

/// With `y` the sum, `-y^2 / n + 5 |y - 20|` is least at 20, as the square's slope is at most 2.
#[test]
fn a_concave_objective_with_priced_slacks() {
    let objective = Quadratic::new(outer(&stacked(1.0, &[0.0; 2])) / -(N as f64), stacked(0.0, &[5.0; 2]), 0.0);
    let problem = Problem::builder(N + 2)
        .ratio(objective, Quadratic::constant(N + 2, 1.0))
        .lower_all(0.0)
        .upper(stacked(1.0, &[f64::INFINITY; 2]))
        .equalities(stacked(1.0, &[1.0, -1.0]).insert_axis(Axis(0)), array![20.0]);
    let (certificate, report) = assert_optimum(problem, -400.0 / N as f64);
    assert!(matches!(certificate.cases[0], Case::Within(..)) && report.tolerance.is_none());
}

/// With `r` the length, `(r^2 + 3) / (r^2 + 1)` is least at the ball's edge.
#[test]
fn an_epigraph_variable_over_a_denominator_that_lacks_it() {
    let squares = || Array2::from_diag(&stacked(1.0, &[0.0]));
    let problem = Problem::builder(N + 1)
        .ratio(Quadratic::affine(stacked(0.0, &[1.0]), 3.0), Quadratic::new(squares(), stacked(0.0, &[0.0]), 1.0))
        .quadratic_constraint(Quadratic::new(squares(), stacked(0.0, &[-1.0]), 0.0))
        .quadratic_constraint(Quadratic::new(squares(), stacked(0.0, &[0.0]), -4.0));
    assert_optimum(problem, 7.0 / 5.0);
}

/// The largest `sum w / s` with `|w| <= s` is `sqrt(n)`, at equal weights.
#[test]
fn a_denominator_that_is_a_variable_with_no_upper_bound() {
    let risk = stacked(0.0, &[1.0]);
    let problem = Problem::builder(N + 1)
        .sense(Sense::Max)
        .ratio(Quadratic::affine(stacked(1.0, &[0.0]), 0.0), Quadratic::affine(risk.clone(), 0.0))
        .lower(stacked(0.0, &[0.01]))
        .equalities(stacked(1.0, &[0.0]).insert_axis(Axis(0)), array![1.0])
        .cone(Array2::eye(N + 1).slice(s![..N, ..]).to_owned(), Array1::zeros(N), risk, 0.0);
    assert_optimum(problem, (N as f64).sqrt());
}

/// Along the unit vector `u`, `((t - 1)^2 + 1) / (1 + 2 t^2)` has the least value `l` with `(1 - 2 l) (2 - l) = 1`.
#[test]
fn a_denominator_of_rank_one_that_was_rounded() {
    let along = Array1::from_shape_fn(N, |j| (1.0 + j as f64).sin());
    let unit = &along / along.dot(&along).sqrt();
    let problem = Problem::builder(N)
        .ratio(
            Quadratic::new(Array2::eye(N), -2.0 * &unit, 2.0),
            Quadratic::new(2.0 * outer(&unit), Array1::zeros(N), 1.0),
        )
        .ratio(Quadratic::new(Array2::eye(N), Array1::zeros(N), -100.0), Quadratic::constant(N, 1.0));
    let (_, report) = assert_optimum(problem, (5.0 - 17.0_f64.sqrt()) / 4.0);
    assert_eq!(report.tolerance, Some(1e-13));
}

/// `(|x|^2 + 1) / (y z)` for the affine `y` and `z` with the coefficients `a` and `b`, constants last, both at least 1.
fn over_a_product(a: &Array1<f64>, b: &Array1<f64>) -> ProblemBuilder {
    let n = a.len() - 1;
    let (left, right) = (a.slice(s![..n]), b.slice(s![..n]));
    let product = Quadratic::new(&left.insert_axis(Axis(1)) * &right, &left * b[n] + &right * a[n], a[n] * b[n]);
    Problem::builder(n)
        .ratio(Quadratic::new(Array2::eye(n), Array1::zeros(n), 1.0), product)
        .inequalities(-ndarray::stack![Axis(0), left, right], array![a[n] - 1.0, b[n] - 1.0])
}

/// The least value is one over the top eigenvalue of the product, which is `(|a| |b| + a'b) / 2`.
#[test]
fn rows_keep_a_rounded_square_or_product_from_zero() {
    for n in [3, 6, 12] {
        let wave =
            |rate: f64| Array1::from_shape_fn(n + 1, |j| if j < n { (rate * (1.0 + j as f64)).sin() } else { 3.0 });
        for (a, b) in [(wave(1.0), wave(1.0)), (wave(1.0), wave(1.7))] {
            assert_optimum(over_a_product(&a, &b), 2.0 / ((a.dot(&a) * b.dot(&b)).sqrt() + a.dot(&b)));
        }
    }
}

/// The cone `|(x_0 - x_1, 1)| <= a'x + 3` is slack at the optimum, which is one over `|a|^2 + 9`.
#[test]
fn a_cone_keeps_a_rounded_square_from_zero() {
    for n in [3, 5, 12, 24] {
        let a = Array1::from_shape_fn(n, |j| (1.0 + j as f64).sin());
        let square = Quadratic::new(&a.view().insert_axis(Axis(1)) * &a, 6.0 * &a, 9.0);
        let mut tail = Array2::zeros((2, n));
        (tail[[0, 0]], tail[[0, 1]]) = (1.0, -1.0);
        let ratio = Problem::builder(n).ratio(Quadratic::new(Array2::eye(n), Array1::zeros(n), 1.0), square);
        assert_optimum(ratio.cone(tail, array![0.0, 1.0], a.clone(), 3.0), 1.0 / (a.dot(&a) + 9.0));
    }
}

/// As above, where `x_0` occurs in the constraint but not in the denominator. Each constraint is slack at the optimum.
#[test]
fn a_curved_constraint_with_a_variable_of_its_own_keeps_a_rounded_square_from_zero() {
    for n in [3, 5, 12] {
        let a = Array1::from_shape_fn(n, |j| (j as f64).sin());
        let square = Quadratic::new(&a.view().insert_axis(Axis(1)) * &a, 6.0 * &a, 9.0);
        let norm = Quadratic::new(Array2::eye(n), Array1::zeros(n), 1.0);
        let ratio = || Problem::builder(n).ratio(norm.clone(), square.clone());
        let tail = Array2::from_shape_fn((2, n), |(r, j)| if r == 0 { 0.3 * (j as f64).cos() } else { 0.0 });
        let first_square = Array2::from_shape_fn((n, n), |at| f64::from(at == (0, 0)));
        let optimum = 1.0 / (a.dot(&a) + 9.0);
        assert_optimum(ratio().cone(tail, array![0.0, 1.0], a.clone(), 3.0), optimum);
        assert_optimum(ratio().quadratic_constraint(Quadratic::new(first_square, -&a, -2.0)), optimum);
    }
}

/// A filter's energy at `2 n` close frequencies, with each gain near 1. Its matrix is singular to rounding.
/// The numerator is that energy plus the squares of all taps but the first, so the least ratio is 1.
#[test]
fn rows_keep_an_ill_conditioned_energy_from_zero() {
    let n = 8;
    let gains = Array2::from_shape_fn((2 * n, n), |(k, j)| (0.04 * (k * j) as f64).cos());
    let energy = gains.t().dot(&gains);
    let mut numerator = energy.clone();
    (1..n).for_each(|j| numerator[[j, j]] += 1.0);
    let limits = Array1::from_shape_fn(4 * n, |k| if k < 2 * n { 1.05 } else { -0.95 });
    let problem = Problem::builder(n)
        .ratio(Quadratic::new(numerator, Array1::zeros(n), 0.0), Quadratic::new(energy, Array1::zeros(n), 0.0))
        .inequalities(ndarray::concatenate![Axis(0), gains, -&gains], limits);
    assert_optimum(problem, 1.0);
}
