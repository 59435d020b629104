//! The objective as one ratio, the largest of several, or their sum.

use super::atoms::Fraction;
use super::build::Objective;
use super::polynomial::{ONE, Polynomial};
use super::program::Program;
use qfrac_model::{Combine, Domain};

impl Program<'_> {
    /// States the objective, once all constraints are in.
    pub fn minimise(&mut self, polynomial: &Polynomial) -> Objective {
        let polynomial = &self.without_idle_floor(polynomial);
        if let Some(objective) = self.gain_over_risk(polynomial) {
            return objective;
        }
        let (ratios, combine) = match self.worst_case(polynomial) {
            Some(ratios) => (ratios, Combine::Worst),
            None => self.terms(polynomial),
        };
        ratios.iter().for_each(|ratio| self.pin(ratio.denominator.variables()));
        self.settle();

        let mut signs = Vec::new();
        let mut oriented = Vec::new();
        for Fraction { numerator, denominator } in ratios {
            let sign = self.sharpest_sign(&denominator);
            let factor = sign.map_or(1.0, |sign| sign.factor);
            let numerator = numerator.scaled(factor);
            if sign.is_some() {
                self.keep_above(&numerator)
            } else {
                self.pin(numerator.variables())
            }
            oriented.push(Fraction { numerator, denominator: denominator.scaled(factor) });
            signs.push(sign);
        }
        self.settle();

        // The positive domain would cut off the negative part of a denominator whose sign is unknown.
        // In the whole domain the solver proves that sign itself, or reports the zero.
        let touches_zero = signs.iter().all(Option::is_some) && signs.iter().flatten().any(|sign| !sign.strict);
        Objective { ratios: oriented, combine, domain: if touches_zero { Domain::Positive } else { Domain::All } }
    }

    /// Drops a constant piece that another always exceeds, as an epigraph variable's bound of 0 often is.
    fn without_idle_floor(&mut self, polynomial: &Polynomial) -> Polynomial {
        let Some(pieces) = self.pieces(polynomial) else { return polynomial.clone() };
        let (constant, varying): (Vec<_>, Vec<_>) = pieces.into_iter().partition(|piece| piece.as_constant().is_some());
        let floor = varying.iter().map(|piece| self.range(piece).low).fold(f64::NEG_INFINITY, f64::max);
        let is_idle = !constant.is_empty() && constant.iter().all(|piece| piece.coefficient(ONE) <= floor);
        if is_idle { self.algebra.atoms.max(varying) } else { polynomial.clone() }
    }

    /// The pieces of a maximum that has ratios, if each is one fraction.
    fn worst_case(&mut self, polynomial: &Polynomial) -> Option<Vec<Fraction>> {
        let pieces = self.pieces(polynomial)?;
        let has_ratio = pieces.iter().any(|piece| self.algebra.atoms.has_ratio(piece));
        has_ratio.then(|| pieces.iter().map(|piece| self.algebra.fraction(piece).ok()).collect()).flatten()
    }

    /// One fraction if the degrees allow it, and else the terms of a sum.
    fn terms(&mut self, polynomial: &Polynomial) -> (Vec<Fraction>, Combine) {
        if let Some(fraction) = self.over_one_denominator(polynomial) {
            return (vec![fraction], Combine::Worst);
        }
        let (mut fractions, rest) = self.algebra.atoms.split(polynomial);
        if fractions.is_empty() || rest.as_constant() != Some(0.0) {
            fractions.push(Fraction::whole(rest));
        }
        let combine = if fractions.len() > 1 { Combine::Sum } else { Combine::Worst };
        (fractions, combine)
    }

    /// `f / g + c` with a root or a maximum in `g >= 0`, such as a Sharpe ratio's negative. If `f` is negative at some
    /// feasible point then so it is at the optimum, and a larger `g` only harms there. It is then enough that `g` be at
    /// least its true value, which for a norm is a convex constraint.
    fn gain_over_risk(&mut self, polynomial: &Polynomial) -> Option<Objective> {
        let (fractions, rest) = self.algebra.atoms.split(polynomial);
        let ([ratio], Some(constant)) = (fractions.as_slice(), rest.as_constant()) else { return None };
        if !self.algebra.atoms.occur_in(&ratio.denominator) {
            return None;
        }
        let factor = self.evident_sign(&ratio.denominator)?.factor;
        let [numerator, denominator] = [&ratio.numerator, &ratio.denominator].map(|part| part.clone().scaled(factor));
        self.keep_above(&numerator);
        self.settle();
        if self.range(&numerator).high > 0.0 && !self.can_be_negative(&numerator) {
            return None;
        }
        self.keep_above(&denominator);
        self.settle();
        let is_positive = self.sharpest_sign(&denominator).is_some_and(|sign| sign.strict && sign.factor > 0.0);
        let ratio = Fraction { numerator: numerator.plus(denominator.clone().scaled(constant)), denominator };
        let domain = if is_positive { Domain::All } else { Domain::Positive };
        Some(Objective { ratios: vec![ratio], combine: Combine::Worst, domain })
    }
}
