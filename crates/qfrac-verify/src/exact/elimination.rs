//! Sparse Gaussian elimination on equations `row'z = 0`, in which the last entry of `z` is never solved for.

use super::{Rational, Sparse, add_scaled, dot, size};
use std::collections::BTreeMap;

/// The most operations on coefficients: a few seconds' worth.
const MAX_WORK: usize = 400_000;

/// What became of a new equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// It holds from now on.
    Held,
    /// It was left out: its coefficients cancelled to the share that was named, or the work ran out.
    Dropped,
    /// Its coefficients cancelled exactly, and its constant did not cancel to that share.
    Contradiction,
}

/// Equations in echelon form.
pub struct Echelon {
    /// How freely each unknown may change. The unknown with the largest effect is solved for.
    freedom: Vec<f64>,
    /// Each row's pivot; the row, with the coefficient 1 there; and the largest term behind each coefficient.
    rows: Vec<(usize, Sparse, BTreeMap<usize, f64>)>,
    work: usize,
}

impl Echelon {
    /// There is one more entry in `z` than in `freedom`.
    pub fn new(freedom: Vec<f64>) -> Self {
        Self { freedom, rows: Vec::new(), work: 0 }
    }

    /// Adds an equation, unless all its coefficients cancel to `rounding` of their terms.
    pub fn add(&mut self, mut row: Sparse, rounding: f64) -> Added {
        let mut sizes: BTreeMap<_, _> = row.iter().map(|(&j, c)| (j, size(c))).collect();
        for (pivot, solved, solved_sizes) in &self.rows {
            let Some(factor) = row.get(pivot).map(|c| -c) else { continue };
            self.work += solved.len();
            if self.work > MAX_WORK {
                return Added::Dropped;
            }
            add_scaled(&mut row, &factor, solved);
            for (&j, other) in solved_sizes {
                let own = sizes.entry(j).or_insert(0.0);
                *own = own.max(size(&factor) * other);
            }
        }
        let last = self.freedom.len();
        let has_survived = |j: usize, c: &Rational| rounding == 0.0 || size(c) > rounding * sizes[&j];
        let candidates = row.iter().filter(|&(&j, c)| j < last && has_survived(j, c));
        let best = candidates.map(|(&j, c)| (size(c) * self.freedom[j], j)).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, pivot)) = best else {
            return match row.first_key_value() {
                None => Added::Held,
                Some((&j, c)) if j == last && has_survived(j, c) => Added::Contradiction,
                Some(_) => Added::Dropped,
            };
        };
        let divisor = row[&pivot].clone();
        row.values_mut().for_each(|c| *c /= &divisor);
        sizes.values_mut().for_each(|term| *term /= size(&divisor));
        self.rows.push((pivot, row, sizes));
        Added::Held
    }

    /// The entries of `z` that are not solved for, the last one last.
    pub fn free_entries(&self) -> Vec<usize> {
        let mut is_free = vec![true; self.freedom.len() + 1];
        self.rows.iter().for_each(|row| is_free[row.0] = false);
        (0..is_free.len()).filter(|&j| is_free[j]).collect()
    }

    /// Changes the entries that are solved for, so that the equations hold.
    pub fn complete(&self, z: &mut [Rational]) {
        for (pivot, row, _) in self.rows.iter().rev() {
            let residual = dot(row, z);
            z[*pivot] -= residual;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::rational;
    use super::*;

    fn row(coefficients: [f64; 3]) -> Sparse {
        coefficients.into_iter().map(rational).enumerate().filter(|(_, c)| !c.is_zero()).collect()
    }

    #[test]
    fn dependent_rows_are_told_from_contradictions() {
        let mut echelon = Echelon::new(vec![1.0; 2]);
        assert_eq!(echelon.add(row([1.0, 3.0, -1.0]), 1e-13), Added::Held);
        assert_eq!(echelon.add(row([2.0, 6.0, -2.0]), 1e-13), Added::Held);
        assert_eq!(echelon.add(row([0.1, 0.3, -0.1]), 1e-13), Added::Dropped);
        assert_eq!(echelon.add(row([2.0, 6.0, -3.0]), 1e-13), Added::Contradiction);

        let mut z = [0.0, 0.0, 1.0].map(rational);
        echelon.complete(&mut z);
        assert_eq!(&z[1] * rational(3.0), Rational::ONE);
    }
}
