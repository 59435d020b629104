//! What a figure shows, apart from how it is drawn.

use crate::results::{group_by, values};
pub use crate::stats::Summary;

/// Panels side by side, up to three in a row.
pub struct Figure {
    pub name: String,
    pub panels: Vec<Panel>,
}

impl Figure {
    /// Gives every panel the same vertical range.
    pub fn on_one_scale(mut self) -> Self {
        let series = self.panels.iter().flat_map(|panel| &panel.series);
        let heights: Vec<_> = series.flat_map(|series| &series.points).map(|point| point.1).collect();
        self.panels.iter_mut().for_each(|panel| panel.y.includes.clone_from(&heights));
        self
    }

    /// Series and panels with nothing to show are dropped.
    pub fn new(name: &str, panels: impl IntoIterator<Item = Panel>) -> Self {
        let mut panels: Vec<_> = panels.into_iter().collect();
        for Panel { x, y, series, .. } in &mut panels {
            series.iter_mut().for_each(|series| series.points.retain(|point| x.shows(point.0) && y.shows(point.1)));
            series.retain(|series| !series.points.is_empty());
        }
        panels.retain(|panel| !panel.series.is_empty());
        Self { name: name.into(), panels }
    }
}

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Self {
        Self { title: title.into(), x, y, series: series.into_iter().collect() }
    }
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub log: bool,
    /// If there are any, the positions 0, 1, ... have these names.
    pub categories: Vec<String>,
    /// If given, the axis is linear within about this distance of zero and logarithmic beyond, so it shows any value.
    pub knee: Option<f64>,
    /// Values that the range must hold beside the panel's own, so that panels can share a scale.
    pub includes: Vec<f64>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), log: false, categories: Vec::new(), knee: None, includes: Vec::new() }
    }

    pub fn log(label: &str) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    pub fn seconds() -> Self {
        Self::log("time (s)")
    }

    pub fn n() -> Self {
        Self::linear("variables n")
    }

    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A line with filled markers.
    Measured,
    /// A dashed line with open markers.
    Published,
    Curve,
    Points,
    /// Large open markers, within which another series' point stays visible.
    Rings,
}

pub struct Series {
    pub label: String,
    /// Picks both the colour and the marker.
    pub ink: usize,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        ink: usize,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { label: label.into(), ink, style, points: points.into_iter().collect() }
    }
}

/// The summary of `y` at each distinct `x`, from left to right.
pub fn trend<T>(
    items: &[T],
    x: impl Fn(&T) -> usize,
    y: impl Fn(&T) -> Option<f64>,
    summary: Summary,
) -> Vec<(f64, f64)> {
    let mut groups = group_by(items, |item| x(item));
    groups.sort_by_key(|(x, _)| *x);
    groups.iter().filter_map(|(x, members)| Some((*x as f64, summary(&values(members, |item| y(item)))?))).collect()
}
