//! Products, quotients and powers of polynomials, with fractions brought to one denominator where that stays quadratic.

use super::atoms::{Atom, Atoms, Fraction};
use super::polynomial::{Key, Polynomial};
use std::collections::HashSet;
use std::fmt;

/// The products and copies of terms that one model may ask for: some seconds, and a few gigabytes at the worst.
const MOST_WORK: usize = 100_000_000;

/// Why an expression is outside the class. It completes a sentence about that expression.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Degree,
    Function,
    Exponent,
    Undefined,
    TooLarge,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Degree => "has a degree above 2; give a product its own variable and equality",
            Self::Function => "is not supported: qfrac takes quadratics, their ratios and roots, abs, min and max",
            Self::Exponent => "is not supported: an exponent must be a constant multiple of 0.5, from -2 to 2",
            Self::Undefined => "has no finite value",
            Self::TooLarge => "is too large to multiply out; give its long sums their own variables and equalities",
        })
    }
}

pub type Expanded = Result<Polynomial, Refusal>;

/// The factors that get variables of their own in a product of two sums, so that no digit is lost where terms cancel.
#[derive(Clone)]
pub enum Named {
    These(HashSet<Key>),
    All,
}

pub struct Algebra {
    pub atoms: Atoms,
    named: Named,
    work: usize,
}

impl Algebra {
    pub fn new(variables: usize, named: Named) -> Self {
        Self { atoms: Atoms::after(variables), named, work: 0 }
    }

    /// Naming renumbers the atoms, so a factor that has one cannot be told by its terms.
    fn is_named(&self, factor: &Polynomial) -> bool {
        match &self.named {
            Named::These(keys) => !keys.is_empty() && (self.atoms.occur_in(factor) || keys.contains(&factor.key())),
            Named::All => true,
        }
    }

    pub fn charge(&mut self, terms: usize) -> Result<(), Refusal> {
        let work = self.work.saturating_add(terms);
        if work > MOST_WORK {
            return Err(Refusal::TooLarge);
        }
        self.work = work;
        Ok(())
    }

    pub fn multiply(&mut self, a: &Polynomial, b: &Polynomial) -> Expanded {
        let both_vary = a.as_constant().is_none() && b.as_constant().is_none();
        if both_vary
            && (self.atoms.has_ratio(a) || self.atoms.has_ratio(b))
            && let (Ok(first), Ok(second)) = (self.fraction(a), self.fraction(b))
            && let Ok(product) = self.fraction_product(&first, &second)
        {
            return Ok(product);
        }
        self.product(a, b)
    }

    pub fn divide(&mut self, a: Polynomial, b: Polynomial) -> Expanded {
        if b.as_constant().is_none()
            && (self.atoms.has_ratio(&a) || self.atoms.has_ratio(&b))
            && let (Ok(first), Ok(Fraction { numerator, denominator })) = (self.fraction(&a), self.fraction(&b))
            && let Ok(quotient) =
                self.fraction_product(&first, &Fraction { numerator: denominator, denominator: numerator })
        {
            return Ok(quotient);
        }
        self.ratio(a, b)
    }

    pub fn power(&mut self, base: Polynomial, exponent: f64) -> Expanded {
        if let Some(constant) = base.as_constant() {
            return Ok(Polynomial::constant(constant.powf(exponent)));
        }
        let positive_power = match exponent.abs() {
            0.0 => Polynomial::constant(1.0),
            0.5 => self.atoms.add(Atom::Root(base)),
            1.0 => base,
            1.5 => {
                let root = self.atoms.add(Atom::Root(base.clone()));
                self.multiply(&base, &root)?
            }
            2.0 => {
                let base = self.without_abs(base);
                self.multiply(&base, &base)?
            }
            other => return Err(if other.fract() == 0.0 { Refusal::Degree } else { Refusal::Exponent }),
        };
        if exponent < 0.0 { self.divide(Polynomial::constant(1.0), positive_power) } else { Ok(positive_power) }
    }

    /// A polynomial and its ratios over one denominator: `a/b + c/d = (ad + cb) / bd`.
    pub fn fraction(&mut self, polynomial: &Polynomial) -> Result<Fraction, Refusal> {
        let (fractions, rest) = self.atoms.split(polynomial);
        self.charge(fractions.iter().map(|part| part.numerator.size() + part.denominator.size()).sum())?;
        fractions.into_iter().try_fold(Fraction::whole(rest), |sum, next| {
            let scaled_sum = self.product(&sum.numerator, &next.denominator)?;
            let numerator = scaled_sum.plus(self.product(&next.numerator, &sum.denominator)?);
            Ok(Fraction { numerator, denominator: self.product(&sum.denominator, &next.denominator)? })
        })
    }

    /// The product with the atoms as variables, except that a root's square is its radicand.
    pub fn product(&mut self, a: &Polynomial, b: &Polynomial) -> Expanded {
        if let (Some((i, first)), Some((j, second))) = (a.as_multiple(), b.as_multiple())
            && let Some(Atom::Root(radicand)) = self.atoms.get(i).filter(|_| i == j)
        {
            return self.scaled_copy(&radicand.clone(), first * second);
        }
        match (a.as_constant(), b.as_constant()) {
            (Some(factor), _) => self.scaled_copy(b, factor),
            (_, Some(factor)) => self.scaled_copy(a, factor),
            _ if a.degree() + b.degree() > 2 => Err(Refusal::Degree),
            _ if a.len() > 1 && b.len() > 1 && (self.is_named(a) || self.is_named(b)) => {
                let [a, b] = [a, b].map(|factor| self.atoms.add(Atom::Copy(factor.clone())));
                Ok(a.times(&b))
            }
            _ => self.charge(a.len().saturating_mul(b.len())).map(|()| a.times(b)),
        }
    }

    fn scaled_copy(&mut self, polynomial: &Polynomial, factor: f64) -> Expanded {
        self.charge(polynomial.size()).map(|()| polynomial.clone().scaled(factor))
    }

    fn fraction_product(&mut self, first: &Fraction, second: &Fraction) -> Expanded {
        let numerator = self.product(&first.numerator, &second.numerator)?;
        let denominator = self.product(&first.denominator, &second.denominator)?;
        self.ratio(numerator, denominator)
    }

    fn ratio(&mut self, numerator: Polynomial, denominator: Polynomial) -> Expanded {
        match denominator.as_constant() {
            Some(0.0) => Err(Refusal::Undefined),
            _ if !numerator.is_finite() || !denominator.is_finite() => Err(Refusal::Undefined),
            Some(divisor) => Ok(numerator.divided(divisor)),
            None => Ok(self.atoms.add(Atom::Ratio(Fraction { numerator, denominator }))),
        }
    }

    /// Something with the same square.
    fn without_abs(&self, base: Polynomial) -> Polynomial {
        match base.as_multiple().and_then(|(j, weight)| Some((self.atoms.get(j)?, weight))) {
            Some((Atom::Abs(argument), weight)) if argument.degree() < 2 => argument.clone().scaled(weight),
            _ => base,
        }
    }
}
