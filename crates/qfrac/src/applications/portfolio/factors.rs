//! The variance in factor form, for fewer rows than assets.
//!
//! With `F` the scaled, centred returns and `s` the shrinkage, `x'Cx = |Fx|^2 + s |x|^2`. New variables `f = Fx` make
//! that a diagonal form. The problem then holds rows times assets numbers, not assets squared, and its rank is plain.

use super::limits::{Limit, Limits};
use super::moments::Moments;
use crate::{InputError, Matrix, ProblemBuilder, Quadratic};
use ndarray::{Array1, Array2, Axis};

/// The limits whose constraints name only the weights and their own variables, and so stand beside `f` as they are.
const ACCEPTS: [Limit; 6] =
    [Limit::Sums, Limit::Gross, Limit::Turnover, Limit::Volatility, Limit::Assets, Limit::Holding];

/// The sum of some periods' covariances, as `F'F + s I`.
pub struct Factors {
    /// `F`: the periods' rows under one another.
    pub rows: Array2<f64>,
    /// `s`.
    pub shrinkage: f64,
}

impl Factors {
    pub fn new(periods: &[Moments]) -> Self {
        let views: Vec<_> = periods.iter().map(|period| period.factor.view()).collect();
        let rows = ndarray::concatenate(Axis(0), &views).expect("every period has the same assets");
        Self { rows, shrinkage: periods.iter().map(|period| period.shrinkage).sum() }
    }

    /// Whether the factor form is the one to use: there are fewer rows than assets.
    pub fn suit(&self, limits: &Limits) -> bool {
        self.rows.nrows() < self.rows.ncols() && limits.are_among(&ACCEPTS)
    }

    /// The lower bounds of `f`: none.
    pub fn floors(&self) -> Vec<f64> {
        vec![f64::NEG_INFINITY; self.rows.nrows()]
    }

    /// Adds `Fx - f = 0`, where `x` is first of `length` variables and `f` starts at `first`. Also gives the variance.
    pub fn state(
        &self,
        builder: ProblemBuilder,
        first: usize,
        length: usize,
    ) -> Result<(ProblemBuilder, Quadratic), InputError> {
        let (count, n) = self.rows.dim();
        let returns = self.rows.indexed_iter().map(|((i, j), &value)| (i, j, value));
        let rows = Matrix::sparse((count, length), returns.chain((0..count).map(|i| (i, first + i, -1.0))))?;
        let own = (0..n).filter(|_| self.shrinkage > 0.0).map(|j| (j, j, self.shrinkage));
        let variance = Matrix::sparse((length, length), own.chain((first..first + count).map(|j| (j, j, 1.0))))?;
        Ok((builder.equalities(rows, Array1::zeros(count)), Quadratic::form(variance)))
    }
}
