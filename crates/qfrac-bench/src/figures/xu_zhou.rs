//! Figures 1 to 5 of Xu and Zhou, the root gap, and the times.

use super::chart::{Axis, Figure, Panel, Series, Style, Summary, trend};
use super::time_series;
use crate::published::{XU_ZHOU_TABLES, XuZhou, XuZhouTable, in_xu_zhou_figure_2};
use crate::results::{Case, Results, only};
use crate::stats::{deviation, geometric_mean, mean};

const INTERIOR_POINT: &str = "dnn-cvxopt";
/// Figure 5 has the paper's number of instances a cell.
const TRACES: usize = 5;

pub fn figures(results: &Results) -> Vec<Figure> {
    let cases = results.cases("xu-zhou");
    let tables = XU_ZHOU_TABLES.map(|table| (table, only(&cases, |case| table.holds(case.instance))));
    let by_table = |name, panel: &dyn Fn(XuZhouTable, &[Case<'_>]) -> Panel| {
        Figure::new(
            name,
            tables.iter().filter(|(_, cases)| !cases.is_empty()).map(|(table, cases)| panel(*table, cases)),
        )
    };
    let varying_r = only(&cases, |case| in_xu_zhou_figure_2(case.instance));
    let r = Axis::linear("negative eigenvalues r");
    vec![
        two_relaxations("xu-zhou-1", "m = n/4, r = n/2", &tables[1].1, Axis::n(), |case| case.instance.n),
        two_relaxations("xu-zhou-2", "n = 200, m = 50", &varying_r, r, |case| case.instance.r.unwrap_or(0)),
        by_table("xu-zhou-3", &|table, cases| times(table, cases, "mean time (s)", mean, false)).on_one_scale(),
        by_table("xu-zhou-4", &|table, cases| times(table, cases, "standard deviation of time (s)", deviation, false))
            .on_one_scale(),
        by_table("xu-zhou-5", &convergence),
        by_table("xu-zhou-root-gap", &root_gap).on_one_scale(),
        by_table("xu-zhou-time", &|table, cases| times(table, cases, "geometric mean time (s)", geometric_mean, true))
            .on_one_scale(),
    ]
}

fn two_relaxations(name: &str, shape: &str, cases: &[Case<'_>], axis: Axis, x: fn(&Case<'_>) -> usize) -> Figure {
    let cases = &only(cases, |case| case.lists("socp-classical"));
    let both = |quantity: fn(&Case<'_>, &str) -> Option<f64>| {
        [("socp-classical", "classical SOCP (6)", 4), ("socp-enhanced", "enhanced SOCP (8)", 1)].map(
            |(method, label, ink)| {
                Series::new(label, ink, Style::Measured, trend(cases, x, |case| quantity(case, method), mean))
            },
        )
    };
    let optimum = Series::new("optimum", 0, Style::Measured, trend(cases, x, |case| case.optimum("auto"), mean));
    let bounds = both(|case, method| case.bound(method)).into_iter().chain([optimum]);
    let panels = [
        Panel::new(format!("Lower bounds, {shape}"), axis.clone(), Axis::linear("mean bound"), bounds),
        Panel::new(
            format!("Times, {shape}"),
            axis,
            Axis::log("mean time (s)"),
            both(|case, method| case.seconds(method)),
        ),
    ];
    Figure::new(name, panels)
}

fn published(table: XuZhouTable, label: &str, ink: usize, y: fn(&XuZhou) -> Option<f64>, summary: Summary) -> Series {
    Series::new(format!("{label}, published"), ink, Style::Published, trend(&table.rows(), |row| row.n, y, summary))
}

fn times(table: XuZhouTable, cases: &[Case<'_>], label: &str, summary: Summary, with_auto: bool) -> Panel {
    // The times have a long tail, so where (5) runs on some instances of a size, every method is shown on just those.
    let is_raced = |n| cases.iter().any(|case| case.instance.n == n && case.lists(INTERIOR_POINT));
    let cases = &only(cases, |case| case.lists(if is_raced(case.instance.n) { INTERIOR_POINT } else { "xu-zhou" }));
    let series = [
        time_series(cases, "xu-zhou", "Algorithm 1", 1, summary),
        published(table, "Algorithm 1", 1, |row| Some(row.time1), summary),
        time_series(cases, INTERIOR_POINT, "(5) on CVXOPT", 2, summary),
        published(table, "(5) on SeDuMi", 2, |row| row.time2, summary),
    ];
    let auto = with_auto.then(|| time_series(cases, "auto", "auto", 0, summary));
    Panel::new(table.title(), Axis::n(), Axis::log(label), series.into_iter().chain(auto))
}

/// The lower bound of Algorithm 1 on each instance of the largest size.
fn convergence(table: XuZhouTable, cases: &[Case<'_>]) -> Panel {
    let n = cases.iter().map(|case| case.instance.n).max().unwrap_or(0);
    let series = cases.iter().filter(|case| case.instance.n == n).take(TRACES).enumerate().filter_map(|(ink, case)| {
        let (trace, best) = (case.row("xu-zhou")?.outcome.trace_bound.as_ref()?, case.best_value()?);
        let points = trace.iter().enumerate().filter_map(|(k, bound)| Some(((k + 1) as f64, (*bound)? - best)));
        Some(Series::new(format!("seed {}", case.instance.seed?), ink, Style::Curve, points))
    });
    Panel::new(
        format!("{}, n = {n}", table.title()),
        Axis::log("iteration"),
        Axis::linear("lower bound - optimum"),
        series,
    )
}

fn root_gap(table: XuZhouTable, cases: &[Case<'_>]) -> Panel {
    let gap = |method, label, ink| {
        let points = trend(cases, |case| case.instance.n, |case| Some(case.best_value()? - case.bound(method)?), mean);
        Series::new(label, ink, Style::Measured, points)
    };
    let series = [
        gap("socp-enhanced", "enhanced SOCP (8)", 1),
        published(table, "enhanced SOCP (8)", 1, |row| Some(row.opv - row.lb_socp), mean),
        gap(INTERIOR_POINT, "(5) on CVXOPT", 2),
        Series { style: Style::Rings, ..gap("dnn", "root bound of auto", 0) },
    ];
    Panel::new(table.title(), Axis::n(), Axis::linear("mean of optimum - root bound"), series)
}
