//! The benchmark's headline, performance profiles and scaling.

use super::chart::{Axis, Figure, Panel, Series, Style, trend};
use super::time_series;
use crate::performance::libraries::{ENTRANTS, Set, sets, solved_in};
use crate::performance::{Contest, contests};
use crate::results::{Case, Results, only, values};
use crate::row::Row;
use crate::stats::{geometric_mean, largest, smallest};

pub fn figures(results: &Results) -> Vec<Figure> {
    let contests: Vec<_> = contests(results).into_iter().filter(|contest| !contest.races().is_empty()).collect();
    vec![
        Figure::new("bench-headline", [headline(&contests)]),
        Figure::new("bench-profiles", contests.iter().map(class_profile)),
        Figure::new("bench-libraries", sets(results).iter().map(set_profile)),
        scaling(results),
    ]
}

fn headline(contests: &[Contest<'_>]) -> Panel {
    let rows: Vec<_> = contests.iter().rev().filter_map(|contest| Some((contest, contest.standing()?))).collect();
    let name = |(contest, standing): &(&Contest<'_>, crate::performance::Standing)| {
        format!("{} vs {}: {}x", contest.class.title, contest.class.rival, standing.ratio_text())
    };
    let y = Axis { categories: rows.iter().map(name).collect(), ..Axis::linear("") };
    let placed = || (0..).map(f64::from).zip(rows.iter().map(|(_, standing)| standing));
    let peers = |cut_short: bool| placed().filter(move |(_, s)| s.cut_short == cut_short).map(|(y, s)| (s.theirs, y));
    let series = [
        Series::new("qfrac", 0, Style::Points, placed().map(|(y, standing)| (standing.ours, y))),
        Series::new("fastest peer", 1, Style::Points, peers(false)),
        Series::new("fastest peer, with time-outs counted as the limit", 2, Style::Points, peers(true)),
    ];
    Panel::new(
        "Time on one thread. SCS and CSDP give a value, but no proof",
        Axis::log("geometric mean time (s)"),
        y,
        series,
    )
}

fn class_profile(contest: &Contest<'_>) -> Panel {
    let methods: Vec<_> = contest.methods().map(|method| (method, method)).collect();
    profile(contest.class.title, &contest.cases, &methods, |row| row.outcome.is_optimal().then(|| row.charged()))
}

fn set_profile(set: &Set<'_>) -> Panel {
    let ran = ENTRANTS.iter().filter(|entrant| set.record(entrant.method).is_some());
    let methods: Vec<_> = ran.map(|entrant| (entrant.method, entrant.name)).collect();
    profile(set.name, &set.cases, &methods, solved_in)
}

/// The profile of Dolan and Moré: the share of instances solved within each multiple of the fastest time.
///
/// Each method comes with its label, and `time` is a row's time if it counts as solved.
fn profile(title: &str, cases: &[Case<'_>], methods: &[(&str, &str)], time: fn(&Row) -> Option<f64>) -> Panel {
    let factors = |method: &str| {
        values(cases, |case| {
            let fastest = smallest(&values(methods, |(method, _)| time(case.row(method)?)))?;
            Some(time(case.row(method)?)? / fastest)
        })
    };
    let end = 2.0 * largest(&values(methods, |(method, _)| largest(&factors(method)))).unwrap_or(1.0).max(5.0);
    let series = methods.iter().enumerate().map(|(ink, (method, label))| {
        let mut factors = factors(method);
        factors.sort_by(f64::total_cmp);
        let share = |count: usize| count as f64 / cases.len() as f64;
        let steps = factors.iter().enumerate().flat_map(|(k, &factor)| [(factor, share(k)), (factor, share(k + 1))]);
        let points = [(1.0, 0.0)].into_iter().chain(steps).chain([(end, share(factors.len()))]);
        Series::new(format!("{label}: {} of {} solved", factors.len(), cases.len()), ink, Style::Curve, points)
    });
    let share = Axis { includes: vec![1.0], ..Axis::linear("share solved") };
    Panel::new(title, Axis::log("multiple of the fastest time"), share, series)
}

fn scaling(results: &Results) -> Figure {
    let (polytopes, banded) = (results.cases("bench-scaling"), results.cases("bench-banded"));
    let algorithm_1 = only(&results.cases("xu-zhou"), |case| {
        !polytopes.is_empty() && case.instance.m == Some(case.instance.n / 2) && case.instance.m == case.instance.r
    });
    let n = || Axis::log("variables n");
    let (more_rows, fewer_rows): (Vec<_>, Vec<_>) =
        polytopes.iter().cloned().partition(|case| case.instance.m > Some(case.instance.n / 2));
    let times = [
        time_series(&fewer_rows, "auto", "auto, m = min(n/2, 500)", 0, geometric_mean),
        time_series(&more_rows, "auto", "auto, m = 3n/4", 3, geometric_mean),
        time_series(&algorithm_1, "xu-zhou", "Algorithm 1, m = n/2", 1, geometric_mean),
    ];
    let memory = [("Xu and Zhou", 0, &polytopes), ("banded", 2, &banded)].map(|(label, ink, cases)| {
        let points = trend(cases, |c| c.instance.n, |c| Some(c.row("auto")?.outcome.peak_bytes? as f64 / 1e6), largest);
        Series::new(label, ink, Style::Measured, points)
    });
    let panels = [
        Panel::new("Xu and Zhou", n(), Axis::seconds(), times),
        Panel::new(
            "One constraint, banded",
            n(),
            Axis::seconds(),
            [time_series(&banded, "auto", "auto", 2, geometric_mean)],
        ),
        Panel::new("Peak memory of auto", n(), Axis::log("memory (MB)"), memory),
    ];
    Figure::new("bench-scaling", panels)
}
