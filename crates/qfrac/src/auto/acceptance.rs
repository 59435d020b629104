//! Whether a point is feasible enough to build a claim on.
//!
//! The promised tolerance is relative to a constraint's terms, so far from the origin it admits points that are
//! nowhere near the set. Here each violation is instead a first-order distance, in units of the variables' scales.

use crate::{Linear, Problem};
use ndarray::{Array1, ArrayView1};

/// The distance allowed. A point this near is no better than the true optimum by anything that matters.
const DISTANCE: f64 = 3e-10;
/// The rounding in a point that came through a null-space basis, relative to a constraint's terms.
const ROUNDING: f64 = 2e-14;
/// Beyond this many scales, rounding could hide that a set is empty.
const FAR: f64 = 1e3;

/// With `is_first`, the point is the only evidence that the set is not empty.
pub fn accepts(problem: &Problem, scales: ArrayView1<'_, f64>, x: &Array1<f64>, is_first: bool) -> bool {
    let is_far = x.iter().zip(scales).any(|(x, scale)| x.abs() > FAR * scale);
    let rounding = if is_first && is_far { -ROUNDING } else { ROUNDING };
    let length = |slope: Array1<f64>| (slope * scales).fold(0.0, |length: f64, v| length.hypot(*v));
    let rows_hold = |rows: &Linear, is_equality: bool| {
        let mut sums: Vec<_> = rows.b.iter().map(|&b| (-b, b.abs(), 0.0)).collect();
        rows.a.entries().for_each(|(i, j, a)| {
            let (excess, size, slope) = sums[i];
            sums[i] = (excess + a * x[j], size + (a * x[j]).abs(), slope + (a * scales[j]).powi(2));
        });
        sums.into_iter().all(|(excess, size, slope)| match is_equality {
            true => excess.abs() <= DISTANCE * slope.sqrt() + ROUNDING * size,
            false if is_first && is_far => excess <= rounding * size,
            false => excess <= DISTANCE * slope.sqrt() + rounding * size,
        })
    };
    let quadratics_hold = problem.quadratic_constraints().iter().all(|h| {
        let (excess, size) = h.value_and_size(x.view());
        let mut slope = h.lin.clone();
        for (i, j, q) in h.quad.entries() {
            slope[i] += q * x[j];
            slope[j] += q * x[i];
        }
        // Far out the slope is steep, and a set can come ever nearer to a point without holding one.
        excess <= if is_far { 0.0 } else { DISTANCE * length(slope) } + rounding * size
    });
    let cones_hold = problem.cones().iter().all(|cone| {
        let radius = (cone.a.dot(x.view()) + &cone.b).fold(0.0, |length: f64, v| length.hypot(*v));
        let mut slope = cone.c.abs();
        cone.a.entries().for_each(|(_, j, a)| slope[j] += a.abs());
        let size = slope.dot(&x.abs()) + cone.d.abs();
        radius - cone.c.dot(x) - cone.d <= if is_far { 0.0 } else { DISTANCE * length(slope) } + rounding * size
    });
    quadratics_hold
        && cones_hold
        && rows_hold(problem.inequalities(), false)
        && rows_hold(problem.equalities(), true)
        && problem.is_feasible(x.view())
}
