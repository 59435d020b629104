//! The limits as constraints of a problem: on the weights, or on their multiples.

use super::{CONVEX, Limits};
use crate::applications::portfolio::weights::unit;
use crate::{InputError, Matrix, ProblemBuilder};
use ndarray::{Array1, Array2, ArrayView1};

/// `sum coefficient x_index <= end`.
#[derive(Clone, Debug)]
pub struct Row {
    pub terms: Vec<(usize, f64)>,
    pub end: f64,
}

impl Row {
    pub fn value(&self, x: ArrayView1<'_, f64>) -> f64 {
        self.terms.iter().map(|&(j, coefficient)| coefficient * x[j]).sum()
    }
}

impl Limits {
    /// The upper bounds of the limits' own variables. The lower bounds are zero.
    pub fn ceilings(&self) -> Vec<f64> {
        let falls = self.distances.iter().flat_map(|distance| vec![distance.most_fall; distance.count()]);
        falls.chain(vec![1.0; self.holdings.count()]).collect()
    }

    /// Adds the limits on the weights, which the limits' own variables follow among `length`.
    pub fn state(&self, builder: ProblemBuilder, length: usize) -> Result<ProblemBuilder, InputError> {
        let first = self.ranges.lower.len();
        let mut builder = add_rows(builder, &self.rows(first), length)?;
        for limit in &self.volatilities {
            let (norm, offset) = under_norm(&limit.root, length)?;
            builder = builder.cone(norm, offset, Array1::zeros(length), limit.most);
        }
        let end = first + self.count();
        Ok(builder.integer(end - self.holdings.count()..end))
    }

    /// Adds the limits on `y = k x`: each constant is multiplied by `k`. The variables are `y`, `k` and the limits' own.
    pub fn state_for_multiples(&self, builder: ProblemBuilder, length: usize) -> Result<ProblemBuilder, InputError> {
        assert!(self.are_among(&CONVEX), "binaries have no multiples");
        let k = self.ranges.lower.len();
        let mut rows = self.rows(k + 1);
        for row in rows.iter_mut().filter(|row| row.end != 0.0) {
            row.terms.push((k, -std::mem::take(&mut row.end)));
        }
        let mut builder = add_rows(builder, &rows, length)?;
        for limit in &self.volatilities {
            let (norm, offset) = under_norm(&limit.root, length)?;
            builder = builder.cone(norm, offset, unit(k, length) * limit.most, 0.0);
        }
        Ok(builder)
    }

    /// Adds the scale-free limits on a direction. A small enough multiple of it meets those that are left out.
    pub fn state_for_directions(&self, builder: ProblemBuilder, length: usize) -> Result<ProblemBuilder, InputError> {
        assert!(self.are_among(&CONVEX) && self.are_scale_free(), "only convex limits are met by shrinking");
        add_rows(builder, &Vec::from_iter(self.sums.iter().filter(|row| row.end == 0.0).cloned()), length)
    }

    /// Every linear row, where the limits' own variables start at `first`.
    fn rows(&self, mut first: usize) -> Vec<Row> {
        let mut rows = self.sums.clone();
        for distance in &self.distances {
            rows.extend(distance.rows(first));
            first += distance.count();
        }
        rows.extend(self.holdings.rows(first));
        rows
    }
}

fn add_rows(builder: ProblemBuilder, rows: &[Row], length: usize) -> Result<ProblemBuilder, InputError> {
    let entries = rows.iter().enumerate().flat_map(|(i, row)| row.terms.iter().map(move |&(j, value)| (i, j, value)));
    let ends: Array1<f64> = rows.iter().map(|row| row.end + 0.0).collect();
    Ok(builder.inequalities(Matrix::sparse((rows.len(), length), entries)?, ends))
}

/// The matrix and offset of `|root x|`, where `x` is first of `length` variables.
pub fn under_norm(root: &Array2<f64>, length: usize) -> Result<(Matrix, Array1<f64>), InputError> {
    let entries = root.indexed_iter().map(|((i, j), &value)| (i, j, value));
    Ok((Matrix::sparse((root.nrows(), length), entries)?, Array1::zeros(root.nrows())))
}
