//! The classical second-order cone relaxation (6).

use super::Reduction;
use super::interval::Hulls;
use ndarray::{Array1, s};
use qfrac_linalg::gram;
use qfrac_model::{Monitor, Status};

impl Reduction {
    /// The status and the proven bound of (6).
    pub fn classical(&self, monitor: &Monitor) -> (Status, f64) {
        let (order, negative) = (self.spectrum.len(), self.spectrum.iter().filter(|&&sigma| sigma < 0.0).count());
        // The pairs are (w_i, gamma_i), then (eta_i'w, tau_i) for each negative eigenvalue.
        let mut ranges = self.ranges(self.null_basis.view(), order, monitor);
        ranges.extend(self.ranges(self.rows.view(), negative, monitor));
        let hulls = Hulls(&ranges);

        let convex_vectors = self.eigenvectors.slice(s![.., negative..]);
        let convex_values = self.spectrum.slice(s![negative..]);
        let convex = gram((&convex_vectors * &convex_values).t(), convex_vectors.t());
        let centres: Array1<f64> = ranges[..order].iter().map(|range| range.centre()).collect();
        let mut program = hulls.program(&[
            hulls.squares((0..negative).map(|i| (order + i, self.spectrum[i])), 0.0),
            hulls.values((2.0 * convex.dot(&centres)).into_iter().enumerate()),
        ]);
        for ((i, j), value) in convex.indexed_iter().filter(|(_, value)| **value != 0.0) {
            program.quadratic(2 * i, 2 * j, 0.25 * value * ranges[i].width() * ranges[j].width());
        }
        let cone =
            program.nonnegative(self.null_basis.outer_iter().map(|row| hulls.values(row.iter().copied().enumerate())));
        let sphere = program.zero([hulls.squares((0..order).map(|i| (i, 1.0)), -1.0)]);
        let links = program.zero((0..negative).map(|i| {
            hulls.values(self.eigenvectors.column(i).iter().map(|eta| -eta).enumerate().chain([(order + i, 1.0)]))
        }));
        program.refine = false;
        let answer = program.solve(monitor);

        let (weights, level) = (answer.nonnegative(&cone), answer.z[sphere.start]);
        let links = answer.z.slice(s![links]);
        let pull = weights.dot(&self.null_basis) - self.eigenvectors.slice(s![.., ..negative]).dot(&links);
        // The convex part lies above its tangent at the relaxed point.
        let w = hulls.read(&answer.x).0.slice_move(s![..order]);
        let half_slope = convex.dot(&w);
        let bound = self.proven(weights.sum() + level.abs() + links.abs().sum() + w.dot(&w), |objective| {
            let plain = (0..order).map(|i| ranges[i].least(-level, 2.0 * objective * half_slope[i] - pull[i]));
            let concave = (0..negative).map(|i| ranges[order + i].least(objective * self.spectrum[i], -links[i]));
            level - objective * half_slope.dot(&w) + plain.chain(concave).sum::<f64>()
        });
        (answer.hint.status_with(bound), bound)
    }
}
