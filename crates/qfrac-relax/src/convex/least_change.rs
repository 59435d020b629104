//! The least change that removes a residual: minimise `u'Hu + |v|^2` subject to `H u + C v = -residual`.
//!
//! Then `v = C'u` and `(H + C C') u = -residual`. That system may be singular, so a small multiple of its diagonal is
//! added, and the caller repeats the step. It is factored in augmented form, where a long column costs no fill.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// The share of the diagonal that is added. The factor then keeps about four digits, which each step gains.
const REGULARISATION: f64 = 1e-12;

/// The entries of one column of `C`, by equation and without repeats.
pub(super) type Column = Vec<(usize, f64)>;

pub(super) struct LeastChange {
    factor: QDLDLFactorisation<f64>,
    /// What each equation is multiplied by. Zero for one that nothing can change.
    scales: Vec<f64>,
    columns: usize,
}

impl LeastChange {
    /// `curvature` has the entries of the upper triangle of `H`; repeats are summed.
    pub fn new(equations: usize, curvature: &[(usize, usize, f64)], columns: &[Column]) -> Option<Self> {
        let mut diagonal = vec![0.0; equations];
        curvature.iter().filter(|entry| entry.0 == entry.1).for_each(|&(j, _, h)| diagonal[j] += h);
        columns.iter().flatten().for_each(|&(j, c)| diagonal[j] += c * c);
        let scales: Vec<f64> = diagonal.iter().map(|&d| if d.is_normal() { d.powf(-0.5) } else { 0.0 }).collect();

        let mut entries: Vec<_> = curvature.iter().map(|&(i, j, h)| (i, j, h * scales[i] * scales[j])).collect();
        entries.extend((0..equations).map(|j| (j, j, REGULARISATION)));
        for (column, k) in columns.iter().zip(equations..) {
            entries.extend(column.iter().map(|&(j, c)| (j, k, c * scales[j])).chain([(k, k, -1.0)]));
        }
        let order = equations + columns.len();
        if order == 0 || entries.iter().any(|entry| !entry.2.is_finite()) {
            return None;
        }
        let (rows, places) = entries.iter().map(|&(i, j, _)| (i, j)).unzip();
        let matrix = CscMatrix::new_from_triplets(order, order, rows, places, entries.iter().map(|e| e.2).collect());
        let settings = QDLDLSettings {
            Dsigns: Some((0..order).map(|k| if k < equations { 1 } else { -1 }).collect()),
            regularize_eps: 0.1 * REGULARISATION,
            regularize_delta: 1e3 * REGULARISATION,
            ..QDLDLSettings::default()
        };
        let factor = QDLDLFactorisation::new(&matrix, Some(settings)).ok()?;
        Some(Self { factor, scales, columns: columns.len() })
    }

    /// `u` and `v`, if they are finite.
    pub fn solve(&mut self, residual: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut u: Vec<f64> = residual.iter().zip(&self.scales).map(|(r, scale)| -r * scale).collect();
        u.resize(self.scales.len() + self.columns, 0.0);
        self.factor.solve(&mut u);
        let v = u.split_off(self.scales.len());
        u.iter_mut().zip(&self.scales).for_each(|(u, scale)| *u *= scale);
        u.iter().chain(&v).all(|value| value.is_finite()).then_some((u, v))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dependent_equations_in_other_units_get_the_shortest_answer() {
        let columns = [vec![(0, 3.0), (1, 3e9)], vec![(0, 4.0), (1, 4e9)]];
        let (_, v) = LeastChange::new(2, &[], &columns).unwrap().solve(&[-25.0, -25e9]).unwrap();
        assert!((v[0] - 3.0).abs() < 1e-2 && (v[1] - 4.0).abs() < 1e-2, "{v:?}");
    }
}
