//! `sum |x_j - c_j| <= most`: the gross exposure for `c = 0`, and the turnover for the current weights.
//!
//! The rises less the falls are `budget - sum c`. So only the falls need variables, and only where a weight can fall:
//!
//! ```text
//! f_j >= c_j - x_j,   f_j >= 0,   sum f <= (most - budget + sum c) / 2
//! ```

use super::Row;
use crate::applications::portfolio::weights::SUM_TOLERANCE;
use ndarray::{Array1, ArrayView1};

#[derive(Clone, Debug)]
pub struct Distance {
    /// `c`.
    pub centre: Array1<f64>,
    most: f64,
    /// The assets whose lower bound is below `c`.
    falling: Vec<usize>,
    pub most_fall: f64,
    pub most_rise: f64,
}

impl Distance {
    /// `None` if the budget alone is further from the centre than `most`.
    pub fn new(centre: Array1<f64>, most: f64, lower: &Array1<f64>, budget: f64) -> Option<Self> {
        let net_rise = budget - centre.sum();
        let is_reachable = net_rise.abs() <= most + SUM_TOLERANCE * centre.abs().sum();
        let falling = (0..centre.len()).filter(|&j| lower[j] < centre[j]).collect();
        let (most_fall, most_rise) = ((0.5 * (most - net_rise)).max(0.0), (0.5 * (most + net_rise)).max(0.0));
        is_reachable.then_some(Self { centre, most, falling, most_fall, most_rise })
    }

    /// With room for rounding. A choice of assets cannot move a little, so `0.1 + 0.1 + 0.1 > 0.3` would rule it out.
    pub fn loosened(self) -> Self {
        let room = SUM_TOLERANCE * (self.most + self.centre.abs().sum());
        Self { most_fall: self.most_fall + room, most_rise: self.most_rise + room, ..self }
    }

    /// The number of variables `f`.
    pub fn count(&self) -> usize {
        self.falling.len()
    }

    /// The least `f` for the weights `x / k`, times `k`.
    pub fn falls(&self, x: ArrayView1<'_, f64>, k: f64) -> Vec<f64> {
        self.falling.iter().map(|&j| (k * self.centre[j] - x[j]).max(0.0)).collect()
    }

    /// The rows, where `f` starts at the variable `first`.
    pub fn rows(&self, first: usize) -> impl Iterator<Item = Row> {
        let fall = |(&j, f)| Row { terms: vec![(j, -1.0), (f, -1.0)], end: -self.centre[j] };
        let total = Row { terms: (first..first + self.count()).map(|f| (f, 1.0)).collect(), end: self.most_fall };
        self.falling.iter().zip(first..).map(fall).chain((self.count() > 0).then_some(total))
    }

    pub fn allows(&self, x: ArrayView1<'_, f64>) -> bool {
        (&x - &self.centre).abs().sum() <= self.most
    }

    /// How much further from the centre than the empty portfolio the weights may be. Rounding is no room, and no lack of it.
    pub fn room_at_origin(&self) -> f64 {
        let room = self.most - self.centre.abs().sum();
        if room.abs() <= SUM_TOLERANCE * self.most { 0.0 } else { room }
    }

    /// Allowed weights that sum to zero stay allowed as they grow, until their long side is this large.
    /// With no room at the origin, the distance changes in proportion to them until one of them passes its centre.
    pub fn free_side(&self) -> f64 {
        let sizes = self.centre.iter().map(|weight| weight.abs()).filter(|&size| size > 0.0);
        if self.room_at_origin() > 0.0 { 0.5 * self.room_at_origin() } else { sizes.fold(f64::INFINITY, f64::min) }
    }
}
