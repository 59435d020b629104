//! `qfrac portfolio`.

use super::data::{self, NamedBound, Selection};
use super::{Common, Report, aligned, by_name, listing};
use crate::{Outcome, files, output};
use clap::{Args, ValueEnum};
use ndarray::{Array1, s};
use qfrac::InputError;
use qfrac::applications::portfolio::{self, Allocation, Performance};
use qfrac_data::{Numbers, Table};
use serde_json::json;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

/// Values that all stay above zero for this many rows are more likely prices than returns.
const PRICE_ROWS: usize = 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Objective {
    /// Mean excess return over standard deviation
    Sharpe,
    /// The share of variance that the previous row predicts
    Predictability,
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
    /// Allow negative weights
    #[arg(long)]
    long_short: bool,
    /// The least weight of each asset; the default is 0, or none with --long-short
    #[arg(long, value_name = "LOW", alias = "lower")]
    min_weight: Option<f64>,
    /// The largest weight of each asset
    #[arg(long, value_name = "HIGH", alias = "upper")]
    max_weight: Option<f64>,
    /// Bounds on one asset's weight; may be repeated
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    bound: Vec<NamedBound>,
    /// The sum of the weights; 0 is a self-financing portfolio
    #[arg(long, value_name = "SUM", default_value_t = 1.0)]
    budget: f64,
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
        let Input { portfolio, names, labels, account } = files::read(&self.returns, |bytes| self.read(&bytes))?;
        let settings = self.common.settings();
        let model = portfolio.model(&settings)?;
        self.common.prepare_outputs(model.problem(), [self.returns.as_path()])?;
        let allocation = model.solve(&settings)?;
        self.common.finish(&allocation.solution, account, self.report(&allocation, &names, &labels))
    }

    fn read(&self, bytes: &[u8]) -> Result<Input, InputError> {
        let table = self.selection.table(bytes, true)?.oldest_first();
        let rate = self.risk_free.as_deref().filter(|text| text.trim_end_matches('%').parse::<f64>().is_ok());
        let rate_column =
            self.risk_free.as_deref().filter(|_| rate.is_none()).map(|name| table.column(name)).transpose()?;
        let others: Vec<_> = data::find(&table, &self.predictors)?.into_iter().chain(rate_column).collect();
        let (assets, names) = self.selection.columns(&table, &others)?;
        let least = self.min_weight.unwrap_or(if self.long_short { f64::NEG_INFINITY } else { 0.0 });
        let (lower, upper) =
            data::bounds(&table, &assets, (least, self.max_weight.unwrap_or(f64::INFINITY)), &self.bound)?;
        let ranges = self.ranges(&table)?;
        let mut numbers = data::numbers(&table, &[&assets[..], &others[..]].concat(), &ranges)?;
        warn_of_prices(&mut numbers, &names);

        let (n, values) = (assets.len(), &numbers.values);
        let risk_free = match (rate, rate_column) {
            (Some(rate), _) => Array1::from_elem(values.nrows(), risk_free_rate(rate, numbers.has_percent)?),
            (_, Some(_)) => values.slice(s![.., -1]).to_owned(),
            _ => Array1::zeros(values.nrows()),
        };
        let kept = |row: usize| numbers.rows.partition_point(|&kept| kept < row);
        let periods: Vec<_> = ranges.iter().map(|range| kept(range.start)..kept(range.end)).collect();
        let mut portfolio = portfolio::Portfolio::new(values.slice(s![.., ..n]).to_owned());
        if self.objective == Objective::Predictability {
            if periods.iter().any(|period| numbers.rows[period.clone()].windows(2).any(|pair| pair[0] + 1 < pair[1])) {
                let cause =
                    "predictability pairs each row with the one before, so rows inside a period cannot be dropped";
                return Err(InputError::new("--drop-missing", cause));
            }
            let predictors = values.slice(s![.., n..n + self.predictors.len()]).to_owned();
            portfolio =
                portfolio.objective(portfolio::Objective::Predictability(Some(predictors).filter(|p| !p.is_empty())));
        }
        portfolio = match self.periods {
            Some(count) => portfolio.equal_periods(count),
            None => portfolio.periods(periods),
        };
        let portfolio =
            portfolio.risk_free(risk_free).bounds(lower, upper).budget(self.budget).shrinkage(self.shrinkage);
        let labels = numbers.rows.iter().map(|&row| table.label(row)).collect();
        Ok(Input { portfolio, names, labels, account: numbers.notes })
    }

    fn ranges(&self, table: &Table) -> Result<Vec<Range<usize>>, InputError> {
        if self.period.is_empty() {
            return Ok(vec![self.selection.rows(table)?]);
        }
        let range = |period: &String| {
            let (from, to) = period.split_once("..").unwrap_or((period, period));
            table.rows(Some(from).filter(|from| !from.is_empty()), Some(to).filter(|to| !to.is_empty()))
        };
        self.period.iter().map(range).collect()
    }

    fn report(&self, allocation: &Allocation, names: &[String], labels: &[String]) -> Report {
        let Allocation { solution, weights, periods, notes, .. } = allocation;
        let (key, heading) = match self.objective {
            Objective::Sharpe => ("sharpe_ratio", "Sharpe ratio per row"),
            Objective::Predictability => ("predictability", "predictability"),
        };
        let ends = |rows: &Range<usize>| (&labels[rows.start], &labels[rows.end - 1]);
        let text = weights.as_ref().map_or(String::new(), |weights| {
            let headings = ["period", "rows", "mean excess", "deviation", heading].map(String::from).to_vec();
            let lines = periods.iter().map(|Performance { rows, mean, deviation, value, .. }| {
                let ((from, to), count) = (ends(rows), rows.len().to_string());
                vec![
                    format!("{from} to {to}"),
                    count,
                    output::number(*mean),
                    output::number(*deviation),
                    output::optional(*value),
                ]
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
            let (from, to) = ends(rows);
            json!({"from": from, "to": to, "rows": rows.len(), "mean": mean, "deviation": deviation, key: value})
        };
        let (weights, periods) =
            (weights.as_ref().map(|x| by_name(names, x)), Vec::from_iter(periods.iter().map(period)));
        let fields = json!({key: solution.objective, "columns": names, "weights": weights, "periods": periods});
        Report { text, fields, notes: notes.clone() }
    }
}

/// The rate must be written as the file's returns are: else 0.3 could mean 0.3% or 30%.
fn risk_free_rate(text: &str, file_has_percent: bool) -> Result<f64, InputError> {
    let rate = text.trim_end_matches('%').parse::<f64>().unwrap_or(f64::NAN);
    let cause = match (text.ends_with('%'), file_has_percent) {
        (true, true) => return Ok(rate / 100.0),
        (false, true) if rate != 0.0 => "the returns have percent signs, so write the rate with one too",
        (true, false) => "the returns have no percent signs, so write the rate in their units, without one",
        (false, _) => return Ok(rate),
    };
    Err(InputError::new("--risk-free", cause))
}

fn warn_of_prices(numbers: &mut Numbers, names: &[String]) {
    let returns = numbers.values.slice(s![.., ..names.len()]);
    if returns.nrows() >= PRICE_ROWS && returns.iter().all(|&value| value > 0.0) {
        let note = "Warning: every value is positive. If these are prices, turn them into returns first.";
        output::log(note);
        numbers.notes.push(note.into());
    }
}
