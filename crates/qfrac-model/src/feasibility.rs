//! How far a point is from the feasible set, from the problem's data alone.

use crate::{Linear, Problem};
use ndarray::ArrayView1;

/// A returned point meets every constraint to this, relative to the size of the constraint's terms.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-7;

/// The constraint that a point violates most.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's key in the problem file.
    pub kind: &'static str,
    /// Its position under that key.
    pub index: usize,
    /// The excess over the size of its terms: 0 if nothing is violated, infinite for a malformed point.
    pub relative: f64,
}

impl Problem {
    /// The worst relative violation at `x`.
    ///
    /// A row's size is the sum of its terms' magnitudes, and at least its largest coefficient.
    /// For a quadratic constraint or a cone that floor is at most 1.
    pub fn violation(&self, x: ArrayView1<'_, f64>) -> Violation {
        if x.len() != self.n() || x.iter().any(|v| !v.is_finite()) {
            return Violation { kind: "x", index: 0, relative: f64::INFINITY };
        }
        let mut worst = Violation { kind: "x", index: 0, relative: 0.0 };
        let mut note = |kind, index, excess: f64, size: f64| {
            let relative = if excess <= 0.0 { 0.0 } else { excess / size };
            let relative = if relative.is_nan() { f64::INFINITY } else { relative };
            if relative > worst.relative {
                worst = Violation { kind, index, relative };
            }
        };
        for (j, (&lower, &upper)) in self.lower().iter().zip(self.upper()).enumerate() {
            note("lower", j, lower - x[j], lower.abs().max(1.0));
            note("upper", j, x[j] - upper, upper.abs().max(1.0));
        }
        for (i, (excess, size)) in residuals(self.equalities(), x).enumerate() {
            note("equalities", i, excess.abs(), size);
        }
        for (i, (excess, size)) in residuals(self.inequalities(), x).enumerate() {
            note("inequalities", i, excess, size);
        }
        for (j, h) in self.quadratic_constraints().iter().enumerate() {
            let (excess, size) = h.value_and_size(x);
            let floor = size_floor(h.quad.entries().map(|e| e.2).chain(h.lin.iter().copied()));
            note("quadratic_constraints", j, excess, size.max(floor));
        }
        for (k, cone) in self.cones().iter().enumerate() {
            let norm = (cone.a.dot(x) + &cone.b).fold(0.0, |norm: f64, v| norm.hypot(*v));
            let axis = cone.c.iter().zip(x).map(|(c, v)| c * v).sum::<f64>() + cone.d;
            let floor = size_floor(cone.a.entries().map(|e| e.2).chain(cone.c.iter().copied()));
            note("cones", k, norm - axis, norm.max(floor));
        }
        worst
    }

    /// Whether `x` meets every constraint to [`FEASIBILITY_TOLERANCE`].
    pub fn is_feasible(&self, x: ArrayView1<'_, f64>) -> bool {
        self.violation(x).relative <= FEASIBILITY_TOLERANCE
    }
}

fn size_floor(coefficients: impl Iterator<Item = f64>) -> f64 {
    coefficients.fold(0.0, |largest: f64, c| largest.max(c.abs())).min(1.0)
}

/// Each row's `a x - b` and size.
fn residuals(rows: &Linear, x: ArrayView1<'_, f64>) -> impl Iterator<Item = (f64, f64)> {
    let mut sums: Vec<_> = rows.b.iter().map(|&b| (-b, b.abs(), 0.0_f64)).collect();
    rows.a.entries().for_each(|(i, j, a)| {
        let (value, size, largest) = sums[i];
        sums[i] = (value + a * x[j], size + (a * x[j]).abs(), largest.max(a.abs()));
    });
    sums.into_iter().map(|(value, size, largest)| (value, size.max(largest)))
}
