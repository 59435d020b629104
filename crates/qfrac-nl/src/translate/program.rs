//! The constraints as quadratic rows, over the model's variables and the atoms that could not be multiplied away.
//!
//! Two things hold at every step. A feasible point of the model, with each atom at its value, meets all rows so far,
//! so a sign that is proven from them holds in the model. And once no task is left, a point that meets the rows is
//! feasible in the model unless a divisor is zero there.

use super::algebra::Algebra;
use super::atoms::{Atom, Fraction};
use super::cancellation::{may_lose_digits, narrowed};
use super::expand::Row;
use super::interval::Interval;
use super::polynomial::{Key, ONE, Polynomial};
use super::signs::{Signs, varying_terms};
use super::squares::sum_of_squares;
use crate::Model;
use std::collections::{BTreeSet, HashMap};

/// An atom's range becomes its variable's bounds, and beyond this size those do not help the search.
const USEFUL_BOUND: f64 = 1e12;
/// Pieces of pieces can double a row at each level, so each row made from a piece counts as this much more work.
const WORK_OF_A_ROW: usize = 1000;

/// What is asked of the variable that stands for an atom. One side is enough where the other could gain nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    AtLeast,
    AtMost,
}

pub enum Task {
    AtMostZero(Polynomial),
    Zero(Polynomial),
    Define(usize, Side),
}

pub struct Program<'a> {
    pub model: &'a Model,
    pub algebra: Algebra,
    /// The model's variables that were not eliminated.
    pub kept: Vec<usize>,
    /// The bounds of the variables, and the ranges of the atoms.
    pub ranges: Vec<Interval>,
    /// Polynomials that must be at most 0.
    pub inequalities: Vec<Polynomial>,
    pub equalities: Vec<Polynomial>,
    pub sides: BTreeSet<(usize, Side)>,
    pub tasks: Vec<Task>,
    pub signs: Signs<'a>,
    /// The functions with products of sums that a row or a sign has been drawn from.
    expanded: Vec<Polynomial>,
    /// The range that the model's linear rows give to their terms without the constant.
    spans: HashMap<Key, Interval>,
}

impl<'a> Program<'a> {
    pub fn new(model: &'a Model, algebra: Algebra, kept: Vec<usize>, signs: Signs<'a>) -> Self {
        let ranges = model.variables.iter().map(|v| Interval { low: v.lower, high: v.upper }).collect();
        let (inequalities, equalities, sides, tasks, expanded, spans) = Default::default();
        Self { model, algebra, kept, ranges, inequalities, equalities, sides, tasks, signs, expanded, spans }
    }

    /// Adds the model's rows, and what its roots ask of their radicands.
    /// Plain rows go first, since they may prove the signs that the others need.
    pub fn constrain(&mut self, mut rows: Vec<Row>) {
        for atom in self.algebra.atoms.iter() {
            if let Atom::Root(radicand) = atom
                && sum_of_squares(radicand).is_none()
            {
                rows.push(Row { body: radicand.clone(), lower: 0.0, upper: f64::INFINITY });
            }
        }
        if self.algebra.atoms.iter().any(|atom| matches!(atom, Atom::Copy(_))) {
            rows.iter().for_each(|row| self.note_span(row));
        }
        rows.sort_by_cached_key(|row| self.algebra.atoms.occur_in(&row.body));
        for Row { body, lower, upper } in rows {
            if lower == upper {
                self.tasks.push(Task::Zero(body.shifted(-upper)));
            } else {
                let sides = [(1.0, upper), (-1.0, lower)].into_iter().filter(|(_, bound)| bound.is_finite());
                self.tasks
                    .extend(sides.map(|(sign, bound)| Task::AtMostZero(body.clone().shifted(-bound).scaled(sign))));
            }
            self.settle();
        }
    }

    /// A factor that has a variable of its own gets its bounds from the linear rows with the same terms.
    fn note_span(&mut self, row: &Row) {
        if row.body.degree() != 1 || self.algebra.atoms.occur_in(&row.body) {
            return;
        }
        for sign in [1.0, -1.0] {
            let terms = Polynomial::variable(0).shifted(-row.body.coefficient(ONE)).scaled(sign);
            let span = self.spans.entry(varying_terms(&row.body.clone().scaled(sign))).or_insert(Interval::ALL);
            *span = span.narrowed(Interval::of(&terms, &[Interval { low: row.lower, high: row.upper }]));
        }
    }

    /// Does the tasks, and those that they give rise to.
    pub fn settle(&mut self) {
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::AtMostZero(polynomial) => self.at_most_zero(polynomial),
                Task::Zero(polynomial) => self.zero(polynomial),
                Task::Define(j, side) => self.define(j, side),
            }
        }
    }

    /// Gives a range to each atom that has none yet.
    pub fn find_ranges(&mut self) {
        while let Some(atom) = self.algebra.atoms.get(self.ranges.len()) {
            let mut range = atom.range(&self.ranges);
            if let Atom::Copy(factor) = atom
                && let Some(&span) = self.spans.get(&varying_terms(factor))
            {
                let shifted = Polynomial::variable(0).shifted(factor.coefficient(ONE));
                range = range.narrowed(Interval::of(&shifted, &[span]));
            }
            self.ranges.push(range.loosened_beyond(USEFUL_BOUND));
        }
    }

    pub fn range(&mut self, polynomial: &Polynomial) -> Interval {
        self.find_ranges();
        Interval::of(polynomial, &self.ranges)
    }

    /// Asks that the polynomial, in the variables that stand for its atoms, be at least its true value.
    pub fn keep_above(&mut self, polynomial: &Polynomial) {
        for (j, weight) in polynomial.linear_terms() {
            self.ask(j, if weight > 0.0 { Side::AtLeast } else { Side::AtMost });
        }
        self.pin(polynomial.multiplied_variables());
    }

    /// Asks that the atoms among these variables have their true values.
    pub fn pin(&mut self, variables: impl Iterator<Item = usize>) {
        for j in variables {
            self.ask(j, Side::AtLeast);
            self.ask(j, Side::AtMost);
        }
    }

    pub fn ask(&mut self, j: usize, side: Side) {
        if self.algebra.atoms.get(j).is_some() && self.sides.insert((j, side)) {
            self.tasks.push(Task::Define(j, side));
        }
    }

    /// Takes note that the problem rests on this function's coefficients.
    pub fn rely_on(&mut self, polynomial: &Polynomial) {
        self.expanded.extend((!polynomial.factors().is_empty()).then(|| polynomial.clone()));
    }

    /// The factors of a rounded numerator whose denominator may vanish: there the least error would make a pole.
    pub fn factors_near_a_zero(&self, numerator: &Polynomial, denominator: &Polynomial) -> Vec<Key> {
        let own = Interval::of(numerator, &self.ranges);
        let may_both_vanish = own.low <= 0.0 && own.high >= 0.0 && Interval::of(denominator, &self.ranges).low <= 0.0;
        let factors = numerator.factors().iter().filter(|_| numerator.is_rounded() && may_both_vanish);
        factors.map(|(_, factor)| factor.key()).collect()
    }

    /// The factors of the functions whose rounding may matter at some point that the rows allow.
    pub fn unsafe_factors(&mut self) -> Vec<Key> {
        self.find_ranges();
        let functions = self.expanded.iter().chain(self.algebra.atoms.iter().flat_map(Atom::arguments));
        let doubtful: Vec<_> = functions.filter(|function| may_lose_digits(function, &self.ranges)).collect();
        if doubtful.is_empty() {
            return Vec::new();
        }
        let negated = self.equalities.iter().map(|row| row.clone().scaled(-1.0));
        let mut rows: Vec<_> = self.inequalities.iter().chain(&self.equalities).cloned().chain(negated).collect();
        rows.retain(|row| row.factors().is_empty());
        let ranges = narrowed(self.ranges.clone(), &rows);
        let functions = doubtful.into_iter().filter(|function| may_lose_digits(function, &ranges));
        functions.flat_map(Polynomial::factors).map(|(_, factor)| factor.key()).collect()
    }

    fn at_most_zero(&mut self, polynomial: Polynomial) {
        self.rely_on(&polynomial);
        if self.range(&polynomial).high <= 0.0 {
            return;
        }
        if let Some(rows) = self.without_atom(&polynomial) {
            return self.tasks.extend(rows.into_iter().map(Task::AtMostZero));
        }
        if let Some(Fraction { numerator, denominator }) = self.over_one_denominator(&polynomial)
            && let Some(sign) = self.sign(&denominator)
        {
            return self.tasks.push(Task::AtMostZero(numerator.scaled(sign.factor)));
        }
        self.keep_above(&polynomial);
        self.signs.note_at_most_zero(&polynomial);
        self.inequalities.push(polynomial);
    }

    fn zero(&mut self, polynomial: Polynomial) {
        if let Some(fraction) = self.over_one_denominator(&polynomial) {
            return self.tasks.push(Task::Zero(fraction.numerator));
        }
        self.state_zero(polynomial);
    }

    pub fn state_zero(&mut self, polynomial: Polynomial) {
        self.rely_on(&polynomial);
        self.pin(polynomial.variables());
        if polynomial.as_constant() != Some(0.0) {
            self.signs.note_at_most_zero(&polynomial);
            self.signs.note_at_most_zero(&polynomial.clone().scaled(-1.0));
            self.equalities.push(polynomial);
        }
    }

    /// The polynomial as one quadratic fraction, if it has ratios and they share their denominator.
    pub fn over_one_denominator(&mut self, polynomial: &Polynomial) -> Option<Fraction> {
        let has_one = self.algebra.atoms.has_ratio(polynomial) && self.algebra.atoms.split(polynomial).0.len() == 1;
        has_one.then(|| self.algebra.fraction(polynomial).ok()).flatten()
    }

    /// Rows that say `polynomial <= 0` without its only atom: one for each piece of a maximum,
    /// or the square of a root that is compared with a number.
    fn without_atom(&mut self, polynomial: &Polynomial) -> Option<Vec<Polynomial>> {
        let (weight, atom, rest) = self.algebra.atoms.sole_atom(polynomial)?;
        if let (Atom::Root(radicand), Some(_)) = (atom, rest.as_constant()) {
            let level = -rest.coefficient(ONE) / weight;
            return (level >= 0.0).then(|| vec![radicand.clone().shifted(-level * level).scaled(weight.signum())]);
        }
        self.pieces(polynomial)
    }

    /// If the polynomial is a positive multiple of a maximum plus a rest with no atom: that for each piece.
    pub fn pieces(&mut self, polynomial: &Polynomial) -> Option<Vec<Polynomial>> {
        let (weight, atom, rest) = self.algebra.atoms.sole_atom(polynomial)?;
        let pieces = atom.pieces().filter(|_| weight > 0.0)?;
        self.algebra.charge(pieces.iter().map(|piece| WORK_OF_A_ROW + piece.size() + rest.size()).sum()).ok()?;
        Some(pieces.into_iter().map(|piece| piece.scaled(weight).plus(rest.clone())).collect())
    }
}
