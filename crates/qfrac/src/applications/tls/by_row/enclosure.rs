//! Bounds that hold every fit as good as a known one.
//!
//! Let `q(x) = sum_j m_j z_j^2` with `m >= 0`, and let each row's denominator be at most `p_i q(x)`. A fit whose
//! objective is at most `U` then has
//!
//! ```text
//! sum_i (d_i'z)^2 / p_i  -  U q(x)  <=  0
//! ```
//!
//! If that quadratic is strictly convex, the fit lies in its ellipsoid. Two kinds of `q` serve:
//!
//! - For any `m`, `p_i = max_j s_ij^2 / m_j` does everywhere. With one predictor and a large `m` for the response,
//!   the ellipsoid exists if the known fit beats every vertical line, and nothing else could bound the slope.
//! - Within finite bounds, `q = 1` does, with `p_i` the denominator's largest value there.
//!
//! Where neither gives an ellipsoid, no bound is added, and the fit is stated on a sphere.

use super::Rows;
use crate::Problem;
use crate::applications::tls::errors::normal;
use ndarray::{Array1, Axis, s};
use qfrac_linalg::{Cholesky, gram};

/// `U` exceeds the known fit's objective by this share of it, and by this share of its terms: far more than rounding.
const LEVEL_MARGINS: (f64, f64) = (1e-2, 1e-10);
/// The quadratic's least eigenvalue must be this share of its terms. Its inverse then errs by under 1e-6.
const LEAST_CURVATURE: f64 = 1e-8;
/// Each half-width is multiplied by this, which covers that error.
const WIDENING: f64 = 1.01;
/// The response's `m`, in multiples of the one at which it matches the predictors' terms at the known fit.
const RESPONSE_SHARES: [f64; 5] = [1e-2, 1.0, 1e2, 1e4, 1e8];
/// Narrower bounds give smaller denominators, and those narrower bounds. That soon settles.
const CONTRACTIONS: usize = 12;

/// The bounds of `set`, narrowed around `known`, which is feasible.
pub fn bounds(rows: &Rows, set: &Problem, known: &Array1<f64>) -> (Array1<f64>, Array1<f64>) {
    let n = known.len();
    let level = (1.0 + LEVEL_MARGINS.0) * rows.misfit(known.view()) + LEVEL_MARGINS.1 * rows.terms_at(known.view());
    let mut found = Enclosure { rows, known, level, lower: set.lower().to_owned(), upper: set.upper().to_owned() };
    let (variances, mut shares) = (rows.deviations.pow2(), rows.typical_deviations().pow2());
    let typical_variance = shares.dot(&normal(known.view()).pow2());
    // A term without error is zero, also where its `m` is or its coefficient has no bound.
    let term = |variance: f64, factor: f64| if variance > 0.0 { variance * factor } else { 0.0 };
    for share in RESPONSE_SHARES {
        shares[n] = share * typical_variance;
        let factors =
            variances.map_axis(Axis(1), |row| (0..=n).map(|j| term(row[j], 1.0 / shares[j])).fold(0.0, f64::max));
        found.narrow(&factors, &shares);
    }
    let constant = Array1::from_shape_fn(n + 1, |j| f64::from(j == n));
    for _ in 0..CONTRACTIONS {
        let reach = normal(Array1::from_shape_fn(n, |j| found.upper[j].max(-found.lower[j])).view()).pow2();
        let largest = variances.map_axis(Axis(1), |row| (0..=n).map(|j| term(row[j], reach[j])).sum());
        found.narrow(&largest, &constant);
    }
    (found.lower, found.upper)
}

struct Enclosure<'a> {
    rows: &'a Rows,
    known: &'a Array1<f64>,
    /// `U`.
    level: f64,
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Enclosure<'_> {
    /// Narrows the bounds to the ellipsoid of `p` and `m`, if there is one.
    fn narrow(&mut self, factors: &Array1<f64>, shares: &Array1<f64>) {
        for (j, (centre, reach)) in self.ellipsoid(factors, shares).into_iter().flatten().enumerate() {
            // The known fit stays within the bounds, whatever rounding does.
            self.lower[j] = self.lower[j].max((centre - reach).next_down().min(self.known[j]));
            self.upper[j] = self.upper[j].min((centre + reach).next_up().max(self.known[j]));
        }
    }

    /// Each coefficient's centre and half-width. In the step `y` from the known fit the quadratic is
    /// `y'Hy + 2g'y - h`, whose ellipsoid has the centre `-H^-1 g` and reaches `sqrt((h + g'H^-1 g) (H^-1)_jj)`.
    fn ellipsoid(&self, factors: &Array1<f64>, shares: &Array1<f64>) -> Option<Vec<(f64, f64)>> {
        let (n, roots) = (self.known.len(), factors.sqrt());
        let residuals = self.rows.residuals(self.known.view()) / &roots;
        let columns = &self.rows.data.slice(s![.., ..n]) / &roots.insert_axis(Axis(1));
        let pull = &shares.slice(s![..n]) * self.level;
        let depth = self.level * shares.dot(&normal(self.known.view()).pow2()) - residuals.dot(&residuals);

        // In these units, the terms of each diagonal entry of `H` sum to 1 in size.
        let units = (columns.pow2().sum_axis(Axis(0)) + &pull).sqrt();
        let slope = (residuals.dot(&columns) - &pull * self.known) / &units;
        let columns = columns / &units;
        let mut curvature = gram(columns.view(), columns.view());
        curvature.diag_mut().scaled_add(-1.0, &(pull / units.pow2()));
        Cholesky::shifted(curvature.view(), -LEAST_CURVATURE * n as f64)?;
        let factor = Cholesky::new(curvature)?;

        let step = factor.solve(slope.view());
        let radius = depth + slope.dot(&step);
        let extent = |j: usize| {
            let inverse = factor.solve(Array1::from_shape_fn(n, |k| f64::from(k == j)).view())[j];
            (self.known[j] - step[j] / units[j], WIDENING * (radius * inverse).sqrt() / units[j])
        };
        let extents: Vec<_> = (0..n).map(extent).collect();
        (depth > 0.0 && extents.iter().all(|(centre, reach)| (centre + reach).is_finite())).then_some(extents)
    }
}
