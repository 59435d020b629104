//! The convex program of one shape, over any box.

use super::shape::Shape;
use crate::model::Model;
use crate::quadratic::{Ending, Quadratic};
use ndarray::{Array1, Array2};
use qfrac_model::certificate::{Fact, Sum};
use qfrac_verify::rules::{Bounds, Interval};

/// This share of the largest coefficient makes the matrix definite. Its pull is towards the last point, and a solve is
/// repeated from there, at most this often, while the pull is over this share of the value.
const PROXIMITY: f64 = 1e-7;
const MAX_REPEATS: usize = 4;
const PULL: f64 = 1e-3;
/// A multiplier this small is noise.
const NOISE: f64 = 1e-13;

/// The linear constraints for `u = x / scales`, each with its largest entry at 1.
pub struct Rows {
    pub scales: Vec<f64>,
    pub matrix: Array2<f64>,
    ranges: Vec<Interval>,
    /// What each was divided by.
    pub norms: Vec<f64>,
}

impl Rows {
    pub fn new(model: &Model, scales: Vec<f64>) -> Self {
        let count = model.constraints.iter().take_while(|c| !matches!(c.fact, Fact::Quadratic(_))).count();
        let (mut matrix, mut ranges, mut norms) = (Array2::zeros((count, model.n())), Vec::new(), Vec::new());
        for (mut row, constraint) in matrix.rows_mut().into_iter().zip(&model.constraints) {
            constraint.function.linear.iter().for_each(|&(j, c)| row[j] = c * scales[j]);
            let norm = row.fold(f64::MIN_POSITIVE.sqrt(), |most: f64, entry: &f64| most.max(entry.abs()));
            let high = -constraint.function.constant / norm;
            row /= norm;
            ranges.push(Interval { low: if constraint.opposite.is_some() { high } else { f64::NEG_INFINITY }, high });
            norms.push(norm);
        }
        Self { scales, matrix, ranges, norms }
    }

    /// The rows' facts under weights in their own units.
    pub fn sum(model: &Model, weights: &[f64]) -> Sum {
        let weighted = weights
            .iter()
            .zip(&model.constraints)
            .filter(|(weight, c)| **weight > 0.0 || (**weight < 0.0 && c.opposite.is_some()));
        weighted.map(|(&weight, constraint)| (weight, constraint.fact.clone())).collect()
    }
}

pub struct Program {
    /// The shape's matrix without the squares that are flattened, over `size`.
    matrix: Array2<f64>,
    size: f64,
    solver: Quadratic,
    last: Array1<f64>,
}

pub enum Solved {
    Optimal { x: Vec<f64>, value: f64, weights: Vec<f64> },
    Infeasible { weights: Vec<f64> },
    Failed,
}

impl Program {
    pub fn new(model: &Model, shape: &Shape, rows: &Rows) -> Self {
        let mut matrix = shape.matrix.clone();
        (0..model.n()).filter(|&j| shape.is_flattened(model, j)).for_each(|j| matrix[[j, j]] -= shape.diagonal[j]);
        let entries = matrix.iter().chain(shape.diagonal.iter().filter(|&&d| d < 0.0));
        let size = entries.fold(PULL * qfrac_linalg::norm(&shape.slopes), |most: f64, entry| most.max(entry.abs()));
        let size = if size.is_normal() { size } else { 1.0 };
        matrix /= size;
        let solver = Quadratic::new(&(&matrix * 2.0 + Array2::<f64>::eye(model.n()) * PROXIMITY), &rows.matrix);
        Self { matrix, size, solver, last: Array1::zeros(model.n()) }
    }

    /// Minimises over `bounds`. Flattened squares get their secants over `secants`.
    pub fn solve(&mut self, model: &Model, shape: &Shape, rows: &Rows, bounds: &Bounds, secants: &Bounds) -> Solved {
        let scaled = |bounds: &Bounds, j: usize| Interval {
            low: bounds.0[j].low / rows.scales[j],
            high: bounds.0[j].high / rows.scales[j],
        };
        let ranges: Vec<_> = (0..model.n()).map(|j| scaled(bounds, j)).chain(rows.ranges.iter().copied()).collect();
        let (mut slopes, mut constant) = (&shape.slopes / self.size, shape.constant / self.size);
        for j in (0..model.n()).filter(|&j| shape.is_flattened(model, j)) {
            let (Interval { low, high }, d) = (scaled(secants, j), shape.diagonal[j] / self.size);
            if (high - low).is_finite() {
                (slopes[j], constant) = (slopes[j] + d * (low + high), constant - d * low * high);
            }
        }
        let weights = |multipliers: &[f64], size: f64| {
            let own = multipliers[model.n()..].iter().zip(&rows.norms);
            own.map(|(&multiplier, norm)| if multiplier.abs() > NOISE { size * multiplier / norm } else { 0.0 })
                .collect()
        };
        for repeat in 0..=MAX_REPEATS {
            let (u, multipliers) = match self.solver.solve(&(&slopes - &self.last * PROXIMITY).to_vec(), &ranges) {
                Ending::Optimal { u, multipliers } => (Array1::from(u), multipliers),
                Ending::Infeasible { multipliers } => {
                    return Solved::Infeasible { weights: weights(&multipliers, 1.0) };
                }
                Ending::Failed => break,
            };
            let curved = u
                .iter()
                .zip(self.matrix.rows())
                .filter(|entry| *entry.0 != 0.0)
                .map(|(entry, row)| entry * row.dot(&u));
            let value = curved.sum::<f64>() + slopes.dot(&u) + constant;
            let pull = PROXIMITY * (&u - &self.last).abs().sum();
            self.last = u;
            if pull <= PULL * value.abs() || repeat == MAX_REPEATS {
                // A variable at an end is exactly there.
                let entry = |j: usize| (self.last[j] * rows.scales[j]).max(bounds.0[j].low).min(bounds.0[j].high);
                let x = (0..model.n()).map(entry).collect();
                return Solved::Optimal { x, value: self.size * value, weights: weights(&multipliers, self.size) };
            }
        }
        Solved::Failed
    }
}
