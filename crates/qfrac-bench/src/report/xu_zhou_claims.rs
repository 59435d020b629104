//! The claims of Xu and Zhou, and the project's own checks on their instances.

use super::rules::{self, Level, NOISE, Trial, every, faster, in_each, most, rising, smaller_summary, steady};
use super::verdict::{Claim, Finding, Item};
use crate::published::{XU_ZHOU_TABLES, XuZhou, XuZhouTable, in_xu_zhou_figure_2};
use crate::results::{Case, only, sorted_groups, values};
use crate::stats::{Cell, Summary, deviation, mean};
use std::convert::identity;

/// The paper's tolerance on the optimum.
const EPSILON: f64 = 1e-4;
/// A point meets its constraints only to a tolerance, so its value may be this far below a valid bound.
const ROUNDING: f64 = 1e-6;
/// "Changes very little" is read as: by less than this factor.
const LITTLE_CHANGE: f64 = 1.25;
/// The paper says that the bound moves most in the first 5 to 10 iterations.
const EARLY_ITERATIONS: usize = 10;
/// The paper claims its advantage over (5) above this size.
const CLAIMED_ABOVE: usize = 100;
/// The project's targets for `auto` at the paper's largest size.
const LARGEST_N: usize = 200;
const SPEEDUP_TARGET: f64 = 20.0;
const MEMORY_TARGET: u64 = 200_000_000;
/// For a verdict that rests on times some tens of per cent apart, measured minutes apart.
const DRIFT: &str = "within reach of the machine's drift";

pub const ALGORITHM_1: &str = "xu-zhou";
pub const CLASSICAL: &str = "socp-classical";
pub const ENHANCED: &str = "socp-enhanced";
pub const INTERIOR_POINT: &str = "dnn-cvxopt";
pub const ROOT_OF_AUTO: &str = "dnn";

/// A column of the tables: its published value, and ours.
pub type Column = (fn(&XuZhou) -> Option<f64>, fn(&Case<'_>) -> Option<f64>);
pub const OPTIMUM: Column = (|row| Some(row.opv), |case| case.optimum("auto"));
pub const ROOT_GAP: Column =
    (|row| Some(row.opv - row.lb_socp), |case| Some(case.optimum("auto")? - case.relaxed(ENHANCED)?));
pub const NODES: Column = (|row| Some(row.nodes), |case| case.nodes(ALGORITHM_1));

pub fn cell(table: XuZhouTable, n: usize, cases: &[Case<'_>], (theirs, ours): Column) -> Cell {
    let cases = only(cases, |case| table.holds(case.instance) && case.instance.n == n);
    Cell {
        published: values(&only(&table.rows(), |row| row.n == n), theirs),
        averaged: None,
        ours: values(&cases, ours),
    }
}

pub fn items(all: &[Case<'_>]) -> Vec<Item> {
    let tables = only(all, |case| XU_ZHOU_TABLES.iter().any(|table| table.holds(case.instance)));
    let mut items = Vec::new();
    for table in XU_ZHOU_TABLES {
        items.push(Item::new(format!("Table {}", table.number), distributions(&[table], &tables)));
    }
    let [optima, root_gaps, nodes] = distributions(&XU_ZHOU_TABLES, &tables);
    items.extend([
        Item::new(
            "Tables 1 to 3, pooled",
            [optima.qualified("the paper leaves part of its generator open").main(), root_gaps, nodes],
        ),
        Item::new("Tables 1 to 3, against (5)", against_relaxation_5(&tables)),
        Item::new("Figure 1", figure_1(&only(all, |case| XU_ZHOU_TABLES[1].holds(case.instance)))),
        Item::new("Figure 2", figure_2(&only(all, |case| in_xu_zhou_figure_2(case.instance) && case.lists(CLASSICAL)))),
        Item::new("Figures 3 and 4", figures_3_and_4(&tables)),
        Item::new("Figure 5", [figure_5(&tables)]),
        Item::own(checks(&tables)),
    ]);
    items
}

fn distributions(tables: &[XuZhouTable], cases: &[Case<'_>]) -> [Claim; 3] {
    let cells = |column| -> Vec<_> {
        let of_table = |&table: &XuZhouTable| {
            sorted_groups(table.rows(), |row| row.n).into_iter().map(move |(n, _)| cell(table, n, cases, column))
        };
        tables.iter().flat_map(of_table).collect()
    };
    let is_here = |case: &&Case<'_>| tables.iter().any(|table| table.holds(case.instance));
    let stopped = cases.iter().filter(is_here).filter_map(|case| case.row(ALGORITHM_1)).filter(|row| row.timed_out());
    let nodes = match (rules::agreement_of_counts(&cells(NODES)), stopped.count()) {
        (nodes, 0) => nodes,
        (nodes, stopped) => nodes.noting(format!("{stopped} counted only up to the time limit")),
    };
    [
        rules::agreement(&cells(OPTIMUM)).about("optima", "The optima are as published"),
        rules::agreement(&cells(ROOT_GAP)).about("root gaps", "The root gaps of (8) are as published"),
        nodes.about("nodes", "The nodes of Algorithm 1 are as published"),
    ]
}

fn by_size<'a>(cases: &[Case<'a>]) -> Vec<(String, Vec<Case<'a>>)> {
    let sizes = sorted_groups(cases.iter().cloned(), |case| case.instance.n);
    sizes.into_iter().map(|(n, cases)| (format!("n = {n}"), cases)).collect()
}

/// A quantity at each value of `variable` that has it.
fn levels(
    cases: &[Case<'_>],
    variable: fn(&Case<'_>) -> usize,
    quantity: impl Fn(&Case<'_>) -> Option<f64>,
) -> Vec<Level> {
    let level = |cases: Vec<&Case<'_>>| -> Level {
        let seeded = cases.into_iter().filter_map(|case| case.instance.seed.zip(quantity(case)));
        seeded.filter(|(_, value)| value.is_finite()).collect()
    };
    let groups = sorted_groups(cases, |case| variable(case)).into_iter();
    groups.map(|(_, cases)| level(cases)).filter(|level| !level.is_empty()).collect()
}

fn against_relaxation_5(tables: &[Case<'_>]) -> [Claim; 3] {
    // The paper claims it for each choice of m and r, so a table that does not show it alone is named.
    let race = |keep: fn(usize) -> bool, label: &str, sizes: &str| {
        let of_table = |table: XuZhouTable| {
            (
                format!("Table {}", table.number),
                only(tables, |case| table.holds(case.instance) && keep(case.instance.n)),
            )
        };
        let groups = XU_ZHOU_TABLES.map(of_table);
        let pooled = faster(&groups, ALGORITHM_1, INTERIOR_POINT);
        let alone = groups.chunks(1).map(|group| (&group[0].0, faster(group, ALGORITHM_1, INTERIOR_POINT).verdict));
        let others: Vec<_> =
            alone.filter(|own| own.1 != pooled.verdict).map(|(name, own)| format!("{name} alone: {own}")).collect();
        let claim =
            pooled.about(label, format!("{sizes}, Algorithm 1 is faster than relaxation (5) on most instances"));
        others.into_iter().fold(claim, Claim::qualified)
    };
    let reach = tables.iter().filter(|case| case.row(INTERIOR_POINT).is_some()).map(|case| case.instance.n).max();
    let reach = reach.map_or("CVXOPT was not run".into(), |n| format!("tested up to n = {n}"));
    let exact = every(tables, |case| {
        let distance = case.optimum("auto").zip(case.relaxed(INTERIOR_POINT)).map(|(best, bound)| (best - bound).abs());
        case.row(INTERIOR_POINT).map(|_| distance.map(|distance| distance <= EPSILON).into())
    });
    [
        race(|n| n > CLAIMED_ABOVE, "faster for n > 100", "For n > 100").qualified(reach).main(),
        race(|n| n == CLAIMED_ABOVE, "faster at n = 100", "At n = 100"),
        exact.about("LB_CP is the optimum", "LB_CP equals the optimum, to 1e-4"),
    ]
}

fn figure_1(cases: &[Case<'_>]) -> [Claim; 4] {
    // The paper plots averages, so one exception does not refute it.
    let tighter = most(&by_size(cases), |case| {
        let bounds = case.relaxed(ENHANCED).zip(case.relaxed(CLASSICAL));
        let clear = bounds.filter(|(enhanced, classical)| (enhanced - classical).abs() > ROUNDING);
        case.row(ENHANCED)
            .and(case.row(CLASSICAL))
            .map(|_| clear.map(|(enhanced, classical)| enhanced > classical).into())
    });
    let along_n = |lead: fn(f64, f64) -> f64| {
        levels(cases, |case| case.instance.n, |case| Some(lead(case.seconds(CLASSICAL)?, case.seconds(ENHANCED)?)))
    };
    [
        tighter.about("(8) tighter", "Relaxation (8) is tighter than (6) on most instances").main(),
        faster(&by_size(cases), ENHANCED, CLASSICAL).about("(8) faster", "(8) is faster than (6) on most instances"),
        rising(&along_n(|slow, quick| slow - quick), 0.0, identity)
            .about("lead grows in seconds", "Its lead grows with n, read as the difference in seconds")
            .qualified(DRIFT),
        rising(&along_n(|slow, quick| (slow / quick).ln()), NOISE.ln(), f64::exp)
            .about("lead grows as a ratio", "Its lead grows with n, read as the ratio of the times")
            .qualified(DRIFT),
    ]
}

fn figure_2(cases: &[Case<'_>]) -> [Claim; 4] {
    let r = |case: &Case<'_>| case.instance.r.unwrap_or(0);
    // The bounds are negative, so a larger size is a worse bound.
    let bound = |method| levels(cases, r, |case| Some((-case.relaxed(method)?).ln()));
    let time = |method| levels(cases, r, |case| Some(case.seconds(method)?.ln()));
    let (little, negative) = (LITTLE_CHANGE.ln(), |log: f64| -log.exp());
    let changes = |what| format!("The {what} of (8) changes little with r: by less than a factor of {LITTLE_CHANGE}");
    [
        steady(&bound(ENHANCED), little, negative).about("bound of (8) steady", changes("bound")),
        steady(&time(ENHANCED), little, f64::exp).about("time of (8) steady", changes("time")).qualified(DRIFT),
        // A bound has no timing noise, but must move by more than what counts as little for (8).
        rising(&bound(CLASSICAL), little, negative).about("(6) weakens", "The bound of (6) worsens with r"),
        rising(&time(CLASSICAL), NOISE.ln(), f64::exp).about("(6) slows", "The time of (6) grows with r"),
    ]
}

fn figures_3_and_4(tables: &[Case<'_>]) -> [Claim; 3] {
    let large = only(tables, |case| case.instance.n > CLAIMED_ABOVE);
    let cells =
        sorted_groups(large, |case| (case.instance.n, case.instance.m.unwrap_or(0), case.instance.r.unwrap_or(0)));
    let smaller = |summary: Summary| {
        let of_cell = |cell| smaller_summary(cell, ALGORITHM_1, INTERIOR_POINT, summary);
        in_each(cells.iter().map(|(shape, cell)| (format!("{shape:?}"), of_cell(cell))))
    };
    let growing = in_each(XU_ZHOU_TABLES.map(|table| {
        let cases = only(tables, |case| table.holds(case.instance) && case.instance.n >= CLAIMED_ABOVE);
        let lead = |case: &Case<'_>| Some((case.seconds(INTERIOR_POINT)? / case.seconds(ALGORITHM_1)?).ln());
        (format!("Table {}", table.number), rising(&levels(&cases, |case| case.instance.n, lead), NOISE.ln(), f64::exp))
    }));
    [
        smaller(mean)
            .about("lower mean time", "For n > 100, Algorithm 1 has a lower mean time than (5) in each cell")
            .main(),
        smaller(deviation)
            .about("lower spread", "For n > 100, its time has the lower standard deviation in each cell")
            .qualified("against a rival that exploits the structure of (5)"),
        growing.about("lead grows", "From n = 100, its lead over (5) grows with n, as a ratio"),
    ]
}

/// Shorter runs would pass whatever their shape, since they end within the early iterations or soon after.
fn figure_5(tables: &[Case<'_>]) -> Claim {
    let early_rise = |case: &Case<'_>| {
        let trace = case.row(ALGORITHM_1)?.outcome.trace_bound.as_ref().filter(|t| t.len() > 2 * EARLY_ITERATIONS)?;
        let (root, early, best) = (trace[0]?, trace[EARLY_ITERATIONS]?, case.best_value()?);
        Some(Trial::from(Some(early - root > best - early)))
    };
    let statement = format!(
        "On most runs of over {} iterations, the first {EARLY_ITERATIONS} close more than half of the root gap",
        2 * EARLY_ITERATIONS
    );
    most(&by_size(tables), early_rise).about("bound rises early", statement)
}

fn checks(tables: &[Case<'_>]) -> [Claim; 4] {
    let both = |a, b, test: fn(&Case<'_>) -> Option<bool>| -> Finding {
        every(tables, |case| case.row(a).and(case.row(b)).map(|_| test(case).into()))
    };
    let same_bound = both(ROOT_OF_AUTO, INTERIOR_POINT, |case| {
        Some((case.relaxed(ROOT_OF_AUTO)? - case.relaxed(INTERIOR_POINT)?).abs() <= EPSILON + ROUNDING)
    });
    let brackets_meet = both(ALGORITHM_1, "auto", |case| {
        let below = |a, b| Some(case.bound(a)? <= case.objective(b)? + ROUNDING);
        Some(below(ALGORITHM_1, "auto")? && below("auto", ALGORITHM_1)?)
    });
    let largest = only(tables, |case| case.instance.n == LARGEST_N);
    let quick = most(&by_size(&largest), |case| {
        Some(Some(SPEEDUP_TARGET * case.row("auto")?.charged() <= case.seconds(ALGORITHM_1)?).into())
    });
    let small =
        every(&largest, |case| Some(case.row("auto")?.outcome.peak_bytes.map(|peak| peak < MEMORY_TARGET).into()));
    [
        same_bound.about("", "The root bound of `auto` is the value of (5) by CVXOPT, to 1e-4"),
        brackets_meet.about("", "Neither Algorithm 1 nor `auto` has a bound above the other's value"),
        quick.about(
            "",
            format!("At n = {LARGEST_N}, `auto` is {SPEEDUP_TARGET} times faster than Algorithm 1 on most instances"),
        ),
        small.about("", format!("At n = {LARGEST_N}, `auto` stays under {} MB", MEMORY_TARGET / 1_000_000)),
    ]
}
