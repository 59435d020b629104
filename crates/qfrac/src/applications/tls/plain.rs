//! The fit with no constraints: the least right singular vector of `[A b]`, for columns of any sizes.
//!
//! A singular value decomposition errs by rounding times the largest column, which can exceed a small column. So the
//! columns are scaled to length 1 first: `[A b] = U S V' D`. Then `([A b]'[A b])^-1 = K K'` with `K = D^-1 V S^-1`,
//! and the vector sought is `K u` for the *largest* right singular vector `u` of `K`, which rounding does not harm.
//!
//! Each column is first divided by its error. Exact columns are projected out of the others, and their coefficients
//! follow by ordinary least squares.

use crate::InputError;
use crate::applications::failed;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use qfrac_linalg::{Failure, gram_eigen, least_squares, matmul};

/// A singular vector whose last entry is below this part of it, in scaled columns, has no response in it.
const VERTICAL: f64 = 1e-12;
/// A squared singular value of the scaled columns below this part of the largest is zero.
const DEPENDENT: f64 = 1e-24;
/// Squared singular values this close, relative to themselves, are equal.
const SAME_VALUE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub struct PlainFit {
    /// The infimum of the objective: the least squared singular value.
    pub value: f64,
    /// The shortest minimiser; `None` if the fit is vertical.
    pub coefficients: Option<Array1<f64>>,
    /// Whether no other coefficients fit as well.
    pub is_unique: bool,
    /// The size of the objective's terms there, which cancel to `value`.
    pub terms: f64,
}

fn length(vector: ArrayView1<'_, f64>) -> f64 {
    vector.fold(0.0, |length: f64, entry| length.hypot(*entry))
}

/// The columns' lengths, or 1 for a column of zeros.
fn scales(data: ArrayView2<'_, f64>) -> Array1<f64> {
    data.map_axis(Axis(0), length).mapv(|length| if length.is_normal() { length } else { 1.0 })
}

/// The exact columns, and the others.
fn exact_and_inexact(deviations: ArrayView1<'_, f64>) -> (Vec<usize>, Vec<usize>) {
    (0..deviations.len()).partition(|&j| deviations[j] == 0.0)
}

/// Refuses exact columns that depend on each other: they leave the fit open, or make it one with no error at all.
pub fn check_exact_columns(data: ArrayView2<'_, f64>, deviations: ArrayView1<'_, f64>) -> Result<(), InputError> {
    let exact = data.select(Axis(1), &exact_and_inexact(deviations).0);
    let Some(last) = exact.ncols().checked_sub(1) else { return Ok(()) };
    let values = gram_eigen((&exact / &scales(exact.view())).view()).map_err(failed("predictors"))?.values;
    if values[0] > DEPENDENT * values[last] {
        return Ok(());
    }
    let cause =
        "the columns with no error depend on each other, or on the intercept; leave one out, or give it an error";
    Err(InputError::new("errors", cause))
}

impl PlainFit {
    /// Fits the last column of `data` to the others. Each column's error has one standard deviation.
    pub fn new(data: ArrayView2<'_, f64>, deviations: ArrayView1<'_, f64>) -> Result<Self, Failure> {
        let n = data.ncols() - 1;
        let (rest, into_normal) = without_exact_columns(data, deviations)?;
        let rest_scales = scales(rest.view());
        let (value, scaled) = least_vectors(rest.view(), &rest_scales)?;
        let vectors = scaled / rest_scales.insert_axis(Axis(1));
        let shares = into_normal.dot(&vectors) * scales(data).insert_axis(Axis(1));
        let is_vertical = length(shares.row(n)) <= VERTICAL * length(shares.map_axis(Axis(0), length).view());
        let least = into_normal.dot(&orthonormal(vectors));
        // Of all the unit vectors that tie, this one has the largest last entry, and so the shortest coefficients.
        let vector = if is_vertical { least.column(0).to_owned() } else { least.dot(&least.row(n)) };
        let terms = vector.abs().dot(&data.map_axis(Axis(0), length)) / length((&vector * &deviations).view());
        Ok(Self {
            value,
            coefficients: (!is_vertical).then(|| &vector.slice(s![..n]) / -vector[n]),
            is_unique: least.ncols() == 1,
            terms: terms * terms,
        })
    }
}

/// `(data T, T)`: the inexact columns in units of their errors, less their least-squares fits by the exact ones.
fn without_exact_columns(
    data: ArrayView2<'_, f64>,
    deviations: ArrayView1<'_, f64>,
) -> Result<(Array2<f64>, Array2<f64>), Failure> {
    let (exact, inexact) = exact_and_inexact(deviations);
    let basis = data.select(Axis(1), &exact);
    let basis_scales = scales(basis.view());
    let basis = basis / &basis_scales;
    let mut rest = data.select(Axis(1), &inexact) / deviations.select(Axis(0), &inexact);
    let mut map = Array2::zeros((data.ncols(), inexact.len()));
    for (k, (mut column, &j)) in rest.columns_mut().into_iter().zip(&inexact).enumerate() {
        let fit = least_squares(basis.view(), column.view())?;
        column -= &basis.dot(&fit);
        map[[j, k]] = 1.0 / deviations[j];
        exact.iter().zip(fit / &basis_scales).for_each(|(&i, share)| map[[i, k]] = -share);
    }
    Ok((rest, map))
}

/// The least squared singular value of `data`, and `D` times a basis of its vectors, one a column.
fn least_vectors(data: ArrayView2<'_, f64>, scales: &Array1<f64>) -> Result<(f64, Array2<f64>), Failure> {
    let last = data.ncols() - 1;
    let scaled = gram_eigen((&data / scales).view())?;
    let null = scaled.values.iter().take_while(|&&value| value <= DEPENDENT * scaled.values[last]).count();
    if null > 0 {
        return Ok((0.0, scaled.vectors.slice(s![.., ..null]).to_owned()));
    }
    // `K` is taken relative to the shortest column, so that its square cannot overflow.
    let (scaled_root, shortest) = (scaled.vectors / scaled.values.sqrt(), scales.fold(f64::INFINITY, |a, b| a.min(*b)));
    let inverse = gram_eigen((&scaled_root * &(shortest / scales).insert_axis(Axis(1))).view())?;
    let largest = inverse.values[last];
    let first = inverse.values.iter().take_while(|&&value| value < (1.0 - SAME_VALUE) * largest).count();
    Ok((shortest * shortest / largest, matmul(scaled_root.view(), inverse.vectors.slice(s![.., first..]))))
}

/// Gram and Schmidt's method, twice over. It only combines columns, so each row keeps its own accuracy.
fn orthonormal(columns: Array2<f64>) -> Array2<f64> {
    let mut rows = columns.t().as_standard_layout().into_owned();
    for k in 0..rows.nrows() {
        let (done, mut rest) = rows.view_mut().split_at(Axis(0), k);
        let mut row = rest.row_mut(0);
        for _ in 0..2 {
            row -= &done.dot(&row).dot(&done);
            row /= length(row.view()).max(f64::MIN_POSITIVE);
        }
    }
    rows.reversed_axes()
}
