//! The form of a leaf as a sum of terms, each a multiplier times an exact form of the original problem's `z`.

use super::congruence::Matrix;
use super::{Rational, Sparse, add_entry, add_scaled, rational, size, sparse};
use crate::leaf::{Aim, Context, Statement};
use crate::rows::{self, Row};
use qfrac_model::Quadratic;
use qfrac_model::certificate::{Factor, Leaf};

/// The values that a multiplier may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// It is not negative, and weighs the objective.
    Weight,
    Nonnegative,
    /// It is at least the norm of this many multipliers after it.
    Axis(usize),
    /// It lies under a cone's norm.
    Body,
}

/// `multiplier * sum of c z_i z_j`.
#[derive(Clone)]
pub struct Term {
    pub multiplier: Rational,
    pub range: Range,
    /// A repair leaves the multiplier as it is.
    pub is_pinned: bool,
    pub entries: Vec<(usize, usize, Rational)>,
    /// How many of the first entries are the coefficients of a numerator or a quadratic constraint.
    pub data: usize,
}

impl Term {
    fn new(multiplier: f64, range: Range) -> Self {
        Self { multiplier: rational(multiplier), range, is_pinned: false, entries: Vec::new(), data: 0 }
    }

    fn pinned(multiplier: f64) -> Self {
        Self { is_pinned: true, ..Self::new(multiplier, Range::Nonnegative) }
    }

    fn function(mut self, factor: &Rational, function: &Quadratic) -> Self {
        self.entries.extend(rows::terms(function).map(|(i, j, c)| (i, j, factor * rational(c))));
        self
    }

    fn product(mut self, factor: &Rational, a: &Sparse, b: &Sparse) -> Self {
        for (&i, left) in a {
            let left = factor * left;
            self.entries.extend(b.iter().map(|(&j, right)| (i, j, &left * right)));
        }
        self
    }

    /// Marks the entries so far as the problem's coefficients.
    fn marked_as_data(mut self) -> Self {
        self.data = self.entries.len();
        self
    }

    /// The entries of a numerator or a quadratic constraint, and the others, as two terms.
    pub fn data_and_rest(&self) -> [Self; 2] {
        let (data, rest) = self.entries.split_at(self.data);
        [data, rest].map(|entries| Self {
            multiplier: self.multiplier.clone(),
            entries: entries.to_vec(),
            data: 0,
            ..*self
        })
    }

    /// `a'Bb + b'Ba` for this term's form `B`, and the sum of its terms' magnitudes.
    pub fn between(&self, a: &Sparse, b: &Sparse) -> (Rational, f64) {
        let (mut sum, mut sizes) = (Rational::ZERO, 0.0);
        for (i, j, c) in &self.entries {
            for (left, right) in [(a.get(i), b.get(j)), (b.get(i), a.get(j))] {
                if let (Some(left), Some(right)) = (left, right) {
                    let term = c * left * right;
                    sizes += size(&term);
                    sum += term;
                }
            }
        }
        (sum, sizes)
    }
}

pub fn sum(order: usize, terms: &[Term]) -> Matrix {
    let mut matrix = Matrix::zeros(order);
    for term in terms.iter().filter(|term| !term.multiplier.is_zero()) {
        term.entries.iter().for_each(|(i, j, c)| matrix.add(*i, *j, &term.multiplier * c));
    }
    matrix
}

/// The rows and cones of a region, without the shift of the origin.
pub struct Region<'a> {
    context: &'a Context<'a>,
    t: usize,
    rows: Vec<Sparse>,
    cones: Vec<Vec<Sparse>>,
}

impl<'a> Region<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let own = context.given_rows();
        let mut region = Self { context, t: context.given.n(), rows: Vec::new(), cones: Vec::new() };
        let splits = context.rows.nonnegative[own.nonnegative.len()..].iter().map(|row| region.unshifted(row));
        region.rows = own.nonnegative.iter().map(sparse).chain(splits).collect();
        let ellipsoids = context.rows.cones[own.cones.len()..].iter();
        let ellipsoids = ellipsoids.map(|cone| cone.iter().map(|row| region.unshifted(row)).collect());
        region.cones = own.cones.iter().map(|cone| cone.iter().map(sparse).collect()).chain(ellipsoids).collect();
        region
    }

    /// A certificate's row of `(x - origin t, t)` as a row of `(x, t)`.
    fn unshifted(&self, row: &Row) -> Sparse {
        let mut unshifted = sparse(row);
        for &(j, c) in row {
            if let Some(&origin) = self.context.origin.get(j) {
                add_entry(&mut unshifted, self.t, -rational(c.middle) * rational(origin));
            }
        }
        unshifted
    }

    /// The terms of the form that [`Leaf`] describes. Products with the equalities vanish, and are left out.
    ///
    /// Each multiplier in a product with `t` is a term of its own, and if `is_fine` so is each in any other product.
    pub fn terms(&self, leaf: &Leaf, aim: Aim<'_>, is_fine: bool) -> Vec<Term> {
        let (problem, one) = (self.context.given, Rational::ONE);
        let positive = |list: &[f64]| list.iter().copied().enumerate().filter(|&(_, m)| m > 0.0).collect::<Vec<_>>();
        let mut terms = Vec::new();
        for (i, weight) in positive(&leaf.weights) {
            let term = Term::new(weight, Range::Weight);
            terms.push(match aim {
                Aim::Lemma(statement) => self.lemma(term, &one, statement),
                Aim::Level => {
                    let (ratio, sign) = (&problem.ratios()[i], self.context.signs[i]);
                    let term =
                        term.function(&rational(sign * problem.sense().sign()), &ratio.numerator).marked_as_data();
                    term.function(&rational(-sign * leaf.level.unwrap_or_default()), &ratio.denominator)
                }
            });
        }
        for (j, multiplier) in positive(&leaf.quadratics) {
            let term = Term::new(multiplier, Range::Nonnegative);
            terms.push(term.function(&one, &problem.quadratic_sides()[j]).marked_as_data());
        }
        for (k, multiplier) in positive(&leaf.cones) {
            let (axis, body) = (&self.cones[k][0], &self.cones[k][1..]);
            let term = Term::new(multiplier, Range::Nonnegative).product(&Rational::NEG_ONE, axis, axis);
            terms.push(body.iter().fold(term, |term, row| term.product(&one, row, row)));
        }
        for (l, multiplier) in positive(&leaf.lemmas) {
            terms.push(self.lemma(Term::pinned(multiplier), &Rational::NEG_ONE, &self.context.lemmas[l]));
        }
        leaf.products.iter().for_each(|(left, right)| self.add_product(&mut terms, left, right, is_fine));
        terms.extend(leaf.triangles.iter().map(|&(rows, weight)| self.triangle(rows, weight)));
        terms
    }

    fn triangle(&self, triangle: [usize; 3], weight: f64) -> Term {
        let (problem, mut term) = (self.context.given, Term::pinned(weight));
        for (sign, j, [left, right]) in rows::triangle(&self.context.given_rows().ends, triangle).into_iter().flatten()
        {
            let width = rational(problem.upper()[j]) - rational(problem.lower()[j]);
            term = term.product(&(rational(-sign) * width), &self.rows[left], &self.rows[right]);
        }
        term
    }

    /// `t` times each other row, with the multiplier 0. A repair may need a row that the leaf left out.
    pub fn spare_terms(&self) -> impl Iterator<Item = Term> {
        self.rows[1..]
            .iter()
            .map(|row| Term::new(0.0, Range::Nonnegative).product(&Rational::NEG_ONE, &self.rows[0], row))
    }

    /// Adds `factor P` to the term.
    fn lemma(&self, mut term: Term, factor: &Rational, statement: &Statement<'_>) -> Term {
        if let Some((i, sign)) = statement.denominator {
            term = term.function(&(factor * rational(sign)), &self.context.given.ratios()[i].denominator);
        }
        for (j, d) in rows::t_last(statement.diagonal).filter(|&(_, d)| d != 0.0) {
            let entry = self.unshifted(&rows::exact([(j, 1.0)]));
            term = term.product(&(factor * rational(-d)), &entry, &entry);
        }
        term
    }

    fn add_product(&self, terms: &mut Vec<Term>, left: &Factor, right: &Factor, is_fine: bool) {
        let is_t = |factor: &Factor| factor.cones.is_empty() && factor.rows.iter().all(|&(row, _)| row == 0);
        let (left, right) = if is_t(right) && !is_t(left) { (right, left) } else { (left, right) };
        let (minus, left_form) = (Rational::NEG_ONE, self.form(left));
        if !is_t(left) && !is_fine {
            return terms.push(Term::pinned(1.0).product(&minus, &left_form, &self.form(right)));
        }
        for &(row, weight) in &right.rows {
            terms.push(Term::new(weight, Range::Nonnegative).product(&minus, &left_form, &self.rows[row]));
        }
        for (k, y) in &right.cones {
            for (r, (row, multiplier)) in self.cones[*k].iter().zip(inside(y)).enumerate() {
                let range = if r == 0 { Range::Axis(y.len() - 1) } else { Range::Body };
                terms.push(Term::new(multiplier, range).product(&minus, &left_form, row));
            }
        }
    }

    fn form(&self, factor: &Factor) -> Sparse {
        let mut form = Sparse::new();
        factor.rows.iter().for_each(|&(row, weight)| add_scaled(&mut form, &rational(weight), &self.rows[row]));
        for (k, y) in &factor.cones {
            self.cones[*k].iter().zip(inside(y)).for_each(|(row, y)| add_scaled(&mut form, &rational(y), row));
        }
        form
    }
}

/// A cone's multiplier with its axis raised, if need be, to a proven bound on the norm of the rest.
fn inside(y: &[f64]) -> Vec<f64> {
    let square = y[1..].iter().fold(Rational::ZERO, |sum, &entry| sum + rational(entry).sqr());
    let is_inside = y[0] >= 0.0 && rational(y[0]).sqr() >= square;
    let axis = if is_inside { y[0] } else { crate::leaf::norm_above(&y[1..]) };
    [axis].into_iter().chain(y[1..].iter().copied()).collect()
}
