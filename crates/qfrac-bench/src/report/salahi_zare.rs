//! Tables 1 to 3 of Salahi and Zare.

use super::verdict::{Claim, Item, claims_table};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{SALAHI_ZARE_TABLES, SalahiZareTable};
use crate::results::{Case, only, values};
use crate::stats::{against_mean, deviation, mean};

/// Each published value is the mean of this many instances.
const PUBLISHED_INSTANCES: usize = 5;
/// A value this close to the optimum, relatively, is the global one: the methods stop at 1e-6.
const SAME_VALUE: f64 = 1e-4;

pub fn section(page: &mut Page, cases: &[Case<'_>]) -> Vec<Item> {
    page.block(
        "The paper gives no generator, so both are this project's own. NLopt's augmented Lagrangian with L-BFGS stands \
         in for `fmincon`. Its column counts the instances where it found the global value, ended at a worse one, and \
         failed or ran out of time; \"-\" under the published `fmincon` time is the paper's mark for a failure.",
    );
    claims_table(page, "Claim of the paper", &claims(cases));
    let mut items = Vec::new();
    for table in SALAHI_ZARE_TABLES {
        let (name, cases) =
            (format!("Table {}", table.number), only(cases, |case| case.instance.family == table.family));
        page.block(format!("### {}", table.title()));
        let p_values = comparison(page, table, &cases);
        let cause = "the paper gives no generator, so the instances follow another law";
        items.push(Item::from_tests(&format!("{name}, SDO"), &p_values, table.rows().len(), cause));
        let name = format!("{name}, `fmincon`");
        items.push(match local_counts(&cases, table.local) {
            [0, 0, 0] => Item::not_run(&name),
            [found, missed, failed] => Item::new(
                &name,
                "stand-in",
                format!("NLopt: {found} global, {missed} worse, {failed} failed or out of time"),
            ),
        });
    }
    page.figure("salahi-zare-time", "Time against n");
    items
}

/// Whether the method's value is the best known; `None` if it gave none.
pub fn is_global(case: &Case<'_>, method: &str) -> Option<bool> {
    let value = case.row(method).filter(|row| row.finished())?.outcome.objective?;
    Some(value - case.best_value()? <= SAME_VALUE * value.abs().max(1.0))
}

/// Found the global value, missed it, and failed.
fn local_counts(cases: &[Case<'_>], method: &str) -> [usize; 3] {
    let ran = || cases.iter().filter(|case| case.row(method).is_some());
    [Some(true), Some(false), None].map(|kind| ran().filter(|case| is_global(case, method) == kind).count())
}

fn claims(cases: &[Case<'_>]) -> [Claim; 6] {
    let solves = |method| move |case: &Case<'_>| case.row(method).map(|_| is_global(case, method) == Some(true));
    let faster = |a, b| move |case: &Case<'_>| case.is_faster(a, b);
    let [found, missed, failed] = local_counts(cases, "newton-local");
    let unreliable = (missed + failed > 0, format!("{} of {}", missed + failed, found + missed + failed));
    [
        Claim::each("Bisection with SDO solves every problem", cases, solves("bisection")),
        Claim::each("Newton with SDO solves every problem", cases, solves("newton")),
        Claim::each("Newton is faster than bisection", cases, faster("newton", "bisection")),
        Claim::each("Bisection with a local solver solves every problem", cases, solves("bisection-local")),
        Claim::each("In bisection, the local solver is faster than SDO", cases, faster("bisection-local", "bisection")),
        Claim::once(
            "Newton with a local solver fails on some problems",
            (found + missed + failed > 0).then_some(unreliable),
        ),
    ]
}

fn comparison(page: &mut Page, table: SalahiZareTable, cases: &[Case<'_>]) -> Vec<f64> {
    let (mut p_values, mut lines) = (Vec::new(), Vec::new());
    for row in table.rows() {
        let cell = only(cases, |case| case.instance.n == row.n && case.instance.density == Some(row.density));
        if cell.is_empty() {
            continue;
        }
        let optima = values(&cell, |case| case.optimum(table.method));
        // A misprinted value is shown as published, and not tested.
        let p_value = against_mean(&optima, row.sdo_value, PUBLISHED_INSTANCES).filter(|_| row.flag.is_none());
        p_values.extend(p_value);
        let time = |method| rounded(mean(&values(&cell, |case| case.seconds(method))));
        lines.push(cells![
            row.n,
            row.density,
            format!("{:.4}{}", row.sdo_value, row.flag.map(|flag| format!(" ({flag})")).unwrap_or_default()),
            format!("{} ± {}", fixed(mean(&optima), 4), fixed(deviation(&optima), 2)),
            format!("{} of {}", optima.len(), cell.len()),
            fixed(p_value, 3),
            rounded(Some(row.sdo_time)),
            time(table.method),
            rounded(row.fmincon_time),
            time(table.local),
            local_counts(&cell, table.local).map(|count| count.to_string()).join(" / "),
            time("auto"),
        ]);
    }
    let header = "n | Density | Value, published | Value ± sd | Solved | p | SDO time, published | SDO time \
                  | `fmincon` time, published | NLopt time | Global / worse / failed | `auto` time";
    page.table(header, lines);
    p_values
}
