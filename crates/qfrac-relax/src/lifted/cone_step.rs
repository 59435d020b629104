//! The half of the splitting that knows the constraints: the proximal step of the largest target
//! over the products `Y` that have the right signs and meet the quadratic constraints.
//!
//! Its solution is the projection of `X - sum u_i A_i` onto the sign cone, for the multipliers `u` that make
//! that projection shortest. A warm-started semismooth Newton method finds them. The triangle inequalities' multipliers
//! are improved first, and then held.

use super::frame::Frame;
use super::small_qp::SmallQp;
use super::triangle_pool::TrianglePool;
use ndarray::Array2;
use qfrac_linalg::kernels::{axpy, dot, packed_offset, vectorised};
use std::ops::Range;

const MAX_NEWTON_STEPS: usize = 6;
const MAX_BACKTRACKS: usize = 8;
/// More sweeps over the triangles save no iterations.
const SWEEPS: usize = 2;
/// Keeps the Newton matrix definite when few entries are positive. The forms have norm 1.
const REGULARISATION: f64 = 1e-9;
/// This many entries are compared at once, to skip those that have not changed.
const BLOCK: usize = 16;

pub(super) struct ConeStep {
    /// The packed forms, one a row: targets, then constraints.
    pub forms: Array2<f64>,
    /// The multipliers over the penalty. The targets' keep their sum.
    pub weights: Vec<f64>,
    pub triangles: TrianglePool,
    /// `X - sum weights_i forms_i`, plus the triangles times their multipliers.
    pub shifted: Vec<f64>,
    /// `Y`, the projection of `shifted`.
    pub projected: Vec<f64>,
    linear: usize,
    cones: Vec<Range<usize>>,
    /// The forms with one entry a row, and the entries that the Hessian counts.
    by_entry: Vec<f64>,
    is_active: Vec<bool>,
    hessian: Vec<f64>,
    gradient: Vec<f64>,
    model_gradient: Vec<f64>,
    previous: Vec<f64>,
    qp: SmallQp,
}

impl ConeStep {
    pub fn new(frame: &Frame, forms: Array2<f64>, targets: usize) -> Self {
        let (count, len) = forms.dim();
        let by_entry: Vec<f64> = if count > 1 { forms.t().iter().copied().collect() } else { Vec::new() };
        Self {
            weights: vec![0.0; count],
            triangles: TrianglePool::default(),
            shifted: vec![0.0; len],
            projected: vec![0.0; len],
            linear: frame.linear,
            cones: frame.cones.clone(),
            is_active: vec![false; len],
            by_entry,
            hessian: (Array2::eye(count) * REGULARISATION).into_iter().collect(),
            gradient: vec![0.0; count],
            model_gradient: vec![0.0; count],
            previous: vec![0.0; count],
            qp: SmallQp::new(targets, count),
            forms,
        }
    }

    /// Adds `factor sum weights_i forms_i` to `x`.
    pub fn add_forms(&self, x: &mut [f64], factor: f64) {
        add_forms(&self.forms, &self.weights, x, factor);
    }

    /// Takes the step from `x`, with an error of about `accuracy` in `projected`.
    pub fn run(&mut self, x: &[f64], accuracy: f64) {
        self.shift(x);
        (0..SWEEPS).for_each(|_| self.triangles.sweep(&mut self.shifted));
        self.clip();
        if self.weights.len() == 1 {
            return;
        }
        let mut length = dot(&self.projected, &self.projected);
        for _ in 0..MAX_NEWTON_STEPS {
            self.differentiate();
            self.previous.copy_from_slice(&self.weights);
            self.model_gradient.copy_from_slice(&self.gradient);
            self.qp.minimise(&self.hessian, &mut self.model_gradient, &mut self.weights);
            let slope: f64 =
                (0..self.weights.len()).map(|i| self.gradient[i] * (self.weights[i] - self.previous[i])).sum();
            let before = length;
            for _ in 0..MAX_BACKTRACKS {
                self.project(x);
                length = dot(&self.projected, &self.projected);
                if length <= before * (1.0 + 4.0 * f64::EPSILON) {
                    break;
                }
                self.weights.iter_mut().zip(&self.previous).for_each(|(u, old)| *u = 0.25 * *u + 0.75 * old);
            }
            if length > before * (1.0 + 4.0 * f64::EPSILON) {
                self.weights.copy_from_slice(&self.previous);
                return self.project(x);
            }
            // Where the quadratic model was exact, the step has already reached the minimum.
            let model: f64 =
                (0..self.weights.len()).map(|i| self.model_gradient[i] * (self.weights[i] - self.previous[i])).sum();
            if (length - before - slope - model).abs() <= accuracy * accuracy + 8.0 * f64::EPSILON * before {
                return;
            }
        }
    }

    fn project(&mut self, x: &[f64]) {
        self.shift(x);
        self.clip();
    }

    fn shift(&mut self, x: &[f64]) {
        self.shifted.copy_from_slice(x);
        add_forms(&self.forms, &self.weights, &mut self.shifted, -1.0);
        self.triangles.add_to(&mut self.shifted, 1.0);
    }

    /// Projects `shifted` onto the sign cone.
    fn clip(&mut self) {
        let signed = packed_offset(self.linear);
        let (shifted, projected) = (&self.shifted, &mut self.projected);
        vectorised(
            #[inline(always)]
            || projected[..signed].iter_mut().zip(shifted).for_each(|(y, &t)| *y = if t > 0.0 { t } else { 0.0 }),
        );
        projected[signed..].copy_from_slice(&shifted[signed..]);
        for cone in &self.cones {
            for column in 0..self.linear {
                let at = |row: usize| packed_offset(row) + column;
                let axis = shifted[at(cone.start)];
                let radius = cone.clone().skip(1).map(|row| shifted[at(row)].powi(2)).sum::<f64>().sqrt();
                if radius > axis {
                    let height = (0.5 * (axis + radius)).max(0.0);
                    let shrink = if height > 0.0 { height / radius } else { 0.0 };
                    projected[at(cone.start)] = height;
                    cone.clone().skip(1).for_each(|row| projected[at(row)] *= shrink);
                }
            }
        }
    }

    /// The gradient and a generalised Hessian of half the squared length of the projection.
    ///
    /// The Hessian is the Gram matrix of the forms over the entries where the projection is not constant.
    /// Few entries join or leave those from one call to the next, so it is updated by them alone.
    fn differentiate(&mut self) {
        let count = self.weights.len();
        for (slope, form) in self.gradient.iter_mut().zip(self.forms.rows()) {
            *slope = -dot(form.to_slice().expect("forms are stored by rows"), &self.projected);
        }
        let blocks = self.projected.chunks(BLOCK).zip(self.is_active.chunks_mut(BLOCK));
        for (first, (projected, is_active)) in (0..).step_by(BLOCK).zip(blocks) {
            if projected.iter().zip(&*is_active).fold(true, |same, (&y, &was)| same & ((y != 0.0) == was)) {
                continue;
            }
            for (entry, (&y, is_active)) in (first..).zip(projected.iter().zip(is_active)) {
                if (y != 0.0) != std::mem::replace(is_active, y != 0.0) {
                    let (column, sign) =
                        (&self.by_entry[entry * count..][..count], if *is_active { 1.0 } else { -1.0 });
                    for (row, a) in self.hessian.chunks_exact_mut(count).zip(column) {
                        row.iter_mut().zip(column).for_each(|(h, b)| *h += sign * a * b);
                    }
                }
            }
        }
    }
}

fn add_forms(forms: &Array2<f64>, weights: &[f64], x: &mut [f64], factor: f64) {
    for (form, &weight) in forms.rows().into_iter().zip(weights).filter(|&(_, &weight)| weight != 0.0) {
        axpy(x, factor * weight, form.to_slice().expect("forms are stored by rows"));
    }
}
