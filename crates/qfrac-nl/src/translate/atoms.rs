//! Ratios, roots and maxima, each treated as one more variable so that every expression is a polynomial.

use super::interval::Interval;
use super::polynomial::{Key, Polynomial};
use std::collections::HashMap;

#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl Fraction {
    pub fn whole(numerator: Polynomial) -> Self {
        Self { numerator, denominator: Polynomial::constant(1.0) }
    }
}

/// A function of the model's variables and of earlier atoms.
#[derive(Clone, Debug)]
pub enum Atom {
    Ratio(Fraction),
    Root(Polynomial),
    Abs(Polynomial),
    /// Of two pieces or more.
    Max(Vec<Polynomial>),
    /// A name for a polynomial, which keeps a product with it quadratic, or accurate.
    Copy(Polynomial),
}

impl Atom {
    pub fn arguments(&self) -> Vec<&Polynomial> {
        match self {
            Self::Ratio(fraction) => vec![&fraction.numerator, &fraction.denominator],
            Self::Root(argument) | Self::Abs(argument) | Self::Copy(argument) => vec![argument],
            Self::Max(pieces) => pieces.iter().collect(),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Ratio(_) => "ratio",
            Self::Root(_) => "sqrt",
            Self::Abs(_) => "abs",
            Self::Max(_) => "max",
            Self::Copy(_) => "part",
        }
    }

    /// The polynomials of which this is the largest, if it is that kind of atom.
    pub fn pieces(&self) -> Option<Vec<Polynomial>> {
        match self {
            Self::Abs(argument) => Some(vec![argument.clone(), argument.clone().scaled(-1.0)]),
            Self::Max(pieces) => Some(pieces.clone()),
            _ => None,
        }
    }

    pub fn range(&self, ranges: &[Interval]) -> Interval {
        let of = |polynomial| Interval::of(polynomial, ranges);
        match self {
            Self::Ratio(fraction) => of(&fraction.numerator).over(of(&fraction.denominator)),
            Self::Root(radicand) => of(radicand).sqrt(),
            Self::Abs(argument) => of(argument).abs(),
            Self::Max(pieces) => pieces.iter().map(of).reduce(Interval::larger).unwrap_or(Interval::ALL),
            Self::Copy(argument) => of(argument),
        }
    }

    fn value(&self, x: &[f64]) -> f64 {
        match self {
            Self::Ratio(fraction) => fraction.numerator.value(x) / fraction.denominator.value(x),
            Self::Root(radicand) => radicand.value(x).max(0.0).sqrt(),
            Self::Abs(argument) => argument.value(x).abs(),
            Self::Max(pieces) => pieces.iter().map(|piece| piece.value(x)).fold(f64::NEG_INFINITY, f64::max),
            Self::Copy(argument) => argument.value(x),
        }
    }
}

/// The atoms, numbered after the model's variables. Equal ones share a number.
#[derive(Clone, Debug)]
pub struct Atoms {
    first: usize,
    list: Vec<Atom>,
    numbers: HashMap<(&'static str, Vec<Key>), usize>,
}

impl Atoms {
    pub fn after(variables: usize) -> Self {
        Self { first: variables, list: Vec::new(), numbers: HashMap::new() }
    }

    /// One more than the largest number of a variable or an atom.
    pub fn end(&self) -> usize {
        self.first + self.list.len()
    }

    pub fn get(&self, j: usize) -> Option<&Atom> {
        self.list.get(j.checked_sub(self.first)?)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Atom> {
        self.list.iter()
    }

    pub fn number(&mut self, atom: Atom) -> usize {
        let (next, key) = (self.end(), (atom.kind(), atom.arguments().into_iter().map(Polynomial::key).collect()));
        let number = *self.numbers.entry(key).or_insert(next);
        if number == next {
            self.list.push(atom);
        }
        number
    }

    pub fn add(&mut self, atom: Atom) -> Polynomial {
        Polynomial::variable(self.number(atom))
    }

    /// The largest of one polynomial or more.
    pub fn max(&mut self, mut pieces: Vec<Polynomial>) -> Polynomial {
        match pieces.iter().map(Polynomial::as_constant).collect::<Option<Vec<_>>>() {
            Some(constants) => Polynomial::constant(constants.into_iter().fold(f64::NEG_INFINITY, f64::max)),
            None if pieces.len() == 1 => pieces.remove(0),
            None => self.add(Atom::Max(pieces)),
        }
    }

    pub fn occur_in(&self, polynomial: &Polynomial) -> bool {
        polynomial.variables().any(|j| j >= self.first)
    }

    pub fn has_ratio(&self, polynomial: &Polynomial) -> bool {
        polynomial.linear_terms().any(|(j, _)| matches!(self.get(j), Some(Atom::Ratio(_))))
    }

    /// `(weight, atom, rest)`, if the polynomial is `weight * atom + rest` with no atom in the rest.
    pub fn sole_atom(&self, polynomial: &Polynomial) -> Option<(f64, &Atom, Polynomial)> {
        let (j, atom) = polynomial.linear_terms().find_map(|(j, _)| Some((j, self.get(j)?)))?;
        let mut rest = polynomial.clone();
        let weight = rest.remove(j);
        (!self.occur_in(&rest)).then_some((weight, atom, rest))
    }

    /// A polynomial as a sum of fractions with distinct denominators, and the rest.
    pub fn split(&self, polynomial: &Polynomial) -> (Vec<Fraction>, Polynomial) {
        let (mut fractions, mut rest) = (Vec::new(), polynomial.clone());
        let mut positions = HashMap::new();
        for (j, weight) in polynomial.linear_terms() {
            let Some(Atom::Ratio(Fraction { numerator, denominator })) = self.get(j) else { continue };
            rest.remove(j);
            let position = *positions.entry(denominator.key()).or_insert(fractions.len());
            if position == fractions.len() {
                fractions.push(Fraction { numerator: Polynomial::default(), denominator: denominator.clone() });
            }
            let sum = &mut fractions[position].numerator;
            *sum = std::mem::take(sum).plus(numerator.clone().scaled(weight));
        }
        (fractions, rest)
    }

    /// The model's variables, followed by every atom's value there.
    pub fn extended(&self, mut x: Vec<f64>) -> Vec<f64> {
        for atom in &self.list {
            x.push(atom.value(&x));
        }
        x
    }
}
