//! The single SDO of Salahi and Fallahi beside the parametric methods.

use super::salahi_zare::is_global;
use super::verdict::{Claim, Item, claims_table};
use crate::markdown::{Page, cells, rounded};
use crate::results::{Case, group_by, values};
use crate::stats::{geometric_mean, mean};

pub fn section(page: &mut Page, cases: &[Case<'_>]) -> Vec<Item> {
    page.block("The paper has no experiment. This one is the project's own; times are geometric means.");
    let faster = |other| move |case: &Case<'_>| case.is_faster("sdo", other);
    let claims = [
        Claim::each("One SDO gives the global optimum", cases, |case| {
            case.row("sdo").map(|row| row.outcome.is_optimal() && is_global(case, "sdo") == Some(true))
        }),
        Claim::each("It is faster than bisection", cases, faster("bisection")),
        Claim::each("It is faster than Newton", cases, faster("newton")),
    ];
    claims_table(page, "Claim", &claims);

    let groups = group_by(cases, |case| (&case.instance.family, case.instance.n));
    let lines = groups.iter().map(|((family, n), cell)| {
        let mut line = cells![family, n, rounded(mean(&values(cell, |case| case.best_value())))];
        line.extend(["sdo", "bisection", "newton", "auto"].map(|method| {
            let times = values(cell, |case| case.solved(method)?.outcome.seconds);
            format!("{} ({} of {})", rounded(geometric_mean(&times)), times.len(), cell.len())
        }));
        line
    });
    page.table("Family | n | Mean optimum | `sdo`: time (solved) | `bisection` | `newton` | `auto`", lines);
    page.figure("salahi-fallahi-time", "Time against n");
    vec![Item::from_claims("The method (no table or figure)", &[&claims[0]])]
}
