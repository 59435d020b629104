//! The triangle inequalities that a splitting carries, as constraints `T_k . Y >= 0` on three entries of `Y`.
//!
//! The projection of `S` onto them and the sign cone is `max(0, S + sum m_k T_k)` for the best multipliers `m >= 0`.
//! Hildreth's method improves one multiplier at a time. A few sweeps from the last multipliers do, because those are
//! a part of the splitting's state and converge with it.

use super::frame::Frame;
use super::{Interval, Triangle};
use qfrac_linalg::kernels::packed_offset;

/// A triangle as a unit vector in the packed `Y`.
struct Cut {
    entries: [u32; 3],
    coefficients: [f64; 3],
}

#[derive(Default)]
pub(super) struct TrianglePool {
    /// The multipliers over the penalty.
    pub multipliers: Vec<f64>,
    cuts: Vec<Cut>,
    /// Each one's triangle, and the length that it was divided by.
    sources: Vec<(Triangle, f64)>,
}

impl TrianglePool {
    /// Adds a triangle. Its weight is over the penalty, and otherwise in the region's own units.
    pub fn push(&mut self, frame: &Frame, intervals: &[Interval], triangle: Triangle, weight: f64) {
        let products = triangle.products(intervals);
        let coefficients = products.map(|([a, b], coefficient)| coefficient / (frame.scales[a] * frame.scales[b]));
        let length = coefficients.iter().map(|c| c * c).sum::<f64>().sqrt();
        let entries = products.map(|([a, b], _)| (packed_offset(a.max(b)) + a.min(b)) as u32);
        self.cuts.push(Cut { entries, coefficients: coefficients.map(|c| c / length) });
        self.sources.push((triangle, length));
        // A packed entry stands for both `Y_ab` and `Y_ba`.
        self.multipliers.push(0.5 * weight * length);
    }

    /// The triangles with a positive multiplier, and their weights as [`Self::push`] takes them.
    pub fn active(&self) -> impl Iterator<Item = (Triangle, f64)> {
        let active = self.sources.iter().zip(&self.multipliers).filter(|&(_, &multiplier)| multiplier > 0.0);
        active.map(|(&(triangle, length), multiplier)| (triangle, 2.0 * multiplier / length))
    }

    /// Adds `factor sum m_k T_k` to `x`.
    pub fn add_to(&self, x: &mut [f64], factor: f64) {
        for (cut, multiplier) in self.cuts.iter().zip(&self.multipliers) {
            cut.add_to(x, factor * multiplier);
        }
    }

    /// One sweep over the multipliers. `shifted` is `S + sum m_k T_k`, on entry and on return.
    pub fn sweep(&mut self, shifted: &mut [f64]) {
        for (cut, multiplier) in self.cuts.iter().zip(&mut self.multipliers) {
            let slack: f64 = (0..3).map(|e| cut.coefficients[e] * shifted[cut.entries[e] as usize].max(0.0)).sum();
            let improved = (*multiplier - slack).max(0.0);
            cut.add_to(shifted, improved - *multiplier);
            *multiplier = improved;
        }
    }
}

impl Cut {
    fn add_to(&self, x: &mut [f64], factor: f64) {
        (0..3).for_each(|e| x[self.entries[e] as usize] += factor * self.coefficients[e]);
    }
}
