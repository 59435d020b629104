//! A feasible point in rationals, for the claims that must hold exactly.

use super::congruence::Vector;
use super::elimination::Echelon;
use super::{Rational, Sparse, approximate, bilinear, dot, is_negative, is_positive, rational, sparse};
use crate::point::Settled;
use crate::rows::Rows;
use qfrac_model::Problem;

/// A curved surface need have no rational points. A point counts as on it within this distance and share of its terms.
pub const SURFACE_TOLERANCE: f64 = 1e-24;
/// Each round makes the rows that the last one violated hold as equalities.
const MAX_ROUNDS: usize = 20;

/// `z = (x, 1)`, which meets every linear constraint exactly, and has the integers that it was given.
pub struct ExactPoint {
    pub z: Vector,
    /// A curved constraint holds only to [`SURFACE_TOLERANCE`].
    pub is_on_surface: bool,
}

/// A feasible point close to `settled`, at which each of `further` vanishes if it can.
pub fn near(problem: &Problem, settled: &Settled, further: &[Sparse]) -> Option<ExactPoint> {
    let Rows { nonnegative, zero, cones, .. } = Rows::new(problem);
    let [nonnegative, zero] = [nonnegative, zero].map(|rows| rows.iter().map(sparse).collect::<Vec<_>>());
    let x = settled.rounded();
    let wide = settled.point.iter().map(|entry| rational(entry.high) + rational(entry.low));
    let mut z: Vector = wide.chain([Rational::ONE]).collect();

    // A variable on a bound moves last.
    let is_on_bound = |j: usize| x[j] == problem.lower()[j] || x[j] == problem.upper()[j];
    let mut echelon = Echelon::new((0..x.len()).map(|j| if is_on_bound(j) { 0.0 } else { 1.0 }).collect());
    let pin = |&j: &usize| Sparse::from([(j, Rational::ONE), (x.len(), -z[j].clone())]);
    let pins =
        problem.integer().iter().map(pin).map(|pin| pin.into_iter().filter(|entry| !entry.1.is_zero()).collect());
    let (pinned, zero) = (problem.integer().len(), pins.chain(zero).collect::<Vec<_>>());
    let mut failing: Vec<&Sparse> = zero[..pinned].iter().chain(further).chain(&zero[pinned..]).collect();
    let is_needed = failing.iter().any(|row| !dot(row, &z).is_zero());
    for round in 0..MAX_ROUNDS {
        let violated: Vec<_> = nonnegative.iter().filter(|row| is_negative(&dot(row, &z))).collect();
        if violated.is_empty() && !(is_needed && round == 0) {
            break;
        }
        failing.extend(violated);
        for row in failing.drain(..) {
            echelon.add(row.clone(), 0.0);
        }
        echelon.complete(&mut z);
    }

    if !zero.iter().all(|row| dot(row, &z).is_zero()) || nonnegative.iter().any(|row| is_negative(&dot(row, &z))) {
        return None;
    }
    let x: ndarray::Array1<f64> = z[..x.len()].iter().map(approximate).collect();
    let mut is_on_surface = false;
    for h in problem.quadratic_sides() {
        let excess = bilinear(h, &z, &z);
        if is_positive(&excess) {
            let slope = h.gradient(x.view()).pow2().sum().sqrt();
            (approximate(&excess) < SURFACE_TOLERANCE * slope.min(h.value_and_size(x.view()).1)).then_some(())?;
            is_on_surface = true;
        }
    }
    for cone in &cones {
        let axis = dot(&sparse(&cone[0]), &z);
        let excess = cone[1..].iter().fold(-axis.sqr(), |excess, row| excess + dot(&sparse(row), &z).sqr());
        let radius = approximate(&axis);
        if is_negative(&axis) || is_positive(&excess) {
            (approximate(&excess).abs() < SURFACE_TOLERANCE * radius * radius.min(1.0) && radius > 0.0).then_some(())?;
            is_on_surface = true;
        }
    }
    Some(ExactPoint { z, is_on_surface })
}
