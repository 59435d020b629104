//! What a relaxation leaves behind.

use super::{FeasibleCone, Form, Multipliers, Objective};
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::matmul;

/// A lifted point with less spread than this is near one point of the set.
const CONCENTRATED: f64 = 0.1;

/// A lifted point and multipliers: the result of a relaxation, and the start of the next.
#[derive(Clone, Debug, Default)]
pub struct Relaxed {
    /// Vectors `w`, one a row, whose outer products sum to the lifted point. The first is the heaviest.
    pub points: Array2<f64>,
    pub multipliers: Multipliers,
    /// An estimate, not a bound, of the relaxation's value with each form scaled to norm 1.
    pub value: f64,
    /// How far the multipliers may fall short of that value.
    pub error: f64,
    /// The part of the lifted point's trace outside its top eigenvector.
    pub spread: f64,
    /// The splitting's penalty; zero for the default.
    pub penalty: f64,
}

impl Relaxed {
    /// From orthogonal points in a frame's coordinates.
    pub(super) fn new(frame: &super::frame::Frame, points: Array2<f64>, value: f64, multipliers: Multipliers) -> Self {
        let masses = points.map_axis(Axis(1), |point| point.dot(&point));
        let spread = 1.0 - masses.first().map_or(1.0, |top| top / masses.sum());
        Self { points: frame.to_region(points), multipliers, value, error: 0.0, spread, penalty: 0.0 }
    }

    /// A start from one point and its multipliers.
    pub fn at(point: Array1<f64>, multipliers: Multipliers) -> Self {
        Self { points: point.insert_axis(Axis(0)), multipliers, ..Self::default() }
    }

    /// Whether the rows that vanish here are likely to vanish in a nearby relaxation too. That is so near one point;
    /// and between two bounds, where most variables settle at one of them however spread the others are.
    pub fn shows_active_rows(&self, set: &FeasibleCone) -> bool {
        !self.points.is_empty() && (self.spread < CONCENTRATED || !set.intervals.is_empty())
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let Multipliers { pairs, cone_pairs, triangles, .. } = &self.multipliers;
        size_of::<f64>() * (self.points.len() + pairs.len() + cone_pairs.len()) + size_of_val(&triangles[..])
    }

    /// The largest ratio at the lifted point: an estimate of the level that the relaxation can reach.
    pub fn level(&self, objective: &Objective) -> f64 {
        let ratios = objective.ratios.iter().filter(|_| !self.points.is_empty());
        ratios.map(|(f, g)| self.value_of(f) / self.value_of(g)).reduce(f64::max).unwrap_or(f64::NAN)
    }

    /// `sum u_i G_i` at the lifted point: the rate at which `value` rises as the level falls.
    pub fn weighted_denominator(&self, objective: &Objective) -> f64 {
        let terms = self.multipliers.weights.iter().zip(&objective.ratios).filter(|_| !self.points.is_empty());
        terms.map(|(u, (_, g))| u * self.value_of(g)).sum()
    }

    fn value_of(&self, form: &Form) -> f64 {
        (matmul(self.points.view(), form.matrix.view()) * &self.points).sum()
    }
}
