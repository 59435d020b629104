//! The same fit over a bounded set, for data that leave a coefficient unbounded.
//!
//! The objective is the same at every multiple of the plane's normal `z = (x, -1)`. So let `y` be the positive multiple
//! whose entries for the columns with errors have length 1, each in a unit that suits its column. Its last entry is at
//! most 0, and is 0 for a vertical plane, which no coefficients describe.
//!
//! Let `u` be the entries for the exact columns `E`, and `A` the other columns. With each row divided by its largest
//! deviation, no denominator exceeds 1. A fit whose objective is at most `U` then has `|Eu| <= sqrt(U) + |A|`.

use super::{Rows, descent};
use crate::applications::proof::replace_point;
use crate::applications::tls::errors::normal;
use crate::{Combine, Domain, InputError, Matrix, Problem, ProblemBuilder, Quadratic, Solution, Status};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::{Cholesky, gram, norm};

/// The least eigenvalue of the exact columns' products, at unit length. Their inverse then errs by under 1e-6.
const LEAST_CURVATURE: f64 = 1e-8;
/// The exact columns' bounds are multiplied by this, which covers that error.
const WIDENING: f64 = 1.01;
/// A plane is vertical if the last entry of `y` is below this in size. The objective cannot tell it from 0.
const VERTICAL: f64 = 1e-9;
/// Descents start from the solver's plane, tilted until that entry is at least each of these.
const TILTS: [f64; 3] = [1e-3, 1e-6, 1e-12];
/// Dividing by that entry magnifies the solver's tolerance, so the coefficients may have to shrink by one of these shares.
const SHRINKINGS: [f64; 5] = [0.0, 1e-12, 1e-9, 1e-7, 1e-5];

#[derive(Clone, Debug)]
pub struct Sphere {
    original: Problem,
    /// `y` is a multiple of `z` times these. They are powers of 2, so no datum is rounded.
    units: Array1<f64>,
    /// 1 for each column with errors, and 0 for the others.
    on_sphere: Array1<f64>,
}

impl Sphere {
    /// The way back and the problem in `y`, if `original` has a start and the exact columns are independent.
    pub fn new(rows: &Rows, original: &Problem) -> Result<Option<(Self, Problem)>, InputError> {
        let Some(known) = original.start() else { return Ok(None) };
        let typical = rows.typical_deviations();
        let sizes = (rows.data.pow2().sum_axis(Axis(0)) / rows.data.nrows() as f64 + typical.pow2()).sqrt();
        let units = sizes.mapv(|size| if size > 0.0 { size.log2().round().exp2() } else { 1.0 });
        let sphere = Self { original: original.clone(), units, on_sphere: typical.mapv(|s| f64::from(s > 0.0)) };
        let scaled = Rows { data: &rows.data / &sphere.units, deviations: &rows.deviations / &sphere.units };
        let level = rows.misfit(known);
        let Some(reach) = sphere.reach(&scaled, level) else { return Ok(None) };

        let mut upper = reach.clone();
        upper[original.n()] = 0.0;
        let zeros = Array1::zeros(reach.len());
        let length = Quadratic::new(Array2::from_diag(&sphere.on_sphere), zeros, -1.0);
        let mut builder = sphere.constraints()?.lower(-reach).upper(upper).quadratic_equality(length);
        for group in scaled.groups() {
            let data = scaled.data.select(Axis(0), &group);
            let variance = Array2::from_diag(&scaled.deviations.row(group[0]).pow2());
            builder = builder.ratio(Quadratic::form(gram(data.view(), data.view())), Quadratic::form(variance));
        }
        let can_vanish = rows.deviations.indexed_iter().any(|((_, j), &s)| s == 0.0 && sphere.on_sphere[j] > 0.0);
        let builder = builder.combine(Combine::Sum).domain(if can_vanish { Domain::Positive } else { Domain::All });
        let problem = builder.start(sphere.point(&known.to_owned())).build()?;
        Ok(Some((sphere, problem)))
    }

    /// The problem in the coefficients.
    pub fn original(&self) -> &Problem {
        &self.original
    }

    /// The largest size of each entry of `y` among the fits whose objective is at most `level`.
    fn reach(&self, scaled: &Rows, level: f64) -> Option<Array1<f64>> {
        let exact: Vec<_> = (0..self.units.len()).filter(|&j| self.on_sphere[j] == 0.0).collect();
        let mut reach = self.on_sphere.clone();
        if exact.is_empty() {
            return Some(reach);
        }
        let largest = scaled.deviations.fold_axis(Axis(1), 0.0, |largest: &f64, &s| largest.max(s));
        let weighted = &scaled.data / &largest.insert_axis(Axis(1));
        let radius = level.sqrt() + (&weighted * &self.on_sphere).pow2().sum().sqrt();
        let columns = weighted.select(Axis(1), &exact);
        let lengths = columns.map_axis(Axis(0), norm);
        let columns = columns / &lengths;
        let products = gram(columns.view(), columns.view());
        Cholesky::shifted(products.view(), -LEAST_CURVATURE * exact.len() as f64)?;
        let factor = Cholesky::new(products)?;
        for (k, &j) in exact.iter().enumerate() {
            let inverse = factor.solve(Array1::from_shape_fn(exact.len(), |i| f64::from(i == k)).view())[k];
            reach[j] = WIDENING * radius * inverse.sqrt() / lengths[k];
        }
        reach.iter().all(|size| size.is_finite()).then_some(reach)
    }

    /// The bounds and the regulariser's constraint, times the size of the last entry of `y` or its square.
    fn constraints(&self) -> Result<ProblemBuilder, InputError> {
        let (set, units, n) = (&self.original, &self.units, self.original.n());
        let sides = (0..n).flat_map(|j| [(j, -1.0, set.lower()[j]), (j, 1.0, set.upper()[j])]);
        let sides: Vec<_> = sides.filter(|&(.., bound)| bound.is_finite()).collect();
        let row = |(i, &(j, sign, bound)): (usize, &(usize, f64, f64))| {
            [(i, j, sign), (i, n, sign * bound * units[j] / units[n])]
        };
        let bounds = Matrix::sparse((sides.len(), n + 1), sides.iter().enumerate().flat_map(row))?;
        let zero_rows = set.equalities();
        let zero_entries = zero_rows.a.entries().map(|(i, j, entry)| (i, j, entry / units[j]));
        let mut builder = Problem::builder(n + 1)
            .inequalities(bounds, Array1::zeros(sides.len()))
            .equalities(Matrix::sparse((zero_rows.b.len(), n + 1), zero_entries)?, zero_rows.b.clone());
        for limit in set.quadratic_constraints() {
            let entries = limit.quad.entries().chain([(n, n, limit.constant)]);
            let form =
                Matrix::sparse((n + 1, n + 1), entries.map(|(i, j, entry)| (i, j, entry / units[i] / units[j])))?;
            builder = builder.quadratic_constraint(Quadratic::form(form));
        }
        Ok(builder)
    }

    /// The `y` of these coefficients.
    fn point(&self, x: &Array1<f64>) -> Array1<f64> {
        let direction = normal(x.view()) * &self.units;
        let length = norm((&direction * &self.on_sphere).view());
        direction / length
    }

    /// Refines a solution of `problem`, which is this sphere's, and returns the coefficients of its point.
    pub fn refine(&self, rows: &Rows, problem: &Problem, solution: &mut Solution) -> Option<Array1<f64>> {
        let (set, n, y) = (&self.original, self.original.n(), solution.x.as_ref()?);
        let tilted = |tilt: f64| {
            let x = &y.slice(s![..n]) / &self.units.slice(s![..n]) * (self.units[n] / y[n].abs().max(tilt));
            let mut shrunk = SHRINKINGS.iter().map(|share| descent::into_bounds(set, &x * (1.0 - share)));
            shrunk.find(|x| set.is_feasible(x.view()))
        };
        let fits = TILTS.into_iter().filter_map(tilted).map(|x| descent::descend(rows, set, x));
        let fits = fits.chain(set.start().map(|known| known.to_owned()));
        let best = fits.min_by(|a, b| rows.misfit(a.view()).total_cmp(&rows.misfit(b.view())))?;
        let refined = self.point(&best);
        let is_better = solution.objective.is_some_and(|found| problem.objective(refined.view()) < found);
        if is_better && problem.is_feasible(refined.view()) {
            replace_point(problem, solution, refined);
        }
        Some(best)
    }

    /// Gives the solution these coefficients. The best plane is no fit if it is vertical.
    pub fn restore(&self, solution: &mut Solution, coefficients: Option<Array1<f64>>) {
        let is_vertical = |x: &Array1<f64>| self.point(x)[x.len()].abs() < VERTICAL;
        if solution.status == Status::Optimal && coefficients.as_ref().is_some_and(is_vertical) {
            solution.status = Status::NotAttained;
        }
        solution.x = coefficients;
    }
}
