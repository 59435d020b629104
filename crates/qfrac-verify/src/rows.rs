//! The problem's linear forms. In this crate `t` comes last: `z = (x, t)`, which keeps band matrices banded.

use crate::ball::Ball;
use qfrac_model::{Matrix, Problem, Quadratic};

/// The nonzero coefficients of a linear form in `z`, by increasing index.
pub type Row = Vec<(usize, Ball)>;

/// The row with these exact coefficients.
pub fn exact(coefficients: impl IntoIterator<Item = (usize, f64)>) -> Row {
    coefficients.into_iter().filter(|term| term.1 != 0.0).map(|(j, c)| (j, Ball::exact(c))).collect()
}

/// The coefficients of a certificate's vector, which lists `t` first.
pub fn t_last(vector: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    vector[1..].iter().chain(&vector[..1]).copied().enumerate()
}

/// The terms `(i, j, c)` of a homogenised function, each meaning `c z_i z_j`.
pub fn terms(function: &Quadratic) -> impl Iterator<Item = (usize, usize, f64)> {
    let t = function.lin.len();
    let linear = function.lin.iter().chain([&function.constant]).enumerate().map(move |(j, &c)| (t, j, c));
    function.quad.entries().chain(linear.filter(|term| term.2 != 0.0))
}

/// The sum of rows with exact weights, in `order` variables.
pub fn combine<'a>(order: usize, weighted: impl IntoIterator<Item = (&'a Row, f64)>) -> Row {
    let mut sum = vec![Ball::default(); order];
    for (row, weight) in weighted.into_iter().filter(|term| term.1 != 0.0) {
        row.iter().for_each(|&(j, c)| sum[j].add_product(c, Ball::exact(weight)));
    }
    sum.into_iter().enumerate().filter(|term| !term.1.is_zero()).collect()
}

/// The rows `scale a x + offset t`.
fn affine<'a>(a: &Matrix, scale: f64, offsets: impl IntoIterator<Item = &'a f64>) -> Vec<Row> {
    let (count, t) = a.shape();
    let mut rows = vec![Row::new(); count];
    a.entries().for_each(|(i, j, c)| rows[i].push((j, Ball::exact(scale * c))));
    rows.iter_mut().zip(offsets).for_each(|(row, &offset)| row.extend(exact([(t, offset)])));
    rows
}

/// The length of [`Rows::nonnegative`].
pub fn count(problem: &Problem) -> usize {
    let bounds = problem.lower().iter().chain(problem.upper()).filter(|bound| bound.is_finite()).count();
    1 + bounds + problem.inequalities().b.len()
}

/// A row that is one of a variable's two bounds.
#[derive(Clone, Copy)]
pub struct End {
    pub variable: usize,
    /// The number of the other bound's row.
    pub opposite: usize,
}

/// For `t` and each bound, by row number: what it is an end of, if its variable has two bounds.
pub fn ends(problem: &Problem) -> Vec<Option<End>> {
    let (mut ends, mut lower_rows) = (vec![None], vec![None; problem.n()]);
    for variable in (0..problem.n()).filter(|&j| problem.lower()[j].is_finite()) {
        lower_rows[variable] = Some(ends.len());
        ends.push(None);
    }
    for variable in (0..problem.n()).filter(|&j| problem.upper()[j].is_finite()) {
        if let Some(lower_row) = lower_rows[variable] {
            ends[lower_row] = Some(End { variable, opposite: ends.len() });
        }
        ends.push(lower_rows[variable].map(|opposite| End { variable, opposite }));
    }
    ends
}

/// The products in a triangle's term `w_c a b + w_b a' c - w_a b c`: each one's sign, the variable whose width
/// multiplies it, and its two rows. `None` unless all three rows are ends.
pub fn triangle(ends: &[Option<End>], [a, b, c]: [usize; 3]) -> Option<[(f64, usize, [usize; 2]); 3]> {
    let end = |row: usize| ends.get(row).copied().flatten();
    let (of_a, of_b, of_c) = (end(a)?, end(b)?, end(c)?);
    Some([(1.0, of_c.variable, [a, b]), (1.0, of_b.variable, [of_a.opposite, c]), (-1.0, of_a.variable, [b, c])])
}

pub struct Rows {
    /// In the certificate's numbering. The splits on the path to a leaf follow.
    pub nonnegative: Vec<Row>,
    pub ends: Vec<Option<End>>,
    pub zero: Vec<Row>,
    /// For each cone, its axis and then the rows under its norm.
    pub cones: Vec<Vec<Row>>,
}

impl Rows {
    pub fn new(problem: &Problem) -> Self {
        let (t, lower, upper) = (problem.n(), problem.lower(), problem.upper());
        let above_lower = |j: usize| exact([(j, 1.0), (t, -lower[j])]);
        let mut nonnegative = vec![exact([(t, 1.0)])];
        nonnegative.extend((0..t).filter(|&j| lower[j].is_finite()).map(above_lower));
        nonnegative.extend((0..t).filter(|&j| upper[j].is_finite()).map(|j| exact([(j, -1.0), (t, upper[j])])));
        nonnegative.extend(affine(&problem.inequalities().a, -1.0, &problem.inequalities().b));
        let mut zero = affine(&problem.equalities().a, -1.0, &problem.equalities().b);
        zero.extend((0..t).filter(|&j| lower[j] == upper[j]).map(above_lower));
        let cones = problem.cones().iter().map(|cone| {
            let axis = exact(cone.c.iter().chain([&cone.d]).copied().enumerate());
            [axis].into_iter().chain(affine(&cone.a, 1.0, &cone.b)).collect()
        });
        Self { nonnegative, ends: ends(problem), zero, cones: cones.collect() }
    }

    /// Allows for an error of `share` in the constants of all but the bounds.
    pub fn blur(&mut self, problem: &Problem, share: f64) {
        let first_inequality = self.nonnegative.len() - problem.inequalities().b.len();
        let equalities = &mut self.zero[..problem.equalities().b.len()];
        let rows = self.nonnegative[first_inequality..].iter_mut().chain(equalities);
        for row in rows.chain(self.cones.iter_mut().flatten()) {
            if let Some((_, constant)) = row.last_mut().filter(|term| term.0 == problem.n()) {
                constant.radius = share * constant.middle.abs() + f64::MIN_POSITIVE;
            }
        }
    }
}
