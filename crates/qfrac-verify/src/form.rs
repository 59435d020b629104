//! A quadratic form with enclosed coefficients.

use crate::ball::Ball;
use crate::report::{Rejection, require};
use crate::rows::{self, Row};
use qfrac_model::Quadratic;
use std::ops::Range;

/// With its factor this takes 1.2 GB. It is a dense form of order 10,000.
pub const MAX_ENTRIES: usize = 51_000_000;

/// The coefficient of `z_i z_j` for `j <= i`. Each row is stored from its first nonzero column to the diagonal.
pub struct Form {
    /// Where each row starts in `coefficients`, and where the last one ends.
    starts: Vec<usize>,
    pub coefficients: Vec<Ball>,
}

impl Form {
    /// A weighted sum of functions. If `banded`, there is room only for their terms and the diagonal.
    pub fn of_functions(order: usize, functions: &[(&Quadratic, Ball)], banded: bool) -> Result<Self, Rejection> {
        let mut widths: Vec<usize> = (0..order).map(|i| if banded { 1 } else { i + 1 }).collect();
        for (function, _) in functions.iter().filter(|_| banded) {
            rows::terms(function).for_each(|(i, j, _)| widths[i.max(j)] = widths[i.max(j)].max(i.abs_diff(j) + 1));
        }
        let mut starts = vec![0_usize];
        widths.iter().enumerate().for_each(|(i, &width)| starts.push(starts[i].saturating_add(width)));
        let len = starts[order];
        require(len <= MAX_ENTRIES, || format!("its matrix has {len} entries, over the limit of {MAX_ENTRIES}"))?;
        let mut form = Self { starts, coefficients: vec![Ball::default(); len] };
        functions.iter().for_each(|&(function, factor)| form.add_function(factor, function));
        Ok(form)
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The positions of row `i` in `coefficients`.
    pub fn span(&self, i: usize) -> Range<usize> {
        self.starts[i]..self.starts[i + 1]
    }

    /// The first stored column of row `i`.
    pub fn first(&self, i: usize) -> usize {
        i + 1 - self.span(i).len()
    }

    /// The coefficient of `z_i z_j`, which must be stored.
    pub fn at(&self, i: usize, j: usize) -> Ball {
        let row = &self.coefficients[self.span(i.max(j))];
        row[row.len() - 1 - i.abs_diff(j)]
    }

    fn at_mut(&mut self, i: usize, j: usize) -> &mut Ball {
        let span = self.span(i.max(j));
        let row = &mut self.coefficients[span];
        &mut row[row.len() - 1 - i.abs_diff(j)]
    }

    /// The stored coefficients as `(i, j, coefficient)`.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Ball)> {
        let row = |i| self.coefficients[self.span(i)].iter().zip(self.first(i)..).map(move |(&c, j)| (i, j, c));
        (0..self.order()).flat_map(row)
    }

    /// Adds `factor` times a function for which there is room.
    pub fn add_function(&mut self, factor: Ball, function: &Quadratic) {
        rows::terms(function).for_each(|(i, j, c)| self.at_mut(i, j).add_product(factor, Ball::exact(c)));
    }

    /// Allows for an error of `share` in each linear coefficient and the constant of a function that was added.
    pub fn blur_function(&mut self, factor: Ball, function: &Quadratic, share: f64) {
        let t = self.order() - 1;
        for (j, c) in function.lin.iter().chain([&function.constant]).enumerate().filter(|&(_, &c)| c != 0.0) {
            self.at_mut(t, j).add_product(factor, Ball { middle: 0.0, radius: share * c.abs() + f64::MIN_POSITIVE });
        }
    }

    /// The variables that occur in no term but their product with `t`.
    pub fn linear_variables(&self) -> Vec<usize> {
        let t = self.order() - 1;
        let mut is_curved = vec![false; t];
        for (i, j, _) in self.entries().filter(|&(i, _, entry)| i < t && !entry.is_zero()) {
            (is_curved[i], is_curved[j]) = (true, true);
        }
        (self.first(t)..t).filter(|&j| !is_curved[j] && !self.at(t, j).is_zero()).collect()
    }

    /// Sets a coefficient that is known to be exactly zero.
    pub fn clear(&mut self, i: usize, j: usize) {
        *self.at_mut(i, j) = Ball::default();
    }

    /// Adds `factor d z_j^2` for each `(j, d)`.
    pub fn add_diagonal(&mut self, factor: Ball, diagonal: impl Iterator<Item = (usize, f64)>) {
        for (j, d) in diagonal.filter(|term| term.1 != 0.0 && !factor.is_zero()) {
            self.at_mut(j, j).add_product(factor, Ball::exact(d));
        }
    }

    /// Adds `z_i (a'z)` to a form that is not banded.
    pub fn add_multiple(&mut self, i: usize, a: &Row) {
        a.iter().for_each(|&(j, coefficient)| self.at_mut(i, j).add_product(coefficient, Ball::exact(1.0)));
    }

    /// Adds `weight (a'z) (b'z)` to a form that is not banded.
    pub fn add_product(&mut self, weight: f64, a: &Row, b: &Row) {
        // The terms a_i b_j with j <= i, then the terms b_i a_j with j < i.
        for (outer, inner, reach) in [(a, b, 1), (b, a, 0)] {
            for &(i, coefficient) in outer {
                assert_eq!(self.first(i), 0, "a product needs whole rows");
                let (span, scaled) = (self.span(i), coefficient.times(weight));
                let row = &mut self.coefficients[span];
                let count = inner.partition_point(|term| term.0 < i + reach);
                inner[..count].iter().for_each(|&(j, other)| row[j].add_product(scaled, other));
            }
        }
    }
}
