//! Numbers with a proven bound on their rounding error.

/// The unit roundoff: the relative error of one operation.
pub const ROUNDOFF: f64 = 0.5 * f64::EPSILON;
/// Covers the rounding in sums of error bounds, which have far fewer than 10^12 terms, all positive.
pub const SAFETY: f64 = 1.001;

/// A number known to lie within `SAFETY * radius` of `middle`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ball {
    pub middle: f64,
    pub radius: f64,
}

impl Ball {
    pub fn exact(middle: f64) -> Self {
        Self { middle, radius: 0.0 }
    }

    /// Adds `a b`. The smallest normal number covers every underflow. An overflow ends as infinity or NaN.
    #[inline]
    pub fn add_product(&mut self, a: Self, b: Self) {
        let product = a.middle * b.middle;
        self.middle += product;
        let inherited = a.middle.abs() * b.radius + a.radius * (b.middle.abs() + SAFETY * b.radius);
        self.radius += inherited + ROUNDOFF * (product.abs() + self.middle.abs()) + f64::MIN_POSITIVE;
    }

    /// The product with an exact number.
    pub fn times(self, factor: f64) -> Self {
        let mut product = Self::default();
        if factor != 0.0 && !self.is_zero() {
            product.add_product(self, Self::exact(factor));
        }
        product
    }

    pub fn is_zero(self) -> bool {
        self.middle == 0.0 && self.radius == 0.0
    }

    /// No smaller than the number.
    pub fn upper(self) -> f64 {
        if self.radius == 0.0 { self.middle } else { (self.middle + SAFETY * self.radius).next_up() }
    }

    /// No larger than the number.
    pub fn lower(self) -> f64 {
        -Self { middle: -self.middle, ..self }.upper()
    }

    /// No smaller than the number's magnitude.
    pub fn magnitude(self) -> f64 {
        Self { middle: self.middle.abs(), ..self }.upper()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_of_large_integer_products_is_enclosed() {
        let (mut ball, mut exact) = (Ball::default(), 0_i128);
        for k in 1..2000_i64 {
            let (a, b) = (k.pow(4) * 7 + 1, (k * 7919 % 1001 - 500) * 1_000_003);
            ball.add_product(Ball::exact(a as f64).times(3.0), Ball::exact(b as f64));
            exact += 3 * i128::from(a) * i128::from(b);
            assert!(ball.lower().ceil() as i128 <= exact && exact <= ball.upper().floor() as i128);
        }
        assert!(ball.middle as i128 != exact && ball.radius < 1e-11 * ball.middle.abs());
    }
}
