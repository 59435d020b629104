//! Sparse polynomials of degree at most 2.

use qfrac_model::Wide;
use std::collections::BTreeMap;

/// Stands for the number 1 in a monomial, so that `(j, ONE)` is the variable `j` and `(ONE, ONE)` the constant.
pub const ONE: usize = usize::MAX;

/// Two factors, the smaller first.
pub type Monomial = (usize, usize);

/// A polynomial's terms, in a form that can be hashed.
pub type Key = Vec<(Monomial, u64)>;

/// A weight times the square of an affine function.
pub type Square = (f64, Polynomial);

#[derive(Clone, Debug, Default)]
pub struct Polynomial {
    /// No coefficient is zero.
    terms: BTreeMap<Monomial, f64>,
    /// The same function as a sum of squares, if it was written as one. Rounding can hide that in the terms.
    squares: Option<Vec<Square>>,
    /// The factors of the products of sums that were multiplied out, each with a weight above 0 for its square.
    factors: Vec<Square>,
    /// The constant outside those products, if there are any.
    beside: f64,
    /// Whether a coefficient has been rounded.
    is_rounded: bool,
}

impl Polynomial {
    pub fn from_terms(terms: impl IntoIterator<Item = (Monomial, f64)>) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|(monomial, coefficient)| sum.add_term(monomial, coefficient));
        sum
    }

    pub fn constant(value: f64) -> Self {
        Self::from_terms([((ONE, ONE), value)])
    }

    pub fn variable(j: usize) -> Self {
        Self::from_terms([((j, ONE), 1.0)])
    }

    pub fn terms(&self) -> impl Iterator<Item = (Monomial, f64)> + '_ {
        self.terms.iter().map(|(&monomial, &coefficient)| (monomial, coefficient))
    }

    pub fn linear_terms(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.terms().filter(|&((i, j), _)| i != ONE && j == ONE).map(|((i, _), coefficient)| (i, coefficient))
    }

    /// The variables in terms of degree 2, with repeats.
    pub fn multiplied_variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.terms.keys().filter(|&&(_, j)| j != ONE).flat_map(|&(i, j)| [i, j])
    }

    /// All variables, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.terms.keys().flat_map(|&(i, j)| [i, j]).filter(|&j| j != ONE)
    }

    /// The coefficient of a variable, or the constant for [`ONE`].
    pub fn coefficient(&self, j: usize) -> f64 {
        self.terms.get(&(j, ONE)).copied().unwrap_or(0.0)
    }

    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// The number of terms stored, which is what a copy costs.
    pub fn size(&self) -> usize {
        self.len() + self.squares.iter().flatten().chain(&self.factors).map(|(_, root)| root.len()).sum::<usize>()
    }

    pub fn degree(&self) -> usize {
        if self.multiplied_variables().next().is_some() { 2 } else { usize::from(self.as_constant().is_none()) }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.variables().next().is_none().then(|| self.coefficient(ONE))
    }

    /// The variable and its coefficient, if that is all there is.
    pub fn as_multiple(&self) -> Option<(usize, f64)> {
        if self.len() == 1 { self.linear_terms().next() } else { None }
    }

    pub fn squares(&self) -> Option<&[Square]> {
        self.squares.as_deref()
    }

    /// Squares whose sum is at least the sizes of the products of sums in this function.
    pub fn factors(&self) -> &[Square] {
        &self.factors
    }

    /// The constant as it was written beside the products of sums.
    pub fn own_constant(&self) -> f64 {
        if self.factors.is_empty() { self.coefficient(ONE) } else { self.beside }
    }

    pub fn is_rounded(&self) -> bool {
        self.is_rounded
    }

    /// The sum of the linear coefficients' sizes.
    pub fn linear_size(&self) -> f64 {
        self.linear_terms().map(|(_, coefficient)| coefficient.abs()).sum()
    }

    pub fn key(&self) -> Key {
        self.terms().map(|(monomial, coefficient)| (monomial, coefficient.to_bits())).collect()
    }

    pub fn is_finite(&self) -> bool {
        self.terms.values().all(|coefficient| coefficient.is_finite())
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let factor = |j: usize| if j == ONE { 1.0 } else { x[j] };
        self.terms().map(|((i, j), coefficient)| coefficient * factor(i) * factor(j)).sum()
    }

    /// The largest partial derivative at `x`, with no cancellation among its terms.
    pub fn slope(&self, x: &[f64]) -> f64 {
        let other_factor = |i: usize, j: usize| if j == ONE { 1.0 } else { x[i].abs().max(x[j].abs()) };
        let slopes = self.terms().filter(|&((i, _), _)| i != ONE).map(|((i, j), c)| c.abs() * other_factor(i, j));
        slopes.fold(0.0, f64::max)
    }

    /// Removes a variable's linear term, or the constant for [`ONE`], and returns its coefficient.
    pub fn remove(&mut self, j: usize) -> f64 {
        self.squares = None;
        self.terms.remove(&(j, ONE)).unwrap_or(0.0)
    }

    /// The sum, at the cost of the shorter of the two.
    pub fn plus(self, other: Self) -> Self {
        let (mut long, mut short) = if self.len() >= other.len() { (self, other) } else { (other, self) };
        if long.squares.is_some() || short.squares.is_some() {
            long.squares = long.take_squares().zip(short.take_squares()).map(|(mut first, mut second)| {
                if first.len() < second.len() {
                    std::mem::swap(&mut first, &mut second);
                }
                first.append(&mut second);
                first
            });
        }
        long.beside = long.own_constant() + short.own_constant();
        if long.factors.len() < short.factors.len() {
            std::mem::swap(&mut long.factors, &mut short.factors);
        }
        long.factors.append(&mut short.factors);
        long.is_rounded |= short.is_rounded;
        short.terms().for_each(|(monomial, coefficient)| long.add_term(monomial, coefficient));
        long
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.scaled(-1.0))
    }

    pub fn shifted(self, constant: f64) -> Self {
        self.plus(Self::constant(constant))
    }

    pub fn scaled(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { self.mapped(|c| c * factor, |old, _| is_exact_product(old, factor)) }
    }

    pub fn divided(self, divisor: f64) -> Self {
        self.mapped(|c| c / divisor, |old, new| new.mul_add(divisor, -old) == 0.0)
    }

    /// The product of two affine functions.
    pub fn times(&self, other: &Self) -> Self {
        debug_assert!(self.degree() <= 1 && other.degree() <= 1);
        let mut product = Self::from_terms(self.product_terms(other));
        product.is_rounded |= !self.terms().all(|(_, a)| other.terms().all(|(_, b)| is_exact_product(a, b)));
        if self.len() > 1 && other.len() > 1 {
            let balance = other.linear_size() / self.linear_size();
            product.factors = match self.terms == other.terms {
                true => vec![(1.0, self.clone())],
                false => vec![(0.5 * balance, self.clone()), (0.5 / balance, other.clone())],
            };
        }
        product.squares = match (self.as_multiple(), other.as_multiple()) {
            (Some((i, a)), Some((j, b))) if i == j => Some(vec![(a * b, Self::variable(i))]),
            _ => (self.terms == other.terms).then(|| vec![(1.0, self.clone())]),
        };
        product
    }

    /// The terms of that product, with repeats.
    pub fn product_terms<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (Monomial, f64)> + 'a {
        self.terms().flat_map(|((i, _), a)| other.terms().map(move |((j, _), b)| ((i.min(j), i.max(j)), a * b)))
    }

    /// `is_exact` is given a coefficient and its scaled value.
    fn mapped(mut self, scale: impl Fn(f64) -> f64, is_exact: impl Fn(f64, f64) -> bool) -> Self {
        self.terms.retain(|_, coefficient| {
            let old = std::mem::replace(coefficient, scale(*coefficient));
            self.is_rounded |= !is_exact(old, *coefficient);
            *coefficient != 0.0
        });
        self.beside = scale(self.beside);
        self.factors.iter_mut().for_each(|(weight, _)| *weight = scale(*weight).abs());
        self.factors.retain(|&(weight, _)| weight > 0.0);
        self.squares.iter_mut().flatten().for_each(|(weight, _)| *weight = scale(*weight));
        self
    }

    fn take_squares(&mut self) -> Option<Vec<Square>> {
        self.squares.take().or_else(|| self.as_constant().map(|constant| vec![(constant, Self::constant(1.0))]))
    }

    fn add_term(&mut self, monomial: Monomial, coefficient: f64) {
        let sum = self.terms.entry(monomial).or_insert(0.0);
        self.is_rounded |= Wide::sum(*sum, coefficient).low != 0.0;
        *sum += coefficient;
        if *sum == 0.0 {
            self.terms.remove(&monomial);
        }
    }
}

fn is_exact_product(a: f64, b: f64) -> bool {
    Wide::product(a, b).low == 0.0
}
