//! The examples and Table 1 of Amaral and Bomze.

use super::amaral_bomze_claims::{BOUND, Column, EXAMPLES, GAP_0, OPTIMUM, RUN1, RUN2, cell, own_gap, scip_limit};
use super::examples::{self, with_status};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{BARON_LIMIT, amaral_bomze_cases, are_fitted};
use crate::results::{Case, group_by, only, values};
use crate::stats::{Cell, geometric_mean, largest, mean};

pub fn evidence(page: &mut Page, cases: &[Case<'_>]) {
    page.block("### Examples");
    examples::table(page, cases);
    for (figure, number) in (1..).zip(EXAMPLES) {
        page.figure(&format!("amaral-bomze-{figure}"), &format!("Example {number}, Figure {figure}"));
    }

    let table = amaral_bomze_cases(cases);
    page.block("### Table 1");
    page.block(setting(&table));
    page.block("Means, as published / reproduced, with our number of instances in brackets:");
    let header = "n | Best value | GAP0 | GAP1 | GAP2 | Share closed by RUN1 | Time of (3.18)";
    let sizes = group_by(table.iter().cloned(), |case| case.instance.n);
    page.table(header, sizes.iter().map(|(n, cases)| comparison(*n, cases)));
    for (ratios, cases) in group_by(only(cases, |case| case.lists(RUN1)), |case| case.instance.m) {
        page.block(format!("Each instance with {} ratios that SCIP is given:", ratios.unwrap_or(0)));
        instances(page, &cases);
    }
    own_methods(page, &table);
    page.figure("amaral-bomze-4", "Figure 4: relative gaps");
    page.figure("amaral-bomze-time", "Time against n");
}

fn setting(table: &[Case<'_>]) -> String {
    let closed = table.iter().filter_map(|case| case.solved("auto")).count();
    let slowest = rounded(largest(&values(table, |case| case.seconds("auto"))));
    let scip = scip_limit(table).map_or("SCIP was not run".into(), |limit| {
        format!("SCIP, with a limit of {limit} s, stands in for BARON with {BARON_LIMIT} s")
    });
    let generator = if are_fitted(table) {
        "The generator was **fitted to the published optima**, so their agreement is no evidence"
    } else {
        "The generator is this project's own"
    };
    format!(
        "**`auto` closes {closed} of {} instances to 1e-4**; the slowest takes {slowest} s. {scip}. RUN2 has the bound \
         (3.18) on v, and that bound's time counts towards its limit; where the limit ends it first, RUN2 has only the part that was proven. {generator}. Gaps are in per cent of the best \
         value that any method found; a run of the global solver that found no point has none.",
        table.len()
    )
}

fn comparison(n: usize, cases: &[Case<'_>]) -> Vec<String> {
    let means = |column: Column| {
        let Cell { published, ours, .. } = cell(n, cases, column);
        format!("{} / {} ({})", rounded(mean(&published)), rounded(mean(&ours)), ours.len())
    };
    cells![
        n,
        means(OPTIMUM),
        means(GAP_0),
        means((|row| row.gap1, |case| own_gap(case, RUN1))),
        means((|row| row.gap2, |case| own_gap(case, RUN2))),
        means((|row| f64::from(row.e1 == "NorC"), |case| Some(f64::from(case.row(RUN1)?.outcome.is_optimal())))),
        means((|row| row.time, |case| case.seconds(BOUND))),
    ]
}

/// The paper's own methods, which its table leaves out.
fn own_methods(page: &mut Page, table: &[Case<'_>]) {
    let mut lines = Vec::new();
    for (n, cell) in group_by(table.iter().cloned(), |case| case.instance.n) {
        for method in ["dinkelbach-plain", "dinkelbach", "min-regret"] {
            let ran = only(&cell, |case| case.row(method).is_some());
            let excess = |case: &Case<'_>| {
                let best = case.best_value()?;
                Some(100.0 * (case.objective(method)? - best) / best.abs())
            };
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
        let gap = |method| rounded(own_gap(case, method));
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
