//! Figures 1 to 4 of Amaral and Bomze, and the times.

use super::chart::{Axis, Figure, Panel, Series, Style};
use super::time_series;
use crate::published::{self, AmaralBomze, BARON_LIMIT, amaral_bomze_cases, has_constant_bound};
use crate::results::{Case, Results, only};
use crate::stats::geometric_mean;
use ndarray::array;

/// Points on each curve of an example.
const SAMPLES: usize = 200;
/// Gaps below this, in per cent, are within the tolerance of 1e-4. The axis of Figure 4 is linear there.
const CLOSED_GAP: f64 = 0.01;

pub fn figures(results: &Results) -> Vec<Figure> {
    let cases = results.cases("amaral-bomze");
    let examples = [("amaral-bomze-1", "3.1"), ("amaral-bomze-2", "3.2"), ("amaral-bomze-3", "3.4")];
    let mut figures = Vec::from(examples.map(|(name, number)| Figure::new(name, example(&cases, number))));
    // Every method is shown on the same instances: those that SCIP is given.
    let table = only(&amaral_bomze_cases(&cases), |case| case.lists("scip-run1"));
    if !table.is_empty() {
        let methods = ["auto", "scip-run1", "scip-run2", "amaral-bomze", "dinkelbach", "min-regret"].into_iter();
        let label = |method| if method == "amaral-bomze" { "bound (3.18)" } else { method };
        let series =
            methods.enumerate().map(|(ink, method)| time_series(&table, method, label(method), ink, geometric_mean));
        let times = Panel::new("Five ratios", Axis::n(), Axis::log("geometric mean time (s)"), series);
        figures.extend([
            Figure::new("amaral-bomze-4", gaps(&table)).on_one_scale(),
            Figure::new("amaral-bomze-time", [times]),
        ]);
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
        let origin = if has_constant_bound(case.instance) { ", a constant: nothing is solved" } else { "" };
        series.push(Series::new(
            format!("bound (3.18): {bound:.4}{origin}"),
            3,
            Style::Curve,
            [(0.0, bound), (end, bound)],
        ));
    }
    if let (Some(x), Some(optimum)) = (case.row("auto").and_then(|row| row.outcome.x.as_ref()), case.optimum("auto")) {
        series.push(Series::new(format!("optimum: {optimum:.4}"), 6, Style::Points, [(*x.first()?, optimum)]));
    }
    Some(Panel::new(format!("Example {number}"), Axis::linear("x1"), Axis::linear("value"), series))
}

/// The three gaps of each instance. GAP2 often equals GAP0, so GAP0 is a ring around it.
fn gaps(table: &[Case<'_>]) -> [Panel; 2] {
    let panel = |title: String, solver: &str, [gap_0, gap_1, gap_2]: [Vec<Option<f64>>; 3]| {
        let series = |label: String, ink, style, gaps: Vec<Option<f64>>| {
            let absent = gaps.iter().filter(|gap| gap.is_none()).count();
            let label = if absent > 0 { format!("{label} ({absent} with no bound)") } else { label };
            Series::new(label, ink, style, (1..).zip(gaps).filter_map(|(k, gap)| Some((f64::from(k), gap?))))
        };
        let series = [
            series(format!("GAP1: {solver}"), 1, Style::Points, gap_1),
            series(format!("GAP2: {solver} with the bound"), 2, Style::Points, gap_2),
            series("GAP0: bound (3.18)".into(), 0, Style::Rings, gap_0),
        ];
        let y = Axis { knee: Some(CLOSED_GAP), ..Axis::linear("gap (%)") };
        Panel::new(title, Axis::linear("instance, by increasing n"), y, series)
    };
    let measured = ["amaral-bomze", "scip-run1", "scip-run2"]
        .map(|method| table.iter().map(|case| case.percent_gap(method)).collect());
    let columns: [fn(&AmaralBomze) -> f64; 3] = [|row| row.gap0, |row| row.gap1, |row| row.gap2];
    let printed = columns.map(|gap| published::amaral_bomze().iter().map(|row| Some(gap(row))).collect());
    let limit = table.iter().find_map(|case| case.row("scip-run1")).map(|row| row.job.time_limit);
    let title = limit.map_or("Reproduced, SCIP not run".into(), |limit| format!("Reproduced, SCIP limit {limit} s"));
    [panel(title, "SCIP", measured), panel(format!("Published, BARON limit {BARON_LIMIT} s"), "BARON", printed)]
}
