//! Anderson acceleration of a fixed-point iteration, with a safeguard.

use ndarray::{Array1, Array2, s};
use qfrac_linalg::Cholesky;

/// The differences kept.
const MEMORY: usize = 15;
/// Damps the least-squares problem, relative to the differences' size.
const REGULARISATION: f64 = 1e-10;

pub(super) struct Anderson {
    /// Differences of consecutive images, and of consecutive residuals, one a row.
    images: Array2<f64>,
    residuals: Array2<f64>,
    gram: Array2<f64>,
    stored: usize,
    /// The last accepted image and residual.
    previous: Option<(Array1<f64>, Array1<f64>)>,
}

impl Anderson {
    pub fn new(length: usize) -> Self {
        let (rows, gram) = (Array2::zeros((MEMORY, length)), Array2::zeros((MEMORY, MEMORY)));
        Self { images: rows.clone(), residuals: rows, gram, stored: 0, previous: None }
    }

    pub fn reset(&mut self) {
        (self.stored, self.previous) = (0, None);
    }

    /// The next point, given that the plain iteration would move `point` by `residual`.
    pub fn next(&mut self, point: Array1<f64>, residual: Array1<f64>) -> Array1<f64> {
        let image = point + &residual;
        let Some((last_image, last_residual)) = self.previous.replace((image.clone(), residual.clone())) else {
            return image;
        };
        if self.stored > 0 && residual.dot(&residual) > last_residual.dot(&last_residual) {
            self.reset();
            return last_image;
        }
        let slot = self.stored % MEMORY;
        self.stored += 1;
        let used = self.stored.min(MEMORY);
        self.images.row_mut(slot).assign(&(&image - last_image));
        self.residuals.row_mut(slot).assign(&(&residual - last_residual));
        let residuals = self.residuals.slice(s![..used, ..]);
        let products = residuals.dot(&self.residuals.row(slot));
        self.gram.slice_mut(s![slot, ..used]).assign(&products);
        self.gram.slice_mut(s![..used, slot]).assign(&products);

        let gram = self.gram.slice(s![..used, ..used]);
        match Cholesky::shifted(gram, REGULARISATION * (gram.diag().sum() + residual.dot(&residual))) {
            Some(factor) => {
                let weights = factor.solve(residuals.dot(&residual).view());
                weights.iter().zip(self.images.rows()).fold(image, |mut next, (weight, difference)| {
                    next.scaled_add(-weight, &difference);
                    next
                })
            }
            None => image,
        }
    }
}
