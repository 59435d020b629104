//! The level problem to full precision, by whichever interior-point method fits the region.

use super::frame::{Frame, Weighting};
use super::region::norm;
use super::{Form, Multipliers, Region, Relaxed};
use crate::dnn_program::DnnProgram;
use ndarray::{Array2, s};
use qfrac_linalg::eigh;
use qfrac_model::Monitor;

/// The duality gap at which to stop, for forms of norm at most 1.
const TOLERANCE: f64 = 1e-11;
/// Added to the largest target, which is at least -1, so that it can be a diagonal entry of a definite matrix.
const OFFSET: f64 = 2.0;
/// An iteration of the splitting on `k` rows takes as long as this times `k^3` operations of a large factorisation.
const ITERATION_WORK: f64 = 50.0;
/// This many operations take some tens of milliseconds, and are always granted.
const TRIFLING_WORK: f64 = 1e9;

/// What an accurate solve may spend.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    work: f64,
    memory_limit: usize,
    pub(super) monitor: &'a Monitor,
}

impl<'a> Effort<'a> {
    /// As much as this many iterations of the splitting take on the region.
    pub fn of_iterations(region: &Region<'_>, iterations: usize, memory_limit: usize, monitor: &'a Monitor) -> Self {
        let order = region.rows.nrows().max(region.set.dim()) as f64;
        Self { work: TRIFLING_WORK.max(iterations as f64 * ITERATION_WORK * order.powi(3)), memory_limit, monitor }
    }
}

impl Region<'_> {
    /// Minimises the largest target over the lifted points of trace 1; `None` if that would exceed the effort.
    ///
    /// The targets keep their relative sizes, unless the region has cones. There must be at least one.
    pub fn solve_accurately(&self, targets: &[Form], effort: Effort<'_>) -> Option<Relaxed> {
        if !self.set.cones.is_empty() {
            return self.solve_interior(targets, effort.monitor);
        }
        let (rows, dim, count) = (self.rows.nrows(), self.set.dim(), targets.len() + self.set.quadratics.len());
        let may_step =
            || effort.monitor.stop().is_none() && DnnProgram::fits(rows, count, effort.memory_limit, effort.monitor);
        if targets.is_empty() || DnnProgram::work(rows, count) > effort.work || !may_step() {
            return None;
        }
        let frame = Frame::new(self, Array2::zeros((0, dim)).view(), Weighting::MILD)?;
        let (program, divisors) = self.level_program(&frame, targets);
        let mut at = program.start();
        while at.gap() > TOLERANCE && may_step() && program.step(&mut at).is_ok() {}

        let (level, weights, pairs) = program.multipliers(&at);
        let mut weights: Vec<_> = weights.iter().zip(divisors).map(|(weight, divisor)| weight / divisor).collect();
        let multipliers = Multipliers {
            quadratics: weights.split_off(targets.len()),
            weights,
            pairs: Array2::from_shape_fn(pairs.dim(), |(a, b)| pairs[[a, b]] * frame.scales[a] * frame.scales[b]),
            ..Multipliers::default()
        };
        let eigen = eigh(at.point.slice(s![..dim, ..dim])).ok()?;
        let points = (eigen.vectors * eigen.values.mapv(|value| value.max(0.0).sqrt())).reversed_axes();
        let heaviest_first = points.slice(s![..;-1, ..]).as_standard_layout().into_owned();
        (norm(points.view()) > 0.0).then(|| Relaxed::new(&frame, heaviest_first, level - OFFSET, multipliers))
    }

    /// The program for `diag(W, tau)`: minimise `tau` with `trace W = 1` and each `(target + OFFSET I) . W <= tau`.
    /// Also what each form was divided by.
    fn level_program(&self, frame: &Frame, targets: &[Form]) -> (DnnProgram, Vec<f64>) {
        let dim = self.set.dim();
        let bordered = |matrix: Array2<f64>, corner: f64| {
            let mut bordered = Array2::zeros((dim + 1, dim + 1));
            bordered.slice_mut(s![..dim, ..dim]).assign(&matrix);
            bordered[[dim, dim]] = corner;
            bordered
        };
        let unit_forms: Vec<_> = frame.unit_forms(self, targets).collect();
        let largest = unit_forms[..targets.len()].iter().map(|(_, size)| *size).fold(0.0, f64::max);
        let scaled = |(i, (form, size)): (usize, (Array2<f64>, f64))| match i < targets.len() {
            true => (bordered(form * (size / largest) + Array2::<f64>::eye(dim) * OFFSET, -1.0), largest),
            false => (bordered(form, 0.0), size),
        };
        let (forms, divisors) = unit_forms.into_iter().enumerate().map(scaled).unzip();
        let mut rows = Array2::zeros((frame.linear, dim + 1));
        rows.slice_mut(s![.., ..dim]).assign(&frame.basis.slice(s![..frame.linear, ..]));
        let (objective, normaliser) = (bordered(Array2::zeros((dim, dim)), 1.0), bordered(Array2::eye(dim), 0.0));
        (DnnProgram { objective, normaliser, forms, rows }, divisors)
    }
}
