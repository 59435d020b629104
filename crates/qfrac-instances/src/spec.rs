//! Which instance to build, and the checks made before anything is allocated.

use crate::sparse_convex;
use qfrac_model::{InputError, MAX_DIMENSION, named};

/// The most matrix entries of a generated instance: about 1 GB if they are all stored sparsely.
pub const MAX_ENTRIES: usize = 40_000_000;

/// The diagonals on each side of the main one in [`Family::Banded`].
pub(crate) const HALF_BANDWIDTH: usize = 2;

named! {
    /// A family of random instances. Only Xu and Zhou publish their generator; the others are this project's own.
    Family, "family", EVERY {
        /// One ratio over a polytope, with `m` equalities (default n/2) and `r` negative eigenvalues (default n/2).
        XuZhou = "xu-zhou",
        /// Example 1 of Salahi and Zare: the denominator `|x|^2 + 1` and one convex constraint. Takes `density`.
        SalahiZare1 = "salahi-zare-1",
        /// Their Example 2, with a random positive definite denominator. Takes `density`.
        SalahiZare2 = "salahi-zare-2",
        /// The largest of `m` ratios (default 5), with one equality and one indefinite constraint.
        AmaralBomze = "amaral-bomze",
        /// Total least squares for a blurred signal with `m` observations (default n), and a bound on its differences.
        RegularizedTls = "regularized-tls",
        /// One ratio of pentadiagonal quadratics over a pentadiagonal ellipsoid.
        Banded = "banded",
        /// One ratio over an ellipsoid, on which its indefinite denominator is positive. Takes `density`.
        IndefiniteDenominator = "indefinite-denominator",
        /// Example 1 of Salahi and Zare, with distributions fitted to their Tables 1 and 2. Takes `density`.
        SalahiZare1Fitted = "salahi-zare-1-fitted",
        /// Their Example 2, fitted to their Table 3. Takes `density`.
        SalahiZare2Fitted = "salahi-zare-2-fitted",
        /// The largest of `m` ratios (default 5), with distributions fitted to Table 1 of Amaral and Bomze.
        AmaralBomzeFitted = "amaral-bomze-fitted",
        /// A linear ratio on the unit cube, under n/2 sparse packing rows.
        SparseLinear = "sparse-linear",
        /// The squared Sharpe ratio of capped weights in a model with up to 20 factors, which are among the variables.
        FactorSharpe = "factor-sharpe",
        /// The same from fewer rows of returns than assets. About a quarter of the variables are those rows.
        SampleSharpe = "sample-sharpe",
        /// A linear ratio of 0-1 variables, under `m` knapsack rows (default 5).
        BinaryLinear = "binary-linear",
        /// A ratio of quadratics in 0-1 variables, of which at most half are 1.
        BinaryQuadratic = "binary-quadratic",
        /// The sum of `m` linear ratios (default 5) on the unit cube, under n/2 packing rows.
        SumLinear = "sum-linear",
        /// The sum of `m` generalised Rayleigh quotients (default 2) on the unit sphere.
        SumRayleigh = "sum-rayleigh",
        /// The sum of a point's squared errors in the images of `m` cameras (default 5). In space, n is 3.
        Triangulation = "triangulation",
        /// The squared Sharpe ratio of at most `m` among n/2 assets (default a tenth), each with a weight and a binary.
        CardinalitySharpe = "cardinality-sharpe",
    }
}

impl Family {
    /// The seven basic families: continuous, with one ratio or the worst of several, and defined for any `n` from 2.
    ///
    /// Programs loop over this list and count on that, so it never grows. [`Family::EVERY`] lists the others too.
    pub const ALL: &[Self] = Self::EVERY.split_at(Self::IndefiniteDenominator as usize + 1).0;
}

/// The name of one instance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Spec {
    /// The generator.
    pub family: Family,
    /// The number of variables.
    pub n: usize,
    /// The seed of the random stream.
    pub seed: u64,
    /// Rows, ratios, observations or assets held: see [`Family`].
    pub m: Option<usize>,
    /// Negative eigenvalues of the numerator.
    pub r: Option<usize>,
    /// The share of nonzero entries in each random matrix. The default is 1.
    pub density: Option<f64>,
}

/// A checked [`Spec`], with the defaults filled in.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub n: usize,
    pub m: usize,
    pub r: usize,
    pub density: f64,
}

impl Spec {
    /// An instance with the family's default options.
    pub fn new(family: Family, n: usize, seed: u64) -> Self {
        Self { family, n, seed, m: None, r: None, density: None }
    }

    /// Sets `m`.
    pub fn m(self, m: usize) -> Self {
        Self { m: Some(m), ..self }
    }

    /// Sets `r`.
    pub fn r(self, r: usize) -> Self {
        Self { r: Some(r), ..self }
    }

    /// Sets the density.
    pub fn density(self, density: f64) -> Self {
        Self { density: Some(density), ..self }
    }

    pub(crate) fn size(&self) -> Result<Size, InputError> {
        use Family::*;
        let Self { family, n, .. } = *self;
        let takes_density =
            matches!(family, SalahiZare1 | SalahiZare2 | SalahiZare1Fitted | SalahiZare2Fitted | IndefiniteDenominator);
        // The default of `m` and its largest value, where it applies.
        let of_m = match family {
            XuZhou => Some(((n / 2).max(1), n)),
            AmaralBomze | AmaralBomzeFitted | BinaryLinear | SumLinear | Triangulation => Some((5, MAX_DIMENSION)),
            SumRayleigh => Some((2, MAX_DIMENSION)),
            RegularizedTls => Some((n, MAX_DIMENSION)),
            CardinalitySharpe => Some(((n / 2).div_ceil(10), n / 2)),
            _ => None,
        };
        let options = [
            ("m", self.m.is_some(), of_m.is_some()),
            ("r", self.r.is_some(), family == XuZhou),
            ("density", self.density.is_some(), takes_density),
        ];
        if let Some((option, ..)) = options.iter().find(|(_, given, applies)| *given && !applies) {
            return Err(InputError::new(*option, format!("does not apply to the family {family}")));
        }
        let least_n = if matches!(family, RegularizedTls | Triangulation | CardinalitySharpe) { 2 } else { 1 };
        within("n", n, least_n, MAX_DIMENSION)?;
        let (default_m, most_m) = of_m.unwrap_or((n, MAX_DIMENSION));
        let m = within("m", self.m.unwrap_or(default_m), 1, most_m)?;
        let r = within("r", self.r.unwrap_or(n / 2), 0, n)?;
        let density = self.density.unwrap_or(1.0);
        if !(density > 0.0 && density <= 1.0) {
            return Err(InputError::new("density", format!("is {density}, but must be above 0 and at most 1")));
        }
        let size = Size { n, m, r, density };
        let entries = size.entries(family);
        if entries > MAX_ENTRIES as f64 {
            let cause = format!("the instance would have about {entries:.1e} entries, over the limit of {MAX_ENTRIES}");
            return Err(InputError::new("n", cause));
        }
        Ok(size)
    }
}

impl Size {
    /// The expected number of stored entries.
    fn entries(self, family: Family) -> f64 {
        let (n, m) = (self.n as f64, self.m as f64);
        let per_row = n * self.density;
        match family {
            Family::XuZhou | Family::RegularizedTls => n * (n + m),
            // A ratio's bookkeeping is worth some 30 entries.
            Family::AmaralBomze | Family::AmaralBomzeFitted => (m + 1.0) * (n * (n + 2.0) + 30.0),
            Family::BinaryLinear => n * (m + 2.0),
            Family::BinaryQuadratic | Family::CardinalitySharpe => 2.0 * n * n,
            Family::SumLinear => n * n / 2.0 + m * (2.0 * n + 30.0),
            Family::SumRayleigh | Family::Triangulation => (m + 1.0) * (2.0 * n * (n + 1.0) + 30.0),
            Family::Banded => 3.0 * n * (2 * HALF_BANDWIDTH + 1) as f64,
            Family::SparseLinear => n * sparse_convex::ROW_ENTRIES as f64,
            Family::FactorSharpe => n * (sparse_convex::FACTORS + 3) as f64,
            Family::SampleSharpe => n * sparse_convex::sample_rows(self.n) as f64,
            _ => n * (3.0 * per_row + 2.0 * n.min(1.0 + per_row * per_row)),
        }
    }
}

fn within(option: &str, value: usize, least: usize, most: usize) -> Result<usize, InputError> {
    if (least..=most).contains(&value) {
        return Ok(value);
    }
    Err(InputError::new(option, format!("is {value}, but must be from {least} to {most}")))
}
