//! Proofs for an unbounded region on which the Lagrangian is flat in some directions, as in a linear program.
//!
//! There it can only be semidefinite, which floating point cannot show. It passes if its curvature and its slope
//! along those directions cancel to rounding, each measured against its own terms. A small slope that is real,
//! because no term cancels it, fails however large the other coefficients are.

use super::{Combination, Multipliers, Objective, Region};
use ndarray::{Array1, Array2, Axis, s};
use qfrac_linalg::{Cholesky, eigh, gram, matmul, nonnegative_least_squares};

/// As a whole, the form may curve down by this much of the objective's terms. A checker grants more.
const TOLERANCE: f64 = 5e-15;
/// A proof of emptiness must spare this part of its constant, or the tolerance could empty a single point.
const SPARED: f64 = 1e-5;
/// A slope has cancelled if this part of its terms is left: the accuracy of an interior-point method's multipliers.
const CANCELLED: f64 = 2e-10;
/// Or if it is this part of the largest slope's terms, as a change of basis mixes their rounding errors.
const MIXED_ROUNDING: f64 = 1e-14;

impl Region<'_> {
    /// For each entry of the Lagrangian, the sum of its terms' magnitudes.
    pub(super) fn term_sizes(&self, objective: &Objective, level: f64, multipliers: &Multipliers) -> Array2<f64> {
        let mut sizes = Array2::zeros((self.set.dim(), self.set.dim()));
        for (&u, (f, g)) in multipliers.weights.iter().zip(&objective.ratios) {
            sizes += &((f.matrix.abs() + g.matrix.abs() * level.abs()) * u);
        }
        multipliers.quadratics.iter().zip(self.quadratics()).for_each(|(&v, h)| sizes.scaled_add(v, &h.matrix.abs()));
        let (rows, cones) = (self.rows.abs(), self.cone_rows.abs());
        for (weights, right) in [(&multipliers.pairs, &rows), (&multipliers.cone_pairs, &cones)] {
            let right = matmul(weights.abs().view(), right.slice(s![..weights.ncols(), ..]));
            sizes += &matmul(rows.slice(s![..weights.nrows(), ..]).t(), right.view());
        }
        for pair in &multipliers.products {
            let [left, right] = [&pair.0, &pair.1].map(|side| {
                side.rows.dot(&rows.slice(s![..side.rows.len(), ..]))
                    + side.cones.abs().dot(&cones.slice(s![..side.cones.len(), ..]))
            });
            sizes += &(left.insert_axis(Axis(1)) * right);
        }
        (&sizes + &sizes.t()) / 2.0
    }

    /// Tests a Lagrangian with these term sizes, of which `own` is the objective's share. Slopes that the rows
    /// can absorb are moved into a further product with `t`, which is returned.
    pub(super) fn flat_proof(
        &self,
        mut form: Array2<f64>,
        mut terms: Array2<f64>,
        own: f64,
    ) -> Option<Option<(Combination, Combination)>> {
        let curvature = form.slice(s![1.., 1..]);
        let is_bare = |j: usize| terms[[j + 1, j + 1]] == 0.0 && curvature.row(j).iter().any(|&entry| entry != 0.0);
        if form[[0, 0]] <= 0.0 || curvature.is_empty() || (0..curvature.nrows()).any(is_bare) {
            return None;
        }
        let units = terms.diag().slice(s![1..]).mapv(|size| if size > 0.0 { size.sqrt() } else { 1.0 });
        let eigen = eigh((&curvature / &units / units.view().insert_axis(Axis(1))).view()).ok()?;
        let zero = self.set.noise * eigen.values.fold(1.0, |size: f64, value| size.max(value.abs()));
        let flat = eigen.values.iter().take_while(|&&value| value <= 2.0 * zero).count();
        if eigen.values[0] < -zero {
            return None;
        }
        let directions = eigen.vectors.slice(s![.., ..flat]);
        let projector = gram(directions.t(), directions.t());
        let slopes = |matrix: &Array2<f64>| -> Array1<f64> { &matrix.row(0).slice(s![1..]) / &units };
        let has_cancelled = |form: &Array2<f64>, terms: &Array2<f64>| {
            let largest = terms.slice(s![0, 1..]).fold(0.0, |largest: f64, &size| largest.max(size));
            let allowed = projector.abs().dot(&slopes(terms)) * CANCELLED + (MIXED_ROUNDING * largest) / &units;
            projector.dot(&slopes(form)).iter().zip(&allowed).all(|(slope, &allowed)| slope.abs() <= allowed)
        };

        let passes = |form: &Array2<f64>, terms: &Array2<f64>| {
            let pulls = slopes(form).dot(&eigen.vectors);
            let dip: f64 =
                pulls.iter().zip(&eigen.values).skip(flat).map(|(pull, value)| pull * pull / (value - zero)).sum();
            let constant = form[[0, 0]] - self.set.noise * terms[[0, 0]];
            let (tolerance, spared) =
                if own > 0.0 { (TOLERANCE * own, 0.0) } else { (TOLERANCE * constant, SPARED * constant) };
            let mut granted = form.clone();
            granted[[0, 0]] = constant - tolerance - spared;
            has_cancelled(form, terms) && constant > dip && Cholesky::shifted(granted.view(), tolerance).is_some()
        };
        if passes(&form, &terms) {
            return Some(None);
        }

        let half_t = 0.5 * self.rows[[0, 0]];
        let effects = matmul((&self.rows.slice(s![.., 1..]) / &units).view(), directions) * half_t;
        let target = effects.dot(&slopes(&form).dot(&directions));
        let rows = nonnegative_least_squares(gram(effects.t(), effects.t()).view(), target.view(), || false);
        for (matrix, change) in
            [(&mut form, rows.dot(&self.rows) * -half_t), (&mut terms, rows.dot(&self.rows.abs()) * half_t)]
        {
            matrix.row_mut(0).scaled_add(1.0, &change);
            matrix.column_mut(0).scaled_add(1.0, &change);
        }
        let t = Combination { rows: Array1::ones(1), ..Combination::default() };
        passes(&form, &terms).then_some(Some((t, Combination { rows, ..Combination::default() })))
    }
}
