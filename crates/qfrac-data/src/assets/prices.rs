//! From prices to returns.

use super::nth;
use crate::listed;
use ndarray::{Array2, ArrayView2, s};
use qfrac_model::InputError;

/// The words with which quotes name a day's prices, beside `close`.
const QUOTE_WORDS: [&str; 3] = ["open", "high", "low"];

/// The simple returns `p[t] / p[t - 1] - 1` of prices that run from oldest to newest. They have one row fewer.
pub fn simple_returns(
    prices: ArrayView2<'_, f64>,
    names: &[String],
    labels: &[String],
) -> Result<Array2<f64>, InputError> {
    check_not_quotes(names)?;
    if let Some(j) = names.iter().position(|name| has_word(name, "volume")) {
        let cause = "is a volume, not a price; leave it out with --exclude, or pick the prices with --field";
        return Err(InputError::new(format!("column {}", nth(names, j)), cause));
    }
    if let Some(((i, j), price)) = prices.indexed_iter().find(|(_, price)| !(price.is_finite() && **price > 0.0)) {
        let cause = format!("is {price}, but --prices needs every price to be a number above 0");
        return Err(InputError::new(format!("row {}, column {}", nth(labels, i), nth(names, j)), cause));
    }
    if prices.nrows() < 2 {
        return Err(InputError::new("prices", "a return needs two rows"));
    }
    let (earlier, later) = (prices.slice(s![..-1, ..]), prices.slice(s![1.., ..]));
    Ok((&later - &earlier) / earlier)
}

/// Refuses several prices of one security, which are not several assets.
pub fn check_not_quotes(names: &[String]) -> Result<(), InputError> {
    let quotes: Vec<_> = names.iter().filter(|name| QUOTE_WORDS.iter().any(|word| has_word(name, word))).collect();
    let closes: Vec<_> = names.iter().filter(|name| has_word(name, "close") || has_word(name, "price")).collect();
    // OPEN and LOW are tickers too, and High and Low are portfolios, so all of the words must be there.
    let has_all = QUOTE_WORDS.iter().all(|word| quotes.iter().any(|name| has_word(name, word)));
    let is_adjusted = |name: &&String| has_word(name, "adj") || has_word(name, "adjusted");
    let has_both_closes = closes.iter().any(is_adjusted) && !closes.iter().all(is_adjusted);
    if !(has_both_closes || has_all && !closes.is_empty()) {
        return Ok(());
    }
    let cause = "are several prices of one security, but a portfolio needs one column for each asset; \
                 take the closing prices alone, with --prices and --field";
    Err(InputError::new(format!("columns {}", listed(quotes.into_iter().chain(closes))), cause))
}

fn has_word(name: &str, word: &str) -> bool {
    name.split(|c: char| !c.is_alphabetic()).any(|part| part.eq_ignore_ascii_case(word))
}
