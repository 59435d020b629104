//! The means and covariances of one period.

use crate::InputError;
use crate::applications::{centred, failed};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use qfrac_linalg::{Cholesky, Eigen, eigh, gram, gram_eigen, matmul};
use std::ops::Range;

/// A covariance matrix with an eigenvalue below this part of the mean variance is treated as singular.
pub const SINGULAR: f64 = 1e-8;
/// An eigenvalue below this part of the largest is rounding.
const NULL_EIGENVALUE: f64 = 1e-14;
/// A given covariance matrix may miss symmetry, or have a negative eigenvalue, by this part of its largest.
const GIVEN_ROUNDING: f64 = 1e-12;
/// A mean or a centred return below this part of its column's largest return is what rounding leaves of a zero.
const NOISE: f64 = 4.0 * f64::EPSILON;

/// Sample moments of excess returns, in units that make the mean variance 1.
/// Neither objective depends on the unit, and so the solver never sees covariances near 1e-7.
#[derive(Clone, Debug)]
pub struct Moments {
    rows: Range<usize>,
    /// The unit, in that of the returns.
    pub unit: f64,
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
    /// `F`, the centred returns scaled so that the covariance is `F'F + shrinkage I`.
    pub factor: Array2<f64>,
    pub shrinkage: f64,
    /// The covariance of the forecasts, when predictability is the objective.
    pub explained: Option<Array2<f64>>,
}

/// How a portfolio did in one period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Performance {
    /// The period's rows; none if the moments were given.
    pub rows: Range<usize>,
    /// The mean excess return of a row.
    pub mean: f64,
    /// Its sample standard deviation, after any shrinkage.
    pub deviation: f64,
    /// The Sharpe ratio or the predictability; `None` if the return does not vary.
    pub value: Option<f64>,
}

/// The means and the centred returns. Returns with few digits often cancel exactly, and a remainder of 1e-17 as a
/// coefficient would let its asset's multiple reach 1e17.
fn centred_without_noise(returns: ArrayView2<'_, f64>) -> (Array1<f64>, Array2<f64>) {
    let (mut mean, mut deviations) = centred(returns);
    let noise = returns.fold_axis(Axis(0), 0.0, |noise: &f64, value| noise.max(NOISE * value.abs()));
    let clean = |value: &mut f64, noise: &f64| *value = if value.abs() <= *noise { 0.0 } else { *value };
    mean.zip_mut_with(&noise, clean);
    deviations.zip_mut_with(&noise, clean);
    (mean, deviations)
}

/// One row for each eigenvalue that is more than rounding: its vector times its square root.
fn root_of(eigen: &Eigen) -> Array2<f64> {
    let null = NULL_EIGENVALUE * eigen.values[eigen.values.len() - 1];
    let first = eigen.values.iter().take_while(|&&value| value <= null).count();
    &eigen.vectors.slice(s![.., first..]).t() * &eigen.values.slice(s![first..]).sqrt().insert_axis(Axis(1))
}

impl Moments {
    pub fn new(excess: ArrayView2<'_, f64>, rows: Range<usize>, shrinkage: f64) -> Result<Self, InputError> {
        let (mean, deviations) = centred_without_noise(excess.slice(s![rows.clone(), ..]));
        let mut covariance = gram(deviations.view(), deviations.view()) / (rows.len() - 1) as f64;
        let variance = covariance.diag().sum() / mean.len() as f64;
        if variance < f64::MIN_POSITIVE {
            let cause = format!("no asset's return varies in rows {} to {}", rows.start + 1, rows.end);
            return Err(InputError::new("returns", cause));
        }
        covariance *= (1.0 - shrinkage) / variance;
        covariance.diag_mut().mapv_inplace(|entry| entry + shrinkage);
        let unit = variance.sqrt();
        let factor = deviations * (((1.0 - shrinkage) / (rows.len() - 1) as f64).sqrt() / unit);
        Ok(Self { rows, unit, mean: mean / unit, covariance, factor, shrinkage, explained: None })
    }

    /// Moments that were estimated elsewhere.
    pub fn given(mean: Array1<f64>, covariance: &Array2<f64>, shrinkage: f64) -> Result<Self, InputError> {
        let refuse = |cause: String| Err(InputError::new("covariance", cause));
        let variance = covariance.diag().sum() / mean.len() as f64;
        if variance < f64::MIN_POSITIVE {
            return refuse("no asset's variance is positive".into());
        }
        let is_lopsided = |&((i, j), entry): &((usize, usize), &f64)| {
            (entry - covariance[[j, i]]).abs() > GIVEN_ROUNDING * variance * mean.len() as f64
        };
        if let Some(((i, j), entry)) = covariance.indexed_iter().find(is_lopsided) {
            return refuse(format!("is {entry} at [{i}][{j}], but {} across the diagonal", covariance[[j, i]]));
        }
        let mut covariance = (covariance + &covariance.t()) * (0.5 * (1.0 - shrinkage) / variance);
        covariance.diag_mut().mapv_inplace(|entry| entry + shrinkage);
        let eigen = eigh(covariance.view()).map_err(failed("covariance"))?;
        if eigen.values[0] < -GIVEN_ROUNDING * eigen.values[mean.len() - 1] {
            return refuse(format!(
                "has the eigenvalue {:.3e}, so some portfolio's variance would be negative; \
                 give it with more digits, or use shrinkage",
                eigen.values[0] * variance
            ));
        }
        // The factor takes in the shrinkage.
        let (unit, factor) = (variance.sqrt(), root_of(&eigen));
        Ok(Self { rows: 0..0, unit, mean: mean / unit, covariance, factor, shrinkage: 0.0, explained: None })
    }

    /// Regresses each row of returns on a constant and the previous row of predictors.
    pub fn predicted(
        excess: ArrayView2<'_, f64>,
        predictors: ArrayView2<'_, f64>,
        rows: Range<usize>,
        shrinkage: f64,
    ) -> Result<Self, InputError> {
        let (count, needed) = (predictors.ncols(), predictors.ncols() + 3);
        if rows.len() < needed {
            let cause = format!(
                "{count} predictors would fit {} rows exactly; name fewer predictors, or give at least {needed} rows",
                rows.len()
            );
            return Err(InputError::new("predictors", cause));
        }
        let later = rows.start + 1..rows.end;
        let moments = Self::new(excess, later.clone(), shrinkage)?;
        let mut lagged = centred(predictors.slice(s![rows.start..rows.end - 1, ..])).1;
        for mut column in lagged.columns_mut() {
            column /= column.dot(&column).sqrt().max(f64::MIN_POSITIVE);
        }
        let eigen = gram_eigen(lagged.view()).map_err(failed("predictors"))?;
        let null = NULL_EIGENVALUE * eigen.values[count - 1];
        let lengths = eigen.values.mapv(|value| if value > null { value.sqrt() } else { f64::INFINITY });
        let basis = matmul(lagged.view(), (eigen.vectors / lengths).view());
        let forecasts = matmul(basis.t(), centred(excess.slice(s![later.clone(), ..])).1.view()) / moments.unit;
        let explained = gram(forecasts.view(), forecasts.view()) / (later.len() - 1) as f64;
        Ok(Self { rows, explained: Some(explained), ..moments })
    }

    pub fn is_singular(&self) -> bool {
        Cholesky::shifted(self.covariance.view(), -SINGULAR).is_none()
    }

    /// A matrix `R` with `R'R` the covariance, and the covariance's least eigenvalue.
    pub fn root(&self) -> Result<(Array2<f64>, f64), InputError> {
        let eigen = eigh(self.covariance.view()).map_err(failed("returns"))?;
        Ok((root_of(&eigen), eigen.values[0].max(0.0)))
    }

    pub fn performance(&self, weights: &Array1<f64>) -> Performance {
        // The returns themselves keep the digits that the covariance loses where the variance is small.
        let variance = self.factor.dot(weights).pow2().sum() + self.shrinkage * weights.dot(weights);
        let mean = self.mean.dot(weights);
        let value = match &self.explained {
            Some(explained) => weights.dot(&explained.dot(weights)) / variance,
            None => mean / variance.sqrt(),
        };
        let terms = weights.abs().dot(&self.covariance.diag().sqrt()).powi(2);
        let value = (variance > NULL_EIGENVALUE * terms).then_some(value);
        Performance { rows: self.rows.clone(), mean: mean * self.unit, deviation: variance.sqrt() * self.unit, value }
    }
}
