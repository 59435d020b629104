//! The claims of Amaral and Bomze: their examples, and section 4.1.

use super::examples::printed_values;
use super::rules::{Trial, agreement, despite_fitting, faster, most};
use super::verdict::{Claim, Finding, Item, Verdict};
use crate::published::{self, AmaralBomze, BARON_LIMIT, amaral_bomze_cases, are_fitted};
use crate::results::{Case, group_by, only, values};
use crate::stats::Cell;

pub const BOUND: &str = "amaral-bomze";
pub const RUN1: &str = "scip-run1";
pub const RUN2: &str = "scip-run2";
/// The examples of Figures 1, 2 and 3.
pub const EXAMPLES: [&str; 3] = ["3.1", "3.2", "3.4"];
/// Gaps this close, in per cent, count as equal. The paper solves (3.18) less accurately than that.
const NO_GAP: f64 = 0.05;
/// The paper's "smaller problems".
const SMALLEST_N: usize = 5;

/// A column of Table 1: its published value, and ours.
pub type Column = (fn(&AmaralBomze) -> f64, fn(&Case<'_>) -> Option<f64>);
pub const OPTIMUM: Column = (|row| row.baron_ub, |case| case.best_value());
/// A bound that a limit stopped is valid, but is not the relaxation's value.
pub const GAP_0: Column = (|row| row.gap0, |case| case.solved(BOUND).and(case.percent_gap(BOUND)));

pub fn cell(n: usize, cases: &[Case<'_>], (theirs, ours): Column) -> Cell {
    let published = published::amaral_bomze().iter().filter(|row| row.n == n).map(theirs).collect();
    Cell { published, averaged: None, ours: values(cases, ours) }
}

/// The shortest time limit that SCIP had, if it ran.
pub fn scip_limit(table: &[Case<'_>]) -> Option<f64> {
    table.iter().filter_map(|case| Some(case.row(RUN1)?.job.time_limit)).reduce(f64::min)
}

pub fn items(cases: &[Case<'_>]) -> Vec<Item> {
    let example = |(figure, number)| {
        Item::new(
            format!("Example {number}, Figure {figure}"),
            printed_values(cases, &format!("amaral-bomze-{number}")),
        )
    };
    let table = amaral_bomze_cases(cases);
    let rest = [Item::new("Table 1", relaxation(&table)), Item::new("Table 1, Figure 4", against_scip(&table))];
    (1..).zip(EXAMPLES).map(example).chain(rest).collect()
}

fn by_size<'a>(cases: Vec<Case<'a>>) -> Vec<(String, Vec<Case<'a>>)> {
    group_by(cases, |case| format!("n = {}", case.instance.n))
}

fn relaxation(table: &[Case<'_>]) -> [Claim; 3] {
    let sizes = group_by(table.iter().cloned(), |case| case.instance.n);
    let compare = |column| agreement(&Vec::from_iter(sizes.iter().map(|(n, cases)| cell(*n, cases, column))));
    let unsolved = table.iter().filter_map(|case| case.row(BOUND)).filter(|row| !row.finished()).count();
    let exact = most(&by_size(only(table, |case| case.instance.n == SMALLEST_N)), |case| {
        case.row(BOUND).map(|_| GAP_0.1(case).map(|gap| gap < NO_GAP).into())
    });
    let theirs = only(&published::amaral_bomze(), |row| row.n == SMALLEST_N);
    let their_exact = theirs.iter().filter(|row| row.gap0 < NO_GAP).count();
    [
        despite_fitting(compare(OPTIMUM), are_fitted(table)).about("optima", "The optima are as published"),
        compare(GAP_0)
            .noting(format!("{unsolved} unfinished bounds left out; the paper gives no generator"))
            .about("gaps of (3.18) in per cent", "The gaps of (3.18), in per cent, are as published"),
        exact
            .about("(3.18) exact at n = 5", "At n = 5, the bound (3.18) equals the optimum on most instances")
            .qualified(format!("on our generator; true of {their_exact} of the {} published", theirs.len()))
            .main(),
    ]
}

fn against_scip(table: &[Case<'_>]) -> [Claim; 3] {
    let limit = scip_limit(table).unwrap_or(BARON_LIMIT);
    let open = only(table, |case| case.row(RUN1).is_some_and(|row| row.timed_out()));
    let beats_run1 = |method| {
        let finding = most(&by_size(open.clone()), |case| case.row(method).map(|_| is_tighter(case, method, RUN1)));
        at_the_papers_limit(finding, limit)
    };
    let own_progress = open.iter().filter(|case| is_tighter(case, RUN2, BOUND) == Trial::For).count();
    let finished = only(table, |case| case.solved(RUN1).or(case.solved(RUN2)).is_some());
    [
        beats_run1(BOUND)
            .about(
                "(3.18) beats RUN1",
                "Where the global solver alone (RUN1) runs out of time, (3.18) is mostly the better bound",
            )
            .main(),
        beats_run1(RUN2)
            .noting(format!("RUN2 rises above (3.18) on {own_progress}"))
            .about("RUN2 beats RUN1", "Where RUN1 runs out of time, RUN2 mostly ends with a smaller gap"),
        faster(&by_size(finished), RUN2, RUN1)
            .about("bound saves time", format!("Where a run finishes within {limit} s, the bound mostly saves time")),
    ]
}

/// A gap is measured from the best known value, but a run of the global solver that found no point has none.
pub fn own_gap(case: &Case<'_>, method: &str) -> Option<f64> {
    case.percent_gap(method).filter(|_| method == BOUND || case.objective(method).is_some())
}

/// Whether `a` ends with the smaller gap. A run that finds no bound or no point in its time has an infinite one.
fn is_tighter(case: &Case<'_>, a: &str, b: &str) -> Trial {
    let gap = |method| own_gap(case, method).or(case.row(method)?.timed_out().then_some(f64::INFINITY));
    gap(a).zip(gap(b)).filter(|(a, b)| (a - b).abs() > NO_GAP).map(|(a, b)| a < b).into()
}

/// Any fixed bound beats a search that is stopped early enough, so a shorter limit than the paper's tests nothing.
fn at_the_papers_limit(finding: Finding, limit: f64) -> Finding {
    if limit >= BARON_LIMIT || finding.verdict == Verdict::NotTested {
        return finding;
    }
    let evidence = format!("it needs the paper's limit of {BARON_LIMIT} s; at {limit} s: {}", finding.evidence);
    Finding { size: Some(format!("needs {BARON_LIMIT} s runs")), ..Finding::new(Verdict::NotTested, evidence) }
}
