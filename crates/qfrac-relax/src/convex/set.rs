//! A convex feasible set, as one list of linear forms and one of convex functions.

use super::function::{Accurate, Function};
use crate::conic::Row;
use qfrac_model::{Matrix, Monitor, Problem};
use std::ops::Range;

/// The constraints of a problem. Each of `rows` is zero, nonnegative or part of a cone, by its place.
#[derive(Clone, Debug)]
pub struct Set {
    pub(super) rows: Vec<Row>,
    /// The problem's equalities, which come first.
    pub(super) equalities: Range<usize>,
    /// `x_j - lower_j` for each variable whose bounds coincide.
    pub(super) fixed: Range<usize>,
    /// The other variables' finite bounds.
    pub(super) bounds: Range<usize>,
    pub(super) inequalities: Range<usize>,
    /// Each cone's axis, and the rows under its norm.
    pub(super) cones: Vec<Range<usize>>,
    pub(super) quadratics: Vec<Function>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The numbers that a certificate gives each variable's lower and upper bound.
    numbers: Vec<[Option<usize>; 2]>,
    pub(super) first_inequality: usize,
}

impl Set {
    /// `None` unless each quadratic constraint is convex.
    pub fn new(problem: &Problem, monitor: &Monitor) -> Option<Self> {
        let quadratics = problem.quadratic_sides().iter().map(|h| Function::new(h, 1.0, monitor));
        let quadratics = quadratics.collect::<Option<_>>()?;
        let (n, lower, upper) = (problem.n(), problem.lower().to_vec(), problem.upper().to_vec());
        let above = |j: usize| Row::new([(j, 1.0)], -lower[j]);
        let below = |j: usize| Row::new([(j, -1.0)], upper[j]);
        let mut rows = Vec::new();
        let mut append = |more: Vec<Row>| {
            let start = rows.len();
            rows.extend(more);
            start..rows.len()
        };
        let equalities = append(affine(&problem.equalities().a, -1.0, &problem.equalities().b));
        let fixed = append((0..n).filter(|&j| lower[j] == upper[j]).map(above).collect());
        let sides = (0..n).filter(|&j| lower[j] != upper[j]).flat_map(|j| [above(j), below(j)]);
        let bounds = append(sides.filter(|row| row.constant.is_finite()).collect());
        let inequalities = append(affine(&problem.inequalities().a, -1.0, &problem.inequalities().b));
        let cones = problem.cones().iter().map(|cone| {
            append([Row::dense(&cone.c, cone.d)].into_iter().chain(affine(&cone.a, 1.0, &cone.b)).collect())
        });
        let cones = cones.collect();

        let (mut numbers, mut first_inequality) = (vec![[None; 2]; n], 1);
        for (side, limits) in [&lower, &upper].into_iter().enumerate() {
            for j in (0..n).filter(|&j| limits[j].is_finite()) {
                numbers[j][side] = Some(first_inequality);
                first_inequality += 1;
            }
        }
        Some(Self {
            rows,
            equalities,
            fixed,
            bounds,
            inequalities,
            cones,
            quadratics,
            lower,
            upper,
            numbers,
            first_inequality,
        })
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.lower.len()
    }

    /// The certificate's number of the bound that keeps `slope x_j` from falling without limit, if there is one.
    pub fn bound_row(&self, j: usize, slope: f64) -> Option<usize> {
        self.numbers[j][usize::from(slope < 0.0)]
    }

    /// The certificate's number of the first split.
    pub fn first_split(&self) -> usize {
        self.first_inequality + self.inequalities.len()
    }

    /// The convex quadratic constraints.
    pub fn quadratics(&self) -> &[Function] {
        &self.quadratics
    }

    /// The number of coefficients in each row that is not a bound.
    pub fn row_lengths(&self) -> impl Iterator<Item = usize> {
        self.general_rows().map(|r| self.rows[r].terms.len())
    }

    /// The places of the rows that are not bounds.
    pub(super) fn general_rows(&self) -> impl Iterator<Item = usize> + use<> {
        self.equalities.clone().chain(self.inequalities.start..self.rows.len())
    }

    /// The same set in `x - origin`.
    pub(super) fn shifted(&self, origin: &[f64]) -> Self {
        let mut set = self.clone();
        set.rows.iter_mut().for_each(|row| row.constant = value(row, origin));
        set.quadratics.iter_mut().for_each(|function| *function = function.shifted(origin));
        for (j, origin) in origin.iter().enumerate() {
            set.lower[j] -= origin;
            set.upper[j] -= origin;
        }
        set
    }
}

/// A row's value at a point, rounded once.
pub(super) fn value(row: &Row, x: &[f64]) -> f64 {
    let mut sum = Accurate(row.constant, 0.0);
    row.terms.iter().for_each(|&(j, c)| sum.add(c, x[j]));
    sum.value()
}

/// The rows `scale a x + offset`.
fn affine<'a>(a: &Matrix, scale: f64, offsets: impl IntoIterator<Item = &'a f64>) -> Vec<Row> {
    let mut rows: Vec<Row> = offsets.into_iter().map(|&offset| Row::new([], offset)).collect();
    a.entries().for_each(|(i, j, c)| rows[i].terms.push((j, scale * c)));
    rows
}
