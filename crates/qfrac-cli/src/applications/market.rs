//! Reading a portfolio's table, which may hold returns, prices, or means and covariances.

use super::data::{self, Selection};
use crate::output;
use clap::Args;
use ndarray::{Array1, Array2, Axis, s};
use qfrac::InputError;
use qfrac_data::{Numbers, Table, assets};
use std::ops::Range;

#[derive(Args)]
#[command(next_help_heading = "What the table holds")]
pub struct Market {
    /// The table holds prices; use their simple returns
    #[arg(long, group = "content")]
    prices: bool,
    /// The table holds returns, whatever it looks like
    #[arg(long = "returns", group = "content")]
    holds_returns: bool,
    /// The table is a covariance matrix with one more column, "mean"
    #[arg(long, group = "content")]
    #[arg(conflicts_with_all = ["field", "from", "to", "period", "periods", "predictors", "drop_missing"])]
    moments: bool,
    /// Which block of a two-row header, or which value column of a long table
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
}

/// The other options that say which parts of the table are wanted.
pub struct Wanted<'a> {
    pub selection: &'a Selection,
    /// A rate, or the name of a column.
    pub risk_free: Option<&'a str>,
    pub predictors: &'a [String],
    /// Each as `FROM..TO`.
    pub periods: &'a [String],
}

pub struct Assets {
    /// With one column for each asset, for finding them by name.
    pub table: Table,
    pub columns: Vec<usize>,
    pub names: Vec<String>,
    pub content: Content,
    /// Whether the returns have percent signs; `None` if they come from prices.
    pub has_percent: Option<bool>,
    /// What was read. It has been logged.
    pub account: Vec<String>,
}

pub enum Content {
    Returns(Series),
    /// The mean is in excess of the risk-free rate.
    Moments {
        mean: Array1<f64>,
        covariance: Array2<f64>,
    },
}

/// One row for each date, oldest first.
pub struct Series {
    pub returns: Array2<f64>,
    pub risk_free: Array1<f64>,
    pub predictors: Option<Array2<f64>>,
    pub labels: Vec<String>,
    /// At least one range of rows.
    pub periods: Vec<Range<usize>>,
    /// Whether a row inside a period was dropped.
    pub has_gaps: bool,
}

impl Market {
    pub fn read(&self, bytes: &[u8], wanted: &Wanted) -> Result<Assets, InputError> {
        if self.moments { read_moments(bytes, wanted) } else { self.read_series(bytes, wanted) }
    }

    fn table(&self, bytes: &[u8], selection: &Selection) -> Result<Table, InputError> {
        let mut table = selection.table(bytes, true)?;
        if self.field.is_some() || !selection.names_several_of(&table) {
            table = table.by_asset(self.field.as_deref())?;
        }
        if self.prices { table.in_date_order() } else { Ok(table.oldest_first()) }
    }

    fn read_series(&self, bytes: &[u8], wanted: &Wanted) -> Result<Assets, InputError> {
        let table = self.table(bytes, wanted.selection)?;
        let rate_column = wanted.rate_column().map(|name| table.column(name)).transpose()?;
        let others: Vec<_> = data::find(&table, wanted.predictors)?.into_iter().chain(rate_column).collect();
        let (columns, names) =
            wanted.selection.columns(&table, &others).map_err(|error| table.needs_field().unwrap_or(error))?;
        let is_unstated = !(self.prices || self.holds_returns);
        if is_unstated {
            assets::check_names(&names, &table.labels())?;
        }
        let (ranges, used) = (wanted.ranges(&table)?, [&columns[..], &others[..]].concat());
        // That the table holds prices matters more than that one of them is missing.
        let mistaken = || is_unstated.then(|| table.clone().mistaken_for_returns(&columns)).flatten();
        let numbers = data::numbers(&table, &used, &ranges).map_err(|error| mistaken().unwrap_or(error));
        let Numbers { mut values, rows, has_percent, notes: mut account, .. } = numbers?;
        let (n, all_labels) = (columns.len(), table.labels());
        let labels: Vec<_> = rows.iter().filter_map(|&row| all_labels.get(row).cloned()).collect();
        if is_unstated {
            tell(&mut account, assets::check_returns(values.slice(s![.., ..n]), &names, &labels)?);
        }
        let is_gap = |range: &Range<usize>, pair: &[usize]| pair[0] + 1 < pair[1] && spans(range, pair);
        let gaps = rows.windows(2).filter(|pair| ranges.iter().any(|range| is_gap(range, pair))).count();

        // The first and last row of the table that each return comes from.
        let mut sources: Vec<_> = rows.iter().map(|&row| [row, row]).collect();
        if self.prices {
            let returns = assets::simple_returns(values.slice(s![.., ..n]), &names, &labels)?;
            values = values.slice_move(s![1.., ..]);
            for (k, column) in used.iter().enumerate() {
                if let Some(asset) = columns.iter().position(|asset| asset == column) {
                    values.column_mut(k).assign(&returns.column(asset));
                }
            }
            let is_inside = |&k: &usize| ranges.iter().any(|range| spans(range, &rows[k..k + 2]));
            let inside: Vec<_> = (0..returns.nrows()).filter(is_inside).collect();
            (values, sources) =
                (values.select(Axis(0), &inside), inside.iter().map(|&k| [rows[k], rows[k + 1]]).collect());
            let plain = others.iter().filter(|column| !columns.contains(column)).map(|&j| table.names()[j].as_str());
            tell(&mut account, conversion_notes(inside.len(), gaps, plain.collect()));
        }

        let has_percent = (!self.prices).then_some(has_percent);
        let risk_free = match rate_column {
            Some(_) => values.slice(s![.., -1]).to_owned(),
            None => Array1::from_elem(values.nrows(), wanted.rate(has_percent)?),
        };
        let period = |range: &Range<usize>| {
            let start = sources.partition_point(|source| source[0] < range.start);
            start..sources.partition_point(|source| source[1] < range.end).max(start)
        };
        let series = Series {
            returns: values.slice(s![.., ..n]).to_owned(),
            risk_free,
            predictors: Some(values.slice(s![.., n..n + wanted.predictors.len()]).to_owned()).filter(|p| !p.is_empty()),
            labels: sources.iter().map(|source| table.label(source[1])).collect(),
            periods: ranges.iter().map(period).collect(),
            has_gaps: gaps > 0,
        };
        Ok(Assets { table, columns, names, content: Content::Returns(series), has_percent, account })
    }
}

fn read_moments(bytes: &[u8], wanted: &Wanted) -> Result<Assets, InputError> {
    if wanted.rate_column().is_some() {
        return Err(InputError::new("--risk-free", "must be a rate with --moments, not a column"));
    }
    let table = wanted.selection.table(bytes, false)?;
    let Ok(mean) = table.column("mean") else {
        let known = table.names().join(", ");
        let cause = format!("needs the expected returns in one column named mean; the columns are {known}");
        return Err(InputError::new("--moments", cause));
    };
    let (mut columns, _) = wanted.selection.columns(&table, &[mean])?;
    columns.retain(|&column| column != mean);
    let (used, every_row) = ([&columns[..], &[mean]].concat(), 0..table.len());
    let numbers = data::numbers(&table, &used, &[every_row])?;
    let names: Vec<_> = used.iter().map(|&column| table.names()[column].clone()).collect();
    let assets::Moments { names, mean, covariance, notes, .. } =
        assets::moments(numbers.values.view(), &names, &table.labels())?;
    let content = Content::Moments { mean: mean - wanted.rate(Some(numbers.has_percent))?, covariance };
    let mut account = numbers.notes;
    tell(&mut account, notes);
    Ok(Assets { table, columns, names, content, has_percent: Some(numbers.has_percent), account })
}

impl Wanted<'_> {
    fn rate_column(&self) -> Option<&str> {
        self.risk_free.filter(|text| text.trim_end_matches('%').parse::<f64>().is_err())
    }

    fn rate(&self, file_has_percent: Option<bool>) -> Result<f64, InputError> {
        self.risk_free.map_or(Ok(0.0), |text| rate("--risk-free", text, file_has_percent))
    }

    fn ranges(&self, table: &Table) -> Result<Vec<Range<usize>>, InputError> {
        if self.periods.is_empty() {
            return Ok(vec![self.selection.rows(table)?]);
        }
        let range = |period: &String| {
            let (from, to) = period.split_once("..").unwrap_or((period, period));
            table.rows(Some(from).filter(|from| !from.is_empty()), Some(to).filter(|to| !to.is_empty()))
        };
        self.periods.iter().map(range).collect()
    }
}

/// An option's rate must be written as the file's returns are, if it has any: else 0.3 could mean 0.3% or 30%.
pub fn rate(option: &str, text: &str, file_has_percent: Option<bool>) -> Result<f64, InputError> {
    let rate = text.trim_end_matches('%').parse::<f64>().unwrap_or(f64::NAN);
    let cause = match (text.ends_with('%'), file_has_percent) {
        _ if !rate.is_finite() => "must be a finite number",
        (true, Some(true) | None) => return Ok(rate / 100.0),
        (false, Some(true)) if rate != 0.0 => "the returns have percent signs, so write the rate with one too",
        (true, Some(false)) => "the returns have no percent signs, so write the rate in their units, without one",
        (false, _) => return Ok(rate),
    };
    Err(InputError::new(option, cause))
}

fn spans(range: &Range<usize>, rows: &[usize]) -> bool {
    rows.iter().all(|row| range.contains(row))
}

fn conversion_notes(count: usize, gaps: usize, unconverted: Vec<&str>) -> Vec<String> {
    let mut notes = vec![format!("Turned the prices into {count} simple returns, in which 0.01 is 1%.")];
    if gaps > 0 {
        notes.push(format!("Of these returns, {gaps} span a dropped row."));
    }
    if !unconverted.is_empty() {
        notes.push(format!("Used as they stand, not as prices: {}.", unconverted.join(", ")));
    }
    notes
}

fn tell(account: &mut Vec<String>, notes: impl IntoIterator<Item = String>) {
    account.extend(notes.into_iter().inspect(|note| output::log(note)));
}
