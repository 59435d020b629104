//! The generator of Xu and Zhou (2021), section 4.

use crate::{random::Random, spec::Size};
use ndarray::{Array1, Array2};
use qfrac_model::{InputError, Matrix, Problem, Quadratic};

/// The paper gives neither `c` nor the distribution of the feasible point: `c` is 0 here.
pub(crate) fn xu_zhou(Size { n, m, r, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let spectrum: Array1<f64> = (0..n).map(|i| if i < r { -1.0 } else { 1.0 } * random.uniform(0.0, 1.0)).collect();
    let mut quad = Array2::from_diag(&spectrum);
    for _ in 0..3 {
        reflect(&mut quad, &random.vector(n, -1.0, 1.0));
    }
    let lin = 2.0 * random.vector(n, -1.0, 1.0);
    // The first row is positive, which makes the polytope bounded.
    let rows =
        Matrix::from(Array2::from_shape_fn((m, n), |(i, _)| random.uniform(if i == 0 { 0.0 } else { -5.0 }, 5.0)));
    let right = rows.dot(random.simplex_point(n).view());
    Problem::builder(n)
        .ratio(Quadratic::new(quad, lin, 0.0), Quadratic::new(Matrix::identity(n), Array1::zeros(n), 1.0))
        .lower_all(0.0)
        .equalities(rows, right)
        .build()
}

/// Replaces a symmetric `Q` by `W Q W`, where `W = I - 2 w w' / |w|^2`.
fn reflect(quad: &mut Array2<f64>, w: &Array1<f64>) {
    let w = w * (2.0 / (w * w).sum()).sqrt();
    let image: Array1<f64> = quad.rows().into_iter().map(|row| (&row * &w).sum()).collect();
    let update = &image - &(&w * (0.5 * (&image * &w).sum()));
    quad.indexed_iter_mut().for_each(|((i, j), q)| *q -= w[i] * update[j] + update[i] * w[j]);
}
