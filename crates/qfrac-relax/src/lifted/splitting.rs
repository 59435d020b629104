//! Douglas-Rachford splitting for `min max_i A_i . W` over the lifted points of a region.
//!
//! Each iterate carries multipliers with the right signs, so it can be stopped anywhere.

use super::cone_step::ConeStep;
use super::frame::{Frame, Weighting};
use super::penalty::Penalty;
use super::region::norm;
use super::spectral_step::SpectralStep;
use super::triangle::most_violated;
use super::{Form, Interval, Multipliers, Region, Relaxed};
use crate::anderson::Anderson;
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::kernels::{axpy, dot, pack, packed_offset, unpack, vectorised};
use qfrac_linalg::{Failure, gram, matmul};
use qfrac_model::Monitor;

/// Iterations between looks at the estimates.
const CHECK_INTERVAL: usize = 5;

/// The largest norm of the starting multipliers, over the penalty.
const MAX_START: f64 = 3.0;

/// The penalty starts between 1 and this.
const MAX_FIRST_PENALTY: f64 = 30.0;
/// A round adds at most this many triangle inequalities for each variable,
const TRIANGLES_PER_VARIABLE: usize = 5;
/// and none unless they are this share of those in use, as it costs the acceleration its history.
const LEAST_NEW_SHARE: f64 = 0.02;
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
    penalty: Penalty,
    intervals: Vec<Interval>,
    /// The packed matrix `X`, then the triangles' multipliers.
    state: Vec<f64>,
    residual: Vec<f64>,
    residual_norm: f64,
    cone: ConeStep,
    spectral: SpectralStep,
    anderson: Anderson,
    iterations: usize,
    /// No verdict is `Promising` before this iteration.
    next_attempt: usize,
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
        let weighting = if start.shows_active_rows(region.set) { Weighting::SHARP } else { Weighting::MILD };
        let frame = Frame::new(region, start.points.view(), weighting)?;
        let (rows, dim) = frame.basis.dim();
        let len = packed_offset(rows);
        let (mut forms, mut norms) = (Vec::new(), Vec::new());
        for (form, size) in frame.lifted_forms(region, targets) {
            forms.resize(forms.len() + len, 0.0);
            pack(form.view(), &mut forms[norms.len() * len..]);
            norms.push(size);
        }
        let forms = Array2::from_shape_vec((norms.len(), len), forms).ok()?;
        let mut splitting = Self {
            targets: targets.len(),
            norms,
            penalty: Penalty::new(if start.penalty > 0.0 { start.penalty } else { 1.0 }),
            intervals: region.set.intervals.clone(),
            state: vec![0.0; len],
            residual: vec![0.0; len],
            residual_norm: 1.0,
            cone: ConeStep::new(&frame, forms, targets.len().max(1)),
            spectral: SpectralStep::new(rows, dim),
            anderson: Anderson::new(len),
            iterations: 0,
            next_attempt: 0,
            frame,
        };
        splitting.start_from(start);
        Some(splitting)
    }

    /// At a fixed point the state is `Y + (sum u_i A_i - N - sum m_k T_k) / penalty`.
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
            let unit = 1.0 / (total * self.penalty.value);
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
            self.penalty.value *= raise;
            self.cone.weights.iter_mut().for_each(|u| *u /= raise);
            dual /= raise;
            // A wrong multiplier shrinks by at most 1 an iteration, so a huge start is worse than none.
            let trusted = (MAX_START / norm(dual.view())).min(1.0);
            state.scaled_add(-trusted, &dual);
            for &(triangle, weight) in &given.triangles {
                self.cone.triangles.push(&self.frame, &self.intervals, triangle, trusted * unit * weight / raise);
            }
        } else {
            self.cone.weights[..targets].fill(1.0 / (targets as f64 * self.penalty.value));
        }
        pack(state.view(), &mut self.state);
        self.cone.add_forms(&mut self.state, 1.0);
        self.cone.triangles.add_to(&mut self.state, -1.0);
        self.restart();
    }

    /// Takes the triangles' multipliers into the state, and forgets the past steps.
    fn restart(&mut self) {
        self.state.truncate(self.cone.projected.len());
        self.state.extend(&self.cone.triangles.multipliers);
        self.residual.resize(self.state.len(), 0.0);
        self.anderson.resize(self.state.len());
    }

    /// Replaces the idle triangle inequalities by the most violated ones. Returns whether there were enough.
    pub fn separate(&mut self) -> bool {
        let (Frame { basis, scales, .. }, intervals) = (&self.frame, &self.intervals);
        let rows: Vec<_> = std::iter::once(0).chain(intervals.iter().map(|interval| interval.rows[0])).collect();
        let widths = std::iter::once(1.0).chain(intervals.iter().map(|interval| interval.width));
        let units: Array1<f64> = rows.iter().zip(widths).map(|(&row, width)| scales[row] * width).collect();
        let heights = matmul(self.points().view(), basis.select(Axis(0), &rows).t()) / units;

        let mut kept: Vec<_> = self.cone.triangles.active().collect();
        kept.sort_unstable_by_key(|&(triangle, _)| triangle);
        let mut new = most_violated(heights.view(), TRIANGLES_PER_VARIABLE * intervals.len());
        new.retain(|triangle| kept.binary_search_by_key(triangle, |&(triangle, _)| triangle).is_err());
        let is_worth_it = new.len() as f64 > LEAST_NEW_SHARE * kept.len() as f64;
        if is_worth_it {
            self.cone.triangles = Default::default();
            for (triangle, weight) in kept.into_iter().chain(new.iter().map(|&triangle| (triangle, 0.0))) {
                self.cone.triangles.push(&self.frame, intervals, triangle, weight);
            }
            self.restart();
        }
        is_worth_it
    }

    /// The iterations so far.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// One iteration. It allocates nothing.
    pub fn step(&mut self) -> Result<(), Failure> {
        let (state, multipliers) = self.state.split_at(self.cone.projected.len());
        self.cone.triangles.multipliers.copy_from_slice(multipliers);
        self.cone.run(state, 0.03 * self.residual_norm);
        let (projected, (residual, changes)) = (&self.cone.projected, self.residual.split_at_mut(state.len()));
        changes.copy_from_slice(&self.cone.triangles.multipliers);
        axpy(changes, -1.0, multipliers);
        vectorised(
            #[inline(always)]
            || residual.iter_mut().zip(projected).zip(state).for_each(|((r, y), x)| *r = 2.0 * y - x),
        );
        self.spectral.run(self.frame.basis.view(), residual)?;
        axpy(residual, -1.0, projected);
        self.residual_norm = dot(&self.residual, &self.residual).sqrt();
        self.anderson.advance(&mut self.state, &self.residual, self.residual_norm);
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
            self.review_penalty();
            if self.iterations >= limit || monitor.stop().is_some() {
                return Verdict::Undecided;
            }
            if !self.iterations.is_multiple_of(CHECK_INTERVAL) {
                continue;
            }
            let (value, error) = (self.value(), self.penalty.value * self.residual_norm);
            if value > 0.0 && self.iterations >= self.next_attempt && error < PROMISING_ERROR * value {
                self.next_attempt = self.iterations + CHECK_INTERVAL + self.iterations / 10;
                return Verdict::Promising;
            }
            if error < -accuracy * value && (self.primal_value() - value).abs() < -accuracy * value {
                return Verdict::Negative;
            }
        }
    }

    /// Lets the penalty change, and rescales what is stored over it.
    fn review_penalty(&mut self) {
        let is_positive = self.value() > 0.0;
        let ConeStep { projected, weights, triangles, .. } = &mut self.cone;
        let imbalance = || {
            let dual = self.state.iter().zip(&*projected).map(|(x, y)| (x - y).powi(2)).sum::<f64>();
            (dual / dot(projected, projected)).sqrt()
        };
        let Some(change) = self.penalty.review(self.iterations, is_positive, imbalance) else { return };
        weights.iter_mut().chain(&mut triangles.multipliers).for_each(|multiplier| *multiplier /= change);
        self.state.iter_mut().zip(&*projected).for_each(|(x, y)| *x = y + (*x - y) / change);
        self.restart();
    }

    /// Says that the last `Promising` multipliers proved nothing, so an eigenvalue may have been missed.
    pub fn distrust(&mut self) {
        self.spectral.refresh();
    }

    /// An estimate, not a bound, of the relaxation's value with each form scaled to norm 1.
    pub fn value(&self) -> f64 {
        -self.penalty.value * self.spectral.threshold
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
        let entry = |i: usize, j: usize| self.penalty.value * dual[[i, j]] * (scales[i] * scales[j]);
        let weights: Vec<f64> =
            self.cone.weights.iter().zip(&self.norms).map(|(u, norm)| self.penalty.value * u / norm).collect();
        Multipliers {
            weights: weights[..self.targets].to_vec(),
            quadratics: weights[self.targets.max(1)..].to_vec(),
            pairs: Array2::from_shape_fn((*linear, *linear), |(i, j)| entry(i, j)),
            cone_pairs: Array2::from_shape_fn((*linear, scales.len() - linear), |(i, j)| 2.0 * entry(linear + j, i)),
            products: Vec::new(),
            triangles: self.cone.triangles.active().map(|(triangle, m)| (triangle, self.penalty.value * m)).collect(),
        }
    }

    /// The current lifted point and multipliers.
    pub fn relaxed(&self) -> Relaxed {
        Relaxed {
            penalty: self.penalty.balanced(),
            error: self.penalty.value * self.residual_norm,
            ..Relaxed::new(&self.frame, self.points(), self.value(), self.multipliers())
        }
    }

    /// Vectors in the frame's coordinates, one a row, whose outer products sum to the lifted point.
    fn points(&self) -> Array2<f64> {
        let masses = Array1::from(self.spectral.masses.clone()).sqrt().insert_axis(Axis(1));
        &self.spectral.vectors() * &masses
    }
}
