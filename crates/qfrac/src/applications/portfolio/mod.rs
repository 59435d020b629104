//! Portfolios with the largest Sharpe ratio, or with the maximal predictability of Lo and MacKinlay (1997).
//!
//! ```
//! use ndarray::array;
//! use qfrac::applications::{portfolio::Portfolio, settings};
//!
//! // Two uncorrelated assets with the same mean and variance share the budget equally.
//! let returns = array![[0.03, 0.03], [0.03, -0.01], [-0.01, 0.03], [-0.01, -0.01]];
//! let allocation = Portfolio::new(returns).model(&settings())?.solve(&settings())?;
//! assert!((allocation.weights.unwrap()[0] - 0.5).abs() < 1e-6);
//! # Ok::<(), qfrac::Error>(())
//! ```

mod factors;
mod frontier;
mod limits;
mod model;
mod moments;
mod riskless;
mod screen;
mod statement;
mod vertex;
mod weights;

pub use frontier::Frontier;
pub use model::{Allocation, Model};
pub use moments::Performance;

use super::{check_bounds, check_data};
use crate::{Error, InputError, Settings};
use limits::{Request, Sum};
use moments::Moments;
use ndarray::{Array1, Array2, s};
use std::ops::Range;
use std::time::Instant;
use weights::{Weights, check_budget};

/// What a portfolio maximises.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Objective {
    /// The mean excess return over its standard deviation.
    #[default]
    Sharpe,
    /// The share of the return's variance that a regression on the previous row of these predictors explains.
    /// With `None`, the predictors are the returns themselves.
    Predictability(Option<Array2<f64>>),
}

/// The returns and options of a portfolio.
#[derive(Clone, Debug)]
#[must_use]
pub struct Portfolio {
    /// With a `covariance`, one row: the means.
    returns: Array2<f64>,
    covariance: Option<Array2<f64>>,
    objective: Objective,
    risk_free: Array1<f64>,
    lower: Array1<f64>,
    upper: Array1<f64>,
    budget: f64,
    limits: Request,
    periods: Vec<Range<usize>>,
    shrinkage: f64,
}

impl Portfolio {
    /// The long-only, fully invested portfolio with the largest Sharpe ratio.
    /// `returns` has one column for each asset and one row for each date, oldest first.
    pub fn new(returns: Array2<f64>) -> Self {
        let (rows, n) = returns.dim();
        Self {
            returns,
            covariance: None,
            objective: Objective::Sharpe,
            risk_free: Array1::zeros(rows),
            lower: Array1::zeros(n),
            upper: Array1::from_elem(n, f64::INFINITY),
            budget: 1.0,
            limits: Request::default(),
            periods: Vec::new(),
            shrinkage: 0.0,
        }
    }

    /// The same from expected returns and their covariance matrix, which count as one row and have no periods.
    pub fn from_moments(mean: Array1<f64>, covariance: Array2<f64>) -> Self {
        Self { covariance: Some(covariance), ..Self::new(mean.insert_axis(ndarray::Axis(0))) }
    }

    /// Sets what is maximised.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective, ..self }
    }

    /// Sets the risk-free return of each row, in the units of the returns.
    pub fn risk_free(self, risk_free: Array1<f64>) -> Self {
        Self { risk_free, ..self }
    }

    /// Bounds each weight; an infinite bound is none.
    pub fn bounds(self, lower: Array1<f64>, upper: Array1<f64>) -> Self {
        Self { lower, upper, ..self }
    }

    /// Sets the sum of the weights. Where 0 leaves their scale open, the long side sums to 1 if the limits allow.
    pub fn budget(self, budget: f64) -> Self {
        Self { budget, ..self }
    }

    /// Adds bounds on the sum of these assets' weights; an infinite bound is none.
    pub fn bound_sum(mut self, assets: impl IntoIterator<Item = usize>, low: f64, high: f64) -> Self {
        self.limits.sums.push(Sum { assets: assets.into_iter().collect(), low, high });
        self
    }

    /// Limits the sum of the weights' sizes.
    pub fn max_gross(mut self, most: f64) -> Self {
        self.limits.max_gross = Some(most);
        self
    }

    /// Limits the sum of the sizes of the changes from the `current` weights. Purchases and sales both count.
    pub fn max_turnover(mut self, current: Array1<f64>, most: f64) -> Self {
        self.limits.max_turnover = Some((current, most));
        self
    }

    /// Limits [`Performance::deviation`] in every period.
    pub fn max_volatility(mut self, most: f64) -> Self {
        self.limits.max_volatility = Some(most);
        self
    }

    /// Limits the number of weights that are not zero. The bounds and the other limits must keep the weights finite.
    pub fn max_assets(mut self, most: usize) -> Self {
        self.limits.max_assets = Some(most);
        self
    }

    /// Requires each weight to be zero or at least this in size. The weights must be kept finite, as for
    /// [`Self::max_assets`].
    pub fn min_holding(mut self, least: f64) -> Self {
        self.limits.min_holding = Some(least);
        self
    }

    /// Maximises the worst value over these ranges of rows.
    pub fn periods(self, periods: Vec<Range<usize>>) -> Self {
        Self { periods, ..self }
    }

    /// Maximises the worst value over `count` consecutive periods of nearly equal length.
    pub fn equal_periods(self, count: std::num::NonZeroUsize) -> Self {
        // More periods than rows leave some too short either way, which `model` reports.
        let (rows, count) = (self.returns.nrows(), count.get().min(self.returns.nrows() + 1));
        self.periods((0..count).map(|k| k * rows / count..(k + 1) * rows / count).collect())
    }

    /// Moves each covariance matrix this share of the way to the identity times the mean variance.
    pub fn shrinkage(self, shrinkage: f64) -> Self {
        Self { shrinkage, ..self }
    }

    /// Checks the data and states the problem. With limits or periods that takes a small solve, under `settings`.
    pub fn model(mut self, settings: &Settings) -> Result<Model, Error> {
        let _blas = qfrac_linalg::OneBlasThread::hold();
        let started = Instant::now();
        if self.periods.is_empty() {
            self.periods.push(0..self.returns.nrows());
        }
        self.check()?;
        let excess = &self.returns - &self.risk_free.slice(s![.., ndarray::NewAxis]);
        let moments = self.periods.iter().map(|rows| match (&self.covariance, &self.objective) {
            (Some(covariance), _) => Moments::given(excess.row(0).to_owned(), covariance, self.shrinkage),
            (None, Objective::Sharpe) => Moments::new(excess.view(), rows.clone(), self.shrinkage),
            (None, Objective::Predictability(predictors)) => {
                let predictors = predictors.as_ref().unwrap_or(&excess);
                Moments::predicted(excess.view(), predictors.view(), rows.clone(), self.shrinkage)
            }
        });
        let moments = moments.collect::<Result<Vec<_>, _>>()?;
        let limits = self.limits.checked((&self.lower, &self.upper), self.budget, &moments)?;
        let weights = Weights { lower: self.lower, upper: self.upper, budget: self.budget, limits };
        let statement = statement::choose(&weights, &moments, settings)?;
        Ok(Model { statement, weights, moments, spent: started.elapsed() })
    }

    fn check(&self) -> Result<(), InputError> {
        let (rows, n) = self.returns.dim();
        check_data(if self.covariance.is_some() { "mean" } else { "returns" }, self.returns.view())?;
        let mut series = vec![("risk_free", self.risk_free.slice(s![.., ndarray::NewAxis]))];
        if let Objective::Predictability(Some(predictors)) = &self.objective {
            series.push(("predictors", predictors.view()));
        }
        for (place, values) in series {
            if values.nrows() != rows {
                return Err(InputError::new(
                    place,
                    format!("has {} rows, but the returns have {rows}", values.nrows()),
                ));
            }
            check_data(place, values)?;
        }
        if let Some(covariance) = &self.covariance {
            self.check_moments(covariance)?;
        } else if let Some(k) = self.periods.iter().position(|period| period.len() < 2 || period.end > rows) {
            let place = if self.periods.len() == 1 { "returns".into() } else { format!("period {}", k + 1) };
            return Err(InputError::new(place, format!("a variance needs a range of at least 2 of the {rows} rows")));
        }
        if !(0.0..=1.0).contains(&self.shrinkage) {
            return Err(InputError::new("shrinkage", format!("is {}, but must be from 0 to 1", self.shrinkage)));
        }
        check_bounds(&self.lower, &self.upper, n)?;
        check_budget(&self.lower, &self.upper, self.budget)
    }

    fn check_moments(&self, covariance: &Array2<f64>) -> Result<(), InputError> {
        let (n, (rows, columns)) = (self.returns.ncols(), covariance.dim());
        if (rows, columns) != (n, n) {
            return Err(InputError::new("covariance", format!("is {rows} by {columns}, but there are {n} means")));
        }
        if !matches!((&self.objective, &self.periods[..]), (Objective::Sharpe, [Range { start: 0, end: 1 }])) {
            return Err(InputError::new("moments", "predictability and periods need the returns themselves"));
        }
        check_data("covariance", covariance.view())
    }
}
