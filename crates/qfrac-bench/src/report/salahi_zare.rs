//! Tables 1 to 3 of Salahi and Zare, beside the published ones.

use super::rules::Trial;
use super::salahi_zare_claims::{in_cell, solves};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{SALAHI_ZARE_TABLES, SalahiZare, SalahiZareTable, are_fitted};
use crate::results::{Case, values};
use crate::stats::{deviation, mean};

pub fn evidence(page: &mut Page, cases: &[Case<'_>]) {
    page.block(if are_fitted(cases) {
        "The paper gives no generator. Ours were **fitted to the published optima**, so agreement of the values is no \
         evidence; it makes the times comparable."
    } else {
        "The paper gives no generator, so both are this project's own."
    });
    page.block(
        "**Our \"SDO\" times are those of a method for the SDO's dual, which has two variables.** It is far quicker than \
         a general semidefinite solver, so they say little of the paper's times. The local solver is an augmented \
         Lagrangian around NLopt's L-BFGS, with exact gradients. Its counts are the instances where it found the global \
         value, missed it, and left that open. \"-\" under the published `fmincon` time is the paper's mark for a failure. \
         The values are those that `auto` proves, with their number in brackets.",
    );
    let header = "n | Density | Value, published | Value ± sd | SDO time, published | SDO time (two-variable dual) \
                  | `fmincon` time, published | Local time | Global / missed / open | `auto` time";
    for table in SALAHI_ZARE_TABLES {
        let cases = table.cases(cases);
        page.block(format!("### {}", table.title()));
        page.table(header, table.rows().iter().filter_map(|row| comparison(table, row, &in_cell(&cases, row))));
    }
    page.figure("salahi-zare-time", "Time against n");
}

fn comparison(table: SalahiZareTable, row: &SalahiZare, cell: &[Case<'_>]) -> Option<Vec<String>> {
    cell.first()?;
    let optima = values(cell, |case| case.optimum("auto"));
    let time = |method| rounded(mean(&values(cell, |case| case.seconds(method))));
    let count = |kind| cell.iter().filter(|case| solves(case, table.local) == Some(kind)).count().to_string();
    Some(cells![
        row.n,
        row.density,
        format!("{:.4}{}", row.sdo_value, row.flag.as_ref().map(|flag| format!(" ({flag})")).unwrap_or_default()),
        format!("{} ± {} ({})", fixed(mean(&optima), 4), fixed(deviation(&optima), 2), optima.len()),
        rounded(Some(row.sdo_time)),
        time(table.method),
        rounded(row.fmincon_time),
        time(table.local),
        [Trial::For, Trial::Against, Trial::Open].map(count).join(" / "),
        time("auto"),
    ])
}
