//! Seeded problems of every regular kind, against sampling and under changes of units.

use crate::{METHODS, assert_optimum, tight};
use ndarray::{Array1, Array2, Axis};
use qfrac::{Method, Problem, Quadratic, Sense, Status};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The numerator, denominator and constraint.
fn functions(n: usize, random: &mut ChaCha8Rng) -> [Quadratic; 3] {
    let kind = random.random_range(0..6);
    let mut matrix = |rows| Array2::from_shape_simple_fn((rows, n), || random.random_range(-1.0..1.0));
    let numerator = Quadratic::new(matrix(n), matrix(1).row(0).to_owned(), 0.3);
    let (square, tall, lin) = (matrix(n), matrix(n + 2), matrix(1).row(0).to_owned());
    let definite = tall.t().dot(&tall) + Array2::<f64>::eye(n);
    let positive = Quadratic::new(definite.clone(), &lin / n as f64, 1.0);
    let ellipsoid = Quadratic::new(definite, matrix(1).row(0).to_owned() / n as f64, -1.0);
    let (denominator, constraint) = match kind {
        0 => (positive, ellipsoid),
        1 => (Quadratic::constant(n, 2.0), ellipsoid),
        2 => (Quadratic::new(square / n as f64, lin / n as f64, 6.0), ellipsoid),
        3 => (positive, Quadratic::new(square, lin, -0.2)),
        4 => (positive, ellipsoid.scaled(-1.0)),
        _ => return [positive, Quadratic::constant(n, 2.0), Quadratic::affine(lin, 0.5)],
    };
    [numerator, denominator, constraint]
}

fn assemble([numerator, denominator, constraint]: [Quadratic; 3], sense: Sense) -> Problem {
    let builder = Problem::builder(numerator.lin.len()).sense(sense).ratio(numerator, denominator);
    builder.quadratic_constraint(constraint).build().unwrap()
}

#[test]
fn no_sample_beats_the_optimum_and_units_do_not_matter() {
    for seed in 0..60 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let n = [1, 2, 3, 6, 25][seed as usize % 5];
        let original = functions(n, &mut random);
        let problem = assemble(original.clone(), Sense::Min);
        let reference = qfrac::solve(&problem, &tight(Method::Sdo)).unwrap();
        assert_eq!(reference.status, Status::Optimal, "seed {seed}");
        let optimum = reference.objective.unwrap();
        for k in 0..600 {
            let step = Array1::from_shape_simple_fn(n, || random.random_range(-4.0..4.0) * 0.5_f64.powi(k % 12));
            let x = if k % 5 < 2 { step } else { step + reference.x.as_ref().unwrap() };
            if original[2].value(x.view()) <= 0.0 {
                assert!(problem.objective(x.view()) >= reference.bound.unwrap(), "seed {seed}");
            }
        }

        let mut power = |most: f64| 10.0_f64.powf(random.random_range(-most..most));
        let (common, factors) = (power(4.0), [power(7.0), power(7.0), power(7.0)]);
        let units: Array1<f64> = (0..n).map(|_| common * power(3.0)).collect();
        let mut rescaled = [0, 1, 2].map(|k| {
            let quad = original[k].quad.to_dense() * &units * units.view().insert_axis(Axis(1));
            Quadratic::new(quad, &original[k].lin * &units, original[k].constant).scaled(factors[k])
        });
        rescaled[1] = rescaled[1].scaled(-1.0);
        let flipped = assemble(rescaled, Sense::Max);
        let expected = -optimum * factors[0] / factors[1];
        for method in METHODS {
            println!("seed {seed}, {method}");
            for (problem, optimum) in [(&problem, optimum), (&flipped, expected)] {
                assert_optimum(problem, &qfrac::solve(problem, &tight(method)).unwrap(), optimum, 2e-7);
            }
        }
    }
}
