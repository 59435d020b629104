//! The splitting's problem on Clarabel: slower, but accurate where the splitting stalls.

use super::frame::{Frame, Weighting};
use super::{Form, Multipliers, Region, Relaxed};
use crate::conic::{Hint, Program, Row, triangle_coefficients, triangle_index};
use ndarray::{Array2, Axis, s};
use qfrac_linalg::eigh;
use qfrac_linalg::kernels::packed_offset;
use qfrac_model::Monitor;

/// The most operations, roughly, in one factorisation. Beyond it, branching is cheaper.
const MAX_WORK: f64 = 5e7;
/// With this many, a whole solve takes some milliseconds.
const TRIFLING_WORK: f64 = 1e6;
const TOLERANCE: f64 = 1e-11;

impl Region<'_> {
    /// Whether an interior-point solve is affordable.
    pub fn is_small(&self) -> bool {
        self.interior_work() <= MAX_WORK
    }

    /// Whether it costs no more than a patient splitting.
    pub fn is_tiny(&self) -> bool {
        self.interior_work() <= TRIFLING_WORK
    }

    fn interior_work(&self) -> f64 {
        let entries = packed_offset(self.set.dim());
        let products = packed_offset(self.rows.nrows()) + self.rows.nrows() * self.cone_rows.nrows();
        (entries as f64).powi(2) * (products + 2 * entries) as f64
    }

    /// Solves the level problem by an interior-point method, if the region is small.
    pub fn solve_interior(&self, targets: &[Form], monitor: &Monitor) -> Option<Relaxed> {
        if !self.is_small() {
            return None;
        }
        let dim = self.set.dim();
        let entries = packed_offset(dim);
        let frame = Frame::new(self, Array2::zeros((0, dim)).view(), Weighting::MILD)?;
        let Frame { basis, scales, linear, .. } = &frame;
        let product = |a: usize, b: usize| {
            Row::dense(&triangle_coefficients((&basis.row(a).insert_axis(Axis(1)) * &basis.row(b)).view()), 0.0)
        };
        // The variables are the lifted point's triangle, then the largest target.
        let mut program = Program::new((0..=entries).map(|i| f64::from(i == entries)));
        program.tolerance = TOLERANCE;
        program.zero([Row::new((0..dim).map(|i| (triangle_index(i, i), 1.0)), -1.0)]);
        let (forms, norms): (Vec<_>, Vec<_>) = frame.unit_forms(self, targets).unzip();
        let count = targets.len().max(1);
        let form_rows = program.nonnegative(forms.iter().enumerate().map(|(i, form)| {
            let top = (i < count).then_some((entries, 1.0));
            Row::new(triangle_coefficients(form.view()).into_iter().map(|c| -c).enumerate().chain(top), 0.0)
        }));
        let pairs = || (0..*linear).flat_map(|a| (0..a).map(move |b| (a, b)));
        let pair_rows = program.nonnegative(pairs().map(|(a, b)| product(a, b)));
        let cone_products = || (0..*linear).flat_map(|a| frame.cones.iter().map(move |cone| (a, cone)));
        let cone_rows: Vec<_> =
            cone_products().map(|(a, cone)| program.second_order(cone.clone().map(|r| product(a, r)))).collect();
        program.semidefinite(dim, |i, j| Row::new([(triangle_index(i, j), 1.0)], 0.0));
        let answer = program.solve(monitor);

        let weights: Vec<_> = answer.nonnegative(&form_rows).iter().zip(&norms).map(|(z, norm)| z / norm).collect();
        let mut multipliers = Multipliers {
            weights: weights[..targets.len()].to_vec(),
            quadratics: weights[count..].to_vec(),
            pairs: Array2::zeros((*linear, *linear)),
            cone_pairs: Array2::zeros((*linear, scales.len() - linear)),
            ..Multipliers::default()
        };
        for ((a, b), z) in pairs().zip(answer.nonnegative(&pair_rows)) {
            let half = 0.5 * z * scales[a] * scales[b];
            (multipliers.pairs[[a, b]], multipliers.pairs[[b, a]]) = (half, half);
        }
        for ((a, cone), rows) in cone_products().zip(&cone_rows) {
            let vector = answer.second_order(rows) * (scales[a] * scales[cone.start]);
            multipliers.cone_pairs.slice_mut(s![a, cone.start - linear..cone.end - linear]).assign(&vector);
        }
        if answer.hint == Hint::Infeasible {
            return Some(Relaxed { multipliers, ..Relaxed::default() });
        }
        let eigen = eigh(Array2::from_shape_fn((dim, dim), |(i, j)| answer.x[triangle_index(i, j)]).view()).ok()?;
        let rank = eigen.values.iter().filter(|&&value| value > 0.0).count();
        let points = Array2::from_shape_fn((rank, dim), |(r, j)| {
            eigen.vectors[[j, dim - 1 - r]] * eigen.values[dim - 1 - r].sqrt()
        });
        (rank > 0).then(|| Relaxed::new(&frame, points, answer.x[entries], multipliers))
    }
}
