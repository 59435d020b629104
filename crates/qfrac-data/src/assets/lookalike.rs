//! Recognising tables that are not returns, which would give a confident and wrong portfolio.

use super::moments::{is_mean, row_of};
use super::nth;
use super::prices::check_not_quotes;
use crate::{cell, listed};
use ndarray::{ArrayView1, ArrayView2, Axis};
use qfrac_model::InputError;

/// With fewer rows, independent returns may pass for a random walk by chance.
const MANY_ROWS: usize = 12;
/// Von Neumann's ratio, the squared steps over the squared deviations, is near 2 for independent values and near
/// 6 / rows for a random walk.
const WALK_RATIO: f64 = 1.0;
/// Returns change by about their own size from row to row. A price usually changes by less than this share...
const SMALL_STEP: f64 = 0.05;
/// ... and from year to year by less than this.
const LARGE_STEP: f64 = 0.3;
/// Below this, steady values are more likely the returns of a deposit.
const LOW_LEVEL: f64 = 0.5;
/// Returns do not stay above this, even in percent...
const HIGH_LEVEL: f64 = 20.0;
/// ... nor above this in basis points.
const SURE_LEVEL: f64 = 100.0;
/// Where the median of gross returns, 1 + r, lies.
const GROSS_LEVELS: std::ops::Range<f64> = 0.8..1.25;
/// A printed covariance matrix is symmetric to this share of its diagonal.
const PRINTED_SYMMETRY: f64 = 1e-3;
/// Returns rarely stay above zero for this many rows.
const WARNING_ROWS: usize = 20;

/// Refuses what looks like prices, gross returns or a covariance matrix. Gives a warning where a doubt remains.
pub fn check_returns(
    values: ArrayView2<'_, f64>,
    names: &[String],
    labels: &[String],
) -> Result<Option<String>, InputError> {
    check_names(names, labels)?;
    let is_dated = !labels.is_empty() && labels.iter().all(|l| cell::is_date(l) || cell::sortable_date(l).is_some());
    if !is_dated && holds_covariance(values, names) {
        return Err(mistaken_moments());
    }
    let shapes: Vec<_> = values.columns().into_iter().map(Shape::of).collect();
    let having = |test: fn(&Shape) -> bool| -> Vec<usize> {
        (0..shapes.len()).filter(|&j| shapes[j].as_ref().is_some_and(test)).collect()
    };
    if !shapes.is_empty() && having(Shape::is_gross).len() == shapes.len() {
        let cause = "stays near 1, like gross returns (1 + r) or prices; subtract 1 from gross returns, \
                     give --prices for prices, or --returns to use the values as they are";
        return Err(InputError::new("table", cause));
    }
    // Beside returns that go below zero, a steady positive column is a deposit, unless it is too high for one.
    let has_losses = values.iter().any(|&value| value < 0.0);
    let mut prices = having(if has_losses { Shape::is_high } else { Shape::is_price });
    if 2 * prices.len() < shapes.len() {
        prices = having(|shape| shape.rows >= MANY_ROWS && shape.level >= SURE_LEVEL);
    }
    if !prices.is_empty() {
        let cause = format!(
            "looks like prices, not returns, in {}; give --prices to use their simple returns, \
             or --returns if they are returns",
            listed(prices.iter().map(|&j| nth(names, j)))
        );
        return Err(InputError::new("table", cause));
    }
    let warning = "Warning: every value is positive. If these are prices, give --prices.";
    Ok((values.nrows() >= WARNING_ROWS && values.iter().all(|&value| value > 0.0)).then(|| warning.into()))
}

/// The part of [`check_returns`] that needs no values, of which some may be missing: rows that are named like the
/// columns, and several prices of one security.
pub fn check_names(names: &[String], labels: &[String]) -> Result<(), InputError> {
    let is_named = |name: &&String| !cell::is_digits(name) && row_of(name, labels).is_some();
    let shared = names.iter().filter(is_named).count();
    if shared >= 2 && 2 * shared > names.len() { Err(mistaken_moments()) } else { check_not_quotes(names) }
}

fn mistaken_moments() -> InputError {
    let cause = "looks like a covariance matrix, not returns; give --moments, with the expected returns in one more \
                 column named mean, or --returns if it does hold returns";
    InputError::new("table", cause)
}

/// Whether the values are a covariance matrix, alone or with one more column or row at either end.
fn holds_covariance(values: ArrayView2<'_, f64>, names: &[String]) -> bool {
    let (rows, columns) = values.dim();
    let without = |axis: usize, left_out: usize| {
        let kept: Vec<_> = (0..values.len_of(Axis(axis))).filter(|&k| k != left_out).collect();
        is_covariance(values.select(Axis(axis), &kept).view())
    };
    match names.iter().position(|name| is_mean(name)) {
        Some(mean) if columns == rows + 1 => without(1, mean),
        // Part of a small table is symmetric too easily.
        _ if columns == rows + 1 && rows > 2 => without(1, 0) || without(1, rows),
        _ if rows == columns + 1 && columns > 2 => without(0, 0) || without(0, columns),
        _ => rows == columns && is_covariance(values),
    }
}

fn is_covariance(square: ArrayView2<'_, f64>) -> bool {
    let fits = |((i, j), &entry): ((usize, usize), &f64)| {
        let scale = (square[[i, i]] * square[[j, j]]).sqrt();
        (entry - square[[j, i]]).abs() <= PRINTED_SYMMETRY * scale && entry.abs() <= (1.0 + PRINTED_SYMMETRY) * scale
    };
    square.nrows() >= 2 && square.diag().iter().all(|&variance| variance >= 0.0) && square.indexed_iter().all(fits)
}

/// How a column of positive values moves.
struct Shape {
    rows: usize,
    /// The median.
    level: f64,
    /// The median of the changes from row to row, as shares of the larger value.
    step: f64,
    is_walk: bool,
}

impl Shape {
    /// `None` unless the values are positive. A few zeros may stand for missing prices.
    fn of(column: ArrayView1<'_, f64>) -> Option<Self> {
        let values: Vec<_> = column.iter().copied().filter(|&value| value > 0.0).collect();
        let rows = values.len();
        if rows < 2 || 2 * rows <= column.len() || column.iter().any(|&value| value < 0.0) {
            return None;
        }
        let mean = values.iter().sum::<f64>() / rows as f64;
        let squared_deviations: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let squared_steps: f64 = values.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let step = median(values.windows(2).map(|pair| (pair[1] - pair[0]).abs() / pair[0].max(pair[1])).collect());
        let is_walk = rows >= MANY_ROWS && step < LARGE_STEP && squared_steps < WALK_RATIO * squared_deviations;
        Some(Self { rows, level: median(values), step, is_walk })
    }

    fn is_high(&self) -> bool {
        self.level >= HIGH_LEVEL && (self.step < LARGE_STEP || self.rows >= MANY_ROWS)
    }

    fn is_price(&self) -> bool {
        self.is_walk || self.is_high() || (self.level >= LOW_LEVEL && self.step < SMALL_STEP)
    }

    fn is_gross(&self) -> bool {
        let steady = if self.rows >= MANY_ROWS { LARGE_STEP } else { 2.0 * SMALL_STEP };
        GROSS_LEVELS.contains(&self.level) && self.step < steady && !self.is_walk
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}
