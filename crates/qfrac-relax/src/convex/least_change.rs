//! The least change that removes a residual: minimise `u'Hu + |v|^2` subject to `H u + C v = -residual`.
//!
//! Then `v = C'u` and `(H + C C') u = -residual`. That system may be singular, so a small multiple of its diagonal is
//! added. It is factored in augmented form, where a long column costs no fill. That factor then steers the method of
//! conjugate residuals, which recovers the few directions that the added diagonal hides.

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

/// The share of the diagonal that is added. The factor then keeps about four digits.
const REGULARISATION: f64 = 1e-12;
/// A solve ends when the residual has fallen to this share, or after this many directions.
const REDUCTION: f64 = 1e-3;
const DIRECTIONS: usize = 20;
/// A direction that changes the residual by less than this share of its own length is in the null space.
const NULL: f64 = 1e-10;

/// The entries of one column of `C`, by equation and without repeats.
pub(super) type Column = Vec<(usize, f64)>;

pub(super) struct LeastChange {
    factor: QDLDLFactorisation<f64>,
    /// What each equation is multiplied by. Zero for one that nothing can change.
    scales: Vec<f64>,
    /// The entries of `H` and `C`, scaled, in the augmented matrix's numbering.
    entries: Vec<(usize, usize, f64)>,
    order: usize,
}

impl LeastChange {
    /// `curvature` has the entries of the upper triangle of `H`; repeats are summed.
    pub fn new(equations: usize, curvature: &[(usize, usize, f64)], columns: &[Column]) -> Option<Self> {
        let mut diagonal = vec![0.0; equations];
        curvature.iter().filter(|entry| entry.0 == entry.1).for_each(|&(j, _, h)| diagonal[j] += h);
        columns.iter().flatten().for_each(|&(j, c)| diagonal[j] += c * c);
        let scales: Vec<f64> = diagonal.iter().map(|&d| if d.is_normal() { d.powf(-0.5) } else { 0.0 }).collect();

        let mut entries: Vec<_> = curvature.iter().map(|&(i, j, h)| (i, j, h * scales[i] * scales[j])).collect();
        for (column, k) in columns.iter().zip(equations..) {
            entries.extend(column.iter().map(|&(j, c)| (j, k, c * scales[j])));
        }
        let order = equations + columns.len();
        if order == 0 || entries.iter().any(|entry| !entry.2.is_finite()) {
            return None;
        }
        let diagonal = (0..order).map(|k| (k, k, if k < equations { REGULARISATION } else { -1.0 }));
        let (rows, places, values) = entries.iter().copied().chain(diagonal).collect();
        let matrix = CscMatrix::new_from_triplets(order, order, rows, places, values);
        let settings = QDLDLSettings {
            Dsigns: Some((0..order).map(|k| if k < equations { 1 } else { -1 }).collect()),
            regularize_eps: 0.1 * REGULARISATION,
            regularize_delta: 1e3 * REGULARISATION,
            ..QDLDLSettings::default()
        };
        let factor = QDLDLFactorisation::new(&matrix, Some(settings)).ok()?;
        Some(Self { factor, scales, entries, order })
    }

    /// `u` and `v`, if they are finite.
    pub fn solve(&mut self, residual: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut wanted: Vec<f64> = residual.iter().zip(&self.scales).map(|(r, scale)| -r * scale).collect();
        let enough = REDUCTION.powi(2) * dot(&wanted, &wanted);
        let (mut u, mut earlier) = (vec![0.0; self.order], Vec::<(Vec<f64>, Vec<f64>)>::new());
        while earlier.len() < DIRECTIONS && dot(&wanted, &wanted) > enough {
            let mut direction = wanted.clone();
            direction.resize(self.order, 0.0);
            self.factor.solve(&mut direction);
            let mut image = self.image(&direction);
            for (other, its_image) in &earlier {
                let overlap = dot(&image, its_image) / dot(its_image, its_image);
                add(&mut image, -overlap, its_image);
                add(&mut direction, -overlap, other);
            }
            let (square, v) = (dot(&image, &image), &direction[wanted.len()..]);
            if !square.is_normal() || square < NULL * NULL * dot(v, v) {
                break;
            }
            let step = dot(&wanted, &image) / square;
            add(&mut u, step, &direction);
            add(&mut wanted, -step, &image);
            earlier.push((direction, image));
        }
        let v = u.split_off(self.scales.len());
        u.iter_mut().zip(&self.scales).for_each(|(u, scale)| *u *= scale);
        u.iter().chain(&v).all(|value| value.is_finite()).then_some((u, v))
    }

    /// `H u + C v`.
    fn image(&self, direction: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; self.scales.len()];
        for &(i, j, entry) in &self.entries {
            image[i] += entry * direction[j];
            if i != j && j < image.len() {
                image[j] += entry * direction[i];
            }
        }
        image
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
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
