//! Variables without curvature. Their term `s x_j` in a linear form is replaced by a multiple of `t`.

use super::Task;
use super::sum::Sum;
use crate::ball::Ball;

/// Limits that hold for each variable on the region, from the rows that have no other variable.
pub struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Bounds {
    pub fn new(task: &Task<'_>) -> Self {
        let t = task.problem.n();
        let mut bounds = Self { lower: vec![f64::NEG_INFINITY; t], upper: vec![f64::INFINITY; t] };
        for row in &task.rows.nonnegative {
            match row[..] {
                [(j, a)] if j < t => bounds.tighten(j, a, Ball::default()),
                [(j, a), (last, b)] if j < t && last == t => bounds.tighten(j, a, b),
                _ => {}
            }
        }
        bounds
    }

    /// Uses `a x_j + b >= 0`, which gives `sign(a) x_j >= -b / |a|`.
    fn tighten(&mut self, j: usize, a: Ball, b: Ball) {
        if a.radius != 0.0 || a.middle == 0.0 {
            return;
        }
        let quotient = -b.upper() / a.middle.abs();
        let limit = if a.middle.abs() == 1.0 || b.is_zero() { quotient } else { quotient.next_down() };
        if !limit.is_finite() {
        } else if a.middle > 0.0 {
            self.lower[j] = self.lower[j].max(limit);
        } else {
            self.upper[j] = self.upper[j].min(-limit);
        }
    }

    /// Whether `slope x_j` has a least value.
    pub fn can_pay(&self, j: usize, slope: Ball) -> bool {
        self.pay(&mut Sum::default(), j, slope).is_some()
    }

    /// Adds to `paid` a number that `slope x_j` is never below. `None` if the bound on that side is missing.
    pub fn pay(&self, paid: &mut Sum, j: usize, slope: Ball) -> Option<()> {
        let (slope, end) = if slope.lower() >= 0.0 {
            (slope, self.lower[j])
        } else if slope.upper() <= 0.0 {
            (slope, self.upper[j])
        } else {
            (Ball::exact(-slope.magnitude()), self.lower[j].abs().max(self.upper[j].abs()))
        };
        end.is_finite().then(|| paid.add_product(slope, Ball::exact(end)))
    }
}
