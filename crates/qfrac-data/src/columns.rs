//! Telling columns of measurements from dates, row numbers and text.

use crate::cell::{is_date, is_digits, is_missing_mark, is_number, sortable_date};
use crate::records::Record;

/// Names of columns that label the rows, even when they hold numbers.
const LABEL_NAMES: [&str; 9] = ["date", "dates", "datum", "fecha", "id", "obs", "row", "yyyymm", "unnamed: 0"];
/// Names that do so in a time series, but may be predictors elsewhere.
const TIME_NAMES: [&str; 8] = ["time", "timestamp", "year", "quarter", "month", "week", "day", "period"];
/// Fewer whole numbers than this may count upwards by chance.
const MIN_COUNTER_ROWS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Numbers,
    /// Dates, or numbers that label the rows.
    Label,
    Text,
    /// No name and no value, as a separator at the end of each line leaves.
    Empty,
    /// Numbers of another field than the one asked for.
    OtherField,
}

/// `name` is `None` in a table with no header.
pub fn kind(name: Option<&str>, rows: &[Record], column: usize, is_series: bool) -> Kind {
    let cells = rows.iter().map(|row| row.cell(column));
    let cells: Vec<_> = cells.filter(|cell| !cell.is_empty() && !is_missing_mark(cell)).collect();
    let lower = name.unwrap_or_default().to_lowercase();
    if cells.is_empty() {
        let is_blank = lower.is_empty() && rows.iter().all(|row| row.cell(column).is_empty());
        return if is_blank { Kind::Empty } else { Kind::Numbers };
    }
    let is_most = |test: fn(&str) -> bool| 2 * cells.iter().filter(|cell| test(cell)).count() > cells.len();
    let is_whole = cells.iter().all(|cell| is_digits(cell));
    let counts = || {
        let values: Vec<u64> = cells.iter().filter_map(|cell| cell.parse().ok()).collect();
        is_whole
            && values.len() >= MIN_COUNTER_ROWS
            && values.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]))
    };
    let is_compact_date = |cell: &str| is_digits(cell) && [6, 8].contains(&cell.len()) && sortable_date(cell).is_some();
    let is_label = LABEL_NAMES.contains(&lower.as_str())
        || is_most(is_date)
        || (cells.iter().all(|cell| is_compact_date(cell)) && (cells.is_sorted() || cells.iter().rev().is_sorted()))
        || (column == 0 && name.is_some_and(|_| lower.is_empty() || lower == "index") && is_whole)
        || (is_series && (TIME_NAMES.contains(&lower.as_str()) || counts()));
    // A column of measurements that cannot be read must be reported, and not pass for text.
    let is_decorated = |cell: &str| {
        let number = cell.trim_end_matches(|c: char| !c.is_ascii_digit());
        is_number(number.trim_start_matches(['<', '>', '~', '=', '\'', '"']))
            || cell.starts_with(|c: char| !c.is_ascii() && c.is_numeric())
    };
    if is_label {
        Kind::Label
    } else if is_most(is_number) || (column > 0 && (is_most(is_decorated) || cells.iter().any(|cell| is_number(cell))))
    {
        Kind::Numbers
    } else {
        Kind::Text
    }
}
