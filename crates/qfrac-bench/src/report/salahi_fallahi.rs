//! The single SDO of Salahi and Fallahi beside the parametric methods.

use super::rules::{every, faster};
use super::salahi_zare_claims::solves;
use super::verdict::Item;
use crate::markdown::{Page, cells, rounded};
use crate::results::{Case, group_by, values};
use crate::stats::{geometric_mean, mean};

pub fn items(cases: &[Case<'_>]) -> Vec<Item> {
    let families = group_by(cases.iter().cloned(), |case| case.instance.family.clone());
    let beats = |other| {
        faster(&families, "sdo", other).about("", format!("One SDO is faster than `{other}` on most instances"))
    };
    let global =
        every(cases, |case| solves(case, "sdo")).about("one SDO is global", "One SDO gives the global optimum");
    vec![
        Item::new("Theorem 3.2", [global.qualified("with the SDO solved through its dual, as in `auto`").main()]),
        Item::own([beats("bisection"), beats("newton")]),
    ]
}

pub fn evidence(page: &mut Page, cases: &[Case<'_>]) {
    page.block(
        "The paper has no experiment. This one is the project's own; times are geometric means. Every SDO here is solved \
         through its two-variable dual, as in `auto`, so the optimum is confirmed by a verified certificate and not by \
         a second method.",
    );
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
}
