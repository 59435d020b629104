//! Level problems over the nonnegative orthant, for tests and benchmarks of the splitting.

use ndarray::{Array1, Array2};
use qfrac_relax::lifted::{FeasibleCone, Form};

/// The orthant of this dimension, and this many dense indefinite forms.
pub fn problem(dim: usize, forms: usize) -> (FeasibleCone, Vec<Form>) {
    let (rows, row_sizes) = (Array2::eye(dim), Array1::ones(dim));
    let set = FeasibleCone {
        rows,
        row_sizes,
        intervals: Vec::new(),
        quadratics: Vec::new(),
        cones: Vec::new(),
        implied_cones: 0,
        noise: 1e-13,
    };
    let form =
        |k: usize| Array2::from_shape_fn((dim, dim), |(i, j)| (((i + 3) * (j + 3) * (i + j + k + 1)) as f64).sin());
    (set, (0..forms).map(form).map(Form::exact).collect())
}
