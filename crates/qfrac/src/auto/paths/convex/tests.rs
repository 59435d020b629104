//! The path alone, with the checker as its judge, on problems whose answers are planted or known.

use super::recognise;
use crate::{Certificate, Matrix, Problem, ProblemBuilder, Quadratic, Report, Sense, Settings, Status};
use ndarray::{Array1, Array2, array};
use qfrac_model::Monitor;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

/// The first conclusive candidate that the checker accepts.
fn solve(problem: &Problem) -> (Certificate, Report) {
    let (monitor, mut proven, mut refusals) = (Monitor::unlimited(), None, Vec::new());
    recognise(problem, &monitor).expect("it is convex").solve(Settings::default().gap(), &monitor, &mut |claim| {
        match crate::verify(problem, &claim) {
            Ok(report) if claim.status.is_conclusive() => proven = Some((claim, report)),
            other => refusals.push((claim.status, other.err())),
        }
        proven.is_some()
    });
    proven.unwrap_or_else(|| panic!("no candidate was proven: {refusals:?}"))
}

#[track_caller]
fn assert_optimum(problem: ProblemBuilder, optimum: f64) -> Report {
    let (claim, report) = solve(&problem.build().unwrap());
    let ((low, high), allowed) = (report.interval(), Settings::default().gap().allowed(optimum));
    assert_eq!(claim.status, Status::Optimal);
    let near = 0.1 * allowed;
    assert!(low - near <= optimum && optimum <= high + near && high - low <= allowed, "{optimum} in [{low}, {high}]");
    report
}

fn status(problem: ProblemBuilder) -> Status {
    solve(&problem.build().unwrap()).0.status
}

fn uniform(rng: &mut ChaCha8Rng, n: usize, low: f64, high: f64) -> Array1<f64> {
    (0..n).map(|_| rng.random_range(low..high)).collect()
}

fn diagonal(entries: &Array1<f64>) -> Matrix {
    Matrix::sparse((entries.len(), entries.len()), entries.iter().enumerate().map(|(j, &d)| (j, j, d))).unwrap()
}

/// Rows of four entries each.
fn sparse_rows(rng: &mut ChaCha8Rng, m: usize, n: usize) -> Matrix {
    let entries: Vec<_> = (0..4 * m).map(|k| (k / 4, rng.random_range(0..n), rng.random_range(-1.0..1.0))).collect();
    Matrix::sparse((m, n), entries).unwrap()
}

/// Sparse constraints, a point of them, and slopes for which that point is the minimiser.
struct Planted {
    set: ProblemBuilder,
    x: Array1<f64>,
    slopes: Array1<f64>,
}

impl Planted {
    /// The variables are nonnegative, but for the share that is `free`.
    fn new(rng: &mut ChaCha8Rng, n: usize, free: f64) -> Self {
        let lower: Array1<f64> = (0..n).map(|_| if rng.random_bool(free) { -INF } else { 0.0 }).collect();
        let x: Array1<f64> =
            lower.mapv(|l| if l == 0.0 && rng.random_bool(0.4) { 0.0 } else { rng.random_range(0.5..2.0) });
        let mut slopes = x.mapv(|x| if x == 0.0 { rng.random_range(0.1..1.0) } else { 0.0 });
        let (a, e) = (sparse_rows(rng, n, n), sparse_rows(rng, n / 5, n));
        let (prices, any_sign) = (uniform(rng, n, -1.0, 1.0), uniform(rng, n / 5, -1.0, 1.0));
        a.entries().for_each(|(i, j, c)| slopes[j] -= prices[i].max(0.0) * c);
        e.entries().for_each(|(i, j, c)| slopes[j] -= any_sign[i] * c);
        let (b, d) = (a.dot(x.view()) + prices.mapv(|price| (-price).max(0.0)), e.dot(x.view()));
        Self { set: Problem::builder(n).lower(lower).inequalities(a, b).equalities(e, d), x, slopes }
    }

    /// `(x - point)'Q(x - point) + slopes'(x - point) + value`, for a symmetric `Q`.
    fn bowl(&self, quad: Matrix, slopes: &Array1<f64>, value: f64) -> Quadratic {
        let pulled = quad.dot(self.x.view());
        let constant = value + pulled.dot(&self.x) - slopes.dot(&self.x);
        Quadratic::new(quad, slopes - 2.0 * pulled, constant)
    }
}

#[test]
fn planted_linear_and_quadratic_programs_with_free_variables() {
    for (seed, free) in (0..12).zip([0.0, 0.3, 1.0].into_iter().cycle()) {
        let (rng, n) = (&mut ChaCha8Rng::seed_from_u64(seed), 200);
        let planted = Planted::new(rng, n, free);
        let curvature = uniform(rng, n, -1.0, 1.0).mapv(|d| if seed % 2 == 0 { 0.0 } else { d.max(0.0) });
        let objective = planted.bowl(diagonal(&curvature), &planted.slopes, 3.0);
        assert_optimum(planted.set.ratio(objective, Quadratic::constant(n, -2.0)).sense(Sense::Max), -1.5);
    }
}

#[test]
fn planted_ratios_over_affine_denominators_of_either_sign() {
    for seed in 0..8 {
        let (rng, n) = (&mut ChaCha8Rng::seed_from_u64(seed), 150);
        let (planted, sign) = (Planted::new(rng, n, 0.0), if seed < 4 { 1.0 } else { -1.0 });
        let g = Quadratic::affine(uniform(rng, n, 0.0, 1.0), 1.0);
        let curvature = uniform(rng, n, -1.0, 1.0).mapv(|d| if seed % 2 == 0 { 0.0 } else { d.max(0.0) });
        let f = planted.bowl(diagonal(&curvature), &(&planted.slopes - 2.0 * &g.lin), -2.0 * g.value(planted.x.view()));
        assert_optimum(planted.set.ratio(f.scaled(sign), g.scaled(sign)), -2.0);
    }
}

#[test]
fn planted_cones_quadratic_constraints_and_several_numerators() {
    for seed in 0..6 {
        let (rng, n) = (&mut ChaCha8Rng::seed_from_u64(seed), 80);
        let planted = Planted::new(rng, n, 0.5);
        let (normal, other) = (uniform(rng, n, -1.0, 1.0), uniform(rng, n, -1.0, 1.0));
        let flat = diagonal(&uniform(rng, n, -1.0, 1.0).mapv(|d| d.max(0.0)));
        let constraint = planted.bowl(flat, &normal, 0.0);
        // |A (x - point) + (3, 4)| <= 5 holds with equality at the point.
        let a = sparse_rows(rng, 2, n);
        let mut slopes = &planted.slopes - &normal;
        a.entries().for_each(|(i, j, c)| slopes[j] -= [3.0, 4.0][i] * c);
        let offsets = array![3.0, 4.0] - a.dot(planted.x.view());
        let [first, second] = [&slopes + &other, &slopes - &other].map(|s| planted.bowl(Matrix::zeros(n, n), &s, 7.0));
        let set = planted.set.quadratic_constraint(constraint).cone(a, offsets, Array1::zeros(n), 5.0);
        assert_optimum(set.ratio(first, Quadratic::constant(n, 1.0)).ratio(second, Quadratic::constant(n, 1.0)), 7.0);
    }
}

/// With gains of 1, crosstalk `c` and noise 1, equal powers `p` give every link the ratio `p / (1 + c p (n - 1))`.
#[test]
fn the_worst_link_of_a_network_with_and_without_a_budget_of_power() {
    let (n, crosstalk) = (80, 0.01);
    let link = |builder: ProblemBuilder, i: usize| {
        let own = Array1::from_shape_fn(n, |j| f64::from(i == j));
        builder.ratio(Quadratic::affine(own.clone(), 0.0), Quadratic::affine((1.0 - own) * crosstalk, 1.0))
    };
    let network = || (0..n).fold(Problem::builder(n).sense(Sense::Max).lower_all(0.0), link);
    let others = crosstalk * (n - 1) as f64;
    assert_optimum(network().inequalities(Array2::ones((1, n)), array![2.0 * n as f64]), 2.0 / (1.0 + 2.0 * others));
    let (claim, report) = solve(&network().build().unwrap());
    let (low, high) = report.interval();
    assert!(claim.status == Status::NotAttained && low < 1.0 / others && 1.0 / others <= high, "[{low}, {high}]");
}

#[test]
fn rank_deficient_least_squares_with_rounded_data() {
    let (rng, n, rank) = (&mut ChaCha8Rng::seed_from_u64(1), 250, 100);
    let b = Array2::<f64>::from_shape_fn((rank, n), |_| rng.random_range(-1.0..1.0));
    let targets = uniform(rng, rank, -1.0, 1.0);
    let objective = Quadratic::new(b.t().dot(&b), b.t().dot(&(-2.0 * &targets)), targets.dot(&targets));
    let report = assert_optimum(Problem::builder(n).ratio(objective, Quadratic::constant(n, 1.0)), 0.0);
    assert_eq!(report.tolerance, Some(1e-13));
}

#[test]
fn curved_denominators_against_closed_forms() {
    let n = 60;
    let (squares, count) =
        (|c: f64, k: f64| Quadratic::new(Matrix::identity(n).scaled(c), Array1::zeros(n), k), n as f64);
    // (|x|^2 + n) / (10 n - |x|^2) grows with |x|, which is least at x = 1 where sum x >= n.
    let set = Problem::builder(n).lower_all(0.0).upper_all(3.0).inequalities(-Array2::ones((1, n)), array![-count]);
    assert_optimum(set.ratio(squares(1.0, count), squares(-1.0, 10.0 * count)), 2.0 / 9.0);
    // sum x / (|x|^2 + n) is largest at x = 1.
    let sum = Quadratic::affine(Array1::ones(n), 0.0);
    assert_optimum(Problem::builder(n).sense(Sense::Max).ratio(sum, squares(1.0, count)), 0.5);
}

#[test]
fn sharpe_ratios_on_one_side_and_on_two() {
    for (seed, lower) in (0..4).zip([0.0, -5.0].into_iter().cycle()) {
        let (rng, n) = (&mut ChaCha8Rng::seed_from_u64(seed), 70);
        let (means, variances) = (uniform(rng, n, -0.5, 1.0), uniform(rng, n, 0.5, 2.0));
        // The last variable is the mean return. Each asset that may be held adds mean^2 / variance.
        let held = means.iter().zip(&variances).filter(|(mean, _)| lower < 0.0 || **mean > 0.0);
        let optimum = held.map(|(mean, variance)| mean * mean / variance).sum();
        let rows = (0..n).flat_map(|j| [(0, j, 1.0), (1, j, means[j])]).chain([(1, n, -1.0)]);
        let numerator = Quadratic::form(Matrix::sparse((n + 1, n + 1), [(n, n, 1.0)]).unwrap());
        let denominator = Quadratic::form(diagonal(&variances.into_iter().chain([0.0]).collect()));
        let set = Problem::builder(n + 1).lower_all(lower).upper_all(5.0);
        let set = set.equalities(Matrix::sparse((2, n + 1), rows).unwrap(), array![1.0, 0.0]);
        assert_eq!(assert_optimum(set.sense(Sense::Max).ratio(numerator, denominator), optimum).tolerance, None);
    }
}

#[test]
fn a_set_that_is_asked_to_beat_its_optimum_is_empty() {
    for (seed, free) in (0..6).zip([0.0, 0.1].into_iter().cycle()) {
        let (rng, n) = (&mut ChaCha8Rng::seed_from_u64(seed), 200);
        let Planted { set, x, slopes } = Planted::new(rng, n, free);
        // On an unbounded set the rounding of the cut could leave distant points.
        let pairs = Matrix::sparse((n, n), (0..n).flat_map(|j| [(j, j, 1.0), (j, (j + 1) % n, 0.3)])).unwrap();
        let limits = Array1::from_elem(n, 10.0);
        let set = set.inequalities(pairs.scaled(-1.0), limits.clone()).inequalities(pairs, limits);
        let cut = set.inequalities(slopes.clone().insert_axis(ndarray::Axis(0)), array![slopes.dot(&x) - 0.01]);
        let problem = cut.ratio(Quadratic::affine(x, 0.0), Quadratic::affine(Array1::ones(n), 1.0)).build().unwrap();
        let (claim, report) = solve(&problem);
        assert_eq!((claim.status, report.tolerance), (Status::Infeasible, None));
    }
}

#[test]
fn problems_without_an_optimum() {
    let n = 100;
    let (ones, one) = (|c: f64, k: f64| Quadratic::affine(Array1::from_elem(n, c), k), Quadratic::constant(n, 1.0));
    let steps = Matrix::sparse((n - 1, n), (1..n).flat_map(|j| [(j - 1, j, 1.0), (j - 1, j - 1, -1.0)])).unwrap();
    let orthant = || Problem::builder(n).lower_all(0.0).inequalities(steps.clone(), Array1::ones(n - 1));
    assert_eq!(status(orthant().ratio(ones(-1.0, 0.0), one.clone())), Status::Unbounded);
    assert_eq!(status(orthant().ratio(one.clone(), ones(1.0, -5.0))), Status::IllPosed);
    let (claim, report) = solve(&orthant().ratio(ones(2.0, 5.0), ones(1.0, 1.0)).build().unwrap());
    assert!(claim.status == Status::NotAttained && claim.ray.is_some());
    assert!(report.interval().0 < 2.0 && report.interval().1 - report.interval().0 < 2e-4);
}

#[test]
fn the_generated_families_agree_with_the_dense_path() {
    use crate::instances::{Family, Spec, generate};
    for family in [Family::SparseLinear, Family::FactorSharpe, Family::SampleSharpe] {
        let (small, large) =
            (generate(&Spec::new(family, 12, 1)).unwrap(), generate(&Spec::new(family, 200, 1)).unwrap());
        let is_faster = |problem: &Problem| recognise(problem, &Monitor::unlimited()).unwrap().is_faster_sparse();
        assert!(!is_faster(&small) && is_faster(&large));
        let dense = crate::solve(&small, &Settings::default()).unwrap().objective.unwrap();
        let (low, high) = solve(&small).1.interval();
        assert!((low - dense).abs() <= 1e-4 * dense && dense <= high, "{family}: {dense} in [{low}, {high}]");
        let (claim, report) = solve(&large);
        assert_eq!((claim.status, report.tolerance), (Status::Optimal, None));
    }
}

#[test]
fn only_the_listed_shapes_are_recognised() {
    let name = |problem: ProblemBuilder| recognise(&problem.build().unwrap(), &Monitor::unlimited()).map(|c| c.name());
    let (bowl, line) =
        (Quadratic::new(Matrix::identity(2), array![0.0, 0.0], 1.0), Quadratic::affine(array![1.0, 1.0], 1.0));
    let ratio = |f: &Quadratic, g: &Quadratic| Problem::builder(2).lower_all(0.0).ratio(f.clone(), g.clone());
    assert_eq!(name(ratio(&line, &line)), Some("linear-ratio"));
    assert_eq!(name(ratio(&bowl, &line)), Some("convex-over-concave"));
    assert_eq!(name(ratio(&bowl, &line).sense(Sense::Max)), None);
    assert_eq!(name(ratio(&bowl, &bowl)), None);
    assert_eq!(name(ratio(&line, &line).ratio(bowl.clone(), line.clone())), Some("convex-over-concave"));
    assert_eq!(name(ratio(&line, &line).ratio(line.clone(), bowl.clone())), None);
    assert_eq!(name(ratio(&line, &line).quadratic_constraint(bowl.scaled(-1.0))), None);
}

#[test]
fn an_exact_fit_over_a_convex_denominator() {
    let n = 3000;
    let target = Array1::from_shape_fn(n, |j| (j % 3) as f64);
    let distance = Quadratic::new(Matrix::identity(n), -2.0 * &target, target.dot(&target));
    let ratio = Problem::builder(n).ratio(distance, Quadratic::new(Matrix::identity(n), Array1::zeros(n), 1.0));
    assert_optimum(ratio.lower_all(-1.0).upper_all(3.0), 0.0);
}
