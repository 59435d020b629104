//! The applications' conclusive results, each with a certificate for the problem that its model states.

use ndarray::{Array1, Array2, array};
use qfrac::applications::portfolio::{Allocation, Portfolio};
use qfrac::applications::tls::{Fit, Tls};
use qfrac::applications::{eicp, settings};
use qfrac::{Certificate, Problem, Settings, Solution, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn certifying() -> Settings {
    settings().certificate(true)
}

/// Checks the certificate as the files would hold it and the problem.
#[track_caller]
fn assert_proven(problem: &Problem, solution: &Solution, status: Status) {
    assert_eq!(solution.status, status, "{:?}", solution.message);
    let certificate = Certificate::from_json(solution.certificate.as_ref().unwrap().to_json()).unwrap();
    qfrac::verify(&Problem::from_json(problem.to_json()).unwrap(), &certificate).unwrap();
}

#[track_caller]
fn fitted(tls: Tls, status: Status) -> Fit {
    let model = tls.model().unwrap();
    let fit = model.solve(&certifying()).unwrap();
    assert_proven(model.problem(), &fit.solution, status);
    fit
}

#[track_caller]
fn allocated(portfolio: Portfolio, status: Status) -> (usize, Allocation) {
    let model = portfolio.model(&certifying()).unwrap();
    let allocation = model.solve(&certifying()).unwrap();
    assert_proven(model.problem(), &allocation.solution, status);
    (model.problem().n(), allocation)
}

fn noise(rows: usize, columns: usize, seed: u64) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_fn((rows, columns), |_| rng.random_range(-1.0..1.0))
}

/// Returns that share a market factor, so that no long-only portfolio is free of risk.
fn market(rows: usize, n: usize, drift: f64, seed: u64) -> Array2<f64> {
    noise(rows, n, seed) * 0.03 + noise(rows, 1, seed + 1000) * 0.06 + drift
}

fn sharpe(returns: &Array2<f64>, weights: &Array1<f64>) -> f64 {
    let series = returns.dot(weights);
    series.mean().unwrap() / series.std(1.0)
}

#[test]
fn a_fit_is_right_whatever_the_sizes_of_its_columns() {
    for seed in 0..8 {
        let predictors = noise(12, 3, seed);
        let response = predictors.dot(&array![0.5, 0.8, -1.2]) + noise(12, 1, seed + 100).column(0).mapv(|e| 0.05 * e);
        let in_units = |scale: f64| {
            let scales = Array1::from_shape_fn(3, |j| if j == seed as usize % 3 { scale } else { 1.0 });
            let fit = fitted(Tls::new(&predictors * &scales, response.clone()), Status::Optimal);
            let (objective, bound) = (fit.solution.objective.unwrap(), fit.solution.bound.unwrap());
            assert!((0.0..=1e-6 * objective).contains(&(objective - bound)), "seed {seed}, scale {scale:e}");
            fit.coefficients.unwrap() * scales
        };
        // A large column's error hardly counts, so the fit has all but reached its limit at 1e4.
        let limit = in_units(1e4);
        for scale in [1e8, 1e11, 1e20] {
            assert!((in_units(scale) - &limit).abs().sum() < 1e-8, "seed {seed}, scale {scale:e}");
        }
    }
}

#[test]
fn vertical_and_undetermined_fits_are_proven() {
    let vertical = fitted(Tls::new(array![[0.1], [0.0]], array![0.0, 1.0]), Status::NotAttained);
    assert!(
        (0.01 - 1e-8..=0.01 + 1e-17).contains(&vertical.solution.bound.unwrap()) && vertical.coefficients.is_none()
    );
    let mut repeated = noise(10, 3, 0);
    repeated.column_mut(2).assign(&noise(10, 3, 0).column(0));
    fitted(Tls::new(repeated, noise(10, 1, 1).column(0).to_owned()), Status::NotAttained);
    let short = fitted(Tls::new(array![[1.0, 2.0]], array![5.0]), Status::Optimal);
    assert!((short.coefficients.unwrap() - array![1.0, 2.0]).abs().sum() < 1e-12);
}

#[test]
fn a_bound_on_a_tiny_coefficient_is_not_lost_in_the_tolerance() {
    let (predictors, response) = (array![[1e11], [2e11], [3e11]], array![1.0, 2.1, 2.9]);
    let model = Tls::new(predictors, response).bounds(array![2e-11], array![1.0]).model().unwrap();
    let solution = model.solve(&settings()).unwrap().solution;
    // At the bound the residuals are 1, 1.9 and 3.1. The plain fit, which misses it by 1e-11, has a misfit of 0.02.
    assert!(solution.status != Status::Optimal || (solution.objective.unwrap() - 14.22).abs() < 1e-4, "{solution:?}");
    assert!(solution.bound.is_none_or(|bound| bound <= 14.22 + 1e-9));
}

#[test]
fn the_best_vertex_of_a_losing_market_is_proven() {
    for (rows, n, least) in [(60, 8, 0.0), (60, 8, -0.01), (20, 40, 0.0), (300, 150, 0.0), (10, 1, 0.0)] {
        let returns = market(rows, n, -0.08, 1);
        let bounds = (Array1::from_elem(n, least), Array1::from_elem(n, f64::INFINITY));
        let (_, best) = allocated(Portfolio::new(returns.clone()).bounds(bounds.0, bounds.1), Status::Optimal);
        let vertex = |j| Array1::from_shape_fn(n, |i| least + f64::from(i == j) * (1.0 - least * n as f64));
        let expected = (0..n).map(|j| sharpe(&returns, &vertex(j))).fold(f64::NEG_INFINITY, f64::max);
        assert_eq!(best.solution.method, "best-vertex");
        assert!((best.solution.objective.unwrap() - expected).abs() < 1e-12, "{rows} by {n}");
        assert!((0.0..1e-6).contains(&(best.solution.bound.unwrap() - expected)), "{rows} by {n}");
    }
}

#[test]
fn the_factor_form_has_the_optimum_of_the_dense_one() {
    let (rows, n) = (12, 20);
    let returns = market(rows, n, 0.02, 2);
    // Repeating the rows keeps the means, and multiplies the covariance by a known factor.
    let twice = ndarray::concatenate![ndarray::Axis(0), returns, returns];
    let factor = ((2 * rows - 1) as f64 / (2 * rows - 2) as f64).sqrt();
    for shrinkage in [0.0, 0.2] {
        let solved = |returns: &Array2<f64>| {
            let capped = Portfolio::new(returns.clone()).bounds(Array1::zeros(n), Array1::from_elem(n, 0.2));
            let (variables, allocation) = allocated(capped.shrinkage(shrinkage), Status::Optimal);
            (variables, allocation.solution.objective.unwrap())
        };
        let (wide, tall) = (solved(&returns), solved(&twice));
        assert!(wide.0 == n + rows + 1 && tall.0 <= n + 1);
        assert!((wide.1 * factor / tall.1 - 1.0).abs() < 2e-6, "{wide:?} against {tall:?}");
    }
}

#[test]
fn only_a_variance_of_zero_is_unbounded() {
    let hedged = |spread: f64| array![[0.02, 0.0], [0.0, 0.02 + spread], [0.01, 0.01 - spread]];
    let (_, riskless) = allocated(Portfolio::new(hedged(0.0)), Status::Unbounded);
    assert!((riskless.weights.unwrap() - 0.5).abs().sum() < 1e-12);
    // The largest Sharpe ratio is about 2e5.
    let nearly = Portfolio::new(hedged(1e-7)).model(&settings()).unwrap().solve(&settings()).unwrap().solution;
    assert!(matches!(nearly.status, Status::Optimal | Status::NumericalLimit), "{nearly:?}");
    assert_eq!(nearly.message.is_some(), nearly.status == Status::NumericalLimit);
}

#[test]
fn worst_cases_and_eigenpairs_are_proven() {
    for drift in [0.03, -0.03] {
        allocated(Portfolio::new(market(60, 3, drift, 3)).periods(vec![0..30, 30..60]), Status::Optimal);
    }
    let matrix = noise(6, 6, 4);
    let model = eicp::Eicp::new(&matrix + &matrix.t()).model().unwrap();
    let answer = model.solve(&eicp::settings().certificate(true)).unwrap();
    assert_proven(model.problem(), &answer.solution, Status::Optimal);
    assert_eq!(answer.solution.certificate.unwrap().x, Some(answer.pair.unwrap().x.to_vec()));
}

/// Uncorrelated assets of equal variance, so that a portfolio's Sharpe ratio is `mean'x / |x|`.
fn uncorrelated() -> Portfolio {
    Portfolio::from_moments(array![0.4, 0.3, 0.2, -0.1], Array2::eye(4))
}

#[test]
fn each_limit_moves_the_weights_to_its_closed_form() {
    let short = |least| uncorrelated().bounds(Array1::from_elem(4, least), Array1::from_elem(4, f64::INFINITY));
    let cases = [
        (uncorrelated().bound_sum([0, 1, 2], 1.0, 1.0), array![4.0, 3.0, 2.0, 0.0] / 9.0),
        (short(f64::NEG_INFINITY).max_gross(1.0), array![4.0, 3.0, 2.0, 0.0] / 9.0),
        (uncorrelated().max_turnover(array![0.0, 0.0, 0.0, 1.0], 0.2), array![0.1, 0.0, 0.0, 0.9]),
        (uncorrelated().max_assets(2), array![4.0, 3.0, 0.0, 0.0] / 7.0),
        (uncorrelated().min_holding(0.45), array![0.55, 0.45, 0.0, 0.0]),
        (short(-1.0).max_assets(3), array![4.0, 3.0, 2.0, 0.0] / 9.0),
    ];
    for (portfolio, expected) in cases {
        let weights = allocated(portfolio, Status::Optimal).1.weights.unwrap();
        assert!(weights.iter().zip(&expected).all(|(w, e)| (w - e).abs() < 1e-3 * e || w == e), "{weights} {expected}");
    }
    // Equal weights have the least deviation, which is a half.
    allocated(uncorrelated().max_volatility(0.49), Status::Infeasible);
}

#[test]
fn the_frontier_is_the_textbook_hyperbola() {
    let free = Array1::from_elem(4, f64::INFINITY);
    let model = uncorrelated().bounds(-&free, free).model(&settings()).unwrap();
    let frontier = model.frontier(&model.solve(&settings()).unwrap(), &settings()).unwrap();
    assert!(frontier.is_complete && !frontier.is_relaxed && frontier.curve.len() > 20);
    for (deviation, mean) in frontier.curve {
        // The means average 0.2, and their squared distances from that sum to 0.14.
        let variance = 0.25 + (mean - 0.2).powi(2) / 0.14;
        assert!((deviation.powi(2) / variance - 1.0).abs() < 2e-4, "{deviation} {mean}");
    }
    assert_eq!(frontier.assets[1], (1.0, 0.3));
}

#[test]
fn the_bounds_of_a_fit_by_row_hold_every_fit_as_good_as_its_start() {
    for seed in 0..20 {
        let (x, errors) = (noise(8, 1, seed), noise(8, 2, seed + 100).mapv(|e| 0.1 * (2.0 * e).exp()));
        let y = &x.column(0) * 2.0 + noise(8, 1, seed + 200).column(0).mapv(|e| 0.3 * e);
        let model = Tls::new(x, y).intercept(true).errors(errors).model().unwrap();
        let problem = model.problem();
        let (start, widths) = (problem.start().unwrap(), &problem.upper() - &problem.lower());
        assert!(widths.iter().all(|width| width.is_finite()), "{seed}");
        let level = 1.005 * problem.objective(start.view());
        for (k, step) in noise(3000, 2, seed + 300).rows().into_iter().enumerate() {
            let point = &start.view() + &step * &widths * [0.02, 1.0, 30.0][k % 3];
            assert!(problem.objective(point.view()) > level || problem.is_feasible(point.view()), "{seed}");
        }
    }
}
