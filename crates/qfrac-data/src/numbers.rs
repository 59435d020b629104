//! Turning chosen cells of a table into numbers, with an account of what was used.

use crate::cell::{self, Decimal};
use crate::columns::Kind;
use crate::records::Record;
use crate::{Table, at_line, listed, quoted};
use ndarray::Array2;
use qfrac_model::InputError;
use std::ops::Range;

/// Numbers that so often stand for a missing value that they are not read without being asked for.
const USUAL_CODES: [f64; 6] = [-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0];

/// Part of a table, as numbers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Numbers {
    /// One row for each of `rows`, and one column for each that was asked for.
    pub values: Array2<f64>,
    /// The rows of the table that were kept, in order.
    pub rows: Vec<usize>,
    /// Whether any cell had a percent sign.
    pub has_percent: bool,
    /// Which table and rows were used, and then whatever was left out or assumed.
    pub notes: Vec<String>,
}

impl Table {
    /// The numbers in these columns, for the rows in any of these ranges.
    ///
    /// # Panics
    /// If a column is beyond the table.
    pub fn numbers(&self, columns: &[usize], ranges: &[Range<usize>]) -> Result<Numbers, InputError> {
        if columns.is_empty() {
            let cause =
                format!("has no column of numbers to use among {}; name them with --columns", listed(&self.names));
            return Err(InputError::new("table", cause));
        }
        let wanted: Vec<_> = (0..self.len()).filter(|row| ranges.iter().any(|range| range.contains(row))).collect();
        let records: Vec<_> = wanted.iter().map(|&row| &self.block.rows[row]).collect();
        records.iter().try_for_each(|record| self.check_shape(record))?;
        let decimal = self.options.decimal.map_or_else(|| self.decimal(&records, columns), Ok)?;
        let has_percent = self.percent_signs(&records, columns, decimal)?;
        let named = self.options.missing.iter().filter_map(|code| cell::number(code, Decimal::Point));
        let codes: Vec<_> = named.chain(self.declared.iter().copied()).collect();

        let (mut values, mut rows, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
        for (&row, record) in wanted.iter().zip(&records) {
            let cells = columns.iter().map(|&column| self.value(record, column, decimal, &codes));
            match cells.collect::<Result<Vec<_>, _>>()?.into_iter().collect::<Option<Vec<_>>>() {
                Some(numbers) => {
                    values.extend(numbers);
                    rows.push(row);
                }
                None if self.origins.is_empty() => dropped.push(record.line.to_string()),
                None => dropped.push(self.label(row)),
            }
        }
        if rows.is_empty() {
            return Err(InputError::new(
                "table",
                "has no row without a missing value; leave out columns with --exclude",
            ));
        }
        let mut notes = self.account(columns, &rows);
        if !dropped.is_empty() {
            let (count, all, lines) = (dropped.len(), wanted.len(), listed(&dropped));
            let places = if self.origins.is_empty() { "lines" } else { "dates" };
            notes.push(format!("Dropped {count} of {all} rows for missing values: {places} {lines}."));
        }
        if has_percent {
            notes.push("Percent signs were read as hundredths: 1.5% is 0.015.".into());
        }
        let values = Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| values[i * columns.len() + j]);
        Ok(Numbers { values, rows, has_percent, notes })
    }

    fn at_cell(&self, record: &Record, column: usize, cause: &str) -> InputError {
        let content = if record.cell(column).is_empty() { "an empty cell".into() } else { quoted(record.cell(column)) };
        let name = &self.names[column];
        match self.line_of(record, column) {
            Some(line) => InputError::new(format!("line {line}, column {name}"), format!("{content} {cause}")),
            None => InputError::new(format!("{name} on {}", record.cell(0)), format!("has no row, which {cause}")),
        }
    }

    /// The line that a cell came from; `None` for a date and an asset that a long table has no row for.
    fn line_of(&self, record: &Record, column: usize) -> Option<usize> {
        if self.origins.is_empty() || column == 0 {
            return Some(record.line);
        }
        self.origins.get(&(record.line, column)).copied()
    }

    /// A row with too many or too few cells would put numbers under the wrong names.
    pub(crate) fn check_shape(&self, record: &Record) -> Result<(), InputError> {
        let width = self.kinds.iter().rposition(|&kind| kind != Kind::Empty).map_or(0, |last| last + 1);
        if record.width() > width || record.cells.len() < width {
            let hint = if record.width() > width && self.separator == b',' {
                "; quote any cell that holds a comma"
            } else {
                ""
            };
            let (count, text) = (record.cells.len(), quoted(&record.text()));
            return Err(at_line(
                record.line,
                format!("has {count} cells, but the table has {width} columns: {text}{hint}"),
            ));
        }
        let is_date =
            |record: &Record, column| cell::is_date(record.cell(column)) || cell::is_number(record.cell(column));
        match self.label_column().filter(|&column| self.kinds[column] == Kind::Label) {
            Some(column)
                if self.options.is_series
                    && is_date(&self.block.rows[0], column)
                    && !record.cell(column).contains(char::is_numeric) =>
            {
                Err(self.at_cell(
                    record,
                    column,
                    "is not a date as in the first row; remove the row, or end the rows with --to",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The decimal mark that most cells demand, or the only plausible one where none does.
    fn decimal(&self, records: &[&Record], columns: &[usize]) -> Result<Decimal, InputError> {
        let (mut points, mut commas, mut has_plain, mut either) = (0_usize, 0_usize, false, None);
        for (record, column) in records.iter().flat_map(|record| columns.iter().map(move |&column| (record, column))) {
            let text = record.cell(column);
            match (cell::number(text, Decimal::Point), cell::number(text, Decimal::Comma)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                (Some(point), Some(comma)) if point != comma => either = either.or(Some((record, column))),
                (point, _) => has_plain |= point.is_some(),
            }
        }
        let Some((record, column)) = either.filter(|_| points + commas == 0) else {
            return Ok(if commas > points { Decimal::Comma } else { Decimal::Point });
        };
        // Beside 987, the cell 1.234 may be a thousand; where every cell has three decimals, it is not.
        match (record.cell(column).contains('.'), self.separator) {
            (true, separator) if separator == b',' || !has_plain => Ok(Decimal::Point),
            (false, b';') if !has_plain => Ok(Decimal::Comma),
            _ => Err(self.at_cell(
                record,
                column,
                "may have decimals or thousands; use --decimal point or --decimal comma",
            )),
        }
    }

    /// Whether there are percent signs. Beside `1.5%` in one column, `2` could mean either 2% or 200%.
    fn percent_signs(&self, records: &[&Record], columns: &[usize], decimal: Decimal) -> Result<bool, InputError> {
        let mut found = false;
        for &column in columns.iter().filter(|&&column| records.iter().any(|record| record.cell(column).contains('%')))
        {
            found = true;
            let is_plain = |text: &str| {
                let is_code =
                    |value| self.declared.contains(&value) || self.options.missing.iter().any(|code| code == text);
                !text.contains('%') && cell::number(text, decimal).is_some_and(|value| value != 0.0 && !is_code(value))
            };
            if let Some(record) = records.iter().find(|record| is_plain(record.cell(column))) {
                return Err(self.at_cell(record, column, "has no percent sign, but other cells of the column do"));
            }
        }
        Ok(found)
    }

    /// A cell's number; `None` if it is missing and its row may be dropped.
    fn value(
        &self,
        record: &Record,
        column: usize,
        decimal: Decimal,
        codes: &[f64],
    ) -> Result<Option<f64>, InputError> {
        let text = record.cell(column);
        let number = cell::number(text, decimal);
        let written = if text.ends_with('%') { cell::number(text.trim_end_matches('%'), decimal) } else { number };
        let is_missing = text.is_empty()
            || cell::is_missing_mark(text)
            || self.options.missing.iter().any(|code| code == text)
            || written.is_some_and(|value| codes.contains(&value));
        let cause = match written {
            _ if is_missing && self.options.drop_missing => return Ok(None),
            _ if is_missing => "is a missing value; fill it in, leave out the column with --exclude, or drop such rows with --drop-missing".into(),
            Some(code) if USUAL_CODES.contains(&code) && self.options.missing.is_empty() => {
                format!("often stands for a missing value; use --missing={code} if it does, or --missing none if not")
            }
            Some(_) => return Ok(number),
            None if cell::is_number(text) => "has another decimal mark than the rest of the table; see --decimal".into(),
            None => "is not a finite number; correct it, or leave out the column with --exclude".into(),
        };
        Err(self.at_cell(record, column, &cause))
    }

    fn account(&self, columns: &[usize], rows: &[usize]) -> Vec<String> {
        let (first, last) = (rows[0], rows[rows.len() - 1]);
        let table = self.identity.as_ref().map_or(String::new(), |identity| format!("{identity}: "));
        let labels =
            self.label_column().map_or(String::new(), |_| format!("{} to {}, ", self.label(first), self.label(last)));
        let (top, bottom) = (self.block.rows[first].line, self.block.rows[last].line);
        let (top, bottom) =
            (self.origins.values().min().unwrap_or(&top), self.origins.values().max().unwrap_or(&bottom));
        let mut notes = vec![format!("Read {table}{} rows, {labels}lines {top} to {bottom}.", rows.len())];
        let is_unused = |j: &usize| matches!(self.kinds[*j], Kind::Label | Kind::Text) && !columns.contains(j);
        let is_named = |j| self.block.header.as_ref().is_some_and(|header| !header.cell(j).is_empty());
        let name = |j: usize| if is_named(j) { quoted(&self.names[j]) } else { format!("column {}", j + 1) };
        let unused: Vec<_> = (0..self.names.len()).filter(is_unused).map(name).collect();
        if !unused.is_empty() {
            notes.push(format!("Taken for dates, labels or text: {}.", listed(unused)));
        }
        match self.above[..] {
            [] => {}
            [line] => notes.push(format!("Passed over line {line}, above the table.")),
            [first, .., last] => notes.push(format!("Passed over lines {first} to {last}, above the table.")),
        }
        if !self.block.skipped.is_empty() {
            let lines = self.block.skipped.iter().map(|(line, what)| format!("line {line} ({what})"));
            notes.push(format!("Skipped {}.", listed(lines)));
        }
        notes.extend(self.notes.iter().cloned());
        notes
    }
}
