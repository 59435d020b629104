//! One ratio with one convex quadratic constraint. All these distributions are this project's own.

use crate::random::{Entries, Random, shifted_square, square_matrix};
use crate::spec::{HALF_BANDWIDTH, Size};
use ndarray::{Array1, Array2};
use qfrac_model::{InputError, Matrix, Problem, Quadratic};
use std::f64::consts::PI;

/// The width of the blur, as a share of the signal's length.
const BLUR_WIDTH: f64 = 0.05;
/// The noise in the matrix and in the observations, relative to their norms.
const NOISE: f64 = 0.01;
/// The bound on the differences is this share of the true signal's, so that it binds.
const ROUGHNESS_SHARE: f64 = 0.8;

pub(crate) fn problem(
    numerator: Quadratic,
    denominator: Quadratic,
    constraint: Quadratic,
) -> Result<Problem, InputError> {
    Problem::builder(numerator.lin.len()).ratio(numerator, denominator).quadratic_constraint(constraint).build()
}

pub(crate) fn norm_plus_one(n: usize) -> Quadratic {
    Quadratic::new(Matrix::identity(n), Array1::zeros(n), 1.0)
}

/// `x'Ax - 2b'x + c`, where `A = (M + M')/2`, and `M`, `b` and `c` are U(0, 1).
fn indefinite_numerator(Size { n, density, .. }: Size, random: &mut Random) -> Result<Quadratic, InputError> {
    let halves = random.sparse(n, density, |random| random.uniform(0.0, 0.5));
    let quad = square_matrix(n, halves.iter().flat_map(|&(i, j, half)| [(i, j, half), (j, i, half)]).collect())?;
    Ok(Quadratic::new(quad, -2.0 * random.vector(n, 0.0, 1.0), random.uniform(0.0, 1.0)))
}

/// `I + S S'` for a sparse normal `S`, scaled so that the norm does not grow with the size.
fn above_identity(Size { n, density, .. }: Size, random: &mut Random) -> Result<Matrix, InputError> {
    let factor = 1.0 / (n as f64 * density).max(1.0);
    square_matrix(n, shifted_square(n, &random.sparse_symmetric(n, density), factor, 1.0))
}

/// A vector with entries of one sign and a norm below `norm`.
pub(crate) fn short_vector(n: usize, norm: f64, random: &mut Random) -> Array1<f64> {
    random.vector(n, 0.0, 1.0) * (-norm / (n as f64).sqrt())
}

pub(crate) fn salahi_zare(size: Size, general_denominator: bool, random: &mut Random) -> Result<Problem, InputError> {
    let n = size.n;
    let numerator = indefinite_numerator(size, random)?;
    let square = square_matrix(n, shifted_square(n, &random.sparse_symmetric(n, size.density), 1.0, 0.0))?;
    let constraint = Quadratic::new(square, -2.0 * random.vector(n, 0.0, 1.0), random.uniform(0.0, 1.0) - 1.0);
    let denominator = if general_denominator {
        // At least |x|^2 - 2|x| + 1, so positive definite when homogenised.
        Quadratic::new(above_identity(size, random)?, short_vector(n, 2.0, random), random.uniform(1.0, 2.0))
    } else {
        norm_plus_one(n)
    };
    problem(numerator, denominator, constraint)
}

pub(crate) fn indefinite_denominator(size: Size, random: &mut Random) -> Result<Problem, InputError> {
    let n = size.n;
    let numerator = indefinite_numerator(size, random)?;
    // The constraint implies |x|^2 - |x|/2 <= 1/2, so |x| <= 1.
    let constraint = Quadratic::new(above_identity(size, random)?, short_vector(n, 0.5, random), -0.5);
    let mut quad = random.sparse_symmetric(n, size.density);
    quad.retain(|&(i, j, _)| i != j);
    let mut row_sums = vec![0.0; n];
    quad.iter().for_each(|&(i, _, value)| row_sums[i] += value.abs());
    let largest = row_sums.into_iter().fold(1.0, f64::max);
    quad.iter_mut().for_each(|entry| entry.2 /= largest);
    quad.extend((0..n).map(|i| (i, i, if i % 2 == 0 { -1.0 } else { 1.0 } * random.uniform(0.5, 1.0))));
    // The matrix has a norm of at most 2, so the denominator is at least 1/2 on the unit ball.
    let denominator = Quadratic::new(square_matrix(n, quad)?, short_vector(n, 0.5, random), random.uniform(3.0, 4.0));
    problem(numerator, denominator, constraint)
}

pub(crate) fn regularized_tls(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let position = |i: usize, count: usize| (i as f64 + 0.5) / count as f64;
    let (amplitude, phase) = (random.uniform(0.25, 0.75), random.uniform(0.0, 2.0 * PI));
    let wave = |t: f64| 1.0 + (PI * t).sin() + amplitude * (4.0 * PI * t + phase).sin();
    let signal: Array1<f64> = (0..n).map(|j| wave(position(j, n))).collect();
    let width = BLUR_WIDTH.max(1.0 / n as f64);
    let mut blur = Array2::from_shape_fn((m, n), |(i, j)| {
        let distance = (position(i, m) - position(j, n)) / width;
        (-0.5 * distance * distance).exp() / ((2.0 * PI).sqrt() * width * n as f64)
    });
    let mut observed: Array1<f64> = blur.rows().into_iter().map(|row| (&row * &signal).sum()).collect();
    let (blur_noise, observed_noise) =
        (NOISE * (blur.pow2().sum() / (m * n) as f64).sqrt(), NOISE * (observed.pow2().sum() / m as f64).sqrt());
    blur.mapv_inplace(|a| a + blur_noise * random.normal());
    observed.mapv_inplace(|b| b + observed_noise * random.normal());

    let (mut quad, mut lin) = (Array2::<f64>::zeros((n, n)), Array1::zeros(n));
    for (row, &b) in blur.rows().into_iter().zip(&observed) {
        quad.rows_mut().into_iter().zip(row).for_each(|(mut sum, &a)| sum.scaled_add(a, &row));
        lin.scaled_add(-2.0 * b, &row);
    }
    let differences = (1..n).flat_map(|j| [(j, j, 1.0), (j - 1, j - 1, 1.0), (j, j - 1, -1.0), (j - 1, j, -1.0)]);
    let mut constraint = Quadratic::form(Matrix::sparse((n, n), differences)?);
    constraint.constant = -ROUGHNESS_SHARE * constraint.value(signal.view());
    problem(Quadratic::new(quad, lin, observed.pow2().sum()), norm_plus_one(n), constraint)
}

pub(crate) fn banded(Size { n, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let mut function = |spread: f64, diagonal: (f64, f64), constant: f64| {
        let mut entries = Entries::with_capacity(n * (2 * HALF_BANDWIDTH + 1));
        for i in 0..n {
            entries.push((i, i, random.uniform(diagonal.0, diagonal.1)));
            for j in i.saturating_sub(HALF_BANDWIDTH)..i {
                let value = random.uniform(-spread, spread);
                entries.extend([(i, j, value), (j, i, value)]);
            }
        }
        let lin = random.vector(n, -2.0, 2.0) / (n as f64).sqrt();
        Matrix::sparse((n, n), entries).map(|quad| Quadratic::new(quad, lin, constant))
    };
    // With this spread and a diagonal of at least 2, diagonal dominance puts a matrix above the identity.
    let dominated = 0.5 / HALF_BANDWIDTH as f64;
    let numerator = function(1.0, (-1.0, 1.0), 0.0)?;
    problem(numerator, function(dominated, (2.0, 3.0), 2.0)?, function(dominated, (2.0, 3.0), -1.0)?)
}
