//! Models as people write them, each against another statement of it or a closed form.

use ndarray::{Array1, Array2, Axis, array, concatenate, s};
use qfrac::{Problem, ProblemBuilder, Quadratic, Sense, Settings, Status};

/// Numbers in `(0, 1)` with no pattern.
fn scattered(rows: usize, columns: usize, seed: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, columns), |(i, j)| (1e4 * ((1 + seed + i * columns + j) as f64).sin()).fract().abs())
}

#[track_caller]
fn optimum(problem: ProblemBuilder, nodes: u64) -> f64 {
    let problem = problem.build().unwrap();
    let solution = qfrac::solve(&problem, &Settings::default().node_limit(nodes).certificate(true)).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.message);
    qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap();
    solution.objective.unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 2e-4 * expected.abs(), "{found} against {expected}");
}

/// With `u >= |x|`, the penalty on `u` is an l1 norm. Each `x_j` feels the slope `-1.3 + 0.3`, so by symmetry the
/// ratio is `(r^2 - sqrt(n) r + 40) / (r^2 + 1)` at the length `r`, which falls all the way to the ball's edge.
#[test]
fn rows_through_the_origin_do_not_shrink_the_scales() {
    for n in [6, 12, 20] {
        let halves = |x: f64, u: f64| Array1::from_shape_fn(2 * n, |j| if j < n { x } else { u });
        let squares = |lin, constant| Quadratic::new(Array2::from_diag(&halves(1.0, 0.0)), lin, constant);
        let unit = Array2::<f64>::eye(n);
        let rows = concatenate![Axis(0), concatenate![Axis(1), unit, -&unit], concatenate![Axis(1), -&unit, -&unit]];
        let problem = Problem::builder(2 * n)
            .ratio(squares(halves(-1.3, 0.3), 40.0), squares(halves(0.0, 0.0), 1.0))
            .inequalities(rows, Array1::zeros(2 * n))
            .quadratic_constraint(squares(halves(0.0, 0.0), -4.0));
        assert_near(optimum(problem, 2), (44.0 - 2.0 * (n as f64).sqrt()) / 5.0);
    }
}

#[test]
fn a_sharpe_ratio_from_fewer_days_than_assets_needs_no_upper_bounds() {
    for (n, seed) in [(30, 0), (30, 7000), (70, 0)] {
        let days = (scattered(n / 2, n, seed) - 0.5) * 0.02 + (scattered(n / 2, 1, seed + 5000) - 0.5) * 0.07;
        let means = scattered(1, n, seed + 6000) * 1e-3;
        let square = |rows: &Array2<f64>| Quadratic::new(rows.t().dot(rows), Array1::zeros(n), 0.0);
        let problem = || {
            let ratio = Problem::builder(n).sense(Sense::Max).ratio(square(&means), square(&days));
            ratio.lower_all(0.0).equalities(Array2::ones((1, n)), array![1.0])
        };
        assert_near(optimum(problem(), 10), optimum(problem().upper_all(1.0), 10));
    }
}

/// Five sources and six sinks. The lifted root is badly conditioned; with the two factors as variables, it is not needed.
#[test]
fn a_product_of_two_costs_over_a_third() {
    let (sources, sinks, n) = (5, 6, 30);
    for seed in [0, 200, 400] {
        let (flows, costs) = (scattered(sources, sinks, seed) * 190.0 + 10.0, scattered(3, n, seed + 100));
        let rows = Array2::from_shape_fn((sources + sinks, n), |(r, j)| match r < sources {
            true => f64::from(j / sinks == r),
            false => -f64::from(j % sinks == r - sources),
        });
        let limits = concatenate![Axis(0), flows.sum_axis(Axis(1)) + 20.0, -flows.sum_axis(Axis(0))];
        let product = &costs.row(0).insert_axis(Axis(1)) * &costs.row(1);
        let numerator = Quadratic::new(product, (&costs.row(0) + &costs.row(1)) * 5.0, 25.0);
        let plain = Problem::builder(n)
            .ratio(numerator, Quadratic::affine(costs.row(2).to_owned(), 10.0))
            .lower_all(0.0)
            .inequalities(rows.clone(), limits.clone());

        let mut factors = Array2::zeros((n + 2, n + 2));
        factors[[n, n + 1]] = 1.0;
        let third = Quadratic::affine(concatenate![Axis(0), costs.row(2), Array1::zeros(2)], 10.0);
        let named = Problem::builder(n + 2)
            .ratio(Quadratic::new(factors, Array1::zeros(n + 2), 0.0), third)
            .lower_all(0.0)
            .inequalities(concatenate![Axis(1), rows, Array2::zeros((sources + sinks, 2))], limits)
            .equalities(concatenate![Axis(1), costs.slice(s![..2, ..]), -Array2::<f64>::eye(2)], array![-5.0, -5.0]);
        assert_near(optimum(plain, 200), optimum(named, 1000));
    }
}
