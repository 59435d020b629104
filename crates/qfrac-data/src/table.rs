//! One table of a file: its columns by name, and its rows by label.

use crate::cell::{self, Decimal};
use crate::columns::{self, Kind};
use crate::layout::{self, Block};
use crate::packing::{self, Contents};
use crate::records::{self, Record};
use crate::{at_line, dates, listed, preamble, quoted, text, workbook};
use qfrac_model::InputError;
use std::collections::HashMap;
use std::ops::Range;

/// How to read a file where its contents do not say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The encoding of a file with no byte-order mark, such as `shift_jis`.
    pub encoding: Option<String>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Which sheet of a workbook: its name, or its number from 1. The default is the first that has a table.
    pub sheet: Option<String>,
    /// Which of several tables: its number from 1, or part of its title. The default is the first.
    pub table: Option<String>,
    /// The line that holds the column names, from 1.
    pub header_line: Option<usize>,
    /// Codes for a missing value. Giving any, even `none`, says that other numbers such as -999 are real.
    pub missing: Vec<String>,
    /// Leave out the rows with a missing value, rather than refusing them.
    pub drop_missing: bool,
    /// The rows are a time series, so that a column named `year` or one that counts upwards labels them.
    pub is_series: bool,
}

/// A table whose cells are still text.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) block: Block,
    pub(crate) names: Vec<String>,
    pub(crate) kinds: Vec<Kind>,
    pub(crate) separator: u8,
    pub(crate) options: Options,
    /// The codes for missing values that the file's own text declares.
    pub(crate) declared: Vec<f64>,
    /// Which table this is, if the file has several.
    pub(crate) identity: Option<String>,
    /// The lines above the file's first table that hold anything.
    pub(crate) above: Vec<usize>,
    /// In a long table that was spread out, the line of each cell, by the line of its row and its column.
    pub(crate) origins: HashMap<(usize, usize), usize>,
    pub(crate) notes: Vec<String>,
}

impl Table {
    /// Finds the table in a file's contents: text or a workbook, which may be packed with gzip or zip.
    pub fn read(bytes: &[u8], options: &Options) -> Result<Self, InputError> {
        Self::of(&packing::open(bytes)?, options)
    }

    pub(crate) fn of(contents: &Contents<'_>, options: &Options) -> Result<Self, InputError> {
        let ((records, separator), note) = match contents {
            Contents::Workbook(bytes) => {
                workbook::read(bytes, options).map(|(records, note)| ((records, b','), Some(note)))?
            }
            Contents::Text(_) if options.sheet.is_some() => {
                return Err(InputError::new("--sheet", "needs a workbook, but this file is text"));
            }
            Contents::Text(bytes) => {
                let (text, note) = text::decode(bytes, options.encoding.as_deref())?;
                (records::split(&text)?, note)
            }
        };
        if let Some(line) = options.header_line.filter(|&line| records.iter().all(|record| record.line != line)) {
            return Err(at_line(line, "holds nothing, so it cannot be the header"));
        }
        let find = |start: usize| {
            let blocks = layout::blocks(&records[start..], options.header_line);
            let top = blocks.first().map_or(0, |first| first.header.as_ref().unwrap_or(&first.rows[0]).line);
            choose(blocks, options.table.as_deref()).map(|chosen| (chosen, top))
        };
        let start = if options.header_line.is_none() { preamble::length(&records) } else { 0 };
        // The table that is asked for may lie inside the preamble.
        let ((block, identity), top) = find(start).or_else(|error| find(0).map_err(|_| error))?;
        let above = records.iter().map(|record| record.line).take_while(|&line| line < top).collect();
        let header = block.header.as_ref();
        let width = header.unwrap_or(&block.rows[0]).cells.len();
        let name = |j| header.map(|header| header.cell(j));
        let kinds = (0..width).map(|j| columns::kind(name(j), &block.rows, j, options.is_series)).collect();
        let names =
            (0..width).map(|j| name(j).filter(|name| !name.is_empty()).map_or((j + 1).to_string(), String::from));
        let declared = declared_codes(&records);
        let (names, notes, options) = (names.collect(), note.into_iter().collect(), options.clone());
        Ok(Self { block, names, kinds, separator, options, declared, identity, above, origins: HashMap::new(), notes })
    }

    /// The number of rows, which is at least 1.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.block.rows.len()
    }

    /// The name of each column; its number from 1, where the file gives none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The columns that hold measurements, not dates, row numbers or text.
    pub fn number_columns(&self) -> Vec<usize> {
        (0..self.kinds.len()).filter(|&j| self.kinds[j] == Kind::Numbers).collect()
    }

    /// The column with this name, in any letter case; failing that, with this number from 1.
    pub fn column(&self, name: &str) -> Result<usize, InputError> {
        let (name, place) = (name.trim(), format!("column {}", quoted(name)));
        let matching = |same: &dyn Fn(&str) -> bool| (0..self.names.len()).filter(|&j| same(&self.names[j])).collect();
        let mut found: Vec<_> = matching(&|known| known == name);
        if found.is_empty() {
            found = matching(&|known| known.to_lowercase() == name.to_lowercase());
        }
        match (&found[..], name.parse::<usize>()) {
            ([column], _) => Ok(*column),
            ([], Ok(number)) if (1..=self.names.len()).contains(&number) => Ok(number - 1),
            ([], _) => {
                let header = self.block.header.as_ref().map(|header| format!("the header on line {}", header.line));
                let source = header.unwrap_or("with no header (see --header-line), the table".into());
                Err(InputError::new(place, format!("is not there; {source} has {}", listed(&self.names))))
            }
            _ => {
                let numbers = listed(found.iter().map(|j| j + 1));
                Err(InputError::new(place, format!("is the name of columns {numbers}; give one of these numbers")))
            }
        }
    }

    /// A column of dates goes before one that only numbers the rows.
    pub(crate) fn label_column(&self) -> Option<usize> {
        let is_date = |j: usize| self.block.rows.first().is_some_and(|row| crate::cell::is_date(row.cell(j)));
        let dates = (0..self.kinds.len()).find(|&j| self.kinds[j] == Kind::Label && is_date(j));
        dates.or_else(|| {
            [Kind::Label, Kind::Text].iter().find_map(|wanted| self.kinds.iter().position(|kind| kind == wanted))
        })
    }

    /// A row's date or label; its number from 1, in a table with no such column.
    pub fn label(&self, row: usize) -> String {
        self.label_column().map_or((row + 1).to_string(), |column| self.block.rows[row].cell(column).into())
    }

    /// The date or label of every row; nothing, in a table with no such column.
    pub fn labels(&self) -> Vec<String> {
        self.label_column().map_or(Vec::new(), |_| (0..self.len()).map(|row| self.label(row)).collect())
    }

    /// The rows from one label to another, both included. The start of a date, such as its year, will do.
    pub fn rows(&self, from: Option<&str>, to: Option<&str>) -> Result<Range<usize>, InputError> {
        let labels: Vec<_> = (0..self.len()).map(|row| self.label(row)).collect();
        let is_dated = labels.iter().all(|label| cell::sortable_date(label).is_some());
        let span = |wanted: &str| {
            let matches =
                |label: &String| label == wanted || (is_dated && wanted.len() >= 4 && label.starts_with(wanted));
            let found = labels.iter().position(matches).zip(labels.iter().rposition(matches));
            let cause = format!("is not there; the labels run from {} to {}", labels[0], labels[labels.len() - 1]);
            found.ok_or_else(|| InputError::new(format!("row {}", quoted(wanted)), cause))
        };
        let (start, end) = (from.map(span).transpose()?, to.map(span).transpose()?);
        let rows = start.map_or(0, |(first, _)| first)..end.map_or(self.len(), |(_, last)| last + 1);
        if rows.is_empty() {
            let cause = format!("{} comes after {} in the file", from.unwrap_or_default(), to.unwrap_or_default());
            return Err(InputError::new("rows", cause));
        }
        Ok(rows)
    }

    /// Reverses the rows if their dates start with the year and run from newest to oldest.
    pub fn oldest_first(mut self) -> Self {
        let dates: Option<Vec<_>> = (0..self.len()).map(|row| cell::sortable_date(&self.label(row))).collect();
        if dates.is_some_and(|dates| !dates.is_sorted() && dates.iter().rev().is_sorted()) {
            self.block.rows.reverse();
            self.notes.push("The rows run from newest to oldest, and were reversed.".into());
        }
        self
    }

    /// Sorts the rows by their dates, however those are written. Prices need this: reversed, every gain is a loss.
    pub fn in_date_order(mut self) -> Result<Self, InputError> {
        let Some(order) = dates::oldest_first(&self.dates())? else {
            self.notes.push("Warning: no dates were understood, so the first row is taken to be the oldest.".into());
            return Ok(self);
        };
        if !order.is_sorted() {
            self.block.rows = order.into_iter().map(|row| self.block.rows[row].clone()).collect();
            self.notes.push("The rows were sorted from oldest to newest.".into());
        }
        Ok(self)
    }

    /// Each row's date. A column of row numbers may come before it, and its parts may have a column each.
    fn dates(&self) -> Vec<String> {
        let cell = |j: usize| self.block.rows[0].cell(j);
        let labels: Vec<_> = (0..self.kinds.len()).filter(|&j| self.kinds[j] == Kind::Label).collect();
        let full = labels.iter().find(|&&j| cell::is_date(cell(j)) || cell::sortable_date(cell(j)).is_some());
        let named = |name: &str| labels.iter().copied().find(|&j| self.names[j].eq_ignore_ascii_case(name));
        let parts: Vec<_> = match (full, named("year")) {
            (Some(&date), _) => [date].into_iter().chain(named("time").filter(|&time| time != date)).collect(),
            (None, Some(year)) => {
                let part = named("month").or(named("quarter")).or(named("week"));
                [year].into_iter().chain(part).chain(named("day")).collect()
            }
            (None, None) => named("date").or(self.label_column()).into_iter().collect(),
        };
        self.block.rows.iter().map(|row| parts.iter().map(|&j| row.cell(j)).collect::<Vec<_>>().join(" ")).collect()
    }
}

/// The wanted table, and its description if there are others.
fn choose(mut blocks: Vec<Block>, wanted: Option<&str>) -> Result<(Block, Option<String>), InputError> {
    let count = blocks.len();
    if count == 0 {
        return Err(InputError::new("file", "has no rows of numbers"));
    }
    let title = |k: usize| blocks[k].title.clone().unwrap_or(format!("from line {}", blocks[k].rows[0].line));
    let wanted = wanted.unwrap_or("1");
    let found: Vec<_> = match wanted.parse::<usize>() {
        Ok(number) if (1..=count).contains(&number) => vec![number - 1],
        Ok(_) => Vec::new(),
        Err(_) => (0..count).filter(|&k| title(k).to_lowercase().contains(&wanted.to_lowercase())).collect(),
    };
    let [k] = found[..] else {
        let tables = listed((0..count).map(|k| format!("{} {}", k + 1, quoted(&title(k)))));
        let cause = format!("matches {} of the file's tables, which are: {tables}", found.len());
        return Err(InputError::new(format!("table {}", quoted(wanted)), cause));
    };
    let identity =
        (count > 1).then(|| format!("table {} of {count}, {} (--table picks another)", k + 1, quoted(&title(k))));
    Ok((blocks.swap_remove(k), identity))
}

/// The codes in a line such as "Missing data are indicated by -99.99 or -999."
fn declared_codes(records: &[Record]) -> Vec<f64> {
    let is_sentence = |record: &&Record| record.filled().filter(|cell| cell::is_number(cell)).count() < 2;
    let lines = records.iter().filter(is_sentence).map(|record| record.text().to_lowercase());
    let codes = |line: String| -> Vec<f64> {
        let words =
            line.split(|c: char| !(c.is_ascii_digit() || c == '-' || c == '.')).map(|w| w.trim_end_matches('.'));
        // Other numbers in such a line are counts or years.
        words
            .filter(|word| word.starts_with("-9") || word.starts_with("999"))
            .filter_map(|word| word.parse().ok())
            .collect()
    };
    lines.filter(|line| line.contains("missing")).flat_map(codes).collect()
}
