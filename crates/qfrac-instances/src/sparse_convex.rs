//! Large sparse ratios that are convex after the usual transformation.

use crate::{random::Random, spec::Size};
use ndarray::Array1;
use qfrac_model::{InputError, Matrix, Problem, Quadratic, Sense};

/// The entries of a packing row, which lie among this many neighbouring variables.
pub(crate) const ROW_ENTRIES: usize = 6;
const ROW_WIDTH: f64 = 20.0;
/// The most factors of a factor model.
pub(crate) const FACTORS: usize = 20;
/// No asset has more than this weight, unless there are too few assets for it.
const CAP: f64 = 0.02;

/// The largest ratio of two positive affine functions on the unit cube, under `n / 2` packing rows.
pub(crate) fn linear(Size { n, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let m = n / 2;
    let mut entries = Vec::new();
    for i in (0..m).flat_map(|i| [i; ROW_ENTRIES]) {
        let j = (2 * i + random.uniform(0.0, ROW_WIDTH) as usize) % n;
        entries.push((i, j, random.uniform(0.1, 1.0)));
    }
    let numerator = Quadratic::affine(random.vector(n, 0.0, 1.0), 0.0);
    let denominator = Quadratic::affine(random.vector(n, 0.1, 1.0), 0.1 * n as f64);
    Problem::builder(n)
        .sense(Sense::Max)
        .ratio(numerator, denominator)
        .lower_all(0.0)
        .upper_all(1.0)
        .inequalities(Matrix::sparse((m, n), entries)?, random.vector(m, 1.0, 2.0))
        .build()
}

/// A few factors, of which the first is the market, and a variance of each asset's own.
pub(crate) fn factor_sharpe(Size { n, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let factors = FACTORS.min(n / 4);
    let assets = assets(n, factors)?;
    let mut loadings = Vec::new();
    for k in 0..factors {
        let mean = if k == 0 { 0.2 } else { 0.0 };
        loadings.push((0..assets).map(|_| mean + 0.1 * random.normal()).collect());
    }
    let own = random.vector(assets, 0.02, 0.1);
    sharpe(&loadings, &own, random)
}

/// The rows of returns among `n` variables: 250 where there are 700 assets.
pub(crate) fn sample_rows(n: usize) -> usize {
    (5 * n.saturating_sub(1) / 19).max(1)
}

/// Fewer rows of returns than assets, so the weights have no curvature. Each return has a market part and its own.
pub(crate) fn sample_sharpe(Size { n, .. }: Size, random: &mut Random) -> Result<Problem, InputError> {
    let rows = sample_rows(n);
    let assets = assets(n, rows)?;
    let betas = random.vector(assets, 0.5, 1.5);
    let mut returns = Vec::new();
    for row in 0..rows {
        // A crash in the first row keeps every portfolio's variance from zero, however few rows there are.
        let market = if row == 0 { -1.0 } else { 0.15 * random.normal() };
        returns.push(betas.mapv(|beta| (beta * market + random.uniform(-0.35, 0.35)) / (rows as f64).sqrt()));
    }
    sharpe(&returns, &Array1::zeros(assets), random)
}

fn assets(n: usize, factors: usize) -> Result<usize, InputError> {
    let assets = n.saturating_sub(factors + 1);
    if assets == 0 {
        Err(InputError::new("n", format!("is {n}, which leaves no variable for an asset")))
    } else {
        Ok(assets)
    }
}

/// The largest `mean^2 / (|y|^2 + sum_j own_j w_j^2)`. The variables are the capped weights `w`, which sum to 1,
/// then the exposures `y = loadings w`, and last the mean return.
fn sharpe(loadings: &[Array1<f64>], own: &Array1<f64>, random: &mut Random) -> Result<Problem, InputError> {
    let (assets, factors) = (own.len(), loadings.len());
    let n = assets + factors + 1;
    // Half of the means are positive for certain, so some portfolio's is.
    let means: Array1<f64> = (0..assets).map(|j| random.uniform(if j % 2 == 0 { 0.0 } else { -0.04 }, 0.08)).collect();
    let mut entries = Vec::new();
    for (i, row) in loadings.iter().chain([&means]).enumerate() {
        entries.extend(row.iter().enumerate().map(|(j, &c)| (i, j, c)).chain([(i, assets + i, -1.0)]));
    }
    entries.extend((0..assets).map(|j| (factors + 1, j, 1.0)));
    let sides: Array1<f64> = (0..factors + 2).map(|i| f64::from(i == factors + 1)).collect();
    let variances = own.iter().copied().chain(vec![1.0; factors]).enumerate().map(|(j, v)| (j, j, v));
    let cap = CAP.max(2.0 / assets as f64);
    let is_exposure = |j: usize| (assets..n - 1).contains(&j);
    Problem::builder(n)
        .sense(Sense::Max)
        .ratio(
            Quadratic::form(Matrix::sparse((n, n), [(n - 1, n - 1, 1.0)])?),
            Quadratic::form(Matrix::sparse((n, n), variances.filter(|entry| entry.2 != 0.0))?),
        )
        .lower(Array1::from_shape_fn(n, |j| if is_exposure(j) { f64::NEG_INFINITY } else { 0.0 }))
        .upper(Array1::from_shape_fn(n, |j| if j < assets { cap } else { f64::INFINITY }))
        .equalities(Matrix::sparse((factors + 2, n), entries)?, sides)
        .build()
}
