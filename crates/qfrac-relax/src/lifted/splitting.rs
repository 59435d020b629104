//! Douglas-Rachford splitting for `min max_i A_i . W` over the lifted points of a region.
//!
//! Each iterate carries multipliers with the right signs, so it can be stopped anywhere.

use super::cone_step::ConeStep;
use super::frame::Frame;
use super::region::norm;
use super::spectral_step::SpectralStep;
use super::{Form, Multipliers, Region, Relaxed};
use crate::anderson::Anderson;
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::kernels::{axpy, dot, pack, packed_offset, unpack, vectorised};
use qfrac_linalg::{Failure, congruence, gram, matmul};
use qfrac_model::Monitor;

/// Iterations between looks at the estimates.
const CHECK_INTERVAL: usize = 5;

/// The largest norm of the starting multipliers, over the penalty.
const MAX_START: f64 = 3.0;

/// The penalty starts between 1 and this.
const MAX_FIRST_PENALTY: f64 = 30.0;
/// The penalty is reviewed at this iteration and at each doubling of it.
const FIRST_ADAPTATION: usize = 20;
/// It aims to make the lifted point this many times as large as the multipliers over the penalty.
const BALANCE: f64 = 2.0;
/// The residual overstates the value's error greatly, and a failed attempt costs only a few iterations' time.
const PROMISING_ERROR: f64 = 30.0;

/// Why the iteration paused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The value seems positive, so the multipliers may prove the level.
    Promising,
    /// The value is clearly negative: this relaxation will not reach the level.
    Negative,
    /// The iterations ran out, or the monitor said to stop.
    Undecided,
    /// The iteration broke down.
    Failed,
}

/// The state of the iteration on one region at one level.
pub struct Splitting {
    frame: Frame,
    /// The number of targets; zero when only feasibility is asked.
    targets: usize,
    /// What each form was divided by.
    norms: Vec<f64>,
    penalty: f64,
    state: Vec<f64>,
    residual: Vec<f64>,
    residual_norm: f64,
    cone: ConeStep,
    spectral: SpectralStep,
    anderson: Anderson,
    iterations: usize,
    /// No verdict is `Promising` before this iteration.
    next_attempt: usize,
    next_adapt: usize,
}

impl Splitting {
    /// The memory that the iteration takes.
    pub fn bytes(rows: usize, dim: usize, forms: usize) -> usize {
        let (rows, dim) = (rows.max(dim) as f64, dim as f64);
        (8.0 * (rows * rows * (12.0 + 1.5 * forms as f64) + 5.0 * rows * dim + dim * dim * (12.0 + forms as f64)))
            as usize
    }

    /// Sets up the iteration, starting from a parent's result or a local solution.
    pub fn new(region: &Region<'_>, targets: &[Form], start: &Relaxed) -> Option<Self> {
        let frame = Frame::new(region, start.points.view())?;
        let (rows, dim) = frame.basis.dim();
        let len = packed_offset(rows);
        let (mut forms, mut norms) = (Vec::new(), Vec::new());
        for (form, size) in frame.unit_forms(region, targets) {
            forms.resize(forms.len() + len, 0.0);
            pack(congruence(form.view(), frame.basis.t()).view(), &mut forms[norms.len() * len..]);
            norms.push(size);
        }
        let forms = Array2::from_shape_vec((norms.len(), len), forms).ok()?;
        let mut splitting = Self {
            targets: targets.len(),
            norms,
            penalty: if start.penalty > 0.0 { start.penalty } else { 1.0 },
            state: vec![0.0; len],
            residual: vec![0.0; len],
            residual_norm: 1.0,
            cone: ConeStep::new(&frame, forms, targets.len().max(1)),
            spectral: SpectralStep::new(rows, dim),
            anderson: Anderson::new(len),
            iterations: 0,
            next_attempt: 0,
            next_adapt: FIRST_ADAPTATION,
            frame,
        };
        splitting.start_from(start);
        Some(splitting)
    }

    /// At a fixed point the state is `Y + (sum u_i A_i - N) / penalty`.
    fn start_from(&mut self, start: &Relaxed) {
        let Frame { basis, scales, linear, .. } = &self.frame;
        let mut state = Array2::zeros((basis.nrows(), basis.nrows()));
        if !start.points.is_empty() {
            let lifted = matmul(self.frame.to_frame(start.points.view()).view(), basis.t());
            state = gram(lifted.view(), lifted.view()) / norm(lifted.view()).powi(2);
        }
        let given = &start.multipliers;
        let total: f64 = given.weights.iter().zip(&self.norms[..self.targets]).map(|(u, norm)| u * norm).sum();
        let targets = self.targets.max(1);
        if total.is_normal() {
            let unit = 1.0 / (total * self.penalty);
            let weights = given.weights.iter().enumerate().chain((targets..).zip(&given.quadratics));
            weights.for_each(|(i, u)| self.cone.weights[i] = u * self.norms[i] * unit);
            let mut dual = Array2::zeros(state.dim());
            let mut subtract = |i: usize, j: usize, value: f64| {
                let half = 0.5 * unit * value / (scales[i] * scales[j]);
                dual[[i, j]] += half;
                dual[[j, i]] += half;
            };
            given.pairs.indexed_iter().for_each(|((i, j), &value)| subtract(i, j, value));
            given.cone_pairs.indexed_iter().for_each(|((i, j), &value)| subtract(i, linear + j, value));
            for (left, right) in &given.products {
                for (i, &l) in left.rows.iter().enumerate().filter(|&(_, &l)| l > 0.0) {
                    let right = right.rows.iter().enumerate().chain((*linear..).zip(&right.cones));
                    right.for_each(|(j, r)| subtract(i, j, l * r));
                }
            }
            // The penalty should balance the multipliers against the lifted point, whose norm is about 1.
            let raise = if start.penalty > 0.0 { 1.0 } else { norm(dual.view()).clamp(1.0, MAX_FIRST_PENALTY) };
            self.penalty *= raise;
            self.cone.weights.iter_mut().for_each(|u| *u /= raise);
            dual /= raise;
            // A wrong multiplier shrinks by at most 1 an iteration, so a huge start is worse than none.
            state.scaled_add(-(MAX_START / norm(dual.view())).min(1.0), &dual);
        } else {
            self.cone.weights[..targets].fill(1.0 / (targets as f64 * self.penalty));
        }
        pack(state.view(), &mut self.state);
        self.cone.add_forms(&mut self.state, 1.0);
    }

    /// One iteration. It allocates nothing.
    pub fn step(&mut self) -> Result<(), Failure> {
        self.cone.run(&self.state, 0.03 * self.residual_norm);
        let (state, projected, residual) = (&self.state, &self.cone.projected, &mut self.residual);
        vectorised(
            #[inline(always)]
            || residual.iter_mut().zip(projected).zip(state).for_each(|((r, y), x)| *r = 2.0 * y - x),
        );
        self.spectral.run(self.frame.basis.view(), residual)?;
        axpy(residual, -1.0, projected);
        self.residual_norm = dot(residual, residual).sqrt();
        self.anderson.advance(&mut self.state, residual, self.residual_norm);
        self.iterations += 1;
        Ok(())
    }

    /// Iterates until there is something to say, or until `limit` iterations in all.
    /// `Negative` needs an error below `accuracy` times the value.
    pub fn run(&mut self, limit: usize, accuracy: f64, monitor: &Monitor) -> Verdict {
        loop {
            if self.step().is_err() {
                return Verdict::Failed;
            }
            if self.iterations >= limit || monitor.stop().is_some() {
                return Verdict::Undecided;
            }
            if !self.iterations.is_multiple_of(CHECK_INTERVAL) {
                continue;
            }
            let (value, error) = (self.value(), self.penalty * self.residual_norm);
            if value > 0.0 && self.iterations >= self.next_attempt && error < PROMISING_ERROR * value {
                self.next_attempt = self.iterations + CHECK_INTERVAL + self.iterations / 10;
                return Verdict::Promising;
            }
            if error < -accuracy * value && (self.primal_value() - value).abs() < -accuracy * value {
                return Verdict::Negative;
            }
            if self.iterations >= self.next_adapt {
                self.next_adapt *= 2;
                self.adapt_penalty();
            }
        }
    }

    /// Rebalances the lifted point against the multipliers.
    fn adapt_penalty(&mut self) {
        let ConeStep { projected, weights, .. } = &mut self.cone;
        let dual = self.state.iter().zip(&*projected).map(|(x, y)| (x - y).powi(2)).sum::<f64>().sqrt();

        let change = (BALANCE * dual / dot(projected, projected).sqrt()).clamp(0.1, 10.0);
        if !change.is_finite() || (0.6..1.6).contains(&change) {
            return;
        }
        self.penalty *= change;
        weights.iter_mut().for_each(|u| *u /= change);
        self.state.iter_mut().zip(&*projected).for_each(|(x, y)| *x = y + (*x - y) / change);
        self.anderson.reset();
    }

    /// Says that the last `Promising` multipliers proved nothing, so an eigenvalue may have been missed.
    pub fn distrust(&mut self) {
        self.spectral.refresh();
    }

    /// An estimate, not a bound, of the relaxation's value with each form scaled to norm 1.
    pub fn value(&self) -> f64 {
        -self.penalty * self.spectral.threshold
    }

    /// The distance between the two last iterates, for a lifted point of trace 1.
    pub fn residual(&self) -> f64 {
        self.residual_norm
    }

    /// The largest target at the last lifted point that met the constraints.
    fn primal_value(&self) -> f64 {
        let targets = self.cone.forms.rows().into_iter().take(self.targets.max(1));
        targets
            .filter_map(|form| form.to_slice())
            .map(|form| 2.0 * dot(form, &self.cone.projected))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// The current multipliers, in the region's own units.
    pub fn multipliers(&self) -> Multipliers {
        let Frame { basis, scales, linear, .. } = &self.frame;
        let packed: Vec<f64> = self.cone.projected.iter().zip(&self.cone.shifted).map(|(y, t)| y - t).collect();
        let mut dual = Array2::zeros((basis.nrows(), basis.nrows()));
        unpack(&packed, dual.view_mut());
        let entry = |i: usize, j: usize| self.penalty * dual[[i, j]] * (scales[i] * scales[j]);
        let weights: Vec<f64> =
            self.cone.weights.iter().zip(&self.norms).map(|(u, norm)| self.penalty * u / norm).collect();
        Multipliers {
            weights: weights[..self.targets].to_vec(),
            quadratics: weights[self.targets.max(1)..].to_vec(),
            pairs: Array2::from_shape_fn((*linear, *linear), |(i, j)| entry(i, j)),
            cone_pairs: Array2::from_shape_fn((*linear, scales.len() - linear), |(i, j)| 2.0 * entry(linear + j, i)),
            products: Vec::new(),
        }
    }

    /// The current lifted point and multipliers.
    pub fn relaxed(&self) -> Relaxed {
        let masses = Array1::from(self.spectral.masses.clone()).sqrt().insert_axis(Axis(1));
        let points = &self.spectral.vectors.slice(s![..masses.len(), ..]) * &masses;
        Relaxed { penalty: self.penalty, ..Relaxed::new(&self.frame, points, self.value(), self.multipliers()) }
    }
}
