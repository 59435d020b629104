//! A quadratic function, stored sparsely in doubles.

use qfrac_model::{Matrix, Quadratic};

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    /// `(i, j, c)` with `i <= j` means `c x_i x_j`.
    pub products: Vec<(usize, usize, f64)>,
}

impl Function {
    /// `factor` times the function.
    pub fn new(function: &Quadratic, factor: f64) -> Self {
        let linear = function.lin.iter().enumerate().filter(|term| *term.1 != 0.0).map(|(j, c)| (j, factor * c));
        let products = function.products().into_iter().map(|(i, j, c)| (i, j, factor * c.high));
        Self { constant: factor * function.constant, linear: linear.collect(), products: products.collect() }
    }

    /// The rows of `a x + offsets`.
    pub fn rows(a: &Matrix, offsets: impl Iterator<Item = f64>) -> Vec<Self> {
        let mut rows: Vec<_> = offsets.map(|constant| Self { constant, ..Self::default() }).collect();
        a.entries().for_each(|(i, j, c)| rows[i].linear.push((j, c)));
        rows
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(j, c)| c * x[j]).sum();
        self.constant + linear + self.products.iter().map(|&(i, j, c)| c * x[i] * x[j]).sum::<f64>()
    }

    /// The sum of the terms' magnitudes.
    pub fn size(&self, x: &[f64]) -> f64 {
        let linear: f64 = self.linear.iter().map(|&(j, c)| (c * x[j]).abs()).sum();
        self.constant.abs() + linear + self.products.iter().map(|&(i, j, c)| (c * x[i] * x[j]).abs()).sum::<f64>()
    }

    /// The terms of the gradient. A variable may have several.
    pub fn slopes<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
        let products = self.products.iter().flat_map(|&(i, j, c)| [(i, c * x[j]), (j, c * x[i])]);
        self.linear.iter().copied().chain(products)
    }
}

/// The cone constraint `|rows| <= axis`.
pub struct Cone {
    pub rows: Vec<Function>,
    pub axis: Function,
}

impl Cone {
    /// The norm at `x`, and the unit vector that attains it.
    pub fn direction(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let image: Vec<_> = self.rows.iter().map(|row| row.value(x)).collect();
        let radius = qfrac_linalg::norm(&image[..]);
        (radius, image.iter().map(|entry| if radius > 0.0 { entry / radius } else { 0.0 }).collect())
    }
}

/// Adds up the entries of one sparse row.
pub struct Accumulator {
    values: Vec<f64>,
    is_touched: Vec<bool>,
    touched: Vec<usize>,
}

impl Accumulator {
    pub fn new(columns: usize) -> Self {
        Self { values: vec![0.0; columns], is_touched: vec![false; columns], touched: Vec::new() }
    }

    pub fn add(&mut self, column: usize, value: f64) {
        if !std::mem::replace(&mut self.is_touched[column], true) {
            self.touched.push(column);
        }
        self.values[column] += value;
    }

    /// The largest magnitude.
    pub fn largest(&self) -> f64 {
        self.touched.iter().fold(0.0, |largest, &column| largest.max(self.values[column].abs()))
    }

    /// The entries over `scale`. It is empty once they have all been read.
    pub fn take(&mut self, scale: f64) -> impl Iterator<Item = (usize, f64)> {
        let Self { values, is_touched, touched } = self;
        touched.drain(..).map(move |column| {
            is_touched[column] = false;
            (column, std::mem::take(&mut values[column]) / scale)
        })
    }
}
