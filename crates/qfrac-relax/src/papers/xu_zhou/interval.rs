//! The convex hull of a parabola over an interval, from which (6) and (8) are built.

use crate::conic::{Program, Row};
use ndarray::Array1;

/// The range of one coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The paper's `l`.
    pub lower: f64,
    /// The paper's `u`.
    pub upper: f64,
}

impl Interval {
    /// The length.
    pub fn width(self) -> f64 {
        self.upper - self.lower
    }

    /// The lower and the upper half.
    pub fn halves(self) -> [Self; 2] {
        [Self { upper: self.centre(), ..self }, Self { lower: self.centre(), ..self }]
    }

    pub(super) fn centre(self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

    /// The least `square * x^2 + linear * x` on the interval. It is also the least over the hull.
    pub(super) fn least(self, square: f64, linear: f64) -> f64 {
        let value = |x: f64| (square * x + linear) * x;
        if square > 0.0 {
            value((-0.5 * linear / square).max(self.lower).min(self.upper))
        } else {
            value(self.lower).min(value(self.upper))
        }
    }
}

/// Pairs `(x_i, t_i)` with `x_i^2 <= t_i <= (l_i + u_i) x_i - l_i u_i`.
///
/// The program's variables are `s` and `q`, where `x = c + h s` and `t = c^2 + 2 c h s + h^2 q` for
/// the centre `c` and half-width `h`. The hull is then `s^2 <= q <= 1`, however narrow the interval.
/// Pair `i` has the variables `2 i` and `2 i + 1`.
pub(super) struct Hulls<'a>(pub &'a [Interval]);

impl Hulls<'_> {
    fn centre_and_half_width(&self, i: usize) -> (f64, f64) {
        (self.0[i].centre(), 0.5 * self.0[i].width())
    }

    /// The sum of `weight * x_i` over pairs `(i, weight)`.
    pub fn values(&self, weights: impl IntoIterator<Item = (usize, f64)>) -> Row {
        let mut row = Row::default();
        for (i, weight) in weights {
            let (centre, half) = self.centre_and_half_width(i);
            row.terms.push((2 * i, weight * half));
            row.constant += weight * centre;
        }
        row
    }

    /// The sum of `weight * t_i` over pairs `(i, weight)`, plus `constant`.
    pub fn squares(&self, weights: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Row {
        let mut row = Row::new([], constant);
        for (i, weight) in weights {
            let (centre, half) = self.centre_and_half_width(i);
            row.terms.extend([(2 * i, 2.0 * weight * centre * half), (2 * i + 1, weight * half * half)]);
            row.constant += weight * centre * centre;
        }
        row
    }

    /// A program over the hulls that minimises the sum of `objective`'s rows.
    pub fn program(&self, objective: &[Row]) -> Program {
        let mut linear = vec![0.0; 2 * self.0.len()];
        objective.iter().flat_map(|row| &row.terms).for_each(|&(j, value)| linear[j] += value);
        let mut program = Program::new(linear);
        program.nonnegative((0..self.0.len()).map(|i| Row::new([(2 * i + 1, -1.0)], 1.0)));
        for (s, q) in (0..self.0.len()).map(|i| (2 * i, 2 * i + 1)) {
            program.second_order([Row::new([(q, 0.5)], 0.5), Row::new([(q, 0.5)], -0.5), Row::new([(s, 1.0)], 0.0)]);
        }
        program
    }

    /// Each `x_i`, and each `t_i - x_i^2`, at the program's solution.
    pub fn read(&self, solution: &Array1<f64>) -> (Array1<f64>, Array1<f64>) {
        let pair = |i: usize| {
            let ((centre, half), s) = (self.centre_and_half_width(i), solution[2 * i]);
            (centre + half * s, half * half * (solution[2 * i + 1] - s * s))
        };
        let (values, excess): (Vec<_>, Vec<_>) = (0..self.0.len()).map(pair).unzip();
        (values.into(), excess.into())
    }
}
