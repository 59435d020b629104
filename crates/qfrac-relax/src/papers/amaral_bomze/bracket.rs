//! The two sides of (3.18). Every claim about its value passes through this file, whatever method made the guess.

use super::lifting::Lifting;
use crate::dnn_program::inner;
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::{Failure, congruence, eigvalsh};
use qfrac_model::Status;

/// The relative distance between the two sides that counts as solved.
const RELATIVE_GAP: f64 = 1e-5;
/// After a shift the value can be far smaller than `v`, of which double precision resolves about this part.
const FINEST_GAP: f64 = 1e-7;
/// A primal matrix, scaled to `Y[0, 0] = 1`, may miss a constraint of size 1 by this. Some sets have no interior.
const FEASIBILITY: f64 = 1e-9;
/// It may also miss a quadratic constraint by no more than this share of that constraint's own terms.
const OWN_FEASIBILITY: f64 = 1e-6;
/// The share of the allowed gap that is spent on the margin of the dual matrix.
const MARGIN_SHARE: f64 = 0.4;

/// How closely the value is wanted, besides 1e-5 of itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// A distance that always suffices, since the value can be 0.
    pub absolute: f64,
    /// What the ratios were raised by. The relative gap refers to the value less this.
    pub shift: f64,
}

/// What is known of the scaled `v`, the square root of the value.
pub(super) struct Bracket<'a> {
    lifting: &'a Lifting,
    accuracy: Accuracy,
    /// Proven by a dual matrix.
    pub lower: f64,
    /// Attained by a primal matrix.
    pub upper: f64,
}

impl<'a> Bracket<'a> {
    pub fn new(lifting: &'a Lifting, accuracy: Accuracy) -> Self {
        Self { lifting, accuracy, lower: 0.0, upper: f64::INFINITY }
    }

    /// The gap that is allowed at `v`.
    pub fn allowed(&self, v: f64) -> f64 {
        let scale = self.lifting.level_scale;
        (RELATIVE_GAP * (v - self.accuracy.shift / scale).abs()).max(FINEST_GAP * v).max(self.accuracy.absolute / scale)
    }

    /// The status, once the two sides settle it.
    pub fn verdict(&self) -> Option<Status> {
        if self.lower > self.lifting.ceiling {
            return Some(Status::Infeasible);
        }
        // A primal value plainly below the proven side was feasible only by its tolerance.
        ((self.upper - self.lower).abs() <= self.allowed(self.lower)).then_some(Status::Optimal)
    }

    /// The proven bound, in the ratios' units.
    pub fn bound(&self) -> f64 {
        if self.lower > self.lifting.ceiling { f64::INFINITY } else { self.lower * self.lifting.level_scale }
    }

    /// The `e` for which to minimise `v^2 - e trace(Y)`, near a matrix with this `v^2` and trace.
    ///
    /// The dual matrix of (3.18) then has the least eigenvalue `e`, so an inexact one has no deficit to pay for.
    /// That costs `e trace(Y)`, where a deficit would be charged against the far larger reach of the whole set.
    pub fn margin(&self, square: f64, trace: f64) -> f64 {
        let v = square.max(0.0).sqrt();
        MARGIN_SHARE * 2.0 * v * self.allowed(v).min(v) / trace.max(1.0)
    }

    /// Raises the lower side by a guess at the dual matrix of Theorem 3.3, for any nonnegative multipliers.
    ///
    /// The guess is lowered to `S = E_vv + sum_j multipliers_j forms_j - u0 E_00 - N` with `N >= 0`. At a
    /// feasible point `v^2 - u0 >= y'Sy >= -deficit |y|^2`, where `-deficit` is the least eigenvalue of `B'SB`.
    pub fn offer_dual(&mut self, guess: &Array1<f64>, multipliers: &Array1<f64>) -> Result<(), Failure> {
        let lifting = self.lifting;
        let mut slack = lifting.lagrangian(multipliers);
        let level = slack[0] - guess[0];
        slack.zip_mut_with(guess, |entry, guess| *entry = entry.min(*guess));
        slack[0] = guess[0];
        let error = lifting.rounding * (1.0 + multipliers.sum() + slack.dot(&slack).sqrt());
        let deficit = (error - eigvalsh(lifting.compress(&slack).view())?[0]).max(0.0);
        let square = (level - deficit * lifting.reach) / (1.0 + deficit);
        self.lower = self.lower.max(square.max(0.0).sqrt());
        Ok(())
    }

    /// Lowers the upper side by a semidefinite `W`, or by the rank-one matrix of its mean, if either is feasible.
    pub fn offer_primal(&mut self, point: &Array2<f64>) {
        let mean = point.dot(&self.lifting.basis.row(0));
        let rank_one = &mean.view().insert_axis(Axis(1)) * &mean;
        self.upper = [point, &rank_one].into_iter().filter_map(|point| self.attained(point)).fold(self.upper, f64::min);
    }

    /// The least `v` that `W` attains when its last row and column are refitted to meet the ratios' constraints.
    ///
    /// Replacing `v` by `alpha v`, or by `alpha t`, with `alpha >= 0` keeps `Y` semidefinite and nonnegative.
    fn attained(&self, point: &Array2<f64>) -> Option<f64> {
        let Lifting { basis, reduced_forms, ratios, .. } = self.lifting;
        let mass = basis.row(0).dot(&point.dot(&basis.row(0)));
        let point = point / mass;
        let (ratios, constraints) = reduced_forms.split_at(*ratios);
        let is_feasible = mass > 0.0
            && congruence(point.view(), basis.t()).iter().all(|&entry| entry >= -FEASIBILITY)
            && constraints.iter().all(|form| inner(form.view(), point.view()) <= FEASIBILITY)
            && self.lifting.meets_constraints(&point, OWN_FEASIBILITY);
        if !is_feasible {
            return None;
        }
        let last = point.nrows() - 1;
        let least_multiple = |column: Array1<f64>| {
            let sides = |form: &Array2<f64>| {
                let numerator = inner(form.slice(s![..-1, ..-1]), point.slice(s![..-1, ..-1]));
                (numerator, -2.0 * form.row(last).slice(s![..last]).dot(&column.slice(s![..last])))
            };
            let sides: Vec<_> = ratios.iter().map(sides).collect();
            let alpha = sides.iter().filter(|(_, g)| *g > 0.0).map(|(f, g)| f / g).fold(0.0, f64::max);
            sides.iter().all(|&(f, g)| g > 0.0 || f <= alpha * g).then_some(alpha)
        };
        let stretched = least_multiple(point.column(last).to_owned()).map(|alpha| alpha * point[[last, last]].sqrt());
        stretched.into_iter().chain(least_multiple(point.dot(&basis.row(0)))).reduce(f64::min)
    }
}
