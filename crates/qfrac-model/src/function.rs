use crate::{Matrix, Wide, WideSum};
use ndarray::{Array1, Array2, ArrayView1};

/// A value below this share of its terms has lost too many digits to the rounding of their products.
const CANCELLED: f64 = 1e-5;

/// The function `x'Qx + lin'x + constant`, with no factor 2 or 1/2. `Q` need not be symmetric.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quadratic {
    /// `Q`.
    pub quad: Matrix,
    /// The linear coefficients.
    pub lin: Array1<f64>,
    /// The constant term.
    pub constant: f64,
}

impl Quadratic {
    /// `x' quad x + lin'x + constant`.
    pub fn new(quad: impl Into<Matrix>, lin: impl Into<Array1<f64>>, constant: f64) -> Self {
        Self { quad: quad.into(), lin: lin.into(), constant }
    }

    /// `x' quad x`.
    pub fn form(quad: impl Into<Matrix>) -> Self {
        let quad = quad.into();
        let n = quad.shape().1;
        Self::new(quad, Array1::zeros(n), 0.0)
    }

    /// `lin'x + constant`.
    pub fn affine(lin: impl Into<Array1<f64>>, constant: f64) -> Self {
        let lin = lin.into();
        Self::new(Matrix::zeros(lin.len(), lin.len()), lin, constant)
    }

    /// A constant function of `n` variables.
    pub fn constant(n: usize, constant: f64) -> Self {
        Self::affine(Array1::zeros(n), constant)
    }

    /// Whether the quadratic part is zero.
    pub fn is_affine(&self) -> bool {
        self.quad.is_zero()
    }

    /// Whether the function does not depend on `x`.
    pub fn is_constant(&self) -> bool {
        self.is_affine() && self.lin.iter().all(|&c| c == 0.0)
    }

    /// The value at `x`.
    pub fn value(&self, x: ArrayView1<'_, f64>) -> f64 {
        self.value_and_size(x).0
    }

    /// The value at `x`, and the sum of its terms' magnitudes. Terms that cancel are summed to 32 digits.
    pub fn value_and_size(&self, x: ArrayView1<'_, f64>) -> (f64, f64) {
        let (value, size) = self.rounded_value(x);
        if value.abs() >= CANCELLED * size || !size.is_finite() {
            return (value, size);
        }
        let accurate = self.wide_value(&x.iter().map(|&v| Wide::from(v)).collect::<Vec<_>>()).total().high;
        (if accurate.is_finite() { accurate } else { value }, size)
    }

    /// The value at a point of 32 digits, to about 32 digits of its terms.
    #[doc(hidden)]
    pub fn wide_value(&self, x: &[Wide]) -> WideSum {
        // Each row's sum is multiplied by its own variable only once.
        let mut rows = vec![WideSum::default(); if self.is_affine() { 0 } else { x.len() }];
        self.quad.entries().for_each(|(i, j, q)| rows[i].add(q, x[j]));
        let mut sum = WideSum::new(self.constant);
        rows.into_iter().zip(x).for_each(|(row, &v)| sum.add_scaled(row, v));
        self.lin.iter().zip(x).for_each(|(&c, &v)| sum.add(c, v));
        sum
    }

    /// The gradient at `x`.
    pub fn gradient(&self, x: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut gradient = self.lin.clone();
        self.quad.entries().for_each(|(i, j, q)| {
            gradient[i] += q * x[j];
            gradient[j] += q * x[i];
        });
        gradient
    }

    /// A compensated sum of rounded terms, which errs by three roundoffs of their magnitudes' sum; and that sum.
    #[doc(hidden)]
    pub fn rounded_value(&self, x: ArrayView1<'_, f64>) -> (f64, f64) {
        let add = |(sum, lost, size): (f64, f64, f64), term: f64| {
            let next = Wide::sum(sum, term);
            (next.high, lost + next.low, size + term.abs())
        };
        let start = (self.constant, 0.0, self.constant.abs());
        let quadratic = self.quad.entries().fold(start, |sums, (i, j, q)| add(sums, q * x[i] * x[j]));
        let (sum, lost, size) = self.lin.iter().zip(x).fold(quadratic, |sums, (c, v)| add(sums, c * v));
        (sum + lost, size)
    }

    /// The function times a number.
    pub fn scaled(&self, factor: f64) -> Self {
        Self::new(self.quad.scaled(factor), &self.lin * factor, self.constant * factor)
    }

    /// The dense symmetric `M` with value `z'Mz` at `z = (1, x)`.
    pub fn homogenised(&self) -> Array2<f64> {
        let n = self.lin.len();
        let mut form = Array2::zeros((n + 1, n + 1));
        form[[0, 0]] = self.constant;
        let lin = self.lin.iter().enumerate().map(|(j, &c)| (0, j + 1, c));
        let quad = self.quad.entries().map(|(i, j, q)| (i + 1, j + 1, q));
        lin.chain(quad).for_each(|(i, j, value)| {
            form[[i, j]] += 0.5 * value;
            form[[j, i]] += 0.5 * value;
        });
        form
    }
}
