//! Problems large enough for the convex and the semidefinite relaxation, against enumeration and eigenvalues.

use crate::random::Dice;
use ndarray::{Array1, Array2, Axis, s};
use qfrac::{Combine, Problem, Quadratic, Sense, Settings, Solution, Status};
use qfrac_linalg::{Cholesky, eigvalsh};

/// The solution, after checking that its proven interval holds `truth`.
#[track_caller]
fn solved(problem: &Problem, truth: f64, settings: Settings) -> Solution {
    let solution = qfrac::solve(problem, &settings.certificate(true)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    let (low, high) = qfrac::verify(problem, solution.certificate.as_ref().unwrap()).unwrap().interval();
    assert!(
        low - 1e-7 <= truth && truth <= high + 1e-7 && high - low <= 1e-4 * truth.abs() + 1e-7,
        "{truth} [{low}, {high}]"
    );
    solution
}

fn least_over_digits(problem: &Problem, base: usize) -> f64 {
    let point = |index: usize| Array1::from_shape_fn(problem.n(), |j| (index / base.pow(j as u32) % base) as f64);
    let feasible = (0..base.pow(problem.n() as u32)).map(point).filter(|x| problem.is_feasible(x.view()));
    feasible.map(|x| problem.objective(x.view())).fold(f64::INFINITY, f64::min)
}

#[test]
fn dense_ratios_of_binaries_and_of_small_integers_agree_with_enumeration() {
    for seed in 0..24 {
        let (dice, (n, base)) = (&mut Dice::new(seed), if seed % 3 == 0 { (6, 4) } else { (12, 2) });
        let denominator = if seed % 2 == 0 { dice.convex(n, 3, 0.1, 1.0) } else { Quadratic::constant(n, 1.0) };
        let builder = Problem::builder(n)
            .ratio(dice.indefinite(n), denominator)
            .integer(0..n)
            .lower_all(0.0)
            .upper_all(base as f64 - 1.0);
        let problem = match seed % 5 {
            0 => builder.equalities(Array2::ones((1, n)), vec![5.0]),
            1 => builder.quadratic_constraint(dice.convex(n, n, 0.0, -20.0)),
            _ => builder.inequalities(dice.matrix(2, n), vec![1.0, 0.5]),
        };
        let problem = problem.build().unwrap();
        let solution =
            solved(&problem, least_over_digits(&problem, base), Settings::default().threads(1 + seed as usize % 2));
        assert!(solution.x.unwrap().iter().all(|entry| entry.fract() == 0.0), "seed {seed}");
    }
}

/// The best squared Sharpe ratio of a long portfolio is `m' C^-1 m` on some support where `C^-1 m` is positive.
#[test]
fn a_limit_on_the_number_of_assets_agrees_with_enumerating_the_supports() {
    for seed in [0, 1, 2, 4, 5, 6] {
        let (dice, n, most) = (&mut Dice::new(seed), 12, 3);
        let (loadings, means) = (dice.matrix(2, n), dice.vector(n) * 0.5 + 0.4);
        let covariance = loadings.t().dot(&loadings) + Array2::from_diag(&(dice.vector(n) * 0.4 + 0.6));
        let on_support = |mask: u32| {
            let held: Vec<_> = (0..n).filter(|j| mask >> j & 1 == 1).collect();
            let own = means.select(Axis(0), &held);
            let weights = Cholesky::new(covariance.select(Axis(0), &held).select(Axis(1), &held))?.solve(own.view());
            weights.iter().all(|&weight| weight > 0.0).then(|| weights.dot(&own))
        };
        let truth = (1..1_u32 << n).filter(|mask| mask.count_ones() <= most).filter_map(on_support).fold(0.0, f64::max);

        let padded = |block: Array2<f64>| {
            let mut matrix = Array2::zeros((2 * n, 2 * n));
            matrix.slice_mut(s![..n, ..n]).assign(&block);
            Quadratic::form(matrix)
        };
        let half = |is_second: bool| Array2::from_shape_fn((1, 2 * n), |(_, j)| f64::from((j >= n) == is_second));
        let problem = Problem::builder(2 * n)
            .sense(Sense::Max)
            .ratio(padded(Array2::from_shape_fn((n, n), |(i, j)| means[i] * means[j])), padded(covariance.clone()))
            .equalities(half(false), vec![1.0])
            .inequalities(half(true), vec![f64::from(most)])
            .inequalities(
                Array2::from_shape_fn((n, 2 * n), |(i, j)| f64::from(j == i) - f64::from(j == n + i)),
                vec![0.0; n],
            )
            .integer(n..2 * n)
            .lower_all(0.0)
            .upper_all(1.0);
        assert_eq!(solved(&problem.build().unwrap(), truth, Settings::default()).method, "convex-branch-and-bound");
    }
}

/// Over one denominator, the sum is a single Rayleigh quotient; the solver is not told so.
#[test]
fn a_sum_of_rayleigh_quotients_agrees_with_an_eigenvalue() {
    for seed in [0, 1, 2] {
        let (dice, n) = (&mut Dice::new(seed), 5);
        let (below, above) = (dice.convex(n, n, 0.5, 0.0), [dice.matrix(n, n), dice.matrix(n, n)].map(|a| &a + &a.t()));
        let whitened = Cholesky::new(below.quad.to_dense()).unwrap().whiten((&above[0] + &above[1] * 0.5).view());
        let problem = Problem::builder(n)
            .combine(Combine::Sum)
            .ratio(Quadratic::form(above[0].clone()), below.clone())
            .ratio(Quadratic::form(above[1].clone()), below.scaled(2.0))
            .quadratic_equality(Quadratic::new(Array2::<f64>::eye(n), Array1::zeros(n), -1.0));
        let solution = solved(&problem.build().unwrap(), eigvalsh(whitened.view()).unwrap()[0], Settings::default());
        assert_eq!(solution.method, "semidefinite-branch-and-bound");
    }
}

#[test]
fn sums_of_linear_ratios_of_binaries_agree_with_enumeration() {
    for seed in 0..8 {
        let (dice, n) = (&mut Dice::new(seed), 10);
        let builder = Problem::builder(n).combine(Combine::Sum).integer(0..n).lower_all(0.0).upper_all(1.0);
        let builder = (0..4).fold(builder, |builder, _| {
            builder.ratio(Quadratic::affine(dice.vector(n), 1.0), Quadratic::affine(dice.vector(n).abs(), 1.0))
        });
        let problem = builder.inequalities(Array2::ones((1, n)), vec![5.0]).build().unwrap();
        solved(&problem, least_over_digits(&problem, 2), Settings::default());
    }
}
