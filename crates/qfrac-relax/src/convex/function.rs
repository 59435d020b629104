//! A convex quadratic function.

use super::curvature::{self, Square};
use qfrac_model::{Monitor, Quadratic};
use std::sync::Arc;

/// `x'Qx + affine'(x, 1)` with `Q` semidefinite to rounding.
#[derive(Clone, Debug)]
pub struct Function {
    pub(super) square: Arc<Square>,
    /// The linear coefficients, and last the constant.
    pub(super) affine: Vec<f64>,
}

impl Function {
    /// `factor` times a function, if that is convex.
    pub fn new(function: &Quadratic, factor: f64, monitor: &Monitor) -> Option<Self> {
        let square = Square::new(curvature::terms(&function.quad, factor), function.lin.len(), monitor)?;
        let affine = function.lin.iter().chain([&function.constant]).map(|c| factor * c).collect();
        Some(Self { square: Arc::new(square), affine })
    }

    /// Whether it has no quadratic part.
    pub fn is_affine(&self) -> bool {
        self.square.terms.is_empty()
    }

    /// The number of entries in the root of its quadratic part.
    pub fn root_entries(&self) -> usize {
        self.square.root.iter().map(|row| row.terms.len()).sum()
    }

    /// Whether it is nonnegative everywhere, to rounding. Its form in `(x, t)` is then convex too.
    pub fn is_nonnegative(&self, monitor: &Monitor) -> bool {
        let t = self.affine.len() - 1;
        if self.affine[..t].iter().all(|&c| c == 0.0) {
            return self.affine[t] >= 0.0;
        }
        let mut terms: Vec<_> = self.homogenised().collect();
        terms.sort_by_key(|&(i, j, _)| (i, j));
        Square::new(terms, t + 1, monitor).is_some()
    }

    /// The terms `c z_i z_j` of its form in `z = (x, t)`.
    pub(super) fn homogenised(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let t = self.affine.len() - 1;
        let beside_t = self.affine.iter().enumerate().filter(|term| *term.1 != 0.0).map(move |(j, &c)| (j, t, c));
        self.square.terms.iter().copied().chain(beside_t)
    }

    /// The same function of `x - origin`.
    pub(super) fn shifted(&self, origin: &[f64]) -> Self {
        let t = origin.len();
        let mut sums: Vec<_> = self.affine.iter().map(|&c| Accurate(c, 0.0)).collect();
        for &(i, j, c) in &self.square.terms {
            sums[i].add(c, origin[j]);
            sums[j].add(c, origin[i]);
        }
        // f(o) = constant + o'(lin + gradient) / 2.
        for (j, &origin) in origin.iter().enumerate() {
            for part in [self.affine[j], sums[j].0, sums[j].1] {
                sums[t].add(0.5 * part, origin);
            }
        }
        Self { square: self.square.clone(), affine: sums.into_iter().map(Accurate::value).collect() }
    }

    /// Moves the point at which `plane` touches the function by `step`.
    pub(super) fn slide(&self, plane: &mut [f64], step: &[f64]) {
        let t = self.affine.len() - 1;
        // The plane at p is (lin + 2 Q p)'x + constant - p'Qp.
        plane[t] -= (0..t).map(|j| (plane[j] - self.affine[j]) * step[j]).sum::<f64>();
        for &(i, j, c) in &self.square.terms {
            plane[i] += c * step[j];
            plane[j] += c * step[i];
            plane[t] -= c * step[i] * step[j];
        }
    }

    /// The tangent plane at a point, with its constant last.
    pub(super) fn tangent(&self, point: &[f64]) -> Vec<f64> {
        let mut plane = self.affine.clone();
        self.slide(&mut plane, point);
        plane
    }
}

/// A sum of products in twice the working precision.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Accurate(pub f64, pub f64);

impl Accurate {
    pub fn add(&mut self, a: f64, b: f64) {
        let product = a * b;
        let sum = self.0 + product;
        let taken = sum - self.0;
        self.1 += (self.0 - (sum - taken)) + (product - taken) + a.mul_add(b, -product);
        self.0 = sum;
    }

    pub fn value(self) -> f64 {
        self.0 + self.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn a_distant_square_keeps_its_digits_when_shifted() {
        // (x + y - 1e7)^2 + 3, about a point where the bracket is 1/2.
        let quadratic = Quadratic::new(array![[1.0, 2.0], [0.0, 1.0]], array![-2e7, -2e7], 1e14 + 3.0);
        let function = Function::new(&quadratic, 1.0, &Monitor::unlimited()).unwrap();
        let shifted = function.shifted(&[4e6, 6e6 + 0.5]);
        assert_eq!(shifted.affine, [1.0, 1.0, 3.25]);
        assert_eq!(shifted.tangent(&[0.5, 0.0]), [2.0, 2.0, 3.0]);
    }
}
