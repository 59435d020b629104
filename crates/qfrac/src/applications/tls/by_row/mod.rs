//! Errors that differ from row to row. The objective is then a sum of ratios, and can have several local minima.
//!
//! The constant term is no longer a difference of means. It is one more coefficient, of an exact column of ones.

mod descent;
mod enclosure;
mod sphere;

pub use sphere::Sphere;

use super::errors::{self, normal};
use super::plain::PlainFit;
use crate::applications::proof::{replace_point, withdraw_unless_proven};
use crate::applications::{failed, resolvable};
use crate::{Combine, Error, InputError, Problem, Settings, Solution};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use std::collections::BTreeMap;

/// A start that breaks `|Lx|^2 <= rho` is shrunk by this factor, up to this many times.
const SHRINKING: (f64, i32) = (0.8, 100);

/// The data `d_i` with the response last, and their deviations `s_i`.
#[derive(Clone, Debug)]
pub struct Rows {
    pub data: Array2<f64>,
    pub deviations: Array2<f64>,
}

impl Rows {
    /// Each row's `d_i'z`.
    fn residuals(&self, x: ArrayView1<'_, f64>) -> Array1<f64> {
        self.data.dot(&normal(x))
    }

    /// Each row's denominator: the variance of its residual.
    fn variances(&self, x: ArrayView1<'_, f64>) -> Array1<f64> {
        self.deviations.pow2().dot(&normal(x).pow2())
    }

    /// The objective, from the residuals themselves.
    pub fn misfit(&self, x: ArrayView1<'_, f64>) -> f64 {
        (self.residuals(x).pow2() / self.variances(x)).sum()
    }

    /// The size of the objective's terms at `x`.
    pub fn terms_at(&self, x: ArrayView1<'_, f64>) -> f64 {
        (self.data.abs().dot(&normal(x).abs()).pow2() / self.variances(x)).sum()
    }

    /// The root mean square of each column's deviations.
    fn typical_deviations(&self) -> Array1<f64> {
        (self.deviations.pow2().sum_axis(Axis(0)) / self.data.nrows() as f64).sqrt()
    }

    /// The rows that have the same deviations, and so make one ratio.
    fn groups(&self) -> Vec<Vec<usize>> {
        let mut alike: BTreeMap<Vec<u64>, Vec<usize>> = BTreeMap::new();
        for (i, row) in self.deviations.rows().into_iter().enumerate() {
            alike.entry(row.iter().map(|value| value.to_bits()).collect()).or_default().push(i);
        }
        let mut groups: Vec<_> = alike.into_values().collect();
        groups.sort();
        groups
    }

    /// The problem over the feasible set of `set`: in the coefficients if they can be bounded, and else on a sphere.
    /// It starts from a local fit, and its bounds leave out only fits that are worse than that.
    pub fn problem(&self, set: &Problem) -> Result<(Problem, Option<Sphere>), InputError> {
        let mut builder = set.same_constraints().combine(Combine::Sum).domain(errors::domain(self.deviations.view()));
        for rows in &self.groups() {
            let (misfit, variance) =
                errors::ratio(self.data.select(Axis(0), rows).view(), self.deviations.row(rows[0]))?;
            builder = builder.ratio(misfit, variance);
        }
        let Some(start) = self.start(set)? else { return Ok((builder.build()?, None)) };
        let (lower, upper) = enclosure::bounds(self, set, &start);
        let builder = builder.start(start);
        if !lower.iter().chain(&upper).all(|bound| bound.is_finite())
            && let Some((sphere, problem)) = Sphere::new(self, &builder.clone().build()?)?
        {
            return Ok((problem, Some(sphere)));
        }
        Ok((builder.lower(lower).upper(upper).build()?, None))
    }

    /// The best of the feasible local fits from the plain ones: with the typical deviations, and with exact predictors.
    fn start(&self, set: &Problem) -> Result<Option<Array1<f64>>, InputError> {
        let typical = self.typical_deviations();
        super::plain::check_exact_columns(self.data.view(), typical.view())?;
        let ordinary = Array1::from_shape_fn(typical.len(), |j| f64::from(j == set.n()));
        let mut fits = Vec::new();
        for deviations in [typical, ordinary] {
            let plain = PlainFit::new(self.data.view(), deviations.view()).map_err(failed("predictors"))?;
            let Some(x) = plain.coefficients else { continue };
            let mut shrunk = (0..SHRINKING.1).map(|k| descent::into_bounds(set, &x * SHRINKING.0.powi(k)));
            fits.extend(shrunk.find(|x| descent::is_inside(set, x)).map(|x| descent::descend(self, set, x)));
        }
        fits.retain(|x| self.misfit(x.view()).is_finite());
        Ok(fits.into_iter().min_by(|a, b| self.misfit(a.view()).total_cmp(&self.misfit(b.view()))))
    }

    /// The solver's result, with the coefficients as its point.
    /// A gap of 1e-6 settles only three digits of them, so a descent finds the rest.
    pub fn search(&self, problem: &Problem, sphere: Option<&Sphere>, settings: &Settings) -> Result<Solution, Error> {
        let start = sphere.map_or(problem, Sphere::original).start();
        let settings = resolvable(settings, start.map_or(0.0, |start| self.terms_at(start)));
        let mut solution = crate::solve(problem, &settings)?;
        if let Some(sphere) = sphere {
            let coefficients = sphere.refine(self, problem, &mut solution);
            withdraw_unless_proven(problem, &mut solution);
            sphere.restore(&mut solution, coefficients);
            return Ok(solution);
        }
        let is_a_fit = solution.status == crate::Status::Optimal || !solution.status.is_conclusive();
        if let Some(found) = solution.x.clone().filter(|_| is_a_fit) {
            let refined = descent::descend(self, problem, found.clone());
            if refined != found {
                replace_point(problem, &mut solution, refined);
            }
        }
        withdraw_unless_proven(problem, &mut solution);
        Ok(solution)
    }
}
