//! Sums of products whose rounding errors are computed, where a [`Ball`] only bounds them.

use crate::ball::{Ball, ROUNDOFF, SAFETY};
use crate::rows::Row;

/// The error of a product above this is itself a double, so a fused multiply-add gives it exactly.
const EXACT_PRODUCTS: f64 = 1e-280;

/// A number within `SAFETY * radius` of `high + low`. A sum that needed no rounding stays exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    high: f64,
    low: f64,
    radius: f64,
}

/// The rounded sum, and exactly what it lost.
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let taken = sum - a;
    (sum, (a - (sum - taken)) + (b - taken))
}

impl Sum {
    /// Adds `a b` for exact numbers. An overflow ends as NaN.
    #[inline]
    pub fn add_exact(&mut self, a: f64, b: f64) {
        if a == 0.0 || b == 0.0 {
            return;
        }
        let product = a * b;
        let (high, lost) = two_sum(self.high, product);
        let error = lost + a.mul_add(b, -product);
        (self.high, self.low) = (high, self.low + error);
        if error != 0.0 {
            self.radius += ROUNDOFF * (error.abs() + self.low.abs()) + f64::MIN_POSITIVE;
        }
        if product.abs() < EXACT_PRODUCTS {
            self.radius += f64::MIN_POSITIVE;
        }
    }

    /// Adds `a b`.
    #[inline]
    pub fn add_product(&mut self, a: Ball, b: Ball) {
        self.add_exact(a.middle, b.middle);
        if (a.radius != 0.0 || b.radius != 0.0) && !a.is_zero() && !b.is_zero() {
            let inherited = a.middle.abs() * b.radius + a.radius * (b.middle.abs() + SAFETY * b.radius);
            self.radius += inherited + f64::MIN_POSITIVE;
        }
    }

    /// Adds `a b x y`, keeping the errors of both inner products.
    pub fn add_term(&mut self, a: Ball, b: Ball, x: f64, y: f64) {
        let (mut left, mut right) = (Self::default(), Self::default());
        left.add_product(a, b);
        right.add_exact(x, y);
        for a in left.halves() {
            right.halves().into_iter().for_each(|b| self.add_product(a, b));
        }
    }

    fn halves(self) -> [Ball; 2] {
        [Ball::exact(self.high), Ball { middle: self.low, radius: self.radius }]
    }

    pub fn ball(self) -> Ball {
        let (middle, lost) = two_sum(self.high, self.low);
        Ball { middle, radius: self.radius + lost.abs() }
    }
}

/// Encloses `a b`, exactly if it is a double.
pub fn product(a: Ball, b: Ball) -> Ball {
    let mut sum = Sum::default();
    sum.add_product(a, b);
    sum.ball()
}

/// The row whose entry `j` is the sum of `a b` over the terms `(j, a, b)`. An entry that cancels is still listed.
pub fn collect(mut terms: Vec<(usize, Ball, Ball)>) -> Row {
    terms.sort_by_key(|term| term.0);
    let entry = |run: &[(usize, Ball, Ball)]| {
        let mut sum = Sum::default();
        run.iter().for_each(|&(_, a, b)| sum.add_product(a, b));
        (run[0].0, sum.ball())
    };
    terms.chunk_by(|a, b| a.0 == b.0).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_sum_that_cancels_is_enclosed_tightly() {
        let (mut sum, mut exact) = (Sum::default(), 0_i128);
        let term = |k: i64| (k.pow(4) * 7 + 1, (k * 7919 % 1001 - 500) * 1_000_003);
        for (a, b) in (1..2000).map(term).chain((2..2000).map(term).map(|(a, b)| (-a, b))) {
            sum.add_exact(a as f64, b as f64);
            exact += i128::from(a) * i128::from(b);
        }
        let ball = sum.ball();
        assert!(ball.lower() <= exact as f64 && exact as f64 <= ball.upper() && ball.radius < 1.0);
    }

    #[test]
    fn only_exact_results_have_no_radius() {
        let of = |a, b| product(Ball::exact(a), Ball::exact(b));
        assert_eq!(of(3.0, 0.5), Ball::exact(1.5));
        assert!(of(0.1, 0.3).radius > 0.0 && of(1e-200, 1e-200).radius > 0.0);
        assert!(of(1e200, 1e200).upper().is_nan());
    }
}
