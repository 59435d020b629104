//! The enhanced second-order cone relaxation (8).

use super::interval::Hulls;
use super::{Interval, Reduction};
use ndarray::Array1;
use qfrac_model::{Monitor, Status};

/// The solution of (8) over a box.
#[derive(Clone, Debug)]
pub struct EnhancedBound {
    /// `Optimal`, `Infeasible`, or the limit that left `xi` and `excess` unreliable.
    pub status: Status,
    /// A proven bound, whatever the status.
    pub bound: f64,
    /// The relaxed point.
    pub xi: Array1<f64>,
    /// `t_i - xi_i^2`.
    pub excess: Array1<f64>,
}

impl Reduction {
    /// Solves (8) over a box.
    ///
    /// With multipliers for `SV xi >= 0` and `sum t = 1`, the Lagrangian splits into one parabola a coordinate.
    /// So the bound is a closed form that holds for any multipliers.
    pub fn enhanced(&self, ranges: &[Interval], monitor: &Monitor) -> EnhancedBound {
        let hulls = Hulls(ranges);
        let mut program = hulls.program(&[hulls.squares(self.spectrum.iter().copied().enumerate(), 0.0)]);
        let cone = program.nonnegative(self.rows.outer_iter().map(|row| hulls.values(row.iter().copied().enumerate())));
        let sphere = program.zero([hulls.squares((0..ranges.len()).map(|i| (i, 1.0)), -1.0)]);
        program.refine = false;
        let answer = program.solve(monitor);

        let (weights, level) = (answer.nonnegative(&cone), answer.z[sphere.start]);
        let pull = weights.dot(&self.rows);
        let bound = self.proven(weights.sum() + level.abs(), |objective| {
            let parabola = |i: usize| ranges[i].least(objective * self.spectrum[i] - level, -pull[i]);
            level + (0..ranges.len()).map(parabola).sum::<f64>()
        });
        let (xi, excess) = hulls.read(&answer.x);
        EnhancedBound { status: answer.hint.status_with(bound), bound, xi, excess }
    }
}
