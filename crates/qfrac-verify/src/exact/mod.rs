//! Checks in rational arithmetic. Doubles are rationals, so these hold for the numbers given.
//!
//! A certificate holds doubles, and the exact multipliers, rays and zeros seldom are. Each check therefore first
//! repairs what it was given, by solving linear equations, and then tests the result. Only the tests need trust.

mod congruence;
mod elimination;
pub mod leaf;
mod point;
pub mod pole;
pub mod ray;
mod repair;
pub mod shift;
pub mod symmetry;
mod terms;
pub mod zero;

use crate::rows::{self, Row};
use dashu_ratio::Relaxed;
use qfrac_model::{Monitor, Quadratic};
use std::collections::BTreeMap;

pub type Rational = dashu_ratio::RBig;

/// The nonzero coefficients of a linear form. In a form of `z = (x, t)`, `t` comes last.
pub type Sparse = BTreeMap<usize, Rational>;

/// Every number that reaches this module has been checked to be finite.
pub fn rational(value: f64) -> Rational {
    Rational::try_from(value).expect("a finite number")
}

pub fn approximate(value: &Rational) -> f64 {
    value.to_f64_fast()
}

pub fn size(value: &Rational) -> f64 {
    approximate(value).abs()
}

pub fn has_stopped(monitor: Option<&Monitor>) -> bool {
    monitor.and_then(Monitor::stop).is_some()
}

pub fn is_negative(value: &Rational) -> bool {
    *value < Rational::ZERO
}

pub fn is_positive(value: &Rational) -> bool {
    *value > Rational::ZERO
}

/// A row of the problem as it was given, whose coefficients have no radius.
pub fn sparse(row: &Row) -> Sparse {
    row.iter().map(|&(j, c)| (j, rational(c.middle))).collect()
}

pub fn dot(row: &Sparse, z: &[Rational]) -> Rational {
    row.iter().filter(|&(&j, _)| !z[j].is_zero()).fold(Rational::ZERO, |sum, (&j, c)| sum + c * &z[j])
}

/// `sum += factor * row`.
pub fn add_scaled(sum: &mut Sparse, factor: &Rational, row: &Sparse) {
    row.iter().for_each(|(&j, c)| add_entry(sum, j, factor * c));
}

pub fn add_entry(sum: &mut Sparse, j: usize, value: Rational) {
    let entry = sum.entry(j).or_insert(Rational::ZERO);
    *entry += value;
    if entry.is_zero() {
        sum.remove(&j);
    }
}

/// `a'Fb`, for the homogenised function `F` as it was given, which need not be symmetric.
pub fn bilinear(function: &Quadratic, a: &[Rational], b: &[Rational]) -> Rational {
    // Over common denominators all terms are dyadic, so their sum needs no greatest common divisor.
    let ((a, below_a), (b, below_b)) = (over_common_denominator(a), over_common_denominator(b));
    let mut rows = vec![Relaxed::ZERO; a.len()];
    for (i, j, c) in rows::terms(function).filter(|&(i, j, _)| !a[i].is_zero() && !b[j].is_zero()) {
        rows[i] += rational(c).relax() * &b[j];
    }
    let sum = rows.into_iter().zip(&a).fold(Relaxed::ZERO, |sum, (row, entry)| sum + row * entry);
    sum.canonicalize() / below_a / below_b
}

/// Whole numbers, and their common denominator.
fn over_common_denominator(vector: &[Rational]) -> (Vec<Relaxed>, Rational) {
    let widen = |below: Rational, entry: &Rational| Rational::from((&below * entry).denominator().clone()) * below;
    let below = vector.iter().fold(Rational::ONE, widen);
    (vector.iter().map(|entry| (entry * &below).relax()).collect(), below)
}

/// The partial derivative by each variable that has one, as a linear form of `z`.
pub fn gradient_rows(function: &Quadratic) -> Vec<Sparse> {
    let mut partials = BTreeMap::<usize, Sparse>::new();
    for (i, j, c) in rows::terms(function) {
        add_entry(partials.entry(i).or_default(), j, rational(c));
        add_entry(partials.entry(j).or_default(), i, rational(c));
    }
    partials.remove(&function.lin.len());
    partials.into_values().collect()
}
