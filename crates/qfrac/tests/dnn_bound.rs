//! `Relaxation::Dnn` says `optimal` only at the relaxation's value.

use ndarray::{Array1, Array2};
use qfrac::{Problem, Quadratic, Relaxation, Settings, Status};

/// Motzkin and Straus's program for a cycle, in variables `x_j = weights_j y_j`. The relaxation does not see the weights.
fn cycle(weights: &Array1<f64>) -> Problem {
    let n = weights.len();
    let is_near = |i: usize, j: usize| [0, 1, n - 1].contains(&i.abs_diff(j));
    let quad = Array2::from_shape_fn((n, n), |(i, j)| f64::from(is_near(i, j)) * weights[i] * weights[j]);
    let builder = Problem::builder(n).ratio(Quadratic::form(quad), Quadratic::constant(n, 1.0)).lower_all(0.0);
    builder.equalities(weights.clone().insert_axis(ndarray::Axis(0)), vec![1.0]).build().unwrap()
}

/// One over the Lovasz number of an odd cycle.
fn value(n: usize) -> f64 {
    let cosine = (std::f64::consts::PI / n as f64).cos();
    (1.0 + cosine) / (n as f64 * cosine)
}

#[test]
fn odd_cycles_reach_their_value_with_uneven_rows() {
    for (n, smallest) in [(5, 1.0), (7, 1e-2), (9, 1e-3), (15, 1e-3), (25, 1e-2)] {
        let problem = cycle(&Array1::geomspace(smallest, 1.0, n).unwrap());
        let found = qfrac::bound(&problem, Relaxation::Dnn, &Settings::default().rel_gap(1e-6).abs_gap(0.0)).unwrap();
        assert_eq!(found.status, Status::Optimal, "n = {n}");
        assert!((0.0..=1e-6).contains(&(1.0 - found.bound.unwrap() / value(n))), "n = {n}: {found:?}");
    }
}

#[test]
fn a_gap_that_cannot_be_shown_is_a_limit_with_a_good_bound() {
    let settings = Settings::default().rel_gap(1e-15).abs_gap(0.0);
    let found = qfrac::bound(&cycle(&Array1::ones(5)), Relaxation::Dnn, &settings).unwrap();
    assert_eq!(found.status, Status::NumericalLimit);
    assert!((0.0..1e-6).contains(&(value(5) - found.bound.unwrap())), "{found:?}");
}
