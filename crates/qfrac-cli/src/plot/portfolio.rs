//! The efficient frontier with the chosen portfolio, and its weights.

use super::chart::{Figure, Ink, Mark, Panel};
use ndarray::Array1;
use qfrac::applications::portfolio::{Allocation, Frontier};

/// With more assets held, the largest weights are shown.
const MOST_BARS: usize = 40;

/// `objective` is the name of what was maximised.
pub fn allocation(allocation: &Allocation, frontier: &Frontier, names: &[String], objective: &str) -> Figure {
    let panels = [risk_and_return(allocation, frontier, names), weights(allocation.weights.as_ref(), names)];
    Figure::new(&allocation.solution, objective, panels)
}

fn risk_and_return(allocation: &Allocation, frontier: &Frontier, names: &[String]) -> Panel {
    let title = match allocation.periods.len() {
        0 | 1 => "Frontier".into(),
        count => format!("Frontier in the worst period, {} of {count}", frontier.period + 1),
    };
    let relaxed = if frontier.is_relaxed { ", for any number and size of holdings" } else { "" };
    let missing = if frontier.is_complete { "" } else { " (in part)" };
    let chosen = allocation.periods.get(frontier.period).map(|period| (period.deviation, period.mean));
    Panel::new(title, "standard deviation per row", "mean excess return per row")
        .with("mean over deviation", Mark::Segments, Ink::Faint, chosen.into_iter().flat_map(|end| [(0.0, 0.0), end]))
        .with(&format!("efficient frontier{relaxed}{missing}"), Mark::Line, Ink::Main, frontier.curve.iter().copied())
        .with("each asset alone", Mark::NamedDots(names.to_vec()), Ink::Faint, frontier.assets.iter().copied())
        .with("the portfolio", Mark::LargeDots, Ink::Accent, chosen)
}

fn weights(weights: Option<&Array1<f64>>, names: &[String]) -> Panel {
    let mut held: Vec<_> =
        names.iter().zip(weights.into_iter().flatten().copied()).filter(|bar| bar.1 != 0.0).collect();
    let title = match held.len() {
        count if count > MOST_BARS => format!("The {MOST_BARS} largest of {count} weights"),
        count => format!("Weights: {count} of {} assets held", names.len()),
    };
    held.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    held.truncate(MOST_BARS);
    held.sort_by(|a, b| b.1.total_cmp(&a.1));
    let bars = || held.iter().enumerate().map(|(k, &(_, weight))| (weight, -(k as f64)));
    Panel { row_names: held.iter().map(|bar| bar.0.clone()).collect(), ..Panel::new(title, "weight", "") }
        .with("", Mark::Bars, Ink::Main, bars().filter(|bar| bar.0 > 0.0))
        .with("", Mark::Bars, Ink::Accent, bars().filter(|bar| bar.0 < 0.0))
}
