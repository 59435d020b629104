//! Sums of `m` ratios, in three shapes from the literature. The distributions are this project's own.

use crate::random::{Random, gram};
use crate::spec::Size;
use ndarray::{Array1, Array2, s};
use qfrac_model::{Combine, InputError, Problem, Quadratic, Sense};

/// The right-hand side of each packing row, at which a handful of variables are positive.
const CAPACITY: f64 = 2.0;
/// The standard deviation of an image's coordinates, with a focal length of 1.
const IMAGE_NOISE: f64 = 0.05;

/// The least sum of affine ratios on the unit cube, under `n / 2` dense packing rows.
///
/// This is the shape of the random problems of Kuno (2002), with numerators of both signs.
pub(crate) fn linear(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let rows = Array2::from_shape_simple_fn((n / 2, n), || random.uniform(0.0, 1.0));
    let mut builder = Problem::builder(n).lower_all(0.0).upper_all(1.0).inequalities(rows, vec![CAPACITY; n / 2]);
    for _ in 0..m {
        let numerator = Quadratic::affine(random.vector(n, -1.0, 1.0), 1.0);
        builder = builder.ratio(numerator, Quadratic::affine(random.vector(n, 0.0, 1.0), 1.0));
    }
    builder.combine(Combine::Sum).build()
}

/// The largest sum of generalised Rayleigh quotients `x'A x / x'B x` on the unit sphere.
///
/// With two of them, a change of variables makes it the problem of Zhang (2013), in which one `B` is the identity.
pub(crate) fn rayleigh(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let sphere = Quadratic::new(Array2::<f64>::eye(n), Array1::zeros(n), -1.0);
    let mut builder = Problem::builder(n).sense(Sense::Max).lower_all(-1.0).upper_all(1.0).quadratic_equality(sphere);
    for _ in 0..m {
        builder = builder.ratio(Quadratic::form(random.symmetric(n)), Quadratic::form(random.positive_definite(n)));
    }
    builder.combine(Combine::Sum).build()
}

/// The point of a cube with the least sum of squared errors in the images of `m` pinhole cameras around it.
///
/// This is the L2 triangulation of Kahl, Agarwal, Chandraker, Kriegman and Belongie (2008), which has `n = 3`.
pub(crate) fn triangulation(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let point = random.vector(n, -0.5, 0.5);
    let mut builder = Problem::builder(n).lower_all(-1.0).upper_all(1.0);
    for _ in 0..m {
        let (error, depth) = view(&point, random);
        builder = builder.ratio(squared_norm(&error), squared_norm(&depth));
    }
    builder.combine(Combine::Sum).build()
}

/// A camera that looks at the origin along the unit vector `a`, from a distance `d`, sees `x` at `P x / (a'x + d)`
/// with `P = I - a a'`. Returns rows in `(x, 1)`: `P x - image (a'x + d)` for a noisy image of `point`, and `a'x + d`.
fn view(point: &Array1<f64>, random: &mut Random) -> (Array2<f64>, Array2<f64>) {
    let n = point.len();
    let direction = Array1::from_shape_simple_fn(n, || random.normal());
    let axis = &direction / (&direction * &direction).sum().sqrt();
    // The cube's corners are at a distance of sqrt(n), so all of it is in front of the camera.
    let distance = random.uniform(2.0, 3.0) * (n as f64).sqrt();
    let seen = point / ((&axis * point).sum() + distance);
    let blurred = seen.mapv(|coordinate| coordinate + IMAGE_NOISE * random.normal());
    let image = &blurred - &axis * (&axis * &blurred).sum();

    let depth = Array2::from_shape_fn((1, n + 1), |(_, j)| if j < n { axis[j] } else { distance });
    let projection = |i: usize, j: usize| if j < n { f64::from(i == j) - axis[i] * axis[j] } else { 0.0 };
    (Array2::from_shape_fn((n, n + 1), |(i, j)| projection(i, j) - image[i] * depth[[0, j]]), depth)
}

/// `|A (x, 1)|^2`.
fn squared_norm(rows: &Array2<f64>) -> Quadratic {
    let (form, n) = (gram(rows), rows.ncols() - 1);
    Quadratic::new(form.slice(s![..n, ..n]).to_owned(), 2.0 * &form.slice(s![n, ..n]), form[[n, n]])
}
