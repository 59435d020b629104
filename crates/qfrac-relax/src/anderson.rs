//! Anderson acceleration (type II) of a fixed-point iteration `x -> x + f(x)`.

use qfrac_linalg::kernels::{solve_small, vectorised};
use qfrac_linalg::single;

/// Past steps that are combined.
const MEMORY: usize = 10;
/// Added to the normal equations' diagonal, relative to it; it also covers the history's rounding.
const REGULARISATION: f64 = 1e-6;

/// The same, relative to the steps. It stops a steady drift, whose residual never changes, from being extrapolated.
const DRIFT_DAMPING: f64 = 1e-7;
/// An accelerated point whose residual grew by more than this factor is replaced by the plain step.
const MAX_GROWTH: f64 = 1.2;

pub(crate) struct Anderson {
    /// Differences of residuals and of plain steps. The history's traffic bounds the speed, so it is single precision.
    residual_changes: Vec<f32>,
    step_changes: Vec<f32>,
    rounded_residual: Vec<f32>,
    /// The plain step from the last accepted point.
    last_step: Vec<f64>,
    last_norm: f64,
    gram: [[f64; MEMORY]; MEMORY],
    /// Points accepted since the last reset.
    seen: usize,
    /// The squared norm of each stored step change.
    reaches: [f64; MEMORY],
}

impl Anderson {
    pub fn new(len: usize) -> Self {
        Self {
            residual_changes: vec![0.0; MEMORY * len],
            step_changes: vec![0.0; MEMORY * len],
            rounded_residual: vec![0.0; len],
            last_step: vec![0.0; len],
            last_norm: f64::INFINITY,
            gram: Default::default(),
            seen: 0,
            reaches: Default::default(),
        }
    }

    /// Forgets the history, as the map has changed.
    pub fn reset(&mut self) {
        self.seen = 0;
    }

    /// The same for a map of vectors with another length.
    pub fn resize(&mut self, len: usize) {
        self.residual_changes.resize(MEMORY * len, 0.0);
        self.step_changes.resize(MEMORY * len, 0.0);
        self.rounded_residual.resize(len, 0.0);
        self.last_step.resize(len, 0.0);
        self.reset();
    }

    /// Moves `x` to the next point, given its residual and the residual's norm.
    pub fn advance(&mut self, x: &mut [f64], residual: &[f64], norm: f64) {
        if self.seen > 1 && norm > MAX_GROWTH * self.last_norm {
            x.copy_from_slice(&self.last_step);
            return self.reset();
        }
        let (stored, slot) = (self.seen.min(MEMORY), self.seen.saturating_sub(1) % MEMORY);
        self.record(slot, x, residual);
        (self.last_norm, self.seen) = (norm, self.seen + 1);

        let len = x.len();
        let (newest, step_change) =
            (&self.residual_changes[slot * len..][..len], &self.step_changes[slot * len..][..len]);
        self.reaches[slot] = single::dots(step_change, step_change, step_change)[0];
        let mut weights = [0.0; MEMORY];
        for (j, change) in self.residual_changes.chunks_exact(len).take(stored).enumerate() {
            [weights[j], self.gram[j][slot]] = single::dots(change, &self.rounded_residual, newest);
            self.gram[slot][j] = self.gram[j][slot];
        }
        let mut system = [0.0; MEMORY * MEMORY];
        for i in 0..stored {
            system[i * stored..][..stored].copy_from_slice(&self.gram[i][..stored]);
            system[i * stored + i] += REGULARISATION * self.gram[i][i] + DRIFT_DAMPING * self.reaches[i];
        }
        if solve_small(stored, &mut system, &mut weights[..stored]).is_err() {
            return self.reset();
        }
        single::subtract_combination(x, &weights.map(|weight| weight as f32)[..stored], &self.step_changes);
    }

    /// Takes the plain step, and stores in `slot` how it and its residual differ from the last.
    fn record(&mut self, slot: usize, x: &mut [f64], residual: &[f64]) {
        let len = x.len();
        let (residual_change, step_change) =
            (&mut self.residual_changes[slot * len..], &mut self.step_changes[slot * len..]);
        vectorised(
            #[inline(always)]
            || {
                let steps = x.iter_mut().zip(residual).zip(&mut self.last_step).zip(step_change);
                for (((x, r), last), change) in steps {
                    *x += r;
                    (*change, *last) = ((*x - *last) as f32, *x);
                }
                for ((&r, last), change) in residual.iter().zip(&mut self.rounded_residual).zip(residual_change) {
                    (*change, *last) = ((r - f64::from(*last)) as f32, r as f32);
                }
            },
        );
    }
}
