//! Anderson acceleration (type II) of a fixed-point iteration `x -> x + f(x)`.

use qfrac_linalg::kernels::{axpy, dot, solve_small, vectorised};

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
    last_residual: Vec<f64>,
    /// The plain step from the last accepted point.
    last_step: Vec<f64>,
    last_norm: f64,
    gram: [[f64; MEMORY]; MEMORY],
    /// Each stored residual change, dotted with the last residual.
    overlaps: [f64; MEMORY],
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
            last_residual: vec![0.0; len],
            last_step: vec![0.0; len],
            last_norm: f64::INFINITY,
            gram: Default::default(),
            overlaps: Default::default(),
            seen: 0,

            reaches: Default::default(),
        }
    }

    /// Forgets the history, as the map has changed.
    pub fn reset(&mut self) {
        self.seen = 0;
    }

    /// Moves `x` to the next point, given its residual and the residual's norm.
    pub fn advance(&mut self, x: &mut [f64], residual: &[f64], norm: f64) {
        if self.seen > 1 && norm > MAX_GROWTH * self.last_norm {
            x.copy_from_slice(&self.last_step);
            return self.reset();
        }
        let len = x.len();
        let (stored, slot) = (self.seen.min(MEMORY), self.seen.saturating_sub(1) % MEMORY);
        let residual_change = &mut self.residual_changes[slot * len..][..len];
        let step_change = &mut self.step_changes[slot * len..][..len];
        let (last_residual, last_step) = (&mut self.last_residual[..len], &mut self.last_step[..len]);
        let residual = &residual[..len];
        vectorised(
            #[inline(always)]
            || {
                for i in 0..len {
                    x[i] += residual[i];
                    step_change[i] = (x[i] - last_step[i]) as f32;
                    last_step[i] = x[i];
                    last_residual[i] = residual[i] - last_residual[i];
                    residual_change[i] = last_residual[i] as f32;
                }
            },
        );
        self.gram[slot][slot] = dot(last_residual, last_residual);
        self.reaches[slot] = dot(step_change, step_change);
        last_residual.copy_from_slice(residual);
        (self.last_norm, self.seen) = (norm, self.seen + 1);

        // The new row of the Gram matrix is the change in the overlaps, so one pass gives both.
        for (j, change) in self.residual_changes.chunks_exact(len).take(stored).enumerate() {
            let overlap = dot(change, residual);
            if j != slot {
                self.gram[j][slot] = overlap - self.overlaps[j];
                self.gram[slot][j] = self.gram[j][slot];
            }
            self.overlaps[j] = overlap;
        }
        let mut system = [0.0; MEMORY * MEMORY];
        for i in 0..stored {
            system[i * stored..][..stored].copy_from_slice(&self.gram[i][..stored]);

            system[i * stored + i] += REGULARISATION * self.gram[i][i] + DRIFT_DAMPING * self.reaches[i];
        }
        let mut weights = self.overlaps;
        if solve_small(stored, &mut system, &mut weights[..stored]).is_err() {
            return self.reset();
        }
        for (weight, change) in weights[..stored].iter().zip(self.step_changes.chunks_exact(len)) {
            axpy(x, -weight, change);
        }
    }
}
