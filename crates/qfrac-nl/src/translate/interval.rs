//! Interval arithmetic, rounded outwards wherever a result is not exact.

use super::polynomial::{ONE, Polynomial};
use qfrac_model::Wide;

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const NONNEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };

    /// The values of a polynomial whose variables lie in `ranges`.
    pub fn of(polynomial: &Polynomial, ranges: &[Self]) -> Self {
        let factor = |j: usize| if j == ONE { Self::point(1.0) } else { ranges[j] };
        let monomial = |(i, j): (usize, usize)| if i == j { factor(i).squared() } else { factor(i).times(factor(j)) };
        let by_terms = Self::sum(polynomial.terms().map(|(factors, weight)| (weight, monomial(factors))));
        polynomial.squares().map_or(by_terms, |squares| {
            by_terms.within(Self::sum(squares.iter().map(|(weight, root)| (*weight, Self::of(root, ranges).squared()))))
        })
    }

    pub fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    /// The same, unless the two do not meet. Nothing is feasible then, and the solver is left to prove that.
    pub fn narrowed(self, other: Self) -> Self {
        Some(self.within(other)).filter(|both| both.low <= both.high).unwrap_or(self)
    }

    /// A range that holds this one, and whose finite ends are at most `size`.
    pub fn loosened_beyond(self, size: f64) -> Self {
        let loosened = |low: f64| if low < -size { f64::NEG_INFINITY } else { low.min(size) };
        Self { low: loosened(self.low), high: -loosened(-self.high) }
    }

    /// The values of the larger of two numbers.
    pub fn larger(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    pub fn abs(self) -> Self {
        self.larger(self.negated()).within(Self::NONNEGATIVE)
    }

    pub fn sqrt(self) -> Self {
        Self { low: self.low.max(0.0).sqrt().next_down().max(0.0), high: self.high.max(0.0).sqrt().next_up() }
    }

    /// The quotients by the divisor's values other than 0.
    pub fn over(self, divisor: Self) -> Self {
        let reciprocal = |positive: Self| Self {
            low: positive.high.abs().recip().next_down().max(0.0),
            high: positive.low.abs().recip().next_up(),
        };
        if divisor.low >= 0.0 {
            self.times(reciprocal(divisor))
        } else if divisor.high <= 0.0 {
            self.times(reciprocal(divisor.negated())).negated()
        } else {
            Self::ALL
        }
    }

    fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    fn sum(terms: impl Iterator<Item = (f64, Self)>) -> Self {
        terms.map(|(weight, range)| Self::point(weight).times(range)).fold(Self::point(0.0), |sum, term| Self {
            low: rounded_down(Wide::sum(sum.low, term.low)),
            high: -rounded_down(Wide::sum(-sum.high, -term.high)),
        })
    }

    fn times(self, other: Self) -> Self {
        let least = |first: Self| {
            let ends = [first.low, first.high].into_iter().flat_map(|a| [(a, other.low), (a, other.high)]);
            ends.map(|(a, b)| product_down(a, b)).fold(f64::INFINITY, f64::min)
        };
        Self { low: least(self), high: -least(self.negated()) }
    }

    fn squared(self) -> Self {
        self.abs().times(self.abs())
    }
}

fn product_down(a: f64, b: f64) -> f64 {
    match Wide::product(a, b) {
        _ if a == 0.0 || b == 0.0 => 0.0,
        product if product.high.abs() < f64::MIN_POSITIVE => product.high.next_down(),
        product => rounded_down(product),
    }
}

/// A double that is at most the exact value, also after an overflow.
fn rounded_down(exact: Wide) -> f64 {
    match exact {
        Wide { high, .. } if high.is_nan() => f64::NEG_INFINITY,
        Wide { high, low, .. } if low >= 0.0 => high,
        Wide { high, .. } => high.next_down(),
    }
}
