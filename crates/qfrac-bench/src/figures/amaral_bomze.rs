//! Figures 1 to 4 of Amaral and Bomze, and the times.

use super::chart::{Axis, Figure, Panel, Series, Style};
use super::time_series;
use crate::published::{self, AMARAL_BOMZE_RATIOS};
use crate::results::{Case, Results, only};
use crate::stats::geometric_mean;
use ndarray::array;

/// Points on each curve of an example.
const SAMPLES: usize = 200;

pub fn figures(results: &Results) -> Vec<Figure> {
    let cases = results.cases("amaral-bomze");
    let examples = [("amaral-bomze-1", "3.1"), ("amaral-bomze-2", "3.2"), ("amaral-bomze-3", "3.4")];
    let mut figures = Vec::from(examples.map(|(name, number)| Figure::new(name, example(&cases, number))));
    let table = only(&cases, |case| case.instance.m == Some(AMARAL_BOMZE_RATIOS));
    if !table.is_empty() {
        let methods = ["auto", "scip-run1", "scip-run2", "amaral-bomze", "dinkelbach", "min-regret"].into_iter();
        let label = |method| if method == "amaral-bomze" { "bound (3.18)" } else { method };
        let series =
            methods.enumerate().map(|(ink, method)| time_series(&table, method, label(method), ink, geometric_mean));
        let times = Panel::new("Five ratios", Axis::n(), Axis::log("geometric mean time (s)"), series);
        figures.extend([Figure::new("amaral-bomze-4", gaps(&table)), Figure::new("amaral-bomze-time", [times])]);
    }
    figures
}

/// An example's two ratios along its feasible segment, with the computed optimum and bound.
fn example(cases: &[Case<'_>], number: &str) -> Option<Panel> {
    let case = cases.iter().find(|case| case.instance.example == Some(format!("amaral-bomze-{number}")))?;
    let problem = case.instance.problem().ok()?;
    let (a, b) = (problem.equalities().a.to_dense(), problem.equalities().b[0]);
    let end = b / a[[0, 0]];
    let segment = (0..=SAMPLES).map(|k| end * k as f64 / SAMPLES as f64);
    let segment = segment.map(|x1| array![x1, (b - a[[0, 0]] * x1) / a[[0, 1]]]);
    let ratios = problem.ratios().iter().enumerate().map(|(i, ratio)| {
        let points =
            segment.clone().map(|x| (x[0], ratio.numerator.value(x.view()) / ratio.denominator.value(x.view())));
        Series::new(format!("ratio {}", i + 1), i, Style::Curve, points)
    });
    let mut series: Vec<_> = ratios.collect();
    let largest = segment.step_by(SAMPLES / 40).map(|x| (x[0], problem.objective(x.view())));
    series.push(Series::new("objective: the larger ratio", 2, Style::Points, largest));
    if let Some(bound) = case.bound("amaral-bomze") {
        series.push(Series::new(format!("bound (3.18): {bound:.4}"), 3, Style::Curve, [(0.0, bound), (end, bound)]));
    }
    if let (Some(x), Some(optimum)) = (case.row("auto").and_then(|row| row.outcome.x.as_ref()), case.optimum("auto")) {
        series.push(Series::new(format!("optimum: {optimum:.4}"), 6, Style::Points, [(*x.first()?, optimum)]));
    }
    Some(Panel::new(format!("Example {number}"), Axis::linear("x1"), Axis::linear("value"), series))
}

fn gaps(table: &[Case<'_>]) -> [Panel; 2] {
    let numbered = |gaps: Vec<Option<f64>>| (1..).zip(gaps).filter_map(|(k, gap)| Some((f64::from(k), gap?)));
    let runs = [
        ("scip-run1", "GAP1: SCIP", 1),
        ("scip-run2", "GAP2: SCIP with the bound", 2),
        ("amaral-bomze", "GAP0: bound (3.18)", 3),
        ("auto", "auto", 0),
    ];
    let measured = runs.map(|(method, label, ink)| {
        // SCIP's first bounds are far below zero, and would flatten the rest.
        let gaps = table.iter().map(|case| case.percent_gap(method).map(|gap| gap.min(100.0)));
        Series::new(label, ink, Style::Measured, numbered(gaps.collect()))
    });
    let rows = published::amaral_bomze();
    let printed = |label, ink, gap: fn(&published::AmaralBomze) -> f64| {
        Series::new(label, ink, Style::Published, numbered(rows.iter().map(|row| Some(gap(row))).collect()))
    };
    let printed = [
        printed("GAP1: BARON", 1, |row| row.gap1),
        printed("GAP2: BARON with the bound", 2, |row| row.gap2),
        printed("GAP0: bound (3.18)", 3, |row| row.gap0),
    ];
    let limit = table.iter().find_map(|case| case.row("scip-run1")).map(|row| row.job.time_limit);
    let title = limit.map_or("Reproduced".into(), |limit| format!("Reproduced, SCIP limit {limit} s"));
    let x = Axis::linear("instance, by increasing n");
    [
        Panel::new(title, x.clone(), Axis::linear("gap (%), cut off at 100"), measured),
        Panel::new("Published, BARON limit 250 s", x, Axis::linear("gap (%)"), printed),
    ]
}
