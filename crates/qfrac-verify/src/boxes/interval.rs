//! Interval arithmetic with outward rounding. A result that is a double stays exact, and zero times infinity is zero.

use qfrac_model::Wide;

/// The error of a product above this is itself a double, so a fused multiply-add gives it exactly.
const EXACT_PRODUCTS: f64 = 1e-280;
/// A parabola's vertex below this is computed to far better than 1.
const EXACT_VERTICES: f64 = 1e12;

/// The numbers from `low` to `high`. An infinite end is never reached.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// No larger than `a + b`.
#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    let Wide { high, low } = Wide::sum(a, b);
    match high.is_finite() {
        true if low >= 0.0 => high,
        true => high.next_down(),
        false if high > 0.0 => f64::MAX,
        false => f64::NEG_INFINITY,
    }
}

/// No larger than `a b`.
#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    let product = a * b;
    if a == 0.0 || b == 0.0 {
        0.0
    } else if !product.is_finite() {
        if product > 0.0 { f64::MAX } else { f64::NEG_INFINITY }
    } else if product.abs() < EXACT_PRODUCTS {
        if (a > 0.0) == (b > 0.0) { 0.0 } else { -2.0 * EXACT_PRODUCTS }
    } else if a.mul_add(b, -product) >= 0.0 {
        product
    } else {
        product.next_down()
    }
}

impl Interval {
    pub fn exact(value: f64) -> Self {
        Self { low: value, high: value }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self { low: add_down(self.low, other.low), high: -add_down(-self.high, -other.high) }
    }

    /// The product with an exact number.
    #[inline]
    pub fn scaled(self, factor: f64) -> Self {
        let (low, high) = if factor >= 0.0 { (self.low, self.high) } else { (self.high, self.low) };
        Self { low: mul_down(low, factor), high: -mul_down(-high, factor) }
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        let (a, b) = (self.scaled(other.low), self.scaled(other.high));
        Self { low: a.low.min(b.low), high: a.high.max(b.high) }
    }

    /// No larger than `square x^2 + slope x` for any `x` in this interval.
    pub fn least_of(self, square: f64, slope: Self) -> f64 {
        let half = |slope: f64, low: f64, high: f64| match high >= 0.0 {
            true => least_on_half_line(square, slope, low.max(0.0), high),
            false => f64::MAX,
        };
        half(slope.low, self.low, self.high).min(half(-slope.high, -self.high, -self.low))
    }

    /// The same for the whole numbers in an interval with whole ends.
    pub fn least_of_whole(self, square: f64, slope: Self) -> f64 {
        let at = |x: f64| {
            let x = x.max(self.low).min(self.high);
            Self::exact(square).scaled(x).plus(slope).scaled(x).low
        };
        if self.high - self.low <= 1.0 {
            return at(self.low).min(at(self.high));
        }
        // On each half-line the function is a parabola, and is least at a whole number beside its vertex.
        let vertices = [slope.low, slope.high].map(|slope| (-0.5 * slope / square).round());
        if !(square > 0.0 && vertices.iter().all(|vertex| vertex.abs() < EXACT_VERTICES)) {
            return self.least_of(square, slope);
        }
        let beside = vertices.into_iter().flat_map(|vertex| [vertex - 1.0, vertex, vertex + 1.0]);
        beside.chain([0.0]).map(at).fold(f64::INFINITY, f64::min)
    }
}

/// No larger than `a x^2 + b x` for `0 <= low <= x <= high`.
fn least_on_half_line(a: f64, b: f64, low: f64, high: f64) -> f64 {
    let at = |x: f64| mul_down(x, add_down(mul_down(a, x), b));
    let slope_down = |sign: f64, x: f64| add_down(mul_down(2.0, mul_down(sign * a, x)), sign * b);
    if a <= 0.0 {
        at(low).min(at(high))
    } else if slope_down(1.0, low) >= 0.0 {
        at(low)
    } else if high.is_finite() && slope_down(-1.0, high) >= 0.0 {
        at(high)
    } else {
        mul_down((mul_down(-b, b) / a).next_down(), 0.25)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_inexact_results_are_widened() {
        assert_eq!(Interval::exact(3.0).scaled(0.5).plus(Interval::exact(-1.5)), Interval::exact(0.0));
        let tenth = Interval::exact(0.1).scaled(3.0);
        assert_eq!((tenth.low, tenth.high), (0.3, 0.3_f64.next_up()));
        assert_eq!(add_down(1.0, -1e-30), 1.0_f64.next_down());
        assert_eq!((mul_down(0.0, f64::INFINITY), mul_down(1e-200, 1e-200)), (0.0, 0.0));
        assert!(mul_down(-1e-200, 1e-200) < 0.0 && mul_down(1e200, 1e200).is_finite());
    }

    #[test]
    fn a_parabola_over_whole_numbers_agrees_with_enumeration() {
        for (a, b) in (-8..9).flat_map(|a| (-30..31).map(move |b| (f64::from(a) / 4.0, f64::from(b) / 2.0))) {
            for (low, high) in [(-5, 7), (0, 1), (2, 2), (-9, -3), (1, 40)] {
                let values = (low..=high).map(f64::from).flat_map(|x| [b, b + 1.5].map(|b| a * x * x + b * x));
                let interval = Interval { low: low.into(), high: high.into() };
                let least = interval.least_of_whole(a, Interval { low: b, high: b + 1.5 });
                assert_eq!(least, values.fold(f64::INFINITY, f64::min), "{a} {b} {interval:?}");
            }
        }
    }

    #[test]
    fn a_parabola_is_least_at_its_vertex_or_an_end() {
        let least = |low, high, a, b| Interval { low, high }.least_of(a, Interval::exact(b));
        assert!((-4.000_001..=-4.0).contains(&least(f64::NEG_INFINITY, f64::INFINITY, 1.0, 4.0)));
        assert_eq!([least(3.0, f64::INFINITY, 1.0, -4.0), least(-5.0, 1.0, 1.0, -4.0)], [-3.0, -3.0]);
        assert_eq!([least(-1.0, 2.0, -1.0, 0.5), least(0.0, f64::INFINITY, 0.0, 0.0)], [-3.0, 0.0]);
        assert_eq!(least(0.0, f64::INFINITY, -1e-30, 1.0), f64::NEG_INFINITY);
    }
}
