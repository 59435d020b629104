//! An axis's range and ticks.

use super::chart::Axis;
use crate::stats::{largest, smallest};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use std::{f64::consts::LN_10, ops::Range};

/// Space around the data, as a share of its range.
const MARGIN: f64 = 0.06;
const MOST_TICKS: usize = 8;

/// Linear, logarithmic and named axes as one plotters type. The ends are positions: see [`position`].
pub struct Scale<'a> {
    axis: &'a Axis,
    low: f64,
    high: f64,
}

/// Where a value lies along its axis. Away from zero, one unit is a decade on both kinds of logarithmic axis.
fn position(axis: &Axis, value: f64) -> f64 {
    match axis.knee {
        Some(knee) => (value / (2.0 * knee)).asinh() / LN_10,
        None if axis.log => value.log10(),
        None => value,
    }
}

impl<'a> Scale<'a> {
    pub fn around(axis: &'a Axis, values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<_> = values.chain(axis.includes.iter().copied()).map(|value| position(axis, value)).collect();
        let (low, high) = (smallest(&values).unwrap_or(0.0), largest(&values).unwrap_or(0.0));
        // A logarithmic axis spans enough to have two ticks.
        let least = if axis.log { 0.8 } else { 1e-6 * high.abs().max(1.0) };
        let span = if high > low { (high - low).max(least) } else { 1.0 };
        let margin = if axis.categories.is_empty() { MARGIN * span + (span - (high - low)) / 2.0 } else { 0.5 };
        Self { axis, low: low - margin, high: high + margin }
    }

    fn ticks(&self) -> Vec<f64> {
        if !self.axis.categories.is_empty() {
            return (0..self.axis.categories.len()).map(|k| k as f64).collect();
        }
        if let Some(knee) = self.axis.knee {
            let decades = (1..=self.high.max(-self.low).ceil() as i32).map(|power| knee * 10_f64.powi(power));
            return decades.flat_map(|tick| [-tick, tick]).chain([0.0]).collect();
        }
        if !self.axis.log {
            return RangedCoordf64::from(self.low..self.high).key_points(MOST_TICKS);
        }
        let span = self.high - self.low;
        let leading: &[f64] = if span < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades = (self.low.floor() as i32..=self.high.ceil() as i32).step_by(1 + span as usize / (MOST_TICKS + 1));
        decades.flat_map(|power| leading.iter().map(move |digit| digit * 10_f64.powi(power))).collect()
    }
}

impl Ranged for Scale<'_> {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let position = position(self.axis, *value);
        first + (f64::from(last - first) * (position - self.low) / (self.high - self.low)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks().into_iter().filter(|tick| self.range().contains(tick)).collect()
    }

    fn range(&self) -> Range<f64> {
        let value = |position: f64| match self.axis.knee {
            Some(knee) => 2.0 * knee * (position * LN_10).sinh(),
            None if self.axis.log => 10_f64.powf(position),
            None => position,
        };
        value(self.low)..value(self.high)
    }
}

impl ValueFormatter<f64> for Scale<'_> {
    fn format_ext(&self, value: &f64) -> String {
        match self.axis.categories.get(*value as usize) {
            Some(name) => name.clone(),
            None if self.axis.log && !(1e-3..1e5).contains(value) => format!("{value:.0e}"),
            None => ((value * 1e8).round() / 1e8 + 0.0).to_string(),
        }
    }
}
