//! Numbers of about 32 digits, as the sum of two doubles (Dekker 1971; Ogita, Rump and Oishi 2005).

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

/// Multiplying by this splits a double into two halves whose products are exact.
const SPLITTER: f64 = 134_217_729.0;

/// The number `high + low`, where `high` is that sum rounded.
///
/// Barring overflow and underflow, each operation errs by at most [`Wide::ROUNDOFF`] of its operands' sizes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wide {
    /// The nearest double.
    pub high: f64,
    /// The rest.
    pub low: f64,
}

impl Wide {
    /// Eight times the square of a double's roundoff.
    pub const ROUNDOFF: f64 = 2.0 * f64::EPSILON * f64::EPSILON;

    /// The exact sum.
    #[inline]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let taken = high - a;
        Self { high, low: (a - (high - taken)) + (b - taken) }
    }

    /// The exact product.
    #[inline]
    pub fn product(a: f64, b: f64) -> Self {
        let ((a_top, a_rest), (b_top, b_rest), high) = (halves(a), halves(b), a * b);
        Self { high, low: ((a_top * b_top - high) + a_top * b_rest + a_rest * b_top) + a_rest * b_rest }
    }
}

#[inline]
fn halves(value: f64) -> (f64, f64) {
    let lifted = SPLITTER * value;
    let top = lifted - (lifted - value);
    (top, value - top)
}

impl From<f64> for Wide {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let top = Self::sum(self.high, other.high);
        Self::sum(top.high, top.low + (self.low + other.low))
    }
}

impl AddAssign for Wide {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let top = Self::product(self.high, other.high);
        Self::sum(top.high, top.low + (self.high * other.low + self.low * other.high))
    }
}

/// A running sum of products, with the sum of their magnitudes.
///
/// The rounding errors are added up apart, which keeps them off the critical path. After `k` terms the total
/// errs by at most `k^2` [`Wide::ROUNDOFF`] of the size, and usually by about one.
#[derive(Clone, Copy, Debug, Default)]
pub struct WideSum {
    high: f64,
    lost: f64,
    /// The sum of the terms' magnitudes.
    pub size: f64,
}

impl WideSum {
    /// A sum that starts at `constant`.
    pub fn new(constant: f64) -> Self {
        Self { high: constant, lost: 0.0, size: constant.abs() }
    }

    /// Adds `coefficient * value`.
    #[inline]
    pub fn add(&mut self, coefficient: f64, value: Wide) {
        let term = Wide::product(coefficient, value.high);
        let sum = Wide::sum(self.high, term.high);
        self.high = sum.high;
        self.lost += sum.low + (term.low + coefficient * value.low);
        self.size += term.high.abs();
    }

    /// Adds `other * value`.
    pub fn add_scaled(&mut self, other: Self, value: Wide) {
        let size = self.size + other.size * value.high.abs();
        self.add(1.0, other.total() * value);
        self.size = size;
    }

    /// The sum.
    pub fn total(self) -> Wide {
        Wide::sum(self.high, self.lost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_of_large_integers_cancel_exactly() {
        let (a, b) = (9_007_199_254_740_881_i128, 4_503_599_627_370_449_i128);
        let product = Wide::product(a as f64, b as f64);
        assert_eq!(product.high as i128 + product.low as i128, a * b);

        let mut sum = WideSum::new(1.0);
        sum.add(a as f64, Wide::from(b as f64));
        sum.add(-(a - 1) as f64, Wide::from(b as f64));
        assert_eq!(sum.total().high as i128, b + 1);
    }
}
