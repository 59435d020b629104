//! How far a point is from each constraint, from the problem's data alone.

use crate::{Cone, Domain, Linear, Problem, Quadratic, Wide, WideSum, moving_slope};
use ndarray::{Array1, ArrayView1};

/// A returned point lies within this distance of each constraint, in the variables' own units.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-7;
/// A double cannot lie nearer than its spacing, so each variable may first move by this share of itself.
const SPACING: f64 = 4.0 * f64::EPSILON;

/// The constraint that a point violates most.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's key in the problem file.
    pub kind: &'static str,
    /// Its position under that key.
    pub index: usize,
    /// The excess relative to the constraint's slope, which is a distance in the variables' own units:
    /// 0 if nothing is violated, infinite for a malformed point.
    pub relative: f64,
}

/// A constraint `h(x) <= 0` at one point.
#[derive(Clone, Copy, Default)]
struct Excess {
    value: f64,
    /// The length of the gradient in the variables that can move.
    slope: f64,
    /// `sum_j |dh/dx_j| |x_j|` over those: what rounding the point can do to the value.
    leverage: f64,
    /// The largest second-order coefficient.
    curvature: f64,
    /// The sum of the terms' magnitudes, and at least the largest coefficient.
    size: f64,
}

impl Excess {
    /// The value over the slope. A constraint whose terms are smaller than its slope is held to those.
    fn distance(self) -> f64 {
        let excess = self.value - SPACING * self.leverage;
        if excess <= 0.0 {
            return 0.0;
        }
        let slope = self.slope + FEASIBILITY_TOLERANCE * self.curvature;
        let distance = excess / slope.min(self.size);
        if distance.is_nan() { f64::INFINITY } else { distance }
    }

    fn with_gradient(mut self, gradient: impl Iterator<Item = (usize, f64)> + Clone, at: Place<'_>) -> Self {
        self.slope = moving_slope(gradient.clone(), at.is_whole);
        self.leverage = gradient.filter(|&(j, _)| !at.is_whole[j]).map(|(j, slope)| (slope * at.x[j]).abs()).sum();
        self
    }
}

/// A point, and which of its entries are integers.
#[derive(Clone, Copy)]
struct Place<'a> {
    x: &'a [f64],
    is_whole: &'a [bool],
}

impl Problem {
    /// The constraint that is furthest from `x`, to first order. Each is judged alone.
    /// Integers and the domain have no tolerance: a fraction is always beyond it, and so is a denominator that must be positive.
    pub fn violation(&self, x: ArrayView1<'_, f64>) -> Violation {
        if x.len() != self.n() || x.iter().any(|v| !v.is_finite()) {
            return Violation { kind: "x", index: 0, relative: f64::INFINITY };
        }
        let (entries, mut is_whole) = (x.to_vec(), vec![false; self.n()]);
        self.integer().iter().for_each(|&j| is_whole[j] = true);
        let at = Place { x: &entries, is_whole: &is_whole };
        let mut worst = Violation { kind: "x", index: 0, relative: 0.0 };
        let mut note = |kind, index, relative: f64| {
            if relative > worst.relative {
                worst = Violation { kind, index, relative };
            }
        };
        for (j, (&lower, &upper)) in self.lower().iter().zip(self.upper()).enumerate() {
            note("lower", j, lower - x[j]);
            note("upper", j, x[j] - upper);
        }
        for (i, row) in row_excesses(self.equalities(), at).enumerate() {
            note("equalities", i, Excess { value: row.value.abs(), ..row }.distance());
        }
        for (i, row) in row_excesses(self.inequalities(), at).enumerate() {
            note("inequalities", i, row.distance());
        }
        for (j, h) in self.quadratic_constraints().iter().enumerate() {
            note("quadratic_constraints", j, quadratic_excess(h, at).distance());
        }
        let both_signs = &self.quadratic_sides()[self.quadratic_constraints().len()..];
        for (j, h) in both_signs.iter().enumerate() {
            note("quadratic_equalities", j % self.quadratic_equalities().len(), quadratic_excess(h, at).distance());
        }
        for (k, cone) in self.cones().iter().enumerate() {
            note("cones", k, cone_excess(cone, at).distance());
        }
        for (k, &j) in self.integer().iter().enumerate().filter(|&(_, &j)| x[j].fract() != 0.0) {
            note("integer", k, (x[j] - x[j].round()).abs().max(FEASIBILITY_TOLERANCE.next_up()));
        }
        for (i, ratio) in self.ratios().iter().enumerate().filter(|_| self.domain() == Domain::Positive) {
            note("ratios", i, if ratio.denominator.value(x) > 0.0 { 0.0 } else { f64::INFINITY });
        }
        worst
    }

    /// Whether `x` lies within [`FEASIBILITY_TOLERANCE`] of each constraint, is whole where it must be, and is in the domain.
    pub fn is_feasible(&self, x: ArrayView1<'_, f64>) -> bool {
        self.violation(x).relative <= FEASIBILITY_TOLERANCE
    }
}

/// Each row's `a x - b`.
fn row_excesses(rows: &Linear, at: Place<'_>) -> impl Iterator<Item = Excess> {
    let mut slopes = vec![Vec::new(); rows.b.len()];
    rows.a.entries().for_each(|(i, j, a)| slopes[i].push((j, a)));
    slopes.into_iter().zip(rows.b.to_vec()).map(move |(slopes, b)| {
        let mut sum = WideSum::new(-b);
        slopes.iter().for_each(|&(j, a)| sum.add(a, Wide::from(at.x[j])));
        let size = sum.size.max(largest(slopes.iter().map(|slope| slope.1)));
        Excess { value: sum.total().high, size, ..Excess::default() }.with_gradient(slopes.iter().copied(), at)
    })
}

fn quadratic_excess(h: &Quadratic, at: Place<'_>) -> Excess {
    let (value, size) = h.value_and_size(at.x.into());
    if value <= 0.0 {
        return Excess::default();
    }
    let curvature = largest(h.quad.entries().map(|entry| entry.2));
    let floor = curvature.max(largest(h.lin.iter().copied())).min(1.0);
    Excess { value, curvature, size: size.max(floor), ..Excess::default() }
        .with_gradient(h.gradient(at.x.into()).iter().copied().enumerate(), at)
}

fn cone_excess(cone: &Cone, at: Place<'_>) -> Excess {
    let point: Vec<_> = at.x.iter().map(|&v| Wide::from(v)).collect();
    let (value, radius, gradient) = cone.excess(&point);
    let floor = largest(cone.a.entries().map(|entry| entry.2).chain(cone.c.iter().copied())).min(1.0);
    Excess { value, size: radius.max(floor), ..Excess::default() }
        .with_gradient(gradient.iter().copied().enumerate(), at)
}

impl Cone {
    /// At a point of 32 digits: `|a x + b| - c'x - d`, the norm in it, and its gradient.
    #[doc(hidden)]
    pub fn excess(&self, x: &[Wide]) -> (f64, f64, Array1<f64>) {
        let mut rows: Vec<_> = self.b.iter().map(|&b| WideSum::new(b)).collect();
        self.a.entries().for_each(|(i, j, a)| rows[i].add(a, x[j]));
        let mut axis = WideSum::new(self.d);
        self.c.iter().zip(x).for_each(|(&c, &v)| axis.add(c, v));
        let axis = axis.total();

        let square = rows.iter().fold(Wide::default(), |square, row| square + row.total() * row.total());
        let radius = square.high.sqrt();
        // The difference of the squares keeps the digits that the root would lose.
        let value =
            if axis.high > 0.0 { (square - axis * axis).high / (radius + axis.high) } else { radius - axis.high };
        let mut gradient = -&self.c;
        if radius > 0.0 {
            self.a.entries().for_each(|(i, j, a)| gradient[j] += a * rows[i].total().high / radius);
        }
        (value, radius, gradient)
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn a_distant_point_excuses_nothing() {
        let plane = || Problem::builder(2).ratio(Quadratic::constant(2, 0.0), Quadratic::constant(2, 1.0));
        let row = plane().inequalities(array![[3.0, 4.0]], array![0.0]).build().unwrap();
        assert!((row.violation(array![4e9, -3e9 + 1.0].view()).relative - 0.8).abs() < 1e-4);

        // (x - y)^2 <= x + y, whose terms at this point are 1e7 times its excess.
        let parabola = Quadratic::new(array![[1.0, -1.0], [-1.0, 1.0]], array![-1.0, -1.0], 0.0);
        let parabola = plane().quadratic_constraint(parabola).build().unwrap();
        assert!(!parabola.is_feasible(array![-1e7, -1e7].view()));
        assert!(parabola.is_feasible(array![1e7, 1e7].view()));
    }
}
