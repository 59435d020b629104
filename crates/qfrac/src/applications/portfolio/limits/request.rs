//! The limits as they were asked for, and their checks.

use super::{Distance, Holdings, Limit, Limits, Ranges, Row, Volatility};
use crate::InputError;
use crate::applications::MAX_DATUM;
use crate::applications::portfolio::moments::Moments;
use crate::applications::portfolio::weights::holds_origin;
use ndarray::Array1;

/// `low <= the sum of these assets' weights <= high`.
#[derive(Clone, Debug)]
pub struct Sum {
    pub assets: Vec<usize>,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub sums: Vec<Sum>,
    pub max_gross: Option<f64>,
    /// The current weights, and the most turnover from them.
    pub max_turnover: Option<(Array1<f64>, f64)>,
    pub max_volatility: Option<f64>,
    pub max_assets: Option<usize>,
    pub min_holding: Option<f64>,
}

impl Request {
    /// The limits on weights that lie within these bounds and sum to the budget.
    pub fn checked(
        &self,
        (lower, upper): (&Array1<f64>, &Array1<f64>),
        budget: f64,
        periods: &[Moments],
    ) -> Result<Limits, InputError> {
        let n = lower.len();
        self.check(n)?;
        // A limit that every portfolio meets would only bring binaries, and the need for bounds.
        let (max_assets, min_holding) = (self.max_assets.filter(|&k| k < n), self.min_holding.filter(|&w| w > 0.0));
        let present = [
            (Limit::Sums, !self.sums.is_empty()),
            (Limit::Gross, self.max_gross.is_some()),
            (Limit::Turnover, self.max_turnover.is_some()),
            (Limit::Volatility, self.max_volatility.is_some()),
            (Limit::Assets, max_assets.is_some()),
            (Limit::Holding, min_holding.is_some()),
        ];
        let has_binaries = max_assets.is_some() || min_holding.is_some();
        let distances = self.distances(lower, budget)?.into_iter();
        let mut limits = Limits {
            present: present.into_iter().filter_map(|(limit, is_present)| is_present.then_some(limit)).collect(),
            sums: self.sums.iter().flat_map(Sum::rows).collect(),
            distances: distances.map(|distance| if has_binaries { distance.loosened() } else { distance }).collect(),
            volatilities: self.volatilities(periods)?,
            holdings: Holdings::default(),
            ranges: Ranges { lower: lower.clone(), upper: upper.clone() },
        };
        if limits.are_among(&[]) {
            return Ok(limits);
        }
        if has_binaries && holds_origin(lower, upper, budget) && limits.are_scale_free() {
            // Only the direction matters, and the answer's long side sums to at most 1.
            (0..n).for_each(|j| limits.ranges.narrow(j, -1.0, 1.0));
        }
        limits.ranges = limits.implied_ranges(budget);
        if has_binaries {
            limits.holdings = Holdings::new(&mut limits.ranges, budget, max_assets, min_holding.unwrap_or(0.0))?;
        }
        Ok(limits)
    }

    fn check(&self, n: usize) -> Result<(), InputError> {
        for (k, sum) in self.sums.iter().enumerate() {
            sum.check(n).map_err(|cause| InputError::new(format!("sum of weights {}", k + 1), cause))?;
        }
        let sizes = [
            ("max_gross", self.max_gross, false),
            ("max_volatility", self.max_volatility, false),
            ("max_turnover", self.max_turnover.as_ref().map(|limit| limit.1), true),
            ("min_holding", self.min_holding, true),
        ];
        for (place, size, may_be_zero) in sizes {
            let is_valid = |size: &f64| (0.0..=MAX_DATUM).contains(size) && (may_be_zero || *size > 0.0);
            if let Some(size) = size.filter(|size| !is_valid(size)) {
                let least = if may_be_zero { "at least 0" } else { "above 0" };
                return Err(InputError::new(place, format!("is {size}, but must be finite and {least}")));
            }
        }
        if self.max_assets == Some(0) {
            return Err(InputError::new("max_assets", "is 0, but must be at least 1"));
        }
        let Some((current, _)) = &self.max_turnover else { return Ok(()) };
        if current.len() != n {
            return Err(InputError::new("current", format!("has length {}, but there are {n} assets", current.len())));
        }
        match current.iter().position(|weight| !(-MAX_DATUM..=MAX_DATUM).contains(weight)) {
            Some(j) => Err(InputError::new(format!("current[{j}]"), format!("is {}, but must be finite", current[j]))),
            None => Ok(()),
        }
    }

    fn distances(&self, lower: &Array1<f64>, budget: f64) -> Result<Vec<Distance>, InputError> {
        let gross = self.max_gross.map(|most| {
            let cause =
                format!("is {most}, but weights that sum to {budget} have sizes that sum to at least that much");
            Distance::new(Array1::zeros(lower.len()), most, lower, budget).ok_or(InputError::new("max_gross", cause))
        });
        let turnover = self.max_turnover.as_ref().map(|(current, most)| {
            let held = current.sum();
            let cause = format!("is {most}, which cannot take the current weights' sum from {held:.6} to {budget}");
            Distance::new(current.clone(), *most, lower, budget).ok_or(InputError::new("max_turnover", cause))
        });
        gross.into_iter().chain(turnover).collect()
    }

    fn volatilities(&self, periods: &[Moments]) -> Result<Vec<Volatility>, InputError> {
        let Some(most) = self.max_volatility else { return Ok(Vec::new()) };
        periods.iter().map(|period| Ok(Volatility { root: period.root()?.0, most: most / period.unit })).collect()
    }
}

impl Sum {
    fn check(&self, n: usize) -> Result<(), String> {
        let Self { assets, low, high } = self;
        let mut sorted = assets.clone();
        sorted.sort_unstable();
        match (sorted.last(), sorted.windows(2).find(|pair| pair[0] == pair[1])) {
            (None, _) => Err("has no asset".into()),
            (Some(last), _) if *last >= n => Err(format!("has the index {last}, but there are {n} assets")),
            (_, Some(pair)) => Err(format!("has the asset of index {} twice", pair[0])),
            _ if low <= high && *low < f64::INFINITY && *high > f64::NEG_INFINITY => Ok(()),
            _ => Err(format!("no number lies from {low} to {high}")),
        }
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        let sides = [(-1.0, self.low), (1.0, self.high)].into_iter().filter(|side| side.1.is_finite());
        sides.map(|(sign, end)| Row { terms: self.assets.iter().map(|&j| (j, sign)).collect(), end: sign * end })
    }
}
