//! Problems that a common phase or sign does not change.

use ndarray::{Array1, Array2, Axis};
use qfrac::certificate::{Case, Symmetry};
use qfrac::{Matrix, Problem, Quadratic, Sense, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::{FRAC_PI_2, TAU};

/// Solves with a proof. Returns the proven interval, and whether a phase was fixed for it.
fn solve(problem: &Problem) -> ((f64, f64), bool) {
    let solution = qfrac::solve(problem, &Settings::default().certificate(true).node_limit(5_000)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    let certificate = solution.certificate.unwrap();
    let has_phase = matches!(certificate.cases.first(), Some(Case::Symmetry(Symmetry::Phase(_))));
    (qfrac::verify(problem, &certificate).unwrap().interval(), has_phase)
}

#[test]
fn beamforming_with_two_antennas_agrees_with_a_grid_in_either_layout() {
    let mut fixed = 0;
    for seed in 0..6 {
        // The places of the two real and the two imaginary parts.
        let [a, b, c, d] = if seed % 2 == 0 { [0, 1, 2, 3] } else { [0, 2, 1, 3] };
        let (random, mut builder) = (&mut ChaCha8Rng::seed_from_u64(seed), Problem::builder(4).sense(Sense::Max));
        for _ in 0..12 {
            let h: [f64; 4] = [(); 4].map(|()| random.random_range(-1.0..1.0));
            let (mut real, mut imaginary) = (Array1::zeros(4), Array1::zeros(4));
            (real[a], real[b], real[c], real[d]) = (h[0], h[1], h[2], h[3]);
            (imaginary[a], imaginary[b], imaginary[c], imaginary[d]) = (-h[2], -h[3], h[0], h[1]);
            let outer = |v: &Array1<f64>| &v.view().insert_axis(Axis(1)) * v;
            builder = builder.ratio(Quadratic::form(outer(&real) + outer(&imaginary)), Quadratic::constant(4, 1.0));
        }
        let problem = builder.cone(Matrix::identity(4), vec![0.0; 4], vec![0.0; 4], 1.0).build().unwrap();

        let mut best = 0.0_f64;
        for (tilt, turn) in (0..=200).flat_map(|i| (0..600).map(move |j| (f64::from(i) / 200.0, f64::from(j) / 600.0)))
        {
            let ((sin, cos), mut w) = ((FRAC_PI_2 * tilt).sin_cos(), Array1::zeros(4));
            (w[a], w[b], w[d]) = (cos, sin * (TAU * turn).cos(), sin * (TAU * turn).sin());
            best = best.max(problem.objective(w.view()));
        }
        let ((low, high), has_phase) = solve(&problem);
        assert!(best <= high && low <= 1.05 * best, "{best} beside [{low}, {high}]");
        fixed += usize::from(has_phase);
    }
    assert!(fixed >= 3, "only {fixed} needed a search");
}

#[test]
fn two_orthonormal_vectors_capture_the_two_largest_eigenvalues() {
    // The eigenvalues are 1, 3 and 6.
    let block = ndarray::array![[2.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 6.0]];
    let trace = Array2::from_shape_fn((6, 6), |(i, j)| if i / 3 == j / 3 { block[[i % 3, j % 3]] } else { 0.0 });
    let inner = |first: usize, second: usize, value: f64| {
        Quadratic::new(
            Matrix::sparse((6, 6), (0..3).map(|j| (first + j, second + j, 1.0))).unwrap(),
            vec![0.0; 6],
            -value,
        )
    };
    let problem = Problem::builder(6).sense(Sense::Max).ratio(Quadratic::form(trace), Quadratic::constant(6, 1.0));
    let problem = problem.quadratic_equality(inner(0, 0, 1.0)).quadratic_equality(inner(3, 3, 1.0));
    let ((low, high), has_phase) = solve(&problem.quadratic_equality(inner(0, 3, 0.0)).build().unwrap());
    assert!(has_phase && low <= 9.0 + 1e-9 && 9.0 <= high);
}
