use crate::{METHODS, assert_optimum, tight};
use ndarray::{Array1, Array2, array};
use qfrac::{Error, Matrix, Method, Problem, Quadratic, Sense, Status};

pub fn ball(n: usize, squared_radius: f64) -> Quadratic {
    Quadratic::new(Matrix::identity(n), Array1::zeros(n), -squared_radius)
}

pub fn constrained(numerator: Quadratic, denominator: Quadratic, constraint: Quadratic) -> Problem {
    Problem::builder(numerator.lin.len())
        .ratio(numerator, denominator)
        .quadratic_constraint(constraint)
        .build()
        .unwrap()
}

fn assert_all_methods(problem: &Problem, optimum: f64) {
    for method in METHODS {
        assert_optimum(problem, &qfrac::solve(problem, &tight(method)).unwrap(), optimum, 2e-7);
    }
}

/// A trust-region problem whose linear term misses the lowest eigenspace, of dimension `multiplicity`.
/// Its SDO has solutions of rank `multiplicity + 1`.
pub fn hard_case(n: usize, multiplicity: usize) -> (Problem, f64) {
    let diagonal = |j: usize| if j < multiplicity { -2.0 } else { -1.0 + j as f64 / n as f64 };
    let lin: Array1<f64> = (0..n).map(|j| f64::from(j >= multiplicity) / (n as f64).sqrt()).collect();
    let optimum = -8.0 - (multiplicity..n).map(|j| lin[j] * lin[j] / (4.0 * (diagonal(j) + 2.0))).sum::<f64>();
    let quad = Matrix::sparse((n, n), (0..n).map(|j| (j, j, diagonal(j)))).unwrap();
    (constrained(Quadratic::new(quad, lin, 0.0), Quadratic::constant(n, 1.0), ball(n, 4.0)), optimum)
}

#[test]
fn the_hard_case() {
    for (n, multiplicity) in [(2, 1), (10, 3), (60, 1), (400, 5)] {
        let (problem, optimum) = hard_case(n, multiplicity);
        assert_all_methods(&problem, optimum);
    }
}

#[test]
fn a_linear_ratio_with_both_senses_and_signs() {
    // The tangents from (-2, 0) to the unit circle have slopes of 1 / sqrt 3.
    for (sense, sign) in [(Sense::Min, 1.0), (Sense::Min, -1.0), (Sense::Max, 1.0), (Sense::Max, -1.0)] {
        let denominator = Quadratic::affine(array![sign, 0.0], 2.0 * sign);
        let builder = Problem::builder(2).sense(sense).ratio(Quadratic::affine(array![0.0, 1.0], 0.0), denominator);
        let problem = builder.quadratic_constraint(ball(2, 1.0)).build().unwrap();
        assert_all_methods(&problem, -sense.sign() / 3.0_f64.sqrt());
    }
}

#[test]
fn no_constraint_is_an_eigenvalue_problem() {
    // The homogenised numerator is the second-difference matrix of order n + 1.
    let n = 300;
    let quad = Matrix::sparse((n, n), (0..n).map(|j| (j, j, 2.0)).chain((1..n).map(|j| (j - 1, j, -2.0)))).unwrap();
    let lin: Array1<f64> = (0..n).map(|j| if j == 0 { -2.0 } else { 0.0 }).collect();
    let problem = Problem::builder(n).ratio(Quadratic::new(quad, lin, 2.0), ball(n, -1.0)).build().unwrap();
    let solution = qfrac::solve(&problem, &tight(Method::Auto)).unwrap();
    assert_eq!(solution.method, "eigenvalue");
    assert_optimum(&problem, &solution, (2.0 * (std::f64::consts::FRAC_PI_2 / (n + 2) as f64).sin()).powi(2), 1e-7);
}

#[test]
fn a_singular_constraint_makes_the_parametric_function_minus_infinity() {
    // F is minus infinity above alpha = -30, and so at the first parameters. The optimum is at (0, 1).
    let numerator = Quadratic::new(array![[-30.0, 0.0], [0.0, 0.0]], array![0.0, -80.0], 0.0);
    let slab = Quadratic::new(array![[0.0, 0.0], [0.0, 1.0]], array![0.0, 0.0], -1.0);
    let problem = constrained(numerator, ball(2, -1.0), slab);
    assert_all_methods(&problem, -40.0);
    assert_eq!(qfrac::solve(&problem, &tight(Method::Newton)).unwrap().trace[0].bound, None);
}

#[test]
fn a_set_away_from_the_origin() {
    let distance = Quadratic::form(Array2::eye(2));
    let far_ball = Quadratic::new(Array2::eye(2), array![-6.0, -8.0], 24.0);
    assert_all_methods(&constrained(distance.clone(), Quadratic::constant(2, -2.0), far_ball), -18.0);
    let half_plane = Quadratic::affine(array![-3.0, -4.0], 10.0);
    assert_all_methods(&constrained(distance.clone(), Quadratic::constant(2, 1.0), half_plane), 4.0);
    let hyperbola = Quadratic::new(array![[0.0, -1.0], [0.0, 0.0]], array![0.0, 0.0], 1.0);
    assert_all_methods(&constrained(distance.clone(), Quadratic::constant(2, 1.0), hyperbola), 2.0);
    let outside = ball(2, 9.0).scaled(-1.0);
    assert_all_methods(&constrained(distance, ball(2, -1.0), outside), 0.9);
}

#[test]
fn irregular_problems_get_no_false_claim() {
    let (x, one) = (Quadratic::affine(array![1.0, 0.0], 0.0), Quadratic::constant(2, 1.0));
    let changes_sign = constrained(one.clone(), x.clone(), ball(2, 1.0));
    let unbounded = constrained(x.clone(), one.clone(), ball(2, 1.0).scaled(-1.0));
    let single_point = constrained(x.clone(), one.clone(), ball(2, 0.0));
    let empty = constrained(x, one.clone(), ball(2, -1.0));
    let not_attained = Problem::builder(2).ratio(one, ball(2, -1.0)).build().unwrap();
    for method in &METHODS[1..] {
        for problem in [&changes_sign, &unbounded, &single_point] {
            assert!(matches!(qfrac::solve(problem, &tight(*method)), Err(Error::Unsupported { .. })), "{method}");
        }
        assert_eq!(qfrac::solve(&empty, &tight(*method)).unwrap().status, Status::Infeasible);
        let solution = qfrac::solve(&not_attained, &tight(*method)).unwrap();
        assert!(solution.status == Status::NumericalLimit && solution.bound.unwrap() <= 0.0, "{solution:?}");
    }
}
