//! The options of `qfrac portfolio` that say which weights are allowed.

use super::current;
use super::data::{self, Format, NamedBound};
use super::market;
use crate::{files, output};
use clap::Args;
use qfrac::InputError;
use qfrac::applications::portfolio::Portfolio;
use qfrac_data::Table;
use std::num::NonZeroUsize;
use std::path::PathBuf;

#[derive(Args)]
#[command(next_help_heading = "Limits on the weights")]
pub struct WeightLimits {
    /// Allow negative weights
    #[arg(long)]
    long_short: bool,
    /// The least weight of each asset; the default is 0, or none with --long-short
    #[arg(long, value_name = "LOW", alias = "lower")]
    min_weight: Option<f64>,
    /// The largest weight of each asset
    #[arg(long, value_name = "HIGH", alias = "upper")]
    max_weight: Option<f64>,
    /// Bounds on one asset's weight, or on a sum such as A+B+C; may be repeated
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    bound: Vec<NamedBound>,
    /// The sum of the weights; 0 is a self-financing portfolio
    #[arg(long, value_name = "SUM", default_value_t = 1.0)]
    budget: f64,
    /// The most that the weights' sizes sum to
    #[arg(long, value_name = "G")]
    max_gross: Option<f64>,
    /// The most weights that are not zero
    #[arg(long, value_name = "K")]
    max_assets: Option<NonZeroUsize>,
    /// The least size of a weight that is not zero
    #[arg(long, value_name = "W")]
    min_holding: Option<f64>,
    /// The weights held now: a table of assets and weights, or an earlier --json result
    #[arg(long, value_name = "FILE", requires = "max_turnover")]
    pub current: Option<PathBuf>,
    /// The most that the sizes of the changes from --current sum to, purchases and sales together
    #[arg(long, value_name = "T", requires = "current")]
    max_turnover: Option<f64>,
    /// The largest standard deviation of one row's return, written as the file's returns are
    #[arg(long, value_name = "V")]
    max_volatility: Option<String>,
}

impl WeightLimits {
    /// Adds the limits that need no other file. The assets are these `columns` of the table.
    pub fn apply(
        &self,
        mut portfolio: Portfolio,
        table: &Table,
        columns: &[usize],
        has_percent: Option<bool>,
    ) -> Result<Portfolio, InputError> {
        let is_single = |bound: &NamedBound| !bound.name.contains('+') || table.column(&bound.name).is_ok();
        let (singles, sums): (Vec<_>, Vec<_>) = self.bound.iter().cloned().partition(is_single);
        let least = self.min_weight.unwrap_or(if self.long_short { f64::NEG_INFINITY } else { 0.0 });
        let (lower, upper) = data::bounds(table, columns, (least, self.max_weight.unwrap_or(f64::INFINITY)), &singles)?;
        for NamedBound { name, low, high } in sums {
            let (low, high) = (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY));
            portfolio = portfolio.bound_sum(terms(&name, table, columns)?, low, high);
        }
        if let Some(text) = &self.max_volatility {
            portfolio = portfolio.max_volatility(market::rate("--max-volatility", text, has_percent)?);
        }
        portfolio = self.max_gross.into_iter().fold(portfolio, Portfolio::max_gross);
        portfolio = self.max_assets.map(NonZeroUsize::get).into_iter().fold(portfolio, Portfolio::max_assets);
        portfolio = self.min_holding.into_iter().fold(portfolio, Portfolio::min_holding);
        Ok(portfolio.bounds(lower, upper).budget(self.budget))
    }

    /// Reads `--current`, adds the limit on turnover, and adds what was read to `account`.
    pub fn apply_turnover(
        &self,
        portfolio: Portfolio,
        format: &Format,
        assets: &[String],
        account: &mut Vec<String>,
    ) -> Result<Portfolio, String> {
        let Some((path, most)) = self.current.as_ref().zip(self.max_turnover) else { return Ok(portfolio) };
        let (weights, notes) = files::read(path, |bytes| current::read(&bytes, format, assets))?;
        let notes = notes.iter().map(|note| format!("{}: {note}", path.display()));
        account.extend(notes.inspect(|note| output::log(note)));
        Ok(portfolio.max_turnover(weights, most))
    }
}

/// The places among `columns` of the assets in `A+B+C`. At each point the longest name wins, so one may hold a `+`.
fn terms(sum: &str, table: &Table, columns: &[usize]) -> Result<Vec<usize>, InputError> {
    let parts: Vec<_> = sum.split('+').collect();
    let (mut rest, mut places) = (&parts[..], Vec::new());
    while !rest.is_empty() {
        let name = |count: usize| rest[..count].join("+");
        let is_name = |name: String| table.names().iter().any(|known| known.eq_ignore_ascii_case(name.trim()));
        let count = (2..=rest.len()).rev().find(|&count| is_name(name(count))).unwrap_or(1);
        let column = table.column(&name(count))?;
        let refuse = |cause| InputError::new(format!("--bound {sum}"), format!("{:?} {cause}", name(count)));
        match columns.iter().position(|&used| used == column) {
            None => return Err(refuse("is not among the columns in use")),
            Some(place) if places.contains(&place) => return Err(refuse("is there twice")),
            Some(place) => places.push(place),
        }
        rest = &rest[count..];
    }
    Ok(places)
}
