//! The shortest step `d` with `J d = r`. Nothing here needs trust: the caller measures where the step leads.

use super::constraints::Slopes;
use ndarray::{Array1, Array2};
use qfrac_linalg::{Cholesky, gram};

/// Up to this many rows, the careful method costs nothing worth saving.
const FEW_ROWS: usize = 12;
/// A unit row this near the span of those before it adds nothing.
const DEPENDENT: f64 = 1e-13;
/// The normal equations square the condition number, so they serve only while their pivots stay above this.
const LEAST_PIVOT: f64 = 1e-5;
/// Beyond this many operations the careful method is too slow, and rows that depend on each other are damped instead.
const MAX_CAREFUL_WORK: f64 = 5e7;
const DAMPING: f64 = 1e-13;
/// The most operations in a dense factorisation.
const MAX_DENSE_WORK: f64 = 1e10;
/// Dense kernels do this many operations in the time of a sparse one.
const DENSE_SPEED: f64 = 30.0;
/// Conjugate gradients stop after this many steps, or at this share of the first residual.
const MAX_ITERATIONS: usize = 400;
const ACCURACY: f64 = 1e-13;

/// The rows of `J`, scaled to length 1, over the variables that may move.
pub struct System {
    rows: Vec<Slopes>,
    /// What each row was divided by.
    lengths: Vec<f64>,
    /// Each column's variable and unit.
    columns: Vec<(usize, f64)>,
    factor: Option<Factor>,
}

enum Factor {
    /// Of `J J'`.
    Normal(Cholesky),
    /// For each independent row: its number, its coefficients on the basis vectors so far, and its basis vector.
    Orthogonal(Vec<(usize, Vec<f64>, Array1<f64>)>),
}

impl System {
    /// Steps are measured in `units`, and a variable with the unit 0 stays. Of dependent rows, the first count.
    pub fn new<'a>(gradients: impl Iterator<Item = &'a Slopes>, units: &[f64]) -> Self {
        let (mut columns, mut column_of) = (Vec::new(), vec![None; units.len()]);
        let (mut rows, mut lengths) = (Vec::new(), Vec::new());
        for gradient in gradients {
            let mut row = Slopes::with_capacity(gradient.len());
            for &(j, slope) in gradient.iter().filter(|&&(j, _)| units[j] > 0.0) {
                let column = *column_of[j].get_or_insert_with(|| {
                    columns.push((j, units[j]));
                    columns.len() - 1
                });
                row.push((column, slope * units[j]));
            }
            let length = row.iter().map(|(_, v)| v * v).sum::<f64>().sqrt();
            let length = if length.is_normal() { length } else { f64::INFINITY };
            row.iter_mut().for_each(|(_, v)| *v /= length);
            rows.push(row);
            lengths.push(length);
        }
        Self { rows, lengths, columns, factor: None }
    }

    /// The step for each variable that moves, and the step's largest entry in units.
    pub fn solve(&mut self, changes: impl Iterator<Item = f64>) -> (Slopes, f64) {
        let target: Array1<f64> = changes.zip(&self.lengths).map(|(change, length)| change / length).collect();
        let step = self.scaled_step(&target);
        let largest = step.fold(0.0, |largest: f64, d| largest.max(d.abs()));
        (self.columns.iter().zip(step).map(|(&(j, unit), d)| (j, unit * d)).collect(), largest)
    }

    /// The operations in a dense factorisation.
    fn dense_work(&self) -> f64 {
        (self.rows.len() as f64).powi(2) * self.columns.len().max(self.rows.len() / 3) as f64
    }

    /// Roughly the operations in one step.
    pub fn work(&self) -> f64 {
        let entries = self.rows.iter().map(Vec::len).sum::<usize>() as f64;
        let iterative = DENSE_SPEED * MAX_ITERATIONS as f64 * entries;
        if self.factor.is_some() { self.dense_work() } else { iterative }
    }

    fn scaled_step(&mut self, target: &Array1<f64>) -> Array1<f64> {
        let dense_work = self.dense_work();
        let sparse_work = (MAX_ITERATIONS * self.rows.iter().map(Vec::len).sum::<usize>()) as f64;
        if self.factor.is_none() && (DENSE_SPEED * sparse_work < dense_work || dense_work > MAX_DENSE_WORK) {
            let (step, has_converged) = self.conjugate_gradients(target);
            if has_converged || dense_work > MAX_DENSE_WORK {
                return step;
            }
        }
        let factor = self.factor.take().unwrap_or_else(|| self.factorise());
        let step = match &factor {
            Factor::Normal(normal) => self.transposed(&normal.solve(target.view())),
            Factor::Orthogonal(basis) => {
                let (mut step, mut weights) = (Array1::zeros(self.columns.len()), Vec::<f64>::new());
                for (row, coefficients, vector) in basis {
                    let reached: f64 = coefficients.iter().zip(&weights).map(|(c, w)| c * w).sum();
                    let weight = (target[*row] - reached) / coefficients[weights.len()];
                    step.scaled_add(weight, vector);
                    weights.push(weight);
                }
                step
            }
        };
        self.factor = Some(factor);
        step
    }

    fn factorise(&self) -> Factor {
        let mut dense = Array2::zeros((self.rows.len(), self.columns.len()));
        for (i, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|&(j, v)| dense[[i, j]] = v);
        }
        if self.rows.len() > FEW_ROWS {
            let normal = gram(dense.t(), dense.t());
            let plain = Cholesky::new(normal.clone()).filter(|factor| factor.least_pivot() > LEAST_PIVOT);
            let damped = || (self.dense_work() > MAX_CAREFUL_WORK).then(|| Cholesky::shifted(normal.view(), DAMPING));
            if let Some(factor) = plain.or_else(|| damped().flatten()) {
                return Factor::Normal(factor);
            }
        }
        // Gram-Schmidt, twice over.
        let mut basis: Vec<(usize, Vec<f64>, Array1<f64>)> = Vec::new();
        for (i, row) in dense.rows().into_iter().enumerate() {
            let (mut rest, mut coefficients) = (row.to_owned(), vec![0.0; basis.len()]);
            for _ in 0..2 {
                for (coefficient, (_, _, vector)) in coefficients.iter_mut().zip(&basis) {
                    let along = vector.dot(&rest);
                    rest.scaled_add(-along, vector);
                    *coefficient += along;
                }
            }
            let length = rest.dot(&rest).sqrt();
            if length > DEPENDENT {
                coefficients.push(length);
                basis.push((i, coefficients, rest / length));
            }
        }
        Factor::Orthogonal(basis)
    }

    /// `J' y`.
    fn transposed(&self, y: &Array1<f64>) -> Array1<f64> {
        let mut product = Array1::zeros(self.columns.len());
        self.rows.iter().zip(y).for_each(|(row, y)| row.iter().for_each(|&(j, v)| product[j] += v * y));
        product
    }

    /// Conjugate gradients on `J'J d = J'r`, which also suits rows that depend on each other.
    fn conjugate_gradients(&self, target: &Array1<f64>) -> (Array1<f64>, bool) {
        let (mut step, mut residual) = (Array1::zeros(self.columns.len()), target.clone());
        let mut direction = self.transposed(&residual);
        let mut square = direction.dot(&direction);
        let enough = ACCURACY * ACCURACY * square;
        for _ in 0..MAX_ITERATIONS {
            if square <= enough {
                return (step, true);
            }
            let image: Array1<f64> =
                self.rows.iter().map(|row| row.iter().map(|&(j, v)| v * direction[j]).sum()).collect();
            let length = square / image.dot(&image);
            step.scaled_add(length, &direction);
            residual.scaled_add(-length, &image);
            let slope = self.transposed(&residual);
            let previous = std::mem::replace(&mut square, slope.dot(&slope));
            direction = slope + direction * (square / previous);
        }
        (step, false)
    }
}
