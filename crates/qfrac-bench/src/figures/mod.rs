//! The figures, from the result tables and the published tables.

mod amaral_bomze;
mod benchmark;
mod chart;
mod draw;
mod one_quadratic;
mod scale;
mod xu_zhou;

use crate::results::{Case, Results};
use anyhow::Result;
use chart::{Series, Style, Summary, trend};

/// Draws every figure that has something to show.
pub fn draw_all(results: &Results) -> Result<()> {
    let makers = [xu_zhou::figures, one_quadratic::figures, amaral_bomze::figures, benchmark::figures];
    let figures: Vec<_> = makers.iter().flat_map(|make| make(results)).filter(|f| !f.panels.is_empty()).collect();
    figures.iter().try_for_each(|figure| draw::save(figure, &results.figures))?;
    eprintln!("{}: {} figures", results.figures.display(), figures.len());
    Ok(())
}

/// A method's time against n. The label says how often the time limit stands for the time.
fn time_series(cases: &[Case<'_>], method: &str, label: &str, ink: usize, summary: Summary) -> Series {
    let stopped = cases.iter().filter(|case| case.row(method).is_some_and(|row| row.timed_out())).count();
    let label = if stopped > 0 { format!("{label} ({stopped} at the time limit)") } else { label.into() };
    Series::new(label, ink, Style::Measured, trend(cases, |case| case.instance.n, |case| case.seconds(method), summary))
}
