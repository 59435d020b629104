//! The constraints, other than the bounds, measured at a point of 32 digits.

use ndarray::Array1;
use qfrac_model::{Cone, FEASIBILITY_TOLERANCE, Linear, Problem, Quadratic, Wide, WideSum, moving_slope};
use std::sync::OnceLock;

/// A constraint is met exactly if its excess is below this share of its terms, which is the noise of 32 digits,
const EXACT_SHARE: f64 = 1e-28;
/// and if it is also this near, so that the large terms of a distant point excuse nothing.
const EXACT_DISTANCE: f64 = 1e-9;
/// Data that were rounded to doubles can contradict each other by this share of their terms.
pub const DATA_ROUNDING: f64 = 2e-15;
/// A value in doubles that is below zero by this share of its terms has the right sign.
const PLAINLY_INSIDE: f64 = 1e-15;

/// A sparse gradient.
pub type Slopes = Vec<(usize, f64)>;

/// A function that must be at most zero, or for an equality zero.
pub enum Constraint<'a> {
    Row {
        slopes: Slopes,
        b: f64,
        length: f64,
        is_equality: bool,
    },
    Quadratic {
        h: &'a Quadratic,
        /// Its largest second-order coefficient, once that is needed.
        curvature: OnceLock<f64>,
        is_equality: bool,
    },
    Cone(&'a Cone),
}

/// A constraint at one point.
#[derive(Default)]
pub struct Measure {
    pub value: f64,
    /// The value, or for an equality its magnitude.
    excess: f64,
    /// The sum of the terms' magnitudes; and of those that may have been rounded.
    terms: f64,
    rounded_terms: f64,
    /// The length of the gradient in the variables that can move.
    slope: f64,
    /// The largest second-order coefficient.
    curvature: f64,
    /// Empty for a row, which keeps its own.
    gradient: Slopes,
}

impl Measure {
    fn is_within(&self, distance: f64) -> bool {
        self.excess <= distance * (self.slope + distance * self.curvature)
    }

    pub fn is_exact(&self) -> bool {
        self.excess <= 0.0 || (self.excess <= EXACT_SHARE * self.terms && self.is_within(EXACT_DISTANCE))
    }

    /// Whether it is near, and met exactly once its coefficients change in their last digit.
    pub fn is_rounding(&self) -> bool {
        self.is_exact() || (self.excess <= DATA_ROUNDING * self.rounded_terms && self.is_within(FEASIBILITY_TOLERANCE))
    }

    /// How far the point may be from meeting it, with the noise of 32 digits.
    pub fn doubt(&self) -> f64 {
        let excess = self.excess + EXACT_SHARE * self.terms;
        if excess > 0.0 { excess / (self.slope + (excess * self.curvature).sqrt()) } else { 0.0 }
    }

    /// A distance to the constraint, which falls as Newton's method converges.
    pub fn distance(&self) -> f64 {
        if self.is_exact() { 0.0 } else { self.excess / (self.slope + (self.excess * self.curvature).sqrt()) }
    }
}

/// The equalities, linear and quadratic; then the inequalities, the quadratic constraints and the cones.
pub fn of<'a>(problem: &'a Problem, is_whole: &[bool]) -> Vec<Constraint<'a>> {
    let opposites = problem.opposite_sides();
    let sides = || problem.quadratic_sides().iter().zip(opposites).enumerate();
    let quadratic = |h, is_equality| Constraint::Quadratic { h, curvature: OnceLock::new(), is_equality };
    let mut all = rows(problem.equalities(), true, is_whole);
    all.extend(sides().filter(|(k, (_, opposite))| **opposite > Some(*k)).map(|(_, (h, _))| quadratic(h, true)));
    all.extend(rows(problem.inequalities(), false, is_whole));
    all.extend(sides().filter(|(_, (_, opposite))| opposite.is_none()).map(|(_, (h, _))| quadratic(h, false)));
    all.extend(problem.cones().iter().map(Constraint::Cone));
    all
}

fn rows<'a>(rows: &Linear, is_equality: bool, is_whole: &[bool]) -> Vec<Constraint<'a>> {
    let mut slopes = vec![Slopes::new(); rows.b.len()];
    rows.a.entries().for_each(|(i, j, a)| slopes[i].push((j, a)));
    let row = |(slopes, &b): (Slopes, &f64)| Constraint::Row {
        length: moving_slope(slopes.iter().copied(), is_whole),
        slopes,
        b,
        is_equality,
    };
    slopes.into_iter().zip(&rows.b).map(row).collect()
}

impl Constraint<'_> {
    pub fn is_equality(&self) -> bool {
        matches!(self, Self::Row { is_equality: true, .. } | Self::Quadratic { is_equality: true, .. })
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Row { .. })
    }

    /// `rounded` is `x` in doubles. Unless it `is_needed`, a constraint that plainly holds gets no gradient.
    pub fn measure(&self, x: &[Wide], rounded: &Array1<f64>, is_needed: bool, is_whole: &[bool]) -> Measure {
        match self {
            Self::Row { slopes, b, length, is_equality } => {
                let mut sum = WideSum::new(-b);
                slopes.iter().filter(|&&(j, _)| x[j].high != 0.0).for_each(|&(j, a)| sum.add(a, x[j]));
                let value = sum.total().high;
                let excess = if *is_equality { value.abs() } else { value };
                let rounded_terms = rounded_terms(slopes, *b, rounded, is_whole).unwrap_or(sum.size);
                Measure { value, excess, terms: sum.size, rounded_terms, slope: *length, ..Measure::default() }
            }
            Self::Quadratic { h, curvature, is_equality } => {
                if !is_needed && matches!(h.rounded_value(rounded.view()), (v, size) if v < -PLAINLY_INSIDE * size) {
                    return Measure::default();
                }
                let sum = h.wide_value(x);
                let curvature =
                    *curvature.get_or_init(|| h.quad.entries().fold(0.0, |most: f64, entry| most.max(entry.2.abs())));
                let measure = curved(sum.total().high, sum.size, &h.gradient(rounded.view()), curvature, is_whole);
                Measure { excess: if *is_equality { measure.value.abs() } else { measure.value }, ..measure }
            }
            Self::Cone(cone) => {
                let (value, _, gradient) = cone.excess(x);
                let varying: f64 = cone.a.entries().map(|(_, j, a)| (a * rounded[j]).abs()).sum();
                let terms = varying + cone.b.abs().sum() + (&cone.c * rounded).abs().sum() + cone.d.abs();
                curved(value, terms, &gradient, 0.0, is_whole)
            }
        }
    }

    pub fn gradient<'s>(&'s self, measure: &'s Measure) -> &'s Slopes {
        if let Self::Row { slopes, .. } = self { slopes } else { &measure.gradient }
    }
}

/// In a row with whole variables, their whole coefficients and a whole right-hand side were not rounded.
fn rounded_terms(slopes: &Slopes, b: f64, x: &Array1<f64>, is_whole: &[bool]) -> Option<f64> {
    let terms = slopes.iter().filter(|&&(j, a)| !is_whole[j] || a.fract() != 0.0).map(|&(j, a)| (a * x[j]).abs());
    slopes.iter().any(|&(j, _)| is_whole[j]).then(|| terms.sum::<f64>() + if b.fract() == 0.0 { 0.0 } else { b.abs() })
}

fn curved(value: f64, terms: f64, gradient: &Array1<f64>, curvature: f64, is_whole: &[bool]) -> Measure {
    let gradient: Slopes = gradient.iter().copied().enumerate().filter(|&(_, slope)| slope != 0.0).collect();
    Measure {
        value,
        excess: value,
        terms,
        rounded_terms: terms,
        slope: moving_slope(gradient.iter().copied(), is_whole),
        curvature,
        gradient,
    }
}
