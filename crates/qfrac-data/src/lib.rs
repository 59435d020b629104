//! Reads tables and matrices as people save them. `docs/data-files.md` has the rules.
//!
//! Whatever is left out or assumed is told in the notes of the result; whatever is ambiguous is an error.
//!
//! ```
//! use qfrac_data::{Options, Table};
//!
//! let table = Table::read(b"Returns\n\ndate;A;B\n2024-01;1,5%;-2%\n2024-02;0,5%;3%\n", &Options::default())?;
//! let data = table.numbers(&table.number_columns(), &[0..table.len()])?;
//! assert_eq!(data.values, ndarray::array![[0.015, -0.02], [0.005, 0.03]]);
//! # Ok::<(), qfrac_model::InputError>(())
//! ```

#![warn(missing_docs)]

pub mod assets;
mod cell;
mod columns;
mod dates;
mod layout;
mod market;
mod numbers;
mod packing;
mod preamble;
mod records;
mod table;
mod text;
mod units;
mod workbook;

pub use cell::Decimal;
pub use numbers::Numbers;
pub use packing::MAX_UNPACKED_BYTES;
pub use table::{Options, Table};

use packing::Contents;
use qfrac_model::{InputError, Matrix};

/// Reads a Matrix Market file, or a table of numbers. Returns the matrix and the notes for the user.
pub fn read_matrix(bytes: &[u8], options: &Options) -> Result<(Matrix, Vec<String>), InputError> {
    let contents = packing::open(bytes)?;
    if let (Contents::Text(bytes), None) = (&contents, &options.sheet) {
        let (text, _) = text::decode(bytes, options.encoding.as_deref())?;
        // A file that has lost its banner still starts with Matrix Market's comments.
        if text.trim_start().starts_with('%') || text.lines().any(market::is_banner) {
            return market::read(&text);
        }
    }
    let table = Table::of(&contents, options)?;
    let numbers = table.numbers(&table.number_columns(), std::slice::from_ref(&(0..table.len())))?;
    Ok((numbers.values.into(), numbers.notes))
}

fn at_line(line: usize, cause: impl Into<String>) -> InputError {
    InputError::new(format!("line {line}"), cause)
}

/// A list for a message, cut short if it is long.
fn listed<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 12;
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    match items.len().checked_sub(SHOWN) {
        Some(more @ 1..) => format!("{} and {more} more", items[..SHOWN].join(", ")),
        _ => items.join(", "),
    }
}

/// Text from the file for a message, in quotes and cut short if it is long.
fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
