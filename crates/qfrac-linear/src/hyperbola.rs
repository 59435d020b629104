//! A sum's products `t s`, as differences of squares along an axis `u = t + k s` (Konno and Kuno 1992):
//!
//! ```text
//! 4 k t s = u^2 - (t - k s)^2.
//! ```
//!
//! A ratio needs `t s` from above. That takes the secant of `u^2` and a tangent of the other square. So the search has
//! one dimension for each ratio where McCormick's rows have two, and a split leaves a quarter of the error, not a half.

use crate::frame::{Frame, Row};
use crate::function::Function;
use crate::model::Model;
use qfrac_model::certificate::{End, Fact};
use qfrac_verify::rules::Bounds;

/// The axis is this much flatter than the diagonal of the root's box, where `t` has more slack than `s`.
const SLANT: f64 = 0.6;
/// A tangent is added if its square is short by this share of the product's error, and by the second number.
const SHARE_OF_ERROR: f64 = 0.03;
const LEAST_VIOLATION: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Hyperbola {
    pub t: usize,
    pub s: usize,
    pub u: usize,
    k: f64,
    /// The equality `t + k s - u = 0`.
    equality: usize,
}

impl Model {
    /// An axis for each ratio of a sum whose two variables are still wide in this box, along the box's diagonal.
    pub fn diagonals(&self, bounds: &Bounds) -> Vec<Vec<(usize, f64)>> {
        let (n, terms, width) = (self.given.n, self.given.ratios.len(), |j: usize| bounds.0[j].high - bounds.0[j].low);
        let axis = |t: usize| {
            Some(width(t) / width(t + terms) * SLANT).filter(|k| k.is_normal()).map(|k| vec![(t, 1.0), (t + terms, k)])
        };
        (n..n + terms).filter(|_| self.is_sum() && !self.given.has_few_variables()).filter_map(axis).collect()
    }

    pub(crate) fn hyperbolas(&self) -> impl Iterator<Item = Hyperbola> {
        let axes = &self.given.axes;
        axes.iter().enumerate().filter(|_| self.is_sum()).map(|(a, axis)| {
            let ((t, _), (s, k)) = (axis.linear[0], axis.linear[1]);
            Hyperbola { t, s, k, u: self.n() - axes.len() + a, equality: self.equalities - axes.len() + a }
        })
    }

    /// A cut is kept as the square `-(t - k s - c)^2` alone. This finds its hyperbola, and `c`.
    pub(crate) fn hyperbola_of(&self, cut: &Fact) -> Option<(Hyperbola, f64)> {
        let Fact::Square(slopes, constant) = cut else { return None };
        self.hyperbolas().find(|own| slopes[..] == [(own.t, 1.0), (own.s, -own.k)]).map(|own| (own, -constant))
    }
}

impl Hyperbola {
    /// The cut at the relaxed point, if that violates it.
    pub fn separate(self, frame: &Frame<'_>, columns: &[f64], x: &[f64]) -> Option<Fact> {
        let Self { t, s, u, k, .. } = self;
        let (range, area) = (frame.ranges[u], 4.0 * k * frame.scales[t] * frame.scales[s]);
        let allowed = (columns[u] - range.low) * (range.high - columns[u]) * frame.scales[u].powi(2) / area;
        let error = columns[frame.column(t, s)] - columns[t] * columns[s];
        (error - allowed > LEAST_VIOLATION.max(SHARE_OF_ERROR * error))
            .then(|| Fact::Square(vec![(t, 1.0), (s, -k)], k * x[s] - x[t]))
    }

    /// Adds `4 k t s - (low + high) u + low high + 2 c (t - k s) - c^2`, where `u` lies from `low` to `high`.
    pub fn add_cut(self, frame: &Frame<'_>, row: &mut Row, c: f64) -> Option<()> {
        let Self { t, s, u, k, .. } = self;
        let [low, high] = [End::Lower(u), End::Upper(u)].map(|end| frame.anchors[u] + frame.scales[u] * frame.at(end));
        let linear = vec![(u, -(low + high)), (t, 2.0 * c), (s, -2.0 * c * k)];
        let cut = Function { constant: low * high - c * c, linear, products: vec![(t, s, 4.0 * k)] };
        cut.constant.is_finite().then(|| frame.add_function(row, 1.0, &cut))
    }

    /// What the cuts of this total weight hold beside their squares: the secant, and `(t + k s)^2 - u^2`.
    pub fn rest(self, weight: f64) -> [(f64, Fact); 4] {
        let Self { t, s, u, k, equality } = self;
        let multiple = |factor: f64, j: usize| (weight * factor, Fact::Multiple(equality, j, 0.0));
        [(weight, Fact::Corner(End::Lower(u), End::Upper(u))), multiple(1.0, t), multiple(k, s), multiple(1.0, u)]
    }
}
