//! Problems with a few products in many constraints, which the search over boxes takes.

use ndarray::{Array1, Array2};
use qfrac::{Matrix, Problem, Quadratic, Sense, Settings, Solution, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

const METHOD: &str = "linear-branch-and-bound";
const FREE: f64 = f64::INFINITY;

fn function(n: usize, products: &[(usize, usize, f64)], slopes: &[(usize, f64)], constant: f64) -> Quadratic {
    let mut lin = Array1::zeros(n);
    slopes.iter().for_each(|&(j, c)| lin[j] += c);
    Quadratic::new(Matrix::sparse((n, n), products.iter().copied()).unwrap(), lin, constant)
}

/// Solves, and demands that the checker proves an interval around the truth.
#[track_caller]
fn enclose(problem: &Problem, settings: Settings, truth: f64) -> Solution {
    let solution = qfrac::solve(problem, &settings.certificate(true)).unwrap();
    let (low, high) = qfrac::verify(problem, solution.certificate.as_ref().unwrap()).unwrap().interval();
    let rounding = 1e-9 * (1.0 + truth.abs());
    assert!(
        low <= truth + rounding && truth - rounding <= high,
        "{truth} is not in [{low}, {high}]: {}",
        problem.to_json()
    );
    solution
}

#[track_caller]
fn assert_solved(problem: &Problem, truth: f64) -> Solution {
    let solution = enclose(problem, Settings::default().node_limit(20_000), truth);
    assert_eq!(solution.status, Status::Optimal, "{}", problem.to_json());
    solution
}

/// Haverly (1978): flows A and B into a pool of quality 6, the pool to two products, and C to the two directly.
fn pooling(cost_of_b: f64, first_demand: f64) -> Problem {
    let rows = ndarray::array![[0., 0., 1., 0., 1., 0., 0.], [0., 0., 0., 1., 0., 1., 0.]];
    Problem::builder(7)
        .ratio(Quadratic::affine(vec![6.0, cost_of_b, -9.0, -15.0, 1.0, -5.0, 0.0], 0.0), Quadratic::constant(7, 1.0))
        .lower_all(0.0)
        .equalities(ndarray::array![[1., 1., -1., -1., 0., 0., 0.]], vec![0.0])
        .inequalities(rows, vec![first_demand, 200.0])
        .quadratic_equality(function(7, &[(2, 6, 1.0), (3, 6, 1.0)], &[(0, -3.0), (1, -1.0)], 0.0))
        .quadratic_constraint(function(7, &[(2, 6, 1.0)], &[(2, -2.5), (4, -0.5)], 0.0))
        .quadratic_constraint(function(7, &[(3, 6, 1.0)], &[(3, -1.5), (5, 0.5)], 0.0))
        .build()
        .unwrap()
}

#[test]
fn haverlys_pools_reach_their_published_profits_with_no_upper_bounds() {
    for (cost_of_b, first_demand, truth) in [(16.0, 100.0, -400.0), (16.0, 600.0, -600.0), (13.0, 100.0, -750.0)] {
        assert_eq!(assert_solved(&pooling(cost_of_b, first_demand), truth).method, METHOD);
    }
}

/// A ratio of functions of `x` and of free variables `w = x_i x_j`. It is monotone in each `x_j`, so a vertex is best.
fn multilinear(seed: u64, factors: usize, products: usize) -> (Problem, f64) {
    let (random, n) = (&mut ChaCha8Rng::seed_from_u64(seed), factors + products);
    let units: Vec<f64> = (0..factors).map(|_| 10_f64.powi(random.random_range(-2..=2))).collect();
    let lower: Vec<f64> = units.iter().map(|unit| unit * random.random_range(-1.0..0.3)).collect();
    let upper: Vec<f64> = units.iter().map(|unit| unit * random.random_range(0.4..1.0)).collect();
    let pair = |k: usize| (k % factors, (k % factors + random.random_range(1..factors)) % factors);
    let pairs: Vec<_> = (0..products).map(pair).collect();
    let sizes: Vec<_> = units.iter().copied().chain(pairs.iter().map(|&(i, j)| units[i] * units[j])).collect();
    let mut slopes = |reach: f64| Array1::from_shape_fn(n, |j| reach * random.random_range(-1.0..1.0) / sizes[j]);
    let numerator = Quadratic::affine(slopes(1.0), 0.5);
    let denominator = match seed % 3 {
        0 => Quadratic::constant(n, 2.0),
        kind => Quadratic::affine(slopes(0.9 / n as f64), if kind == 1 { 1.0 } else { -1.0 }),
    };
    let sense = if seed.is_multiple_of(2) { Sense::Min } else { Sense::Max };
    let padded = |bounds: &[f64], none: f64| [bounds, &vec![none; products]].concat();
    let builder = Problem::builder(n).sense(sense).ratio(numerator, denominator);
    let builder = builder.lower(padded(&lower, -FREE)).upper(padded(&upper, FREE));
    let definitions =
        pairs.iter().enumerate().map(|(k, &(i, j))| function(n, &[(i, j, 1.0)], &[(factors + k, -1.0)], 0.0));
    let problem = definitions.fold(builder, |builder, h| builder.quadratic_equality(h)).build().unwrap();

    let values = (0..1_usize << factors).map(|vertex| {
        let x: Vec<_> = (0..factors).map(|j| if vertex >> j & 1 == 1 { upper[j] } else { lower[j] }).collect();
        let point: Array1<f64> = x.iter().copied().chain(pairs.iter().map(|&(i, j)| x[i] * x[j])).collect();
        sense.sign() * problem.objective(point.view())
    });
    let truth = sense.sign() * values.fold(FREE, f64::min);
    (problem, truth)
}

#[test]
fn ratios_of_defined_products_agree_with_enumeration() {
    for seed in 0..60 {
        let (problem, truth) = multilinear(seed, 6, 9);
        assert_eq!(assert_solved(&problem, truth).method, METHOD);
    }
}

#[test]
fn a_stopped_search_has_a_proven_bound_that_rises() {
    let (problem, truth) = knapsack(0, 18);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let sink = seen.clone();
    let watched = Settings::default().threads(2).on_progress(move |progress| {
        sink.lock().unwrap().extend(progress.bound);
        ControlFlow::Continue(())
    });
    assert_eq!(enclose(&problem, watched, truth).status, Status::Optimal);
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && seen.iter().all(|&bound| bound <= truth), "{seen:?}");

    let stopped = [1, 30].map(|nodes| enclose(&problem, Settings::default().node_limit(nodes), truth));
    assert!(stopped.iter().all(|solution| solution.status == Status::NodeLimit), "{:?}", stopped.map(|s| s.nodes));
    assert!(stopped[0].bound.unwrap() < stopped[1].bound.unwrap(), "{:?}", stopped.map(|s| (s.bound, s.method)));
}

/// Binaries written as `x^2 = x`, with costs near minus their weights, which makes the tree large.
fn knapsack(seed: u64, n: usize) -> (Problem, f64) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let weights = Array1::from_shape_fn(n, |_| random.random_range(10.0..99.0));
    let (costs, room) = (-&weights - 10.0, 0.4 * weights.sum());
    let total = |of: &Array1<f64>, set: usize| (0..n).filter(|j| set >> j & 1 == 1).map(|j| of[j]).sum::<f64>();
    let fitting = (0..1 << n).filter(|&set| total(&weights, set) <= room);
    let truth = fitting.map(|set| total(&costs, set)).fold(0.0, f64::min);

    let builder = Problem::builder(n).ratio(Quadratic::affine(costs, 0.0), Quadratic::constant(n, 1.0));
    let builder = builder.inequalities(weights.insert_axis(ndarray::Axis(0)), vec![room]);
    let binaries = (0..n).map(|j| function(n, &[(j, j, 1.0)], &[(j, -1.0)], 0.0));
    (binaries.fold(builder, |builder, h| builder.quadratic_equality(h)).build().unwrap(), truth)
}

#[test]
fn knapsacks_agree_with_enumeration() {
    for seed in 0..5 {
        let (problem, truth) = knapsack(seed, 14);
        assert_solved(&problem, truth);
    }
}

#[test]
fn complementary_pairs_need_no_bounds() {
    // In each pair, one variable stays at zero and pays its target's square.
    let targets = [1.0, 2.0, 5.0, 3.0, 0.5, 4.0];
    let squares: Vec<_> = (0..6).map(|j| (j, j, 1.0)).collect();
    let slopes: Vec<_> = targets.iter().map(|target| -2.0 * target).enumerate().collect();
    let distance = function(6, &squares, &slopes, targets.iter().map(|target| target * target).sum());
    let builder = Problem::builder(6).ratio(distance, Quadratic::constant(6, 1.0)).lower_all(0.0);
    let pairs = [0, 2, 4].map(|j| function(6, &[(j, j + 1, 1.0)], &[], 0.0));
    assert_solved(&pairs.into_iter().fold(builder, |builder, h| builder.quadratic_equality(h)).build().unwrap(), 10.25);
}

#[test]
fn free_variables_that_only_the_rows_together_confine_are_enclosed() {
    // Each three have |x| + |y| + |z| <= 1, and no single row bounds any of them.
    let signs = |row: usize, j: usize| if j / 3 == row / 8 { 1.0 - 2.0 * (row >> (j % 3) & 1) as f64 } else { 0.0 };
    let squares: Vec<_> = (0..6).map(|j| (j, j, -(1.0 + j as f64))).collect();
    let problem = Problem::builder(6)
        .ratio(function(6, &squares, &[(0, 2.5), (4, -0.5)], 0.0), Quadratic::constant(6, 1.0))
        .inequalities(Array2::from_shape_fn((16, 6), |(row, j)| 0.3 * signs(row, j)), vec![0.3; 16]);
    assert_eq!(assert_solved(&problem.build().unwrap(), -9.5).method, METHOD);
}

#[test]
fn the_largest_of_several_ratios_under_a_cone() {
    // The largest of x_j / y_j is least where all are equal: with x y = 1 and |y| <= 3, at y_j^2 = 3.
    let mut builder = Problem::builder(6).lower_all(0.1).upper_all(10.0);
    for j in 0..3 {
        builder = builder.ratio(function(6, &[], &[(j, 1.0)], 0.0), function(6, &[], &[(j + 3, 1.0)], 0.0));
        builder = builder.quadratic_equality(function(6, &[(j, j + 3, 1.0)], &[], -1.0));
    }
    let under_norm = Matrix::sparse((3, 6), (0..3).map(|j| (j, j + 3, 1.0))).unwrap();
    assert_solved(&builder.cone(under_norm, vec![0.0; 3], vec![0.0; 6], 3.0).build().unwrap(), 1.0 / 3.0);
}

#[test]
fn an_odd_cycle_of_products_is_proven_empty() {
    let builder = Problem::builder(5).ratio(Quadratic::constant(5, 0.0), Quadratic::constant(5, 1.0));
    let cycle = (0..5).map(|j| function(5, &[(j, (j + 1) % 5, 1.0)], &[], 1.0));
    let problem = cycle.fold(builder.lower_all(-3.0).upper_all(4.0), |builder, h| builder.quadratic_equality(h));
    let problem = problem.build().unwrap();
    let solution = qfrac::solve(&problem, &Settings::default().certificate(true)).unwrap();
    assert_eq!(qfrac::verify(&problem, &solution.certificate.unwrap()).unwrap().status, Status::Infeasible);
}
