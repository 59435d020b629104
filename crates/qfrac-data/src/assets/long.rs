//! Long tables, with one row for each date and asset.

use crate::cell::{self, MONTHS};
use crate::columns::Kind;
use crate::records::Record;
use crate::{Table, at_line, dates, listed, quoted};
use qfrac_model::InputError;
use std::collections::{HashMap, HashSet};

/// Names of columns that tell the asset, even when they hold numbers.
const ASSET_NAMES: [&str; 18] = [
    "ticker",
    "tic",
    "symbol",
    "asset",
    "stock",
    "security",
    "fund",
    "instrument",
    "name",
    "variable",
    "id",
    "code",
    "permno",
    "gvkey",
    "isin",
    "cusip",
    "sedol",
    "ric",
];
/// Beside a year, these words continue the date.
const CALENDAR_WORDS: [&str; 14] = [
    "january",
    "february",
    "march",
    "april",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
    "sept",
    "h1",
    "h2",
];
/// Beside a date, whole numbers under these names continue it.
const CLOCK_NAMES: [&str; 4] = ["hour", "hr", "minute", "second"];
/// Spreading multiplies dates by assets. This many cells take about a gigabyte.
const MAX_CELLS: usize = 20_000_000;

/// The columns that say whose value a row holds, and when.
pub struct Keys {
    /// Several, where the year and the month have a column each.
    date: Vec<usize>,
    asset: usize,
}

impl Table {
    /// A table is long if its dates repeat and another column tells apart the rows of one date.
    pub(super) fn long_keys(&self) -> Option<Keys> {
        let count = |columns: &[usize]| self.count_distinct(columns);
        let is_named = |j: usize| ASSET_NAMES.contains(&self.names[j].to_lowercase().as_str());
        let repeating = |wanted: &dyn Fn(usize) -> bool| -> Vec<usize> {
            (0..self.names.len()).filter(|&j| wanted(j) && count(&[j]) < self.len()).collect()
        };
        let is_calendar = |j: usize| self.block.rows.iter().all(|row| is_calendar_word(row.cell(j)));
        let is_dated = cell::is_date(&self.label(0)) || cell::sortable_date(&self.label(0)).is_some();
        let is_code = |j: usize| {
            let is_clock = CLOCK_NAMES.contains(&self.names[j].to_lowercase().as_str());
            is_dated && !is_clock && self.block.rows.iter().all(|row| cell::is_digits(row.cell(j)))
        };
        let assets = repeating(&|j| match self.kinds[j] {
            Kind::Text => is_named(j) || !is_calendar(j),
            Kind::Numbers => is_named(j) || is_code(j),
            _ => is_named(j),
        });
        let assets = assets.into_iter().filter(|&j| count(&[j]) > 1);
        let asset = assets.rev().max_by_key(|&j| (is_named(j), self.kinds[j] == Kind::Text, count(&[j])))?;

        let is_date = |j: usize| self.kinds[j] == Kind::Label && !is_named(j);
        let has_own_dates =
            |j: usize| is_date(j) && cell::is_date(self.block.rows[0].cell(j)) && count(&[j]) == self.len();
        let mut date = repeating(&|j| is_date(j) || (self.kinds[j] == Kind::Text && is_calendar(j)));
        if date.is_empty() && is_named(asset) {
            // Scenarios stand for dates.
            date.extend(repeating(&|j| self.kinds[j] == Kind::Text && !is_named(j)).first());
        }
        // One full date makes the other columns of dates needless.
        if let Some(&full) = date.iter().find(|&&j| count(&[j]) == count(&date)) {
            date = vec![full];
        }
        if date.is_empty() || (0..self.names.len()).any(has_own_dates) {
            return None;
        }
        let (dates, pairs) = (count(&date), count(&[&date[..], &[asset]].concat()));
        // A column of any other name must tell apart most of many repeats.
        let is_clear = 3 * dates <= 2 * self.len() && 2 * pairs > self.len() + dates;
        let is_long = dates < pairs && (is_named(asset) || is_clear);
        is_long.then_some(Keys { date, asset })
    }

    /// The number of different rows that these columns have, where an empty cell repeats the one above.
    fn count_distinct(&self, columns: &[usize]) -> usize {
        let (mut seen, mut key) = (HashSet::new(), vec![""; columns.len()]);
        for row in &self.block.rows {
            for (part, &j) in key.iter_mut().zip(columns).filter(|&(_, &j)| !row.cell(j).is_empty()) {
                *part = row.cell(j);
            }
            seen.insert(key.clone());
        }
        seen.len()
    }

    /// One row for each date, and one column for each asset.
    pub(super) fn spread(mut self, keys: &Keys, field: Option<&str>) -> Result<Self, InputError> {
        let value = self.value_column(keys, field)?;
        keys.date.iter().chain([&keys.asset]).for_each(|&column| self.fill_down(column));
        let (mut rows, mut names) = (Vec::new(), vec![self.names[keys.date[0]].clone()]);
        let (mut row_of, mut column_of) = (HashMap::new(), HashMap::new());
        let mut cells = Vec::new();
        for record in &self.block.rows {
            if let Some(&j) = keys.date.iter().chain([&keys.asset]).find(|&&j| record.cell(j).is_empty()) {
                return Err(at_line(record.line, format!("has nothing in the column {}", quoted(&self.names[j]))));
            }
            self.check_shape(record)?;
            let date = keys.date.iter().map(|&j| record.cell(j)).collect::<Vec<_>>().join("-");
            let row = *row_of.entry(date.clone()).or_insert_with(|| {
                rows.push(Record { line: record.line, cells: vec![date] });
                rows.len() - 1
            });
            let column = *column_of.entry(record.cell(keys.asset)).or_insert_with(|| {
                names.push(record.cell(keys.asset).into());
                names.len() - 1
            });
            cells.push((row, column, record));
        }
        if rows.len().saturating_mul(names.len()) > MAX_CELLS {
            let cause = format!("has {} dates and {} assets, over {MAX_CELLS} pairs", rows.len(), names.len() - 1);
            return Err(InputError::new("table", cause));
        }
        rows.iter_mut().for_each(|row| row.cells.resize(names.len(), String::new()));
        let mut origins = HashMap::new();
        for (row, column, record) in cells {
            if let Some(first) = origins.insert((rows[row].line, column), record.line) {
                let (asset, date) = (quoted(&names[column]), &rows[row].cells[0]);
                return Err(at_line(record.line, format!("repeats {asset} on {date}, which line {first} has")));
            }
            rows[row].cells[column] = record.cell(value).into();
        }
        // Where the file goes asset by asset, a date that the first one lacks turns up late.
        let labels: Vec<_> = rows.iter().map(|row| row.cells[0].clone()).collect();
        if let Some(order) = dates::oldest_first(&labels)? {
            rows = order.into_iter().map(|row| rows[row].clone()).collect();
        }
        self.notes.push(format!(
            "The table is long: its {} rows give {} for each {} and {}.",
            self.len(),
            quoted(&self.names[value]),
            quoted(&names[0]),
            quoted(&self.names[keys.asset]),
        ));
        self.kinds = (0..names.len()).map(|j| if j == 0 { Kind::Label } else { Kind::Numbers }).collect();
        self.block.header.iter_mut().for_each(|header| header.cells.clone_from(&names));
        self.block.heading.clear();
        (self.block.rows, self.names, self.origins) = (rows, names, origins);
        Ok(self)
    }

    /// Merged cells, as pandas writes them, have their text in the first of their rows only.
    fn fill_down(&mut self, column: usize) {
        let rows = &mut self.block.rows;
        let is_repeat =
            |pair: &[Record]| !pair[0].cell(column).is_empty() && pair[0].cell(column) == pair[1].cell(column);
        let blanks: Vec<_> =
            (1..rows.len()).filter(|&k| rows[k].cells.get(column).is_some_and(String::is_empty)).collect();
        // Each merged cell has at least two rows, and a few blanks are more likely missing values.
        if 2 * blanks.len() < rows.len() || rows.windows(2).any(is_repeat) {
            return;
        }
        for k in blanks {
            rows[k].cells[column] = rows[k - 1].cell(column).into();
        }
        self.notes.push(format!("Empty cells in {} were taken to repeat the one above.", quoted(&self.names[column])));
    }

    fn value_column(&self, keys: &Keys, field: Option<&str>) -> Result<usize, InputError> {
        let values: Vec<_> = self.number_columns().into_iter().filter(|&j| j != keys.asset).collect();
        match (field, &values[..]) {
            (Some(field), _) => self.column(field),
            (None, &[value]) => Ok(value),
            (None, []) => Err(InputError::new("table", "has a row for each date and asset, but no column of numbers")),
            (None, _) => {
                let cause = format!(
                    "is long, with a row for each date and {}; pick one of {} with --field, and give --prices if it \
                     holds prices (if those columns are the assets, name them with --columns)",
                    quoted(&self.names[keys.asset]),
                    listed(values.iter().map(|&j| &self.names[j])),
                );
                Err(InputError::new("table", cause))
            }
        }
    }
}

fn is_calendar_word(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    MONTHS.iter().chain(&CALENDAR_WORDS).chain(&["q1", "q2", "q3", "q4"]).any(|word| *word == lower)
}
