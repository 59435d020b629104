//! Coordinate descent for one ratio on a box. A whole search costs as much as one step of the barrier method.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use qfrac_linalg::kernels::axpy;
use qfrac_relax::lifted::{FeasibleCone, Objective};

/// A search ends after this many sweeps, or once no variable moves by this share of its width.
const MAX_SWEEPS: usize = 30;
const LEAST_MOVE: f64 = 1e-4;
/// The searches from around a relaxation's point.
const SAMPLES: usize = 20;
/// The searches from the best point with some variables moved across the box: this many for each variable,
const KICKS_PER_VARIABLE: usize = 2;
/// but at most this many. Each moves one variable in the last number.
const MAX_KICKS: usize = 300;
const KICKED_ONE_IN: f64 = 4.0;

/// The problem in the coordinates `w = (1, y)`.
pub struct BoxSearch<'a> {
    /// The numerator and the denominator.
    forms: [&'a Array2<f64>; 2],
    /// The lower and the upper bound of each entry of `y`.
    bounds: Vec<[f64; 2]>,
}

impl<'a> BoxSearch<'a> {
    /// `None` unless there is one ratio, and the `n` variables have two bounds each and no other constraint.
    pub fn new(set: &FeasibleCone, objective: &'a Objective, n: usize) -> Option<Self> {
        let is_box = set.dim() == n + 1 && set.intervals.len() == n && set.rows.nrows() == 2 * n + 1;
        let ([(f, g)], true) = (&objective.ratios[..], is_box && set.quadratics.is_empty() && set.cones.is_empty())
        else {
            return None;
        };
        let bounds = set
            .intervals
            .iter()
            .map(|interval| interval.rows.map(|row| -set.rows[[row, 0]] / set.rows[[row, interval.variable + 1]]));
        Some(Self { forms: [&f.matrix, &g.matrix], bounds: bounds.collect() })
    }

    /// The lowest point and value of an iterated search from `start`.
    pub fn kicked(&self, start: ArrayView1<'_, f64>) -> (Array1<f64>, f64) {
        let (mut best, mut noise) = (self.descend(start.to_owned()), Noise::default());
        for _ in 0..MAX_KICKS.min(KICKS_PER_VARIABLE * self.bounds.len()) {
            let mut w = best.0.clone();
            for (y, [lower, upper]) in w.iter_mut().skip(1).zip(&self.bounds) {
                if noise.uniform() * KICKED_ONE_IN < 1.0 {
                    *y = lower + upper - *y;
                }
            }
            best = lower_of(best, self.descend(w));
        }
        best
    }

    /// The same from random points with the mean and covariance of the lifted point that `points` make.
    pub fn sampled(&self, points: ArrayView2<'_, f64>) -> (Array1<f64>, f64) {
        let t = points.column(0);
        let mean = t.dot(&points) / t.dot(&t);
        let (mut best, mut noise) = (self.descend(mean.clone()), Noise::default());
        for _ in 0..SAMPLES {
            // Uniform weights of variance 1.
            let weights = Array1::from_shape_simple_fn(t.len(), || 12.0_f64.sqrt() * (noise.uniform() - 0.5));
            let drawn = weights.dot(&points) / t.dot(&t).sqrt();
            best = lower_of(best, self.descend(&mean * (1.0 - drawn[0]) + drawn));
        }
        best
    }

    /// Each step minimises `f - value g` along one variable, and so lowers the ratio.
    fn descend(&self, mut w: Array1<f64>) -> (Array1<f64>, f64) {
        w[0] = 1.0;
        w.slice_mut(s![1..])
            .iter_mut()
            .zip(&self.bounds)
            .for_each(|(y, [lower, upper])| *y = y.max(*lower).min(*upper));
        let mut images = self.forms.map(|form| form.dot(&w).to_vec());
        // The forms are symmetric, so either order of storage gives their rows.
        let entries = self.forms.map(|form| form.as_slice_memory_order().expect("an owned matrix is contiguous"));
        let mut values = [0, 1].map(|k| w.dot(&ArrayView1::from(&images[k])));
        for _ in 0..MAX_SWEEPS {
            let mut has_moved = false;
            for (j, &[lower, upper]) in (1..).zip(&self.bounds) {
                let value = values[0] / values[1];
                let slope = images[0][j] - value * images[1][j];
                let curvature = self.forms[0][[j, j]] - value * self.forms[1][[j, j]];
                let target = if curvature > 0.0 {
                    (w[j] - slope / curvature).max(lower).min(upper)
                } else if slope + curvature * (0.5 * (lower + upper) - w[j]) > 0.0 {
                    lower
                } else {
                    upper
                };
                let step = target - std::mem::replace(&mut w[j], target);
                for (k, form) in self.forms.iter().enumerate().filter(|_| step != 0.0) {
                    values[k] += step * (2.0 * images[k][j] + step * form[[j, j]]);
                    axpy(&mut images[k], step, &entries[k][j * w.len()..][..w.len()]);
                }
                has_moved |= step.abs() > LEAST_MOVE * (upper - lower);
            }
            if !has_moved {
                break;
            }
        }
        (w, if values[1] > 0.0 { values[0] / values[1] } else { f64::INFINITY })
    }
}

fn lower_of(best: (Array1<f64>, f64), other: (Array1<f64>, f64)) -> (Array1<f64>, f64) {
    if other.1 < best.1 { other } else { best }
}

/// A linear congruential generator with Knuth's constants. It always starts alike, so that a solve repeats itself.
#[derive(Default)]
struct Noise(u64);

impl Noise {
    /// In `[0, 1)`.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1_u64 << 53) as f64
    }
}
