//! The claims of Xu and Zhou, and the project's own checks on their instances.

use super::verdict::{Claim, Item, claims_table};
use crate::markdown::{Page, megabytes, rounded};
use crate::performance::Standing;
use crate::published::{XU_ZHOU_TABLES, in_xu_zhou_figure_2};
use crate::results::{Case, group_by, only, values};
use crate::stats::{deviation, geometric_mean, largest, mean, smallest};

/// The paper's tolerance on the optimum.
const EPSILON: f64 = 1e-4;
/// "Changes very little" is read as: the largest mean is within this factor of the smallest.
const LITTLE_CHANGE: f64 = 1.25;
/// The paper says that the bound moves most in the first 5 to 10 iterations.
const EARLY_ITERATIONS: usize = 10;
const SPEEDUP_TARGET: f64 = 20.0;
const MEMORY_TARGET: u64 = 200_000_000;

const CLASSICAL: &str = "socp-classical";
const ENHANCED: &str = "socp-enhanced";

/// Writes the verdicts, and gives the opening table's lines for Figures 1 to 5.
pub fn write(page: &mut Page, all: &[Case<'_>]) -> Vec<Item> {
    let tables = only(all, |case| XU_ZHOU_TABLES.iter().any(|table| table.holds(case.instance)));
    let faster = |a, b| move |case: &Case<'_>| case.is_faster(a, b);
    let mut sweep = group_by(only(all, |case| in_xu_zhou_figure_2(case.instance)), |case| case.instance.r);
    sweep.sort_by_key(|(r, _)| *r);
    let along_r =
        |quantity: &dyn Fn(&Case<'_>) -> Option<f64>| values(&sweep, |(_, cell)| mean(&values(cell, quantity)));
    let beyond_small = only(&tables, |case| case.instance.n >= 50);
    let cells = group_by(beyond_small.clone(), |case| (case.instance.n, case.instance.m, case.instance.r));

    let claims = [
        Claim::each("(8) is tighter than (6)", all, |case| Some(case.bound(ENHANCED)? > case.bound(CLASSICAL)?)),
        Claim::each("(8) is faster than (6)", all, faster(ENHANCED, CLASSICAL)),
        Claim::once("The time advantage of (8) grows with n", growing_advantage(&tables)),
        Claim::once(
            "The bound of (8) is insensitive to r",
            steady(&along_r(&|case| Some(case.bound(ENHANCED)?.abs()))),
        ),
        Claim::once("The time of (8) is insensitive to r", steady(&along_r(&|case| case.seconds(ENHANCED)))),
        Claim::once(
            "The bound of (6) worsens with r",
            rising(&along_r(&|case| Some(case.best_value()? - case.bound(CLASSICAL)?)), "mean gaps"),
        ),
        Claim::once("The time of (6) grows with r", rising(&along_r(&|case| case.seconds(CLASSICAL)), "mean seconds")),
        Claim::each(
            "From n = 50, Algorithm 1 is faster than (5) by an interior-point method",
            &beyond_small,
            faster("xu-zhou", "dnn-clarabel"),
        ),
        Claim::each("From n = 50, its time also varies less, cell by cell", &cells, |(_, cell)| {
            let spread = |method| deviation(&values(cell, |case| case.solved(method)?.outcome.seconds));
            Some(spread("xu-zhou")? < spread("dnn-clarabel")?)
        }),
        Claim::each("The lower bound rises more in the first 10 iterations than in the next 10", &tables, early_rise),
        Claim::each("LB_CP equals the optimum", &tables, |case| {
            Some(case.best_value()? - case.bound("dnn")? <= EPSILON)
        }),
        Claim::each(
            "From n = 50, Algorithm 1 is faster than (5) by a first-order method",
            &beyond_small,
            faster("xu-zhou", "dnn"),
        ),
    ];
    let reach = tables.iter().filter(|case| case.row("dnn-clarabel").is_some()).map(|case| case.instance.n).max();
    page.block(format!(
        "\"Insensitive\" means that the means over r differ by a factor of at most {LITTLE_CHANGE}. The paper claims \
         its advantage over (5) for n above 100; the interior-point method ran here up to n = {}.",
        reach.unwrap_or(0)
    ));
    claims_table(page, "Claim of the paper", &claims);
    claims_table(page, "Check", &checks(&tables));

    let shown = [0..3, 3..7, 7..8, 8..9, 9..10].into_iter().zip(1..);
    shown.map(|(range, k)| Item::from_claims(&format!("Figure {k}"), &Vec::from_iter(&claims[range]))).collect()
}

fn checks(tables: &[Case<'_>]) -> [Claim; 4] {
    let large = only(tables, |case| case.instance.n == 200);
    let races: Vec<_> = large.iter().filter_map(|case| case.row("auto").zip(case.row("xu-zhou"))).collect();
    let speed = Standing::of(&races).map(|standing| {
        (standing.all_closed && standing.ratio() >= SPEEDUP_TARGET, format!("{} times", standing.ratio_text()))
    });
    let peak = races.iter().filter_map(|(auto, _)| auto.outcome.peak_bytes).max();
    [
        Claim::each("LB_SOCP <= LB_CP <= optimum, to 1e-4", tables, |case| {
            let middle = case.bound("dnn")?;
            Some(case.bound(ENHANCED)? <= middle + EPSILON && middle <= case.best_value()? + EPSILON)
        }),
        Claim::each("Algorithm 1 and `auto` agree to 1e-4", tables, |case| {
            let both = case.objective("xu-zhou").zip(case.objective("auto"));
            Some(both.is_some_and(|(a, b)| (a - b).abs() <= EPSILON))
        }),
        Claim::once("At n = 200, `auto` is 20 times faster than Algorithm 1", speed),
        Claim::once(
            "At n = 200, `auto` stays under 200 MB",
            peak.map(|b| (b < MEMORY_TARGET, format!("{} MB", megabytes(peak)))),
        ),
    ]
}

fn listed(means: &[f64]) -> String {
    means.iter().map(|&mean| rounded(Some(mean))).collect::<Vec<_>>().join(", ")
}

fn steady(means: &[f64]) -> Option<(bool, String)> {
    let factor = largest(means).filter(|_| means.len() > 1)? / smallest(means)?;
    Some((factor <= LITTLE_CHANGE, format!("means differ by a factor of {factor:.2}")))
}

fn rising(means: &[f64], what: &str) -> Option<(bool, String)> {
    (means.len() > 1).then(|| (means.is_sorted(), format!("{what} {}", listed(means))))
}

fn growing_advantage(cases: &[Case<'_>]) -> Option<(bool, String)> {
    let mut sizes = group_by(cases, |case| case.instance.n);
    sizes.sort_by_key(|(n, _)| *n);
    let advantage = |case: &&Case<'_>| Some(case.seconds(CLASSICAL)? / case.seconds(ENHANCED)?);
    let ratios = values(&sizes, |(_, cell)| geometric_mean(&values(cell, advantage)));
    let [first, .., last] = ratios[..] else { return None };
    Some((last > first.max(1.0), format!("time of (6) over time of (8): {}", listed(&ratios))))
}

fn early_rise(case: &Case<'_>) -> Option<bool> {
    let trace = case.row("xu-zhou")?.outcome.trace_bound.as_ref()?;
    let at = |multiple: usize| *trace.get(multiple * EARLY_ITERATIONS)?;
    Some(at(1)? - at(0)? > at(2)? - at(1)?)
}
