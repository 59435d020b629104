//! The best Sharpe ratio with a limit on the number of assets.

use crate::random::{Random, gram};
use crate::spec::Size;
use ndarray::{Array1, Array2, Axis};
use qfrac_model::{InputError, Matrix, Problem, Quadratic, Sense};

/// The factors beside the market, and the standard deviation of an asset's loading on each. All figures are yearly.
const OTHER_FACTORS: usize = 4;
const OTHER_LOADING: f64 = 0.06;
const MARKET_VOLATILITY: f64 = 0.15;
/// The market's own Sharpe ratio.
const MARKET_PRICE_OF_RISK: f64 = 0.4;
/// A mean differs from what its beta earns by at most this, which leaves every mean positive.
const LARGEST_ALPHA: f64 = 0.02;
/// No weight is above this multiple of an equal share among the assets held.
const CONCENTRATION: f64 = 2.5;

/// The largest `(mean'w)^2 / w'C w` with `sum w = 1`, `0 <= w_i <= u z_i` and `sum z <= m`.
/// The first half of the variables are the weights `w`, and the second the binaries `z`.
///
/// The constraints are those of Bienstock (1996) and of Chang, Meade, Beasley and Sharaiha (2000), and `C` is that of
/// a factor model. The assets' own risk is large beside their alphas, so without the limit many more would be held.
pub(crate) fn sharpe(Size { n, m, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    if n % 2 == 1 {
        return Err(InputError::new("n", format!("is {n}, but must be even: each asset has a weight and a binary")));
    }
    let assets = n / 2;
    let mut loadings = Array2::from_shape_simple_fn((1 + OTHER_FACTORS, assets), || OTHER_LOADING * random.normal());
    loadings.row_mut(0).assign(&(MARKET_VOLATILITY * random.vector(assets, 0.5, 1.5)));
    let covariance = gram(&loadings) + Array2::from_diag(&random.vector(assets, 0.15, 0.35).pow2());
    let means = MARKET_PRICE_OF_RISK * &loadings.row(0) + random.vector(assets, -LARGEST_ALPHA, LARGEST_ALPHA);

    let of_weights = |form: Array2<f64>| {
        Matrix::sparse((n, n), form.indexed_iter().map(|((i, j), &entry)| (i, j, entry))).map(Quadratic::form)
    };
    let cap = (CONCENTRATION / m as f64).min(1.0);
    let links = (0..assets).flat_map(|j| [(j, j, 1.0), (j, assets + j, -cap), (assets, assets + j, 1.0)]);
    let sides = Array1::from_shape_fn(assets + 1, |i| if i < assets { 0.0 } else { m as f64 });
    Problem::builder(n)
        .sense(Sense::Max)
        .ratio(of_weights(gram(&means.insert_axis(Axis(0))))?, of_weights(covariance)?)
        .lower_all(0.0)
        .upper_all(1.0)
        .integer(assets..n)
        .equalities(Matrix::sparse((1, n), (0..assets).map(|j| (0, j, 1.0)))?, vec![1.0])
        .inequalities(Matrix::sparse((assets + 1, n), links)?, sides)
        .build()
}
