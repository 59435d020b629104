//! A complementary eigenvector and its slack.

use super::chart::{Figure, Ink, Mark, Panel};
use ndarray::Array1;
use qfrac::Solution;
use qfrac::applications::eicp::Eigenpair;

pub fn eigenpair(solution: &Solution, pair: Option<&Eigenpair>) -> Figure {
    let (x, w) = pair.map(|pair| (&pair.x, &pair.w)).unzip();
    let panels = [stems("Eigenvector", "x", Ink::Main, x), stems("Slack", "w", Ink::Accent, w)];
    Figure::new(solution, "eigenvalue", panels)
}

fn stems(title: &str, name: &str, ink: Ink, values: Option<&Array1<f64>>) -> Panel {
    let tips = || values.into_iter().flatten().enumerate().map(|(i, &value)| ((i + 1) as f64, value));
    let stems = tips().flat_map(|(row, value)| [(row, 0.0), (row, value)]);
    Panel::new(title, "row", name).with("", Mark::Segments, ink, stems).with("", Mark::Dots, ink, tips())
}
