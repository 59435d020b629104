//! The examples and Table 1 of Amaral and Bomze.

use super::verdict::{Claim, Item, claims_table, examples_table, with_status};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{self, AMARAL_BOMZE_RATIOS, AmaralBomze};
use crate::results::{Case, group_by, only, values};
use crate::stats::{geometric_mean, largest, mean, welch};

const BOUND: &str = "amaral-bomze";
const RUN1: &str = "scip-run1";
const RUN2: &str = "scip-run2";
/// A gap under this, in per cent, counts as none. The paper solves (3.18) less accurately than that.
const NO_GAP: f64 = 0.05;
/// Four sizes, each with tests of the optimum and of GAP0.
const PUBLISHED_TESTS: usize = 8;

pub fn section(page: &mut Page, cases: &[Case<'_>]) -> Vec<Item> {
    let mut items = Vec::new();
    page.block("### Examples");
    examples_table(page, cases);
    for (figure, number) in (1..).zip(["3.1", "3.2", "3.4"]) {
        let name = format!("Example {number}, Figure {figure}");
        items.push(Item::from_example(&name, &format!("amaral-bomze-{number}"), cases));
        page.figure(&format!("amaral-bomze-{figure}"), &name);
    }

    let table = only(cases, |case| case.instance.m == Some(AMARAL_BOMZE_RATIOS));
    let limit = |method| table.iter().find_map(|case| case.row(method)).map_or(0.0, |row| row.job.time_limit);
    let closed = |method| format!("{} of {}", table.iter().filter_map(|case| case.solved(method)).count(), table.len());
    let has_scip = table.iter().any(|case| case.row(RUN1).is_some());
    let scip = format!("SCIP, with a limit of {} s, stands in for BARON with 250 s", limit(RUN1));
    let slowest = rounded(largest(&values(&table, |case| case.seconds("auto"))));
    page.block("### Table 1");
    page.block(format!(
        "**`auto` closes {} instances to 1e-4** within {} s each; the slowest takes {slowest} s. {}. RUN2 has the bound \
         (3.18) on v, and that bound's time counts towards its limit. The generator is this project's own. Gaps are in \
         per cent of the best value that any method found.",
        closed("auto"),
        limit("auto"),
        if has_scip { &scip } else { "SCIP was not run" },
    ));
    claims_table(page, "Claim of the paper", &claims(&table));
    let p_values = comparison(page, &table);
    for (ratios, cases) in group_by(only(cases, |case| case.instance.m.is_some()), |case| case.instance.m) {
        page.block(format!("Each instance with {} ratios:", ratios.unwrap_or(0)));
        instances(page, &cases);
    }
    own_methods(page, &table);
    page.figure("amaral-bomze-4", "Figure 4: relative gaps");
    page.figure("amaral-bomze-time", "Time against n");

    let cause = "the paper gives no generator, so the instances follow another law";
    items.push(Item::from_tests("Table 1, optima and bound (3.18)", &p_values, PUBLISHED_TESTS, cause));
    let name = "Table 1, BARON; Figure 4";
    let note = format!("{scip}; RUN1 closes {}, RUN2 {}, `auto` {}", closed(RUN1), closed(RUN2), closed("auto"));
    items.push(if has_scip { Item::new(name, "stand-in", note) } else { Item::not_run(name) });
    items
}

fn claims(table: &[Case<'_>]) -> [Claim; 4] {
    let open = only(table, |case| case.row(RUN1).is_some_and(|row| row.timed_out()));
    let beats_run1 =
        |method| move |case: &Case<'_>| Some(case.bound(method)? > case.bound(RUN1).unwrap_or(f64::NEG_INFINITY));
    [
        Claim::each(
            "At n = 5, the bound (3.18) equals the optimum",
            &only(table, |case| case.instance.n == 5),
            |case| Some(case.percent_gap(BOUND)? < NO_GAP),
        ),
        Claim::each("Where RUN1 runs out of time, (3.18) is the better bound", &open, beats_run1(BOUND)),
        Claim::each("Where RUN1 runs out of time, RUN2 ends with a smaller gap", &open, beats_run1(RUN2)),
        Claim::each("Where either run finishes, the bound saves time", table, |case| case.is_faster(RUN2, RUN1)),
    ]
}

fn comparison(page: &mut Page, table: &[Case<'_>]) -> Vec<f64> {
    let (mut p_values, mut lines) = (Vec::new(), Vec::new());
    for (n, cell) in group_by(table.iter().cloned(), |case| case.instance.n) {
        let rows = only(&published::amaral_bomze(), |row| row.n == n);
        let pair = |theirs: fn(&AmaralBomze) -> f64, ours: &dyn Fn(&Case<'_>) -> Option<f64>| {
            [values(&rows, |row| Some(theirs(row))), values(&cell, ours)]
        };
        let means = |pair: &[Vec<f64>; 2]| pair.each_ref().map(|sample| rounded(mean(sample))).join(" / ");
        let optimum = pair(|row| row.baron_ub, &|case| case.best_value());
        let gap = pair(|row| row.gap0, &|case| case.percent_gap(BOUND));
        let tests = [&optimum, &gap].map(|[theirs, ours]| welch(theirs, ours));
        p_values.extend(tests.iter().flatten());
        let closed =
            pair(|row| f64::from(row.e1 == "NorC"), &|case| Some(f64::from(case.row(RUN1)?.outcome.is_optimal())));
        lines.push(cells![
            n,
            means(&optimum),
            fixed(tests[0], 3),
            means(&gap),
            fixed(tests[1], 3),
            means(&pair(|row| row.gap1, &|case| case.percent_gap(RUN1))),
            means(&pair(|row| row.gap2, &|case| case.percent_gap(RUN2))),
            means(&closed),
            means(&pair(|row| row.time, &|case| case.seconds(BOUND))),
        ]);
    }
    page.block("Means, as published / reproduced:");
    page.table("n | Best value | p | GAP0 | p | GAP1 | GAP2 | Share closed by RUN1 | Time of (3.18)", lines);
    p_values
}

/// The paper's own methods, which its table leaves out.
fn own_methods(page: &mut Page, table: &[Case<'_>]) {
    let mut lines = Vec::new();
    for (n, cell) in group_by(table.iter().cloned(), |case| case.instance.n) {
        for method in ["dinkelbach-plain", "dinkelbach", "min-regret"] {
            let ran = only(&cell, |case| case.row(method).is_some());
            let excess = |case: &Case<'_>| Some(100.0 * (case.objective(method)? / case.best_value()? - 1.0));
            lines.extend((!ran.is_empty()).then(|| {
                cells![
                    n,
                    format!("`{method}`"),
                    format!("{} of {}", ran.iter().filter_map(|case| case.solved(method)).count(), ran.len()),
                    fixed(mean(&values(&ran, excess)), 3),
                    rounded(mean(&values(&ran, |case| case.nodes(method)))),
                    rounded(geometric_mean(&values(&ran, |case| case.seconds(method)))),
                ]
            }));
        }
    }
    page.block("The methods of the paper's section 2, on the same instances. Minimum regret is a heuristic.");
    page.table("n | Method | Proven optimal | Mean excess (%) | Mean iterations | Geometric mean time", lines);
}

fn instances(page: &mut Page, cases: &[Case<'_>]) {
    let lines = cases.iter().map(|case| {
        let time = |method| with_status(case, method, rounded(case.seconds(method)));
        let gap = |method| rounded(case.percent_gap(method));
        cells![
            case.instance.n,
            case.instance.seed.unwrap_or(0),
            time(RUN1),
            fixed(case.bound(RUN1), 4),
            fixed(case.objective(RUN1), 4),
            gap(RUN1),
            time(RUN2),
            gap(RUN2),
            fixed(case.nodes(RUN1).zip(case.nodes(RUN2)).map(|(first, second)| first - second), 0),
            fixed(case.bound(BOUND), 4),
            gap(BOUND),
            time(BOUND),
            fixed(case.objective("auto"), 4),
            fixed(case.nodes("auto"), 0),
            time("auto"),
        ]
    });
    let header = "n | Seed | RUN1 time | LB | UB | GAP1 | RUN2 time | GAP2 | Nodes saved | YLB | GAP0 | Time \
                  | `auto` | Nodes | Time";
    page.table(header, lines);
}
