//! The table of targets, each with what was measured.

use super::contest::{Contest, Standing};
use crate::markdown::{BLANK, cells, megabytes, rounded};
use crate::results::{Case, Results, group_by, only, values};
use crate::row::Row;
use crate::stats::{geometric_mean, largest};

pub const HEADER: &str = "Class | Target | Instances | Measured | Verdict";

const SCALING_BYTES: u64 = 2_000_000_000;
const BANDED_BYTES: u64 = 1_000_000_000;
const BANDED_GROWTH: f64 = 15.0;

pub fn rows(results: &Results, contests: &[Contest<'_>]) -> Vec<Vec<String>> {
    let mut rows: Vec<_> = contests.iter().map(against_peers).collect();
    rows.extend(super::rivals::rows(results));
    rows.extend(large_polytopes(results));
    rows.extend(super::sparse::rows(&results.cases("bench-sparse")));
    rows.push(banded(&results.cases("bench-banded")));
    rows.extend(super::threads::rows(&results.cases("bench-threads")));
    rows
}

pub(super) fn line(class: &str, target: &str, count: usize, measured: Option<(String, &str)>) -> Vec<String> {
    let (measured, verdict) = measured.unwrap_or((BLANK.into(), "not run"));
    cells![class, target, count, measured, verdict]
}

pub(super) fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "missed" }
}

pub(super) fn ratio_line(class: &str, target: Option<f64>, rival: &str, races: &[(&Row, &Row)]) -> Vec<String> {
    let measured = Standing::of(races).map(|standing| {
        let (ours, theirs) = (rounded(Some(standing.ours)), rounded(Some(standing.theirs)));
        let verdict = match target {
            None => BLANK,
            Some(_) if !standing.all_closed => "missed: not all closed",
            Some(target) if standing.ratio() < target && standing.cut_short => "not shown within the peers' limit",
            Some(target) => verdict(standing.ratio() >= target),
        };
        (format!("**{} times** ({ours} s against {theirs} s)", standing.ratio_text()), verdict)
    });
    let target = match target {
        None => format!("none; against {rival}"),
        Some(target) if target < 1.0 => format!("at least 1/{} of the speed of {rival}", 1.0 / target),
        Some(1.0) => format!("faster than {rival}"),
        Some(target) => format!("{target} times faster than {rival}"),
    };
    line(class, &target, races.len(), measured)
}

fn against_peers(contest: &Contest<'_>) -> Vec<String> {
    ratio_line(contest.class.title, contest.class.target, contest.class.rival, &contest.races())
}

/// A summary of the times, the peak memory, and whether all are optimal.
fn summary(cases: &[Case<'_>], of_times: fn(&[f64]) -> Option<f64>) -> Option<(f64, Option<u64>, bool)> {
    let seconds = of_times(&values(cases, |case| Some(case.row("auto")?.charged())))?;
    let peak = cases.iter().filter_map(|case| case.row("auto")?.outcome.peak_bytes).max();
    Some((seconds, peak, cases.iter().all(|case| case.solved("auto").is_some())))
}

fn closed(all: bool) -> &'static str {
    if all { "optimal" } else { "not all closed" }
}

fn large_polytopes(results: &Results) -> Vec<Vec<String>> {
    let algorithm_1 = only(&results.rows, |row| row.job.method == "xu-zhou" && row.job.instance.n == 200);
    let slowest = largest(&values(&algorithm_1, |row| Some(row.outcome.seconds?.min(row.job.time_limit))));
    let target = format!("optimal, faster than Algorithm 1's slowest at n = 200 ({} s), under 2 GB", rounded(slowest));
    let large = only(&results.cases("bench-scaling"), |case| case.instance.n >= 1000);
    let sizes = group_by(large, |case| (case.instance.n, case.instance.m.unwrap_or(0)));
    let rows = sizes.iter().map(|((n, m), cases)| {
        let measured = summary(cases, largest).map(|(seconds, peak, all)| {
            let tested = || cases.iter().filter_map(|case| case.row("auto")?.outcome.convex);
            let [convex, other] = [true, false].map(|kind| tested().filter(|&is| is == kind).count());
            let check = largest(&values(cases, |case| case.row("auto")?.outcome.verify_seconds));
            let met = |slowest| all && seconds < slowest && peak.is_some_and(|peak| peak < SCALING_BYTES);
            let text = format!(
                "{}, slowest **{} s**, {} MB; {convex} convex, {other} not; slowest check {} s",
                closed(all),
                rounded(Some(seconds)),
                megabytes(peak),
                rounded(check)
            );
            (text, slowest.map_or("Algorithm 1 not run", |slowest| verdict(met(slowest))))
        });
        line(&format!("Xu and Zhou, n = {n}, m = {m}"), &target, cases.len(), measured)
    });
    rows.chain(sizes.is_empty().then(|| line("Xu and Zhou, n = 1000 and 2000", &target, 0, None))).collect()
}

fn banded(cases: &[Case<'_>]) -> Vec<String> {
    let [small, large] = [10_000, 100_000].map(|n| only(cases, |case| case.instance.n == n));
    let measured = summary(&small, geometric_mean).zip(summary(&large, geometric_mean)).map(
        |((base, ..), (seconds, peak, all))| {
            let (time, growth) = (rounded(Some(seconds)), seconds / base);
            let text =
                format!("{}, {time} s, **{} times**, {} MB", closed(all), rounded(Some(growth)), megabytes(peak));
            (text, verdict(all && growth <= BANDED_GROWTH && peak.is_some_and(|peak| peak < BANDED_BYTES)))
        },
    );
    let target = format!("at most {BANDED_GROWTH} times the time of n = 10,000, under 1 GB");
    line("One quadratic constraint, banded, n = 100,000", &target, large.len(), measured)
}
