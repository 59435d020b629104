//! Small random problems of every mixture.

use ndarray::{Array1, Array2};
use qfrac::{Problem, Quadratic, Sense};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Dice {
    rng: ChaCha8Rng,
    /// Small integers make degenerate problems, as people's own models are.
    integers: bool,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { rng: ChaCha8Rng::seed_from_u64(seed), integers: seed % 4 == 3 }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.rng.random_range(low..high)
    }

    pub fn number(&mut self) -> f64 {
        if self.integers { self.below(5) as f64 - 2.0 } else { self.uniform(-1.0, 1.0) }
    }

    pub fn vector(&mut self, n: usize) -> Array1<f64> {
        Array1::from_shape_fn(n, |_| self.number())
    }

    pub fn matrix(&mut self, rows: usize, cols: usize) -> Array2<f64> {
        Array2::from_shape_fn((rows, cols), |_| self.number())
    }

    pub fn indefinite(&mut self, n: usize) -> Quadratic {
        Quadratic::new(self.matrix(n, n), self.vector(n), self.number())
    }

    /// `|Rx|^2 + ridge |x|^2 + constant`.
    pub fn convex(&mut self, n: usize, rank: usize, ridge: f64, constant: f64) -> Quadratic {
        let root = self.matrix(rank, n);
        Quadratic::new(root.t().dot(&root) + Array2::<f64>::eye(n) * ridge, Array1::zeros(n), constant)
    }
}

/// One to four variables. Most are feasible and well posed, and some are neither.
pub fn problem(seed: u64) -> Problem {
    let dice = &mut Dice::new(seed);
    let n = 1 + dice.below(4);
    let inside = dice.vector(n).abs() * 0.5;
    let mut builder = Problem::builder(n).sense([Sense::Min, Sense::Max][dice.below(2)]);
    let shape = dice.below(7);
    builder = match shape {
        0 | 1 => builder.lower_all(-1.0).upper_all(2.0),
        2 => builder.lower_all(0.0).inequalities(Array2::ones((1, n)), vec![inside.sum() + 1.0]),
        3 => builder.quadratic_constraint(dice.convex(n, n, 0.25, -4.0)),
        4 => builder.lower_all(0.0).upper_all(1.0),
        5 => builder.lower_all(0.0),
        _ => builder,
    };
    for _ in 0..[1, 1, 1, 2, 3][dice.below(5)] {
        let numerator = match dice.below(6) {
            0 => Quadratic::affine(dice.vector(n), dice.number()),
            1 => dice.convex(n, 1, 0.0, 0.0),
            _ => dice.indefinite(n),
        };
        let denominator = match dice.below(8) {
            0 => Quadratic::constant(n, 1.0),
            1 | 2 => Quadratic::affine(dice.vector(n).abs(), 1.0 + n as f64),
            3 if shape < 5 => Quadratic::new(dice.matrix(n, n), dice.vector(n), 3.0 * n as f64),
            4 => dice.convex(n, 1, 0.0, 0.5),
            _ => dice.convex(n, n, 0.25, 1.0),
        };
        builder = builder.ratio(numerator, denominator.scaled(if dice.below(8) == 0 { -1.0 } else { 1.0 }));
    }
    if n > 1 && dice.below(3) == 0 {
        let mut a = dice.matrix(1, n);
        a[[0, n - 1]] = 1.0;
        builder = builder.equalities(a.clone(), a.dot(&inside));
    }
    let room = |dice: &mut Dice| if dice.below(10) == 0 { -dice.number().abs() } else { 0.5 * dice.number().abs() };
    for _ in 0..dice.below(5).saturating_sub(2) {
        let a = dice.matrix(1, n);
        builder = builder.inequalities(a.clone(), a.dot(&inside) + room(dice));
    }
    for _ in 0..dice.below(5).saturating_sub(2) {
        let mut h = dice.indefinite(n);
        h.constant -= h.value(inside.view()) + room(dice);
        builder = builder.quadratic_constraint(h);
    }
    if dice.below(4) == 0 {
        let rows = 1 + dice.below(2);
        let (a, b, c) = (dice.matrix(rows, n), dice.vector(rows), dice.vector(n));
        let d = (a.dot(&inside) + &b).pow2().sum().sqrt() - c.dot(&inside) + room(dice);
        builder = builder.cone(a, b, c, d);
    }
    builder.build().unwrap()
}
