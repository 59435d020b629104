//! The rows that tie a variable to the atom that it stands for.

use super::atoms::{Atom, Fraction};
use super::interval::Interval;
use super::polynomial::Polynomial;
use super::program::{Program, Side, Task};

impl Program<'_> {
    pub fn define(&mut self, j: usize, side: Side) {
        let Some(atom) = self.algebra.atoms.get(j).cloned() else { return };
        let variable = Polynomial::variable(j);
        match (&atom, side) {
            // The row of a root depends on all that is asked of it, so it is written last, with the problem.
            (Atom::Root(radicand), _) => self.pin(radicand.variables()),
            // One equality serves both sides.
            (Atom::Ratio(_) | Atom::Copy(_), Side::AtMost) => self.ask(j, Side::AtLeast),
            (Atom::Ratio(Fraction { numerator, denominator }), Side::AtLeast) => {
                let product = variable.times(&self.affine(denominator));
                self.state_zero(product.minus(numerator.clone()));
            }
            (Atom::Copy(argument), Side::AtLeast) => self.state_zero(variable.minus(argument.clone())),
            (Atom::Abs(_) | Atom::Max(_), Side::AtLeast) => {
                let excesses = atom.pieces().into_iter().flatten().map(|piece| piece.minus(variable.clone()));
                self.tasks.extend(excesses.map(Task::AtMostZero));
            }
            (Atom::Abs(_) | Atom::Max(_), Side::AtMost) => {
                self.equal_to_one_of(&variable, &atom.pieces().unwrap_or_default());
            }
        }
    }

    /// `v = max(a, b)` is `v - a >= 0`, `v - b >= 0` and `(v - a)(v - b) <= 0`. More pieces are taken in two halves.
    fn equal_to_one_of(&mut self, variable: &Polynomial, pieces: &[Polynomial]) {
        let (first, second) = pieces.split_at(pieces.len() / 2);
        let [first, second] = [first, second].map(|half| {
            let largest = self.algebra.atoms.max(half.to_vec());
            let slack = self.algebra.atoms.number(Atom::Copy(variable.clone().minus(largest)));
            self.find_ranges();
            self.ranges[slack] = self.ranges[slack].within(Interval::NONNEGATIVE);
            Polynomial::variable(slack)
        });
        let product = first.times(&second);
        self.pin(product.variables());
        self.inequalities.push(product);
    }

    /// The polynomial itself if it is affine, and else a variable that equals it.
    fn affine(&mut self, polynomial: &Polynomial) -> Polynomial {
        if polynomial.degree() < 2 {
            polynomial.clone()
        } else {
            self.algebra.atoms.add(Atom::Copy(polynomial.clone()))
        }
    }
}
