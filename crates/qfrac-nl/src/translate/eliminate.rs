//! Variables that only stand for the objective or a term of it, as `t` does in `min t` with `t = f/g` or `t >= f_i/g_i`.

use super::atoms::Atom;
use super::expand::{Expansion, Row};
use super::polynomial::{ONE, Polynomial};
use crate::model::{Model, Variable};

/// A variable that the problem does without, and its value in terms of those that were left at the time.
#[derive(Clone, Debug)]
pub struct Eliminated {
    pub variable: usize,
    pub value: Polynomial,
}

/// Replaces such variables in the objective by what they stand for. Returns them in the order of their removal.
pub fn eliminate(model: &Model, expansion: &mut Expansion) -> Vec<Eliminated> {
    let mut eliminator = Eliminator::new(model, expansion);
    let mut eliminated = Vec::new();
    let mut candidates: Vec<_> = eliminator.expansion.minimised.linear_terms().map(|(j, _)| j).collect();
    while let Some(j) = candidates.pop() {
        let Some(variable) = model.variables.get(j).filter(|_| !eliminator.needed[j]) else { continue };
        let Some(value) = eliminator.by_equality(j, variable).or_else(|| eliminator.by_epigraph(j, variable)) else {
            continue;
        };
        let minimised = &mut eliminator.expansion.minimised;
        let weight = minimised.remove(j);
        *minimised = std::mem::take(minimised).plus(value.clone().scaled(weight));
        eliminator.needed[j] = true;
        candidates.extend(value.linear_terms().map(|(j, _)| j));
        eliminated.push(Eliminated { variable: j, value });
    }
    eliminated
}

struct Eliminator<'a> {
    expansion: &'a mut Expansion,
    /// The variables that must stay: integers, and those inside anything but a linear term.
    needed: Vec<bool>,
    /// The rows in which each variable has a linear term, or once had one.
    rows_of: Vec<Vec<usize>>,
}

impl<'a> Eliminator<'a> {
    fn new(model: &Model, expansion: &'a mut Expansion) -> Self {
        let mut needed: Vec<_> = model.variables.iter().map(|variable| variable.integer).collect();
        let divisors = expansion.divisors.iter().map(|divisor| &divisor.polynomial);
        let arguments = expansion.algebra.atoms.iter().flat_map(Atom::arguments).chain(divisors);
        mark(&mut needed, arguments.flat_map(Polynomial::variables));
        let bodies = expansion.rows.iter().map(|row| &row.body).chain([&expansion.minimised]);
        mark(&mut needed, bodies.flat_map(Polynomial::multiplied_variables));

        let mut rows_of = vec![Vec::new(); needed.len()];
        for (i, row) in expansion.rows.iter().enumerate() {
            row.body.linear_terms().filter(|&(j, _)| j < needed.len()).for_each(|(j, _)| rows_of[j].push(i));
        }
        Self { expansion, needed, rows_of }
    }

    fn rows(&self, j: usize) -> Vec<usize> {
        self.rows_of[j].iter().copied().filter(|&i| self.expansion.rows[i].body.coefficient(j) != 0.0).collect()
    }

    /// The variable's only row is an equality. That row is left to hold the variable's bounds.
    fn by_equality(&mut self, j: usize, variable: &Variable) -> Option<Polynomial> {
        let &[i] = self.rows(j).as_slice() else { return None };
        let Expansion { algebra, minimised, rows, .. } = &mut *self.expansion;
        let row = &rows[i];
        let is_whole_objective = minimised.len() == 1 + usize::from(minimised.coefficient(ONE) != 0.0);
        let is_nonlinear = row.body.degree() == 2 || algebra.atoms.occur_in(&row.body);
        if row.lower != row.upper || minimised.coefficient(j) == 0.0 || !(is_nonlinear || is_whole_objective) {
            return None;
        }
        let value = Some(solved_for(j, row, row.lower)).filter(|value| value.as_constant().is_none())?;
        let is_bounded = variable.lower.is_finite() || variable.upper.is_finite();
        let body = if is_bounded { value.clone() } else { Polynomial::default() };
        rows[i] = Row { body, lower: variable.lower, upper: variable.upper };
        Some(value)
    }

    /// Every row of the variable only stops it from improving the objective, and one has a ratio.
    /// With `direction` the sign of its weight, `direction * variable` is then the largest of what the rows ask.
    fn by_epigraph(&mut self, j: usize, variable: &Variable) -> Option<Polynomial> {
        let holders = self.rows(j);
        let Expansion { algebra, minimised, rows, .. } = &mut *self.expansion;
        let direction = Some(minimised.coefficient(j)).filter(|&weight| weight != 0.0)?.signum();
        if !holders.iter().any(|&i| algebra.atoms.has_ratio(&rows[i].body)) {
            return None;
        }
        let floor = |row: &Row| {
            let rises = direction * row.body.coefficient(j) > 0.0;
            let (holding, other) = if rises { (row.lower, row.upper) } else { (row.upper, row.lower) };
            (holding.is_finite() && other.is_infinite()).then(|| solved_for(j, row, holding).scaled(direction))
        };
        let mut pieces = holders.iter().map(|&i| floor(&rows[i])).collect::<Option<Vec<_>>>()?;
        let (least, most) =
            if direction > 0.0 { (variable.lower, variable.upper) } else { (-variable.upper, -variable.lower) };
        if least > most {
            return None;
        }
        for (&i, piece) in holders.iter().zip(&pieces) {
            mark(&mut self.needed, piece.variables());
            rows[i] = Row { body: piece.clone(), lower: f64::NEG_INFINITY, upper: most };
        }
        pieces.extend(least.is_finite().then(|| Polynomial::constant(least)));
        Some(algebra.atoms.max(pieces).scaled(direction))
    }
}

/// The variable's value where the row's body equals `level`.
fn solved_for(j: usize, row: &Row, level: f64) -> Polynomial {
    let mut rest = row.body.clone();
    let coefficient = rest.remove(j);
    rest.shifted(-level).divided(-coefficient)
}

fn mark(needed: &mut [bool], variables: impl Iterator<Item = usize>) {
    let count = needed.len();
    variables.filter(|&j| j < count).for_each(|j| needed[j] = true);
}
