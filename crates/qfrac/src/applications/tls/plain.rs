//! The fit with no constraints: the least right singular vector of `[A b]`, for columns of any sizes.
//!
//! A singular value decomposition errs by rounding times the largest column, which can exceed a small column. So the
//! columns are scaled to length 1 first: `[A b] = U S V' D`. Then `([A b]'[A b])^-1 = K K'` with `K = D^-1 V S^-1`,
//! and the vector sought is `K u` for the *largest* right singular vector `u` of `K`, which rounding does not harm.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use qfrac_linalg::{Failure, gram_eigen, matmul};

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

fn length(vector: ndarray::ArrayView1<'_, f64>) -> f64 {
    vector.fold(0.0, |length: f64, entry| length.hypot(*entry))
}

impl PlainFit {
    /// Fits the last column of `data` to the others.
    pub fn new(data: ArrayView2<'_, f64>) -> Result<Self, Failure> {
        let n = data.ncols() - 1;
        let lengths = data.map_axis(Axis(0), length);
        let scales = lengths.mapv(|length| if length.is_normal() { length } else { 1.0 });
        let (value, scaled) = least_vectors(data, &scales)?;
        let is_vertical = length(scaled.row(n)) <= VERTICAL * length(scaled.map_axis(Axis(0), length).view());
        let least = orthonormal(scaled / scales.insert_axis(Axis(1)));
        // Of all the unit vectors that tie, this one has the largest last entry, and so the shortest coefficients.
        let vector = if is_vertical { least.column(0).to_owned() } else { least.dot(&least.row(n)) };
        Ok(Self {
            value,
            coefficients: (!is_vertical).then(|| &vector.slice(s![..n]) / -vector[n]),
            is_unique: least.ncols() == 1,
            terms: (vector.abs().dot(&lengths) / length(vector.view())).powi(2),
        })
    }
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
