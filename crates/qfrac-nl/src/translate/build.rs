//! The rows so far and an objective, as a problem.

use super::atoms::{Atom, Fraction};
use super::polynomial::{ONE, Polynomial, Square};
use super::program::{Program, Side};
use super::squares::sum_of_squares;
use ndarray::Array1;
use qfrac_model::{Combine, Domain, InputError, MAX_COEFFICIENTS, Matrix, Problem, ProblemBuilder, Quadratic};
use std::collections::BTreeSet;

/// What is minimised.
pub struct Objective {
    pub ratios: Vec<Fraction>,
    pub combine: Combine,
    pub domain: Domain,
}

/// The rows that define the variables `s >= 0` that stand for roots of polynomials `q`.
#[derive(Default)]
struct Roots {
    /// `q - s^2` or its negative.
    inequalities: Vec<Polynomial>,
    equalities: Vec<Polynomial>,
    /// `s` is at least the root of a sum of squares.
    cones: Vec<(usize, Vec<Square>)>,
}

impl Program<'_> {
    /// The problem's parts, and for each of its variables the number of the model's variable or the atom that it is.
    pub fn builder(&mut self, objective: &Objective) -> Result<(ProblemBuilder, Vec<usize>), InputError> {
        self.find_ranges();
        let roots = self.roots();
        let parts = objective.ratios.iter().flat_map(|ratio| [&ratio.numerator, &ratio.denominator]);
        let inequalities = self.inequalities.iter().chain(&roots.inequalities);
        let equalities = self.equalities.iter().chain(&roots.equalities);
        let in_cones = roots.cones.iter().flat_map(|(_, squares)| squares.iter().map(|(_, root)| root));
        let all = parts.chain(inequalities.clone()).chain(equalities.clone()).chain(in_cones);
        let atoms = all.flat_map(Polynomial::variables).chain(self.sides.iter().map(|&(j, _)| j));
        let atoms: BTreeSet<_> = atoms.filter(|&j| j >= self.model.variables.len()).collect();
        let columns = Columns::new(self.kept.iter().copied().chain(atoms).collect(), self.algebra.atoms.end());

        let (linear, quadratic): (Vec<_>, Vec<_>) = inequalities.partition(|row| row.degree() < 2);
        let (linear_zero, quadratic_zero): (Vec<_>, Vec<_>) = equalities.partition(|row| row.degree() < 2);
        let n = columns.sources.len();
        let functions = 2 * objective.ratios.len() + quadratic.len() + 2 * quadratic_zero.len() + roots.cones.len();
        if n.saturating_mul(functions) > MAX_COEFFICIENTS {
            let cause = format!("{n} variables times {functions} functions is over the limit of {MAX_COEFFICIENTS}");
            return Err(InputError::new("model", cause));
        }

        let mut builder = self.variables(&columns.sources).combine(objective.combine).domain(objective.domain);
        for Fraction { numerator, denominator } in &objective.ratios {
            builder = builder.ratio(columns.function(numerator)?, columns.function(denominator)?);
        }
        let ((a, b), (c, d)) = (columns.rows(&linear_zero)?, columns.rows(&linear)?);
        builder = builder.equalities(a, 0.0 - b).inequalities(c, 0.0 - d);
        for row in quadratic {
            builder = builder.quadratic_constraint(columns.function(row)?);
        }
        for row in quadratic_zero {
            builder = builder.quadratic_equality(columns.function(row)?);
        }
        for (j, squares) in roots.cones {
            let entries: Vec<_> = squares.into_iter().map(|(weight, root)| root.scaled(weight.sqrt())).collect();
            let (a, b) = columns.rows(&entries.iter().filter(|entry| entry.len() > 0).collect::<Vec<_>>())?;
            builder = builder.cone(a, b, columns.function(&Polynomial::variable(j))?.lin, 0.0);
        }
        Ok((builder, columns.sources))
    }

    fn variables(&self, sources: &[usize]) -> ProblemBuilder {
        let is_integer = |j: usize| self.model.variables.get(j).is_some_and(|variable| variable.integer);
        Problem::builder(sources.len())
            .lower(Array1::from_iter(sources.iter().map(|&j| self.ranges[j].low)))
            .upper(Array1::from_iter(sources.iter().map(|&j| self.ranges[j].high)))
            .integer((0..sources.len()).filter(|&column| is_integer(sources[column])))
    }

    fn roots(&self) -> Roots {
        let mut roots = Roots::default();
        for j in self.sides.iter().map(|&(j, _)| j).collect::<BTreeSet<_>>() {
            let Some(Atom::Root(radicand)) = self.algebra.atoms.get(j) else { continue };
            let excess = || radicand.clone().minus(Polynomial::from_terms([((j, j), 1.0)]));
            match [Side::AtLeast, Side::AtMost].map(|side| self.sides.contains(&(j, side))) {
                [true, true] => roots.equalities.push(excess()),
                [false, _] => roots.inequalities.push(excess().scaled(-1.0)),
                [true, false] => match sum_of_squares(radicand) {
                    Some(squares) => roots.cones.push((j, squares)),
                    None => roots.inequalities.push(excess()),
                },
            }
        }
        roots
    }
}

/// The numbering of the problem's variables.
pub struct Columns {
    sources: Vec<usize>,
    positions: Vec<usize>,
}

impl Columns {
    pub fn new(sources: Vec<usize>, end: usize) -> Self {
        let mut positions = vec![usize::MAX; end];
        sources.iter().enumerate().for_each(|(column, &j)| positions[j] = column);
        Self { sources, positions }
    }

    pub fn has_all(&self, polynomial: &Polynomial) -> bool {
        polynomial.variables().all(|j| self.positions[j] < self.sources.len())
    }

    pub fn function(&self, polynomial: &Polynomial) -> Result<Quadratic, InputError> {
        let n = self.sources.len();
        let mut linear = Array1::zeros(n);
        polynomial.linear_terms().for_each(|(j, coefficient)| linear[self.positions[j]] = coefficient);
        let products = polynomial.terms().filter(|&((_, j), _)| j != ONE);
        let entries = products.map(|((i, j), coefficient)| (self.positions[i], self.positions[j], coefficient));
        Ok(Quadratic::new(Matrix::sparse((n, n), entries)?, linear, polynomial.coefficient(ONE)))
    }

    /// `A` and `b` of affine functions `A x + b`.
    pub fn rows(&self, rows: &[&Polynomial]) -> Result<(Matrix, Array1<f64>), InputError> {
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(i, row)| row.linear_terms().map(move |(j, coefficient)| (i, self.positions[j], coefficient)));
        let constants = rows.iter().map(|row| row.coefficient(ONE)).collect();
        Ok((Matrix::sparse((rows.len(), self.sources.len()), entries)?, constants))
    }
}
