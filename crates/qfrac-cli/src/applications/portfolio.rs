//! `qfrac portfolio`.

use super::data::Selection;
use super::limits::WeightLimits;
use super::market::{Assets, Content, Market, Series, Wanted};
use super::{Common, Report, aligned, by_name, listing};
use crate::{Outcome, files, output, plot};
use clap::{Args, ValueEnum};
use qfrac::InputError;
use qfrac::applications::portfolio::{self, Allocation, Performance};
use serde_json::json;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Objective {
    /// Mean excess return over standard deviation
    Sharpe,
    /// The share of variance that the previous row predicts
    Predictability,
}

impl Objective {
    /// For programs, and for people.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Sharpe => ("sharpe_ratio", "Sharpe ratio per row"),
            Self::Predictability => ("predictability", "predictability"),
        }
    }
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Portfolio {
    /// A table with one column for each asset and one row for each date, or - for standard input
    returns: PathBuf,
    /// What to maximise
    #[arg(long, value_enum, default_value_t = Objective::Sharpe)]
    objective: Objective,
    /// The columns that predict the next row; the default is the returns themselves
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    predictors: Vec<String>,
    /// The risk-free return of one row, in the file's units; or the column that holds it
    #[arg(long, value_name = "RATE|COLUMN")]
    risk_free: Option<String>,
    /// Maximise the worst case over this many equal periods
    #[arg(long, value_name = "K")]
    periods: Option<NonZeroUsize>,
    /// ... or over these periods, given by their first and last dates; may be repeated
    #[arg(long, value_name = "FROM..TO", conflicts_with_all = ["periods", "from", "to"])]
    period: Vec<String>,
    /// Shrink the covariance matrix towards a multiple of the identity, by a share from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = 0.0)]
    shrinkage: f64,
    #[command(flatten)]
    limits: WeightLimits,
    #[command(flatten)]
    market: Market,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    common: Common,
}

struct Input {
    portfolio: portfolio::Portfolio,
    names: Vec<String>,
    labels: Vec<String>,
    account: Vec<String>,
}

impl Portfolio {
    pub fn run(self) -> Outcome {
        if !self.predictors.is_empty() && self.objective != Objective::Predictability {
            return Err("--predictors needs --objective predictability".into());
        }
        let Input { portfolio, names, labels, mut account } = files::read(&self.returns, |bytes| self.read(&bytes))?;
        let portfolio = self.limits.apply_turnover(portfolio, &self.selection.format, &names, &mut account)?;
        let settings = self.common.settings();
        let model = portfolio.model(&settings)?;
        self.common.prepare_outputs(
            model.problem(),
            [self.returns.as_path()].into_iter().chain(self.limits.current.as_deref()),
        )?;
        let allocation = model.solve(&settings)?;
        let code = self.common.finish(&allocation.solution, account, self.report(&allocation, &names, &labels))?;
        self.common.plot.save(|| {
            let frontier = model.frontier(&allocation, &settings)?;
            Ok(plot::allocation(&allocation, &frontier, &names, self.objective.names().1))
        })?;
        Ok(code)
    }

    fn read(&self, bytes: &[u8]) -> Result<Input, InputError> {
        let wanted = Wanted {
            selection: &self.selection,
            risk_free: self.risk_free.as_deref(),
            predictors: &self.predictors,
            periods: &self.period,
        };
        let Assets { table, columns, names, content, has_percent, account } = self.market.read(bytes, &wanted)?;
        let (portfolio, labels) = match content {
            Content::Returns(series) => self.over_time(series)?,
            Content::Moments { mean, covariance } if self.objective == Objective::Sharpe => {
                (portfolio::Portfolio::from_moments(mean, covariance), Vec::new())
            }
            Content::Moments { .. } => return Err(InputError::new("--moments", "predictability needs the returns")),
        };
        let portfolio = self.limits.apply(portfolio.shrinkage(self.shrinkage), &table, &columns, has_percent)?;
        Ok(Input { portfolio, names, labels, account })
    }

    /// The portfolio of a series of returns, and the labels of its rows.
    fn over_time(&self, series: Series) -> Result<(portfolio::Portfolio, Vec<String>), InputError> {
        let Series { returns, risk_free, predictors, labels, periods, has_gaps } = series;
        let mut portfolio = portfolio::Portfolio::new(returns).risk_free(risk_free);
        if self.objective == Objective::Predictability {
            if has_gaps {
                let cause =
                    "predictability pairs each row with the one before, so rows inside a period cannot be dropped";
                return Err(InputError::new("--drop-missing", cause));
            }
            portfolio = portfolio.objective(portfolio::Objective::Predictability(predictors));
        }
        portfolio = match self.periods {
            Some(count) => portfolio.equal_periods(count),
            None => portfolio.periods(periods),
        };
        Ok((portfolio, labels))
    }

    fn report(&self, allocation: &Allocation, names: &[String], labels: &[String]) -> Report {
        let Allocation { solution, weights, periods, notes, .. } = allocation;
        let (key, heading) = self.objective.names();
        // Moments have no rows.
        let ends = |rows: &Range<usize>| labels[rows.clone()].first().zip(labels[rows.clone()].last());
        let text = weights.as_ref().map_or(String::new(), |weights| {
            let headings = ["period", "rows", "mean excess", "deviation", heading].map(String::from).to_vec();
            let lines = periods.iter().map(|Performance { rows, mean, deviation, value, .. }| {
                let (span, count) = match ends(rows) {
                    Some((from, to)) => (format!("{from} to {to}"), rows.len().to_string()),
                    None => ("as given".into(), "-".into()),
                };
                vec![span, count, output::number(*mean), output::number(*deviation), output::optional(*value)]
            });
            let held: Vec<_> =
                names.iter().map(String::as_str).zip(weights.iter().copied()).filter(|&(_, w)| w != 0.0).collect();
            let rest = if held.len() < names.len() {
                format!("({} of {} assets held)\n", held.len(), names.len())
            } else {
                String::new()
            };
            format!("{}\n{}{rest}", aligned(std::iter::once(headings).chain(lines)), listing(["asset", "weight"], held))
        });
        let period = |Performance { rows, mean, deviation, value, .. }: &Performance| {
            let (from, to) = ends(rows).unzip();
            json!({"from": from, "to": to, "rows": rows.len(), "mean": mean, "deviation": deviation, key: value})
        };
        let (weights, periods) =
            (weights.as_ref().map(|x| by_name(names, x)), Vec::from_iter(periods.iter().map(period)));
        let fields = json!({key: solution.objective, "columns": names, "weights": weights, "periods": periods});
        Report { text, fields, notes: notes.clone() }
    }
}
