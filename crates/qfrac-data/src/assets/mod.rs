//! Data on assets: telling returns from prices and covariances, and turning one into another.
//!
//! The functions take an array with one column for each asset, the columns' names, and the rows' labels, which may be
//! left empty. [`Table::by_asset`](crate::Table::by_asset) brings a table into that shape. Messages name the options
//! `--prices`, `--returns` and `--moments`.
//!
//! ```
//! use qfrac_data::assets::{check_returns, simple_returns};
//!
//! let (prices, names) = (ndarray::array![[100.0], [125.0], [100.0]], ["A".to_string()]);
//! assert!(check_returns(prices.view(), &names, &[]).unwrap_err().to_string().contains("--prices"));
//! assert_eq!(simple_returns(prices.view(), &names, &[])?, ndarray::array![[0.25], [-0.2]]);
//! # Ok::<(), qfrac_model::InputError>(())
//! ```

mod fields;
mod long;
mod lookalike;
mod moments;
mod prices;

#[doc(hidden)]
pub use crate::dates::oldest_first;
#[doc(hidden)]
pub use lookalike::{check_names, check_returns};
pub use moments::{Moments, moments};
pub use prices::simple_returns;

use crate::Table;
use qfrac_model::InputError;

impl Table {
    /// The table with one column for each asset. A long table (date, ticker, value) is spread out. `field` names its
    /// column of values, or a block of a two-row header.
    pub fn by_asset(self, field: Option<&str>) -> Result<Self, InputError> {
        match (self.long_keys(), field) {
            (Some(keys), _) => self.spread(&keys, field),
            (None, Some(field)) => self.block_of(field),
            (None, None) => Ok(self),
        }
    }

    /// The refusal of [`check_returns`] for the rows that have no missing value in these columns, if there is one.
    #[doc(hidden)]
    pub fn mistaken_for_returns(mut self, columns: &[usize]) -> Option<InputError> {
        self.options.drop_missing = true;
        let numbers = self.numbers(columns, std::slice::from_ref(&(0..self.len()))).ok()?;
        let names: Vec<_> = columns.iter().map(|&j| self.names[j].clone()).collect();
        check_returns(numbers.values.view(), &names, &self.labels()).err()
    }
}

/// The name or label at a position; its number from 1, if there is none.
fn nth(names: &[String], at: usize) -> String {
    names.get(at).map_or((at + 1).to_string(), |name| crate::quoted(name))
}
