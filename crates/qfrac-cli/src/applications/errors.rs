//! `tls --error COLUMN=SD`.

use ndarray::{Array2, ArrayView2};
use qfrac::InputError;
use qfrac_data::Table;

/// The option as it was written.
#[derive(Clone)]
pub struct NamedError {
    column: String,
    deviation: String,
}

impl std::str::FromStr for NamedError {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let halves = text.rsplit_once('=').filter(|(column, deviation)| !column.is_empty() && !deviation.is_empty());
        let (column, deviation) = halves.ok_or("expected COLUMN=NUMBER or COLUMN=COLUMN")?;
        Ok(Self { column: column.into(), deviation: deviation.trim().into() })
    }
}

#[derive(Clone, Copy)]
enum Deviation {
    Constant(f64),
    /// A place in [`Errors::sources`].
    ByRow(usize),
}

/// The errors of some of a table's columns.
#[derive(Default)]
pub struct Errors {
    given: Vec<(usize, Deviation)>,
    /// The columns that hold standard deviations.
    pub sources: Vec<usize>,
}

impl Errors {
    pub fn find(table: &Table, named: &[NamedError]) -> Result<Self, InputError> {
        let mut errors = Self::default();
        for NamedError { column: name, deviation: text } in named {
            let (column, place) = (table.column(name)?, format!("--error {name}={text}"));
            if errors.given.iter().any(|given| given.0 == column) {
                return Err(InputError::new(place, "this column has been given an error already"));
            }
            let deviation = match text.parse::<f64>() {
                Ok(_) if table.names().contains(text) => {
                    let cause = format!(
                        "{text} is both a number and a column; write {text}.0 for the number, or give the columns names"
                    );
                    return Err(InputError::new(place, cause));
                }
                Ok(number) if (0.0..f64::INFINITY).contains(&number) => Deviation::Constant(number),
                Ok(_) => {
                    return Err(InputError::new(place, "a standard deviation must be finite and at least 0"));
                }
                _ => {
                    let neither = |error| InputError::new(&place, format!("needs a number or a column, but {error}"));
                    errors.sources.push(table.column(text).map_err(neither)?);
                    Deviation::ByRow(errors.sources.len() - 1)
                }
            };
            errors.given.push((column, deviation));
        }
        Ok(errors)
    }

    /// The standard deviation of each value in `columns`, if any was given. `numbers` holds the [`Self::sources`] in the
    /// table's `rows`.
    pub fn deviations(
        &self,
        table: &Table,
        columns: &[usize],
        numbers: ArrayView2<'_, f64>,
        rows: &[usize],
    ) -> Result<Option<Array2<f64>>, InputError> {
        let name = |column: usize| &table.names()[column];
        if let Some(((i, k), value)) = numbers.indexed_iter().find(|(_, value)| **value < 0.0) {
            let place = format!("row {}, column {:?}", table.label(rows[i]), name(self.sources[k]));
            return Err(InputError::new(place, format!("is {value}, but a standard deviation cannot be negative")));
        }
        let mut deviations = Array2::ones((rows.len(), columns.len()));
        for &(column, deviation) in &self.given {
            let unused = || InputError::new("--error", format!("{:?} is not among the columns in use", name(column)));
            let mut own = deviations.column_mut(columns.iter().position(|&used| used == column).ok_or_else(unused)?);
            match deviation {
                Deviation::Constant(number) => own.fill(number),
                Deviation::ByRow(k) => own.assign(&numbers.column(k)),
            }
        }
        if let Some(i) = deviations.rows().into_iter().position(|row| row.iter().all(|&value| value == 0.0)) {
            let cause = "has a standard deviation of 0 in every column, but some column must have an error";
            return Err(InputError::new(format!("row {}", table.label(rows[i])), cause));
        }
        Ok((!self.given.is_empty()).then_some(deviations))
    }

    /// Says which of `columns` keep the default, if others do not.
    pub fn note(&self, table: &Table, columns: &[usize]) -> Option<String> {
        let unnamed = columns.iter().filter(|&&column| self.given.iter().all(|given| given.0 != column));
        let unnamed: Vec<_> = unnamed.map(|&column| table.names()[column].as_str()).collect();
        let note =
            format!("With no --error of their own, these have a standard deviation of 1: {}.", unnamed.join(", "));
        (!self.given.is_empty() && !unnamed.is_empty()).then_some(note)
    }
}
