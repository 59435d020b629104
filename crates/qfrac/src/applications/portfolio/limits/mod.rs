//! The limits on a portfolio beyond its budget and the bounds on each weight.
//!
//! Each shortcut lists the [`Limit`]s that it accepts, so a new one passes through none unseen.

mod distance;
mod holdings;
mod ranges;
mod request;
mod rows;

pub use request::{Request, Sum};
pub use rows::under_norm;

use distance::Distance;
use holdings::Holdings;
use ndarray::{Array1, Array2, ArrayView1};
use qfrac_linalg::norm;
use ranges::Ranges;
use rows::Row;

/// Halvings that find a scale to the last digit.
const HALVINGS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Sums,
    Gross,
    Turnover,
    Volatility,
    Assets,
    Holding,
}

/// The limits that leave the set convex, and so also hold for the multiples of the weights.
pub const CONVEX: [Limit; 4] = [Limit::Sums, Limit::Gross, Limit::Turnover, Limit::Volatility];

/// `|root x| <= most`, for one period.
#[derive(Clone, Debug)]
struct Volatility {
    root: Array2<f64>,
    most: f64,
}

/// Checked limits. They bring variables of their own: those of each distance, and then the binaries.
#[derive(Clone, Debug)]
pub struct Limits {
    present: Vec<Limit>,
    sums: Vec<Row>,
    distances: Vec<Distance>,
    volatilities: Vec<Volatility>,
    holdings: Holdings,
    /// The weights' bounds, as far as the limits tighten them.
    pub ranges: Ranges,
}

impl Limits {
    pub fn are_among(&self, accepted: &[Limit]) -> bool {
        self.present.iter().all(|limit| accepted.contains(limit))
    }

    /// The same without the number of assets and the least holding.
    pub fn relaxed(&self) -> Self {
        let present = self.present.iter().copied().filter(|limit| CONVEX.contains(limit)).collect();
        Self { present, holdings: Holdings::default(), ..self.clone() }
    }

    /// The number of the limits' own variables.
    pub fn count(&self) -> usize {
        self.distances.iter().map(Distance::count).sum::<usize>() + self.holdings.count()
    }

    /// The values of those variables for the weights `x / k`, times `k`. With binaries, `k` must be 1.
    pub fn variables_at(&self, x: ArrayView1<'_, f64>, k: f64) -> Vec<f64> {
        let falls = self.distances.iter().flat_map(|distance| distance.falls(x, k));
        falls.chain(self.holdings.binaries_at(x)).collect()
    }

    /// Sets to zero the weights that the binaries at the end of the limits' `variables` do not hold.
    pub fn clear_unheld(&self, x: &mut Array1<f64>, variables: ArrayView1<'_, f64>) {
        let binaries = variables.iter().skip(self.count() - self.holdings.count());
        self.holdings.clear_unheld(x, binaries.copied());
    }

    /// The values at which a limit can bring the weight of this asset to rest.
    pub fn resting_points(&self, asset: usize) -> impl Iterator<Item = f64> {
        self.distances.iter().map(move |distance| distance.centre[asset]).chain(self.holdings.resting_points())
    }

    /// The sums that `y = k x` breaks or meets to within `slack`: their coefficients, and their ends times `k`.
    pub fn binding_sums(&self, y: ArrayView1<'_, f64>, k: f64, slack: f64) -> Vec<(Array1<f64>, f64)> {
        let dense = |row: &Row| {
            let mut coefficients = Array1::zeros(y.len());
            row.terms.iter().for_each(|&(j, coefficient)| coefficients[j] = coefficient);
            (coefficients, k * row.end)
        };
        let binds = |row: &&Row| (k > 0.0 || row.end == 0.0) && row.value(y) >= k * row.end - slack;
        self.sums.iter().filter(binds).map(dense).collect()
    }

    /// Whether they allow the empty portfolio.
    pub fn allow_nothing(&self) -> bool {
        self.sums.iter().all(|row| row.end >= 0.0) && self.distances.iter().all(|d| d.room_at_origin() >= 0.0)
    }

    /// Whether near the empty portfolio only the sums that end at zero bind, and the number of assets.
    pub fn are_scale_free(&self) -> bool {
        const ACCEPTS: [Limit; 5] = [Limit::Sums, Limit::Gross, Limit::Turnover, Limit::Volatility, Limit::Assets];
        self.are_among(&ACCEPTS) && self.allow_nothing() && self.distances.iter().all(|d| d.room_at_origin() > 0.0)
    }

    /// A length that some best portfolio has at least, if the weights sum to zero and their ratio is all that counts.
    /// Where the empty portfolio is allowed, the bounds must allow a long side of `side` in any direction.
    pub fn least_length(&self, side: f64) -> f64 {
        // One weight is long, and one is short.
        let held = self.holdings.min_holding * std::f64::consts::SQRT_2;
        if !self.allow_nothing() {
            return held;
        }
        // No sum of weights exceeds a side, and the sizes sum to two sides.
        let sums = self.sums.iter().map(|row| row.end).filter(|&end| end > 0.0);
        let distances = self.distances.iter().map(Distance::free_side);
        let deviations = self
            .volatilities
            .iter()
            .flat_map(|limit| limit.root.columns().into_iter().map(|column| 0.5 * limit.most / norm(column)));
        let side = sums.chain(distances).chain(deviations).fold(side, f64::min);
        held.max(2.0 * side / (self.holdings.max_assets.unwrap_or(self.ranges.lower.len()) as f64).sqrt())
    }

    /// The largest multiple of `y`, up to `most`, that scale-free limits allow.
    pub fn largest_scale(&self, y: ArrayView1<'_, f64>, most: f64) -> f64 {
        let fits = |scale: f64| {
            let x = &y * scale;
            self.sums.iter().all(|row| row.end == 0.0 || row.value(x.view()) <= row.end)
                && self.distances.iter().all(|distance| distance.allows(x.view()))
                && self.volatilities.iter().all(|limit| norm(limit.root.dot(&x).view()) <= limit.most)
        };
        if fits(most) {
            return most;
        }
        let halve = |(low, high): (f64, f64), _| {
            let middle = 0.5 * (low + high);
            if fits(middle) { (middle, high) } else { (low, middle) }
        };
        (0..HALVINGS).fold((0.0, most), halve).0
    }
}
