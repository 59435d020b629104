//! What a picture shows, apart from how it is drawn.

use crate::output;
use qfrac::Solution;

pub type Point = (f64, f64);

/// Two panels side by side, under a title.
pub struct Figure {
    pub title: String,
    pub panels: [Panel; 2],
}

#[derive(Default)]
pub struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// If not empty, these name the heights 0, -1, -2 and so on, in place of numbers.
    pub row_names: Vec<String>,
    pub layers: Vec<Layer>,
}

pub struct Layer {
    /// Its line in the legend, if it is not empty.
    pub label: String,
    pub mark: Mark,
    pub ink: Ink,
    pub points: Vec<Point>,
}

pub enum Mark {
    Line,
    /// A line between the first and second point, the third and fourth, and so on.
    Segments,
    Dots,
    /// Dots with these names beside them, where there is room.
    NamedDots(Vec<String>),
    LargeDots,
    /// From the vertical axis to each point.
    Bars,
}

#[derive(Clone, Copy)]
pub enum Ink {
    Main,
    Accent,
    Faint,
}

impl Figure {
    /// The title gives the status and the objective, under this name.
    pub fn new(solution: &Solution, objective: &str, panels: [Panel; 2]) -> Self {
        let value =
            solution.objective.map_or(String::new(), |value| format!(": {objective} {}", output::number(value)));
        Self { title: format!("{}{value}", solution.status), panels }
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    /// Adds a layer on top, unless it has no points.
    pub fn with(mut self, label: &str, mark: Mark, ink: Ink, points: impl IntoIterator<Item = Point>) -> Self {
        let layer = Layer { label: label.into(), mark, ink, points: points.into_iter().collect() };
        self.layers.extend((!layer.points.is_empty()).then_some(layer));
        self
    }
}

/// The least and the largest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let ends = values.into_iter().filter(|value| value.is_finite()).map(|value| (value, value));
    ends.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}
