//! The options that say how to read a data file, and which parts of it to use.

use crate::{files, output};
use clap::Args;
use ndarray::Array1;
use qfrac::{InputError, Matrix};
use qfrac_data::{Decimal, Numbers, Options, Table};
use std::ops::Range;
use std::path::Path;

#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Format {
    /// The decimal mark, where the file leaves it open: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The encoding of a file that is not Unicode, such as latin-1, windows-1251 or cp932
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Which sheet of a workbook: its name, or its number
    #[arg(long)]
    sheet: Option<String>,
    /// A code for a missing value; "none" says that numbers such as -999 are real
    #[arg(long, value_name = "CODE", allow_hyphen_values = true)]
    missing: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Reading the file")]
pub struct Selection {
    /// Use these columns, not every column of numbers
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Vec<String>,
    /// Leave out these columns
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    exclude: Vec<String>,
    /// Which of several tables in the file: its number, or part of its title
    #[arg(long)]
    table: Option<String>,
    /// The date or label of the first row to use
    #[arg(long, value_name = "LABEL")]
    pub from: Option<String>,
    /// The date or label of the last row to use
    #[arg(long, value_name = "LABEL")]
    pub to: Option<String>,
    /// Leave out rows with a missing value, and say which
    #[arg(long)]
    drop_missing: bool,
    /// The line with the column names, if it is not found
    #[arg(long, value_name = "N")]
    header_line: Option<usize>,
    #[command(flatten)]
    pub format: Format,
}

impl Format {
    fn options(&self) -> Options {
        let mut options = Options::default();
        (options.decimal, options.encoding) = (self.decimal, self.encoding.clone());
        options.sheet.clone_from(&self.sheet);
        options.missing.clone_from(&self.missing);
        options
    }

    pub fn table(&self, bytes: &[u8]) -> Result<Table, InputError> {
        Table::read(bytes, &self.options())
    }

    /// Reads a matrix, and adds what was read to `account`.
    pub fn matrix(&self, path: &Path, account: &mut Vec<String>) -> Result<Matrix, String> {
        let (matrix, notes) = files::read(path, |bytes| qfrac_data::read_matrix(&bytes, &self.options()))?;
        for note in notes {
            let note = format!("{}: {note}", path.display());
            output::log(&note);
            account.push(note);
        }
        Ok(matrix)
    }
}

impl Selection {
    pub fn table(&self, bytes: &[u8], is_series: bool) -> Result<Table, InputError> {
        let mut options = self.format.options();
        (options.table, options.header_line) = (self.table.clone(), self.header_line);
        (options.drop_missing, options.is_series) = (self.drop_missing, is_series);
        Table::read(bytes, &options)
    }

    /// Whether `--columns` names several columns of this table, which then has one column for each asset already.
    pub fn names_several_of(&self, table: &Table) -> bool {
        self.columns.len() > 1 && self.columns.iter().all(|name| table.names().contains(name))
    }

    pub fn rows(&self, table: &Table) -> Result<Range<usize>, InputError> {
        table.rows(self.from.as_deref(), self.to.as_deref())
    }

    /// The chosen columns and their names. Unless they are named, those that `serve` another purpose are not among them.
    pub fn columns(&self, table: &Table, serve: &[usize]) -> Result<(Vec<usize>, Vec<String>), InputError> {
        let (mut columns, excluded) = (find(table, &self.columns)?, find(table, &self.exclude)?);
        if columns.is_empty() {
            columns = table.number_columns().into_iter().filter(|column| !serve.contains(column)).collect();
        }
        columns.retain(|column| !excluded.contains(column));
        let names: Vec<_> = columns.iter().map(|&column| table.names()[column].clone()).collect();
        if let Some(k) = (1..names.len()).find(|&k| names[..k].contains(&names[k])) {
            let cause = "would be used twice, or two columns have this name; rename one, or --exclude it by its number";
            return Err(InputError::new(format!("column {:?}", names[k]), cause));
        }
        if columns.is_empty() {
            let cause = format!("none is left to use among {}; name them with --columns", table.names().join(", "));
            return Err(InputError::new("columns", cause));
        }
        Ok((columns, names))
    }
}

pub fn find(table: &Table, names: &[String]) -> Result<Vec<usize>, InputError> {
    names.iter().map(|name| table.column(name)).collect()
}

/// The numbers in some columns and rows. What was read is logged now, before a solve that may be long.
pub fn numbers(table: &Table, columns: &[usize], rows: &[Range<usize>]) -> Result<Numbers, InputError> {
    let numbers = table.numbers(columns, rows)?;
    numbers.notes.iter().for_each(|note| output::log(note));
    Ok(numbers)
}

/// `NAME=LOW..HIGH`, where either end may be left out.
#[derive(Clone)]
pub struct NamedBound {
    pub name: String,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl std::str::FromStr for NamedBound {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "expected NAME=LOW..HIGH, NAME=LOW.. or NAME=..HIGH";
        let (name, range) = text.rsplit_once('=').ok_or(FORM)?;
        // In "0...5" the third point could belong to either end.
        let (low, high) = range.split_once("..").filter(|_| !range.contains("...")).ok_or(FORM)?;
        let end = |text: &str| (!text.is_empty()).then(|| text.parse().map_err(|_| FORM)).transpose();
        Ok(Self { name: name.into(), low: end(low)?, high: end(high)? })
    }
}

/// The lower and upper bound of each column: the common ones, but for those that are named.
pub fn bounds(
    table: &Table,
    columns: &[usize],
    (lower, upper): (f64, f64),
    named: &[NamedBound],
) -> Result<(Array1<f64>, Array1<f64>), InputError> {
    let (mut lower, mut upper) = (Array1::from_elem(columns.len(), lower), Array1::from_elem(columns.len(), upper));
    for NamedBound { name, low, high } in named {
        let column = table.column(name)?;
        let unused = || InputError::new("--bound", format!("{name:?} is not among the columns in use"));
        let k = columns.iter().position(|&used| used == column).ok_or_else(unused)?;
        (lower[k], upper[k]) = (low.unwrap_or(lower[k]), high.unwrap_or(upper[k]));
    }
    Ok((lower, upper))
}
