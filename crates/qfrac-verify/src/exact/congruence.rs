//! Symmetric elimination of a quadratic form in `z = (x, t)`, which decides whether it is semidefinite.

use super::{Rational, Sparse, has_stopped, is_negative, is_positive, size};
use qfrac_model::Monitor;

pub type Vector = Vec<Rational>;

/// A symmetric matrix: twice that of the form, which saves a division for each term.
#[derive(Clone)]
pub struct Matrix(Vec<Vector>);

impl Matrix {
    pub fn zeros(order: usize) -> Self {
        Self(vec![vec![Rational::ZERO; order]; order])
    }

    /// Adds `c z_i z_j` to the form.
    pub fn add(&mut self, i: usize, j: usize, c: Rational) {
        self.0[j][i] += &c;
        self.0[i][j] += c;
    }

    /// The form on the span of `basis`.
    pub fn restricted(&self, basis: &[Sparse]) -> Self {
        let images: Vec<Vector> = basis.iter().map(|v| self.0.iter().map(|row| super::dot(v, row)).collect()).collect();
        Self(basis.iter().map(|v| images.iter().map(|image| super::dot(v, image)).collect()).collect())
    }

    /// The entries that must vanish in a semidefinite form, as their row has no positive diagonal entry.
    /// There are none if all but those in the last column do.
    pub fn bare_entries(&self) -> Vec<(usize, usize, Rational)> {
        let last = self.0.len() - 1;
        let rows = (0..last).filter(|&i| !is_positive(&self.0[i][i]));
        let entries: Vec<_> = rows.flat_map(|i| (0..=last).map(move |j| (i, j, self.0[i][j].clone()))).collect();
        if entries.iter().all(|(_, j, entry)| *j == last || entry.is_zero()) { Vec::new() } else { entries }
    }

    /// Removes `pivot` from the entries that are `left`, by completing its square. Returns each one's factor.
    fn eliminate(&mut self, pivot: usize, left: &[usize]) -> Vec<(usize, Rational)> {
        let row = self.0[pivot].clone();
        let coupled = left.iter().filter(|&&i| !row[i].is_zero());
        let factors: Vec<_> = coupled.map(|&i| (i, &row[i] / &row[pivot])).collect();
        for (a, (i, factor)) in factors.iter().enumerate() {
            for &(j, _) in &factors[..=a] {
                self.0[*i][j] -= factor * &row[j];
                self.0[j][*i] = self.0[*i][j].clone();
            }
        }
        factors
    }

    /// Whether the form is nonnegative or, if `strict`, positive wherever its last entry is not zero.
    /// It says no once the monitor stops.
    pub fn proves_semidefinite(mut self, strict: bool, monitor: Option<&Monitor>) -> bool {
        let last = self.0.len() - 1;
        let all: Vec<_> = (0..=last).collect();
        for pivot in 0..last {
            if has_stopped(monitor) {
                return false;
            }
            if is_positive(&self.0[pivot][pivot]) {
                self.eliminate(pivot, &all[pivot + 1..]);
            } else if !self.0[pivot][pivot..].iter().all(Rational::is_zero) {
                return false;
            }
        }
        if strict { is_positive(&self.0[last][last]) } else { !is_negative(&self.0[last][last]) }
    }

    /// Takes this form, which is on the span of `basis`, apart into curved and flat directions.
    ///
    /// A direction `v` is flat if its curvature is within `rounding` of `sum_j diagonal_j v_j^2`, the size of its
    /// terms. The result is `None` if the form plainly curves down, or the monitor stops.
    pub fn valley(
        mut self,
        mut basis: Vec<Sparse>,
        diagonal: &[f64],
        rounding: f64,
        monitor: Option<&Monitor>,
    ) -> Option<Valley> {
        let last = basis.len() - 1;
        let terms = |v: &Sparse| v.iter().map(|(&j, entry)| 2.0 * diagonal[j] * size(entry).powi(2)).sum::<f64>();
        let mut left: Vec<_> = (0..=last).collect();
        loop {
            let share = |i: usize| if self.0[i][i].is_zero() { 0.0 } else { size(&self.0[i][i]) / terms(&basis[i]) };
            let shares = left[..left.len() - 1].iter().map(|&i| (share(i), i));
            let Some((_, pivot)) = shares.filter(|&(share, _)| share > rounding).max_by(|a, b| a.0.total_cmp(&b.0))
            else {
                break;
            };
            if is_negative(&self.0[pivot][pivot]) || has_stopped(monitor) {
                return None;
            }
            left.retain(|&i| i != pivot);
            let direction = std::mem::take(&mut basis[pivot]);
            for (i, factor) in self.eliminate(pivot, &left) {
                super::add_scaled(&mut basis[i], &-factor, &direction);
            }
        }
        let flat = left[..left.len() - 1].iter().map(|&i| (std::mem::take(&mut basis[i]), self.0[i][last].clone()));
        let flat = flat.collect();
        Some(Valley { flat, floor: std::mem::take(&mut basis[last]), is_above_zero: !is_negative(&self.0[last][last]) })
    }
}

/// The shape of a form that is convex up to rounding.
pub struct Valley {
    /// Each flat direction, and the form's slope along it at `floor`.
    pub flat: Vec<(Sparse, Rational)>,
    /// The lowest point across the curved directions.
    pub floor: Sparse,
    /// The form is not negative there.
    pub is_above_zero: bool,
}

#[cfg(test)]
mod tests {
    use super::super::rational;
    use super::*;

    /// `(x + 3 y - 2 t)^2 + slope y t + constant t^2`.
    fn square_plus(slope: f64, constant: f64) -> Matrix {
        let (mut matrix, row) = (Matrix::zeros(3), [1.0, 3.0, -2.0]);
        (0..9).for_each(|k| matrix.add(k / 3, k % 3, rational(row[k / 3] * row[k % 3])));
        matrix.add(1, 2, rational(slope));
        matrix.add(2, 2, rational(constant));
        matrix
    }

    #[test]
    fn no_slope_or_deficit_is_too_small_to_count() {
        assert!(square_plus(0.0, 0.0).proves_semidefinite(false, None));
        assert!(!square_plus(0.0, 0.0).proves_semidefinite(true, None));
        assert!(square_plus(0.0, 1e-300).proves_semidefinite(true, None));
        assert!(!square_plus(0.0, -1e-300).proves_semidefinite(false, None));
        assert!(!square_plus(1e-300, 1e100).proves_semidefinite(false, None));
    }
}
