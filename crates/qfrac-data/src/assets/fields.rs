//! Tables with several fields for each asset, such as Close and Volume: under a two-row header, or in joined names.

use crate::columns::Kind;
use crate::records::Record;
use crate::{Table, listed, quoted};
use qfrac_model::InputError;
use std::collections::HashSet;

/// What joins a field to a ticker: `AAPL.Close`, `Close_AAPL`.
const JOINTS: [char; 4] = ['.', '_', ' ', ':'];

impl Table {
    /// The refusal for a table whose columns are told apart only by both rows of its header.
    #[doc(hidden)]
    pub fn needs_field(&self) -> Option<InputError> {
        let columns = self.number_columns();
        let is_repeating = distinct(columns.iter().map(|&j| &self.names[j])).len() < columns.len();
        let [upper, lower] = self.levels().filter(|_| is_repeating)?;
        let level = |names: &[String]| listed(distinct(columns.iter().map(|&j| &names[j])));
        let (upper, lower) = (level(&upper), level(&lower));
        let cause = format!(
            "has two rows, one with {upper} and one with {lower}; pick a block with --field, and give --prices if it holds prices"
        );
        Some(InputError::new("header", cause))
    }

    /// Keeps the columns of one field, and names them by their assets.
    pub(super) fn block_of(mut self, field: &str) -> Result<Self, InputError> {
        let (columns, levels) = (self.number_columns(), self.levels());
        let is_field = |name: &str| name.to_lowercase() == field.trim().to_lowercase();
        let pick = |asset: &dyn Fn(usize) -> Option<String>| {
            let block: Vec<_> = columns.iter().filter_map(|&j| Some((j, asset(j)?))).collect();
            (!block.is_empty()).then_some(block)
        };
        let under = |fields: &[String], assets: &[String]| pick(&|j| is_field(&fields[j]).then(|| assets[j].clone()));
        let joined = |name: &str| {
            let mut halves = name.match_indices(JOINTS).map(|(at, _)| (&name[..at], &name[at + 1..]));
            let asset =
                halves.find_map(|(left, right)| is_field(left).then_some(right).or(is_field(right).then_some(left)));
            // "AAPL Adj Close" is another field than Close.
            asset.filter(|asset| !asset.split(JOINTS).any(|word| word.eq_ignore_ascii_case("adj"))).map(String::from)
        };
        let block = (levels.as_ref().and_then(|[upper, lower]| under(upper, lower).or_else(|| under(lower, upper))))
            .or_else(|| under(&self.names, &self.names))
            .or_else(|| pick(&|j| joined(&self.names[j])));
        let Some(block) = block else {
            let rows = levels.as_ref().map_or(vec![&self.names], |levels| levels.iter().collect());
            let known = listed(distinct(rows.into_iter().flat_map(|names| columns.iter().map(|&j| &names[j]))));
            let cause = format!("is not there; the header has {known}");
            return Err(InputError::new(format!("--field {}", quoted(field)), cause));
        };
        self.notes.push(format!("Took the field {}: {} of {} columns.", quoted(field), block.len(), columns.len()));
        for j in columns {
            self.kinds[j] = Kind::OtherField;
            if levels.is_some() && block.iter().any(|(_, asset)| *asset == self.names[j]) {
                self.names[j] = format!("{} ({})", self.names[j], j + 1);
            }
        }
        for (j, asset) in block {
            (self.kinds[j], self.names[j]) = (Kind::Numbers, asset);
        }
        if let Some(pair) = self.header_rows() {
            let lines = [pair[0].line, pair[1].line];
            self.above.retain(|line| !lines.contains(line));
            self.block.skipped.retain(|(line, _)| !lines.contains(line));
        }
        Ok(self)
    }

    /// The two rows of the header, if they give each column of numbers its own pair of names.
    fn header_rows(&self) -> Option<&[Record]> {
        let columns = self.number_columns();
        self.block.heading.windows(2).find(|pair| {
            let is_full = columns.iter().all(|&j| !pair[1].cell(j).is_empty());
            let is_wide = columns.first().is_some_and(|&j| !pair[0].cell(j).is_empty());
            let (upper, lower) = (self.unmerged(&pair[0]), self.unmerged(&pair[1]));
            let pairs: HashSet<_> = columns.iter().map(|&j| (&upper[j], &lower[j])).collect();
            is_full && is_wide && pairs.len() == columns.len()
        })
    }

    /// Each column's names in the upper and the lower of those rows.
    fn levels(&self) -> Option<[Vec<String>; 2]> {
        self.header_rows().map(|pair| [self.unmerged(&pair[0]), self.unmerged(&pair[1])])
    }

    /// A merged cell has its text in its first column only.
    fn unmerged(&self, record: &Record) -> Vec<String> {
        let name = |j: usize| (0..=j).rev().map(|k| record.cell(k)).find(|cell| !cell.is_empty());
        (0..self.names.len()).map(|j| name(j).unwrap_or_default().into()).collect()
    }
}

/// Each name once, in the order of their first appearance.
fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> Vec<&'a String> {
    let mut seen = HashSet::new();
    names.filter(|&name| seen.insert(name)).collect()
}
