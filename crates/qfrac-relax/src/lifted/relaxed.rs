//! What a relaxation leaves behind.

use super::Multipliers;
use super::frame::{Frame, tune};
use ndarray::{Array1, Array2, Axis};
use qfrac_linalg::{eigh, gram};

/// A second eigenvalue of the lifted point below this is rounding.
const RANK_ONE: f64 = 1e-9;

/// A lifted point and multipliers: the result of a relaxation, and the start of the next.
#[derive(Clone, Debug, Default)]
pub struct Relaxed {
    /// Vectors `w`, one a row, whose outer products sum to the lifted point. The first is the heaviest.
    pub points: Array2<f64>,
    pub multipliers: Multipliers,
    /// An estimate, not a bound, of the relaxation's value with each form scaled to norm 1.
    pub value: f64,
    /// The part of the lifted point's trace outside its top eigenvector.
    pub spread: f64,
    /// The hyperplane through the lifted point's centre, across its widest direction.
    pub split: Option<Array1<f64>>,
    /// The splitting's penalty; zero for the default.
    pub penalty: f64,
}

impl Relaxed {
    /// From orthogonal points in the frame's coordinates.
    pub(super) fn new(frame: &Frame, points: Array2<f64>, value: f64, multipliers: Multipliers) -> Self {
        let masses = points.map_axis(Axis(1), |point| point.dot(&point));
        let spread = 1.0 - masses.first().map_or(1.0, |top| top / masses.sum());
        let split = (spread > RANK_ONE).then(|| {
            let mut normal = points.row(1).to_owned();
            if tune("CHART", 0.0) > 0.0 {
                let t = frame.basis.row(0);
                let heights = points.dot(&t);
                let mean = heights.dot(&points) / heights.dot(&heights);
                let deviations = &points - &(&heights.view().insert_axis(Axis(1)) * &mean);
                if let Ok(e) = eigh(gram(deviations.t(), deviations.t()).view()) {
                    let v = e.vectors.column(masses.len() - 1).dot(&deviations);
                    normal = &v - &(&t * v.dot(&mean));
                }
            }
            let row = frame.row(&normal);
            &row / row.dot(&row).sqrt()
        });
        Self { points: frame.to_region(points), multipliers, value, spread, split, penalty: 0.0 }
    }

    /// A start from one point and its multipliers.
    pub fn at(point: Array1<f64>, multipliers: Multipliers) -> Self {
        Self { points: point.insert_axis(Axis(0)), multipliers, ..Self::default() }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of::<f64>() * (self.points.len() + self.multipliers.pairs.len() + self.multipliers.cone_pairs.len())
    }
}
