//! The claims of Salahi and Zare, section 4.

use super::rules::{Trial, agreement, despite_fitting, every, faster, more_than};
use super::verdict::{Claim, Finding, Item, Verdict};
use crate::published::{SALAHI_ZARE_TABLES, SalahiZare, SalahiZareTable, are_fitted};
use crate::results::{Case, group_by, only, values};
use crate::stats::Cell;

/// Each published value is the mean of this many instances.
const PUBLISHED_INSTANCES: usize = 5;
/// A value within this share of the optimum, or within the two methods' gaps, is the global one.
const SAME_VALUE: f64 = 1e-4;
/// The paper's "densities 1 to 0.1".
const LEAST_DENSE: f64 = 0.1;
/// The stand-in fails as `fmincon` does if it fails in at least this share of as many cells.
const LIKE_SHARE: f64 = 0.5;

/// Whether the method reached the optimum, by the verified bound of `auto`. Our own time limit decides nothing.
pub fn solves(case: &Case<'_>, method: &str) -> Option<Trial> {
    let row = case.row(method)?;
    let proven = case.solved("auto").filter(|auto| auto.outcome.verified == Some(true));
    let reached = proven.and_then(|auto| auto.outcome.bound).map(|bound| {
        let allowed = SAME_VALUE * bound.abs() + 2.0 * row.job.allowed_gap(bound);
        row.outcome.objective.is_some_and(|value| value - bound <= allowed)
    });
    Some(reached.filter(|&reached| reached || !row.timed_out()).into())
}

/// Our instances in a published row's cell.
pub fn in_cell<'a>(cases: &[Case<'a>], row: &SalahiZare) -> Vec<Case<'a>> {
    only(cases, |case| case.instance.n == row.n && case.instance.density == Some(row.density))
}

pub fn items(all: &[Case<'_>]) -> Vec<Item> {
    let [first, second, third] = SALAHI_ZARE_TABLES;
    let (example_1, example_2) = (first.cases(all), third.cases(all));
    let table_1 = [
        optima(first, &example_1),
        solves_all(&example_1, first.method, "SDO solves all", "Bisection with SDO"),
        Finding::new(Verdict::NotTested, "`fmincon` was not run")
            .about("`fmincon` solves all", "Bisection with `fmincon` solves every problem")
            .qualified(format!("our stand-in: {}", every(&example_1, |case| solves(case, first.local)).evidence)),
        faster(&by_density(&example_1), first.local, first.method)
            .about("local faster", "In bisection, the local solver is faster than SDO on most problems")
            .qualified(cells_won(first, &example_1)),
    ];
    let solved = solved_by_both(second, &example_1);
    let [dense, sparse] =
        [true, false].map(|dense| only(&solved, |case| (case.instance.density >= Some(LEAST_DENSE)) == dense));
    let [(fails_1, stand_in_1), (fails_2, stand_in_2)] =
        [local_fails(second, &example_1), local_fails(third, &example_2)];
    let table_2 = [
        solves_all(&example_1, second.method, "SDO solves all", "Newton with SDO"),
        fails_1,
        faster(&by_density(&dense), second.method, second.local).about(
            "SDO faster if dense",
            "At densities 1 to 0.1, SDO is faster on most problems of the cells that `fmincon` solved",
        ),
        faster(&by_density(&sparse), second.local, second.method)
            .about("local faster if sparse", "At lower densities, the local solver is faster on most of them")
            .qualified(cells_won(second, &sparse)),
        faster(&by_density(&example_1), second.method, first.method)
            .about("Newton beats bisection", "With SDO, Newton is faster than bisection on most problems")
            .main(),
    ];
    let table_3 = [
        optima(third, &example_2),
        solves_all(&example_2, third.method, "SDO solves all", "On Example 2, Newton with SDO").main(),
        fails_2.main(),
        faster(&by_density(&solved_by_both(third, &example_2)), third.method, third.local)
            .about("SDO faster", "SDO is faster on most problems of the cells that `fmincon` solved"),
    ];
    vec![
        Item::new("Table 1", table_1),
        Item::new("Table 2", table_2),
        Item::new("Table 3", table_3),
        Item::own([stand_in_1, stand_in_2]),
    ]
}

fn by_density<'a>(cases: &[Case<'a>]) -> Vec<(String, Vec<Case<'a>>)> {
    group_by(cases.iter().cloned(), |case| format!("density {}", case.instance.density.unwrap_or(1.0)))
}

/// A verdict over all sizes can hide the cells in which the local solver wins every time.
fn cells_won(table: SalahiZareTable, cases: &[Case<'_>]) -> String {
    let cases = &only(cases, |case| case.row(table.local).is_some());
    let cells: Vec<_> = table.rows().iter().map(|row| in_cell(cases, row)).filter(|cell| !cell.is_empty()).collect();
    let wins = |case: &Case<'_>| {
        case.seconds(table.local).zip(case.seconds(table.method)).is_some_and(|(local, sdo)| local < sdo)
    };
    let won = cells.iter().filter(|cell| cell.iter().all(wins)).count();
    format!("against our two-variable dual; it wins throughout {won} of {} cells", cells.len())
}

/// The paper compares times only in the cells that `fmincon` solved.
fn solved_by_both<'a>(table: SalahiZareTable, cases: &[Case<'a>]) -> Vec<Case<'a>> {
    let compared = only(&table.rows(), |row| row.fmincon_time.is_some());
    let cases: Vec<_> = compared.iter().flat_map(|row| in_cell(cases, row)).collect();
    only(&cases, |case| [table.method, table.local].iter().all(|method| solves(case, method) == Some(Trial::For)))
}

/// Table 2 repeats the values of Table 1. A misprinted value is not tested.
fn optima(table: SalahiZareTable, cases: &[Case<'_>]) -> Claim {
    let cell = |row: &SalahiZare| Cell {
        published: vec![row.sdo_value],
        averaged: Some(PUBLISHED_INSTANCES),
        ours: values(&in_cell(cases, row), |case| case.optimum("auto")),
    };
    let cells: Vec<_> = table.rows().iter().filter(|row| row.flag.is_none()).map(cell).collect();
    despite_fitting(agreement(&cells), are_fitted(cases)).about("optima", "The optima are as published")
}

fn solves_all(cases: &[Case<'_>], method: &str, label: &str, subject: &str) -> Claim {
    every(cases, |case| solves(case, method)).about(label, format!("{subject} solves every problem"))
}

/// The paper's claim about `fmincon`, which no stand-in can test, and whether ours fails at a like rate.
/// As in the paper, a cell fails if one of its instances does.
fn local_fails(table: SalahiZareTable, cases: &[Case<'_>]) -> (Claim, Claim) {
    let trials =
        |row: &SalahiZare| Vec::from_iter(in_cell(cases, row).iter().filter_map(|case| solves(case, table.local)));
    let rows = only(&table.rows(), |row| !trials(row).is_empty());
    let published = rows.iter().filter(|row| row.fmincon_time.is_none()).count();
    let cell_fails = |row: &SalahiZare| {
        let (failed, is_open) = (trials(row).contains(&Trial::Against), trials(row).contains(&Trial::Open));
        (published > 0).then(|| (failed || !is_open).then_some(failed).into())
    };
    let all: Vec<_> = rows.iter().flat_map(trials).collect();
    let missed = all.iter().filter(|&&trial| trial == Trial::Against).count();
    let statement = format!(
        "On Example {}, Newton with a local solver fails, in at least half as many cells as published",
        table.example
    );
    let stand_in = more_than(LIKE_SHARE * published as f64 / rows.len() as f64, &rows, cell_fails)
        .noting(format!("published: {published} of these cells"))
        .about("", statement);
    let claim = Finding::new(Verdict::NotTested, "`fmincon` was not run")
        .about("`fmincon` fails", format!("On Example {}, Newton with `fmincon` fails on some problems", table.example))
        .qualified(format!("our stand-in fails on {missed} of {}", all.len()));
    (claim, stand_in)
}
