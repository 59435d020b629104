//! Examples 5.1 and 5.2 and Table 1 of Sadeghi, Saraj and Mahdavi-Amiri.

use super::examples::{self, printed_values, with_status};
use super::rules::every;
use super::verdict::{Finding, Item, Verdict};
use crate::markdown::{Page, cells, fixed};
use crate::published;
use crate::results::Case;

/// The published local methods end this close to the optimum; the genetic one is 2.5e-4 beyond it.
const SAME_VALUE: f64 = 1e-3;
const EXAMPLE_5_2: &str = "sadeghi-5.2-axis-last";
const AXIS_FIRST: &str = "sadeghi-5.2-axis-first";

pub fn items(cases: &[Case<'_>]) -> Vec<Item> {
    let case = examples::find(cases, EXAMPLE_5_2);
    let same = every(&published::sadeghi(), |row| {
        let value = case?.row(&row.stand_in)?.outcome.objective;
        Some(Some(value.is_some_and(|value| (value - row.value).abs() <= SAME_VALUE)).into())
    });
    let why = "on one problem of two variables, each method's accuracy and time are those of its stopping tolerance";
    let best = Finding::new(Verdict::NotTested, why)
        .about("SDO is best", "SDO is more accurate and faster than the other methods");
    let is_global = every(&[EXAMPLE_5_2, AXIS_FIRST], |name| {
        let case = examples::find(cases, name)?;
        let (value, optimum) = (case.row("sdo")?.outcome.objective, case.optimum("auto"));
        Some(optimum.map(|optimum| value.is_some_and(|value| (value - optimum).abs() <= SAME_VALUE)).into())
    });
    let extended = is_global
        .noting("with the axis last, as the published value implies, and first, as in the text")
        .about("", "Extended to linear rows, (P8) is exact on Example 5.2");
    let is_global =
        Finding::new(Verdict::NotTested, "it allows no linear rows, so the paper's own example lies outside it")
            .about("SDO is global", "The SDO relaxation (P8) gives a global optimum");
    let printed =
        |name| printed_values(cases, name).into_iter().map(|claim| claim.qualified("with the cone's axis last"));
    vec![
        Item::new("Proposition 4.2", [is_global.main()]),
        Item::new("Example 5.1", printed("sadeghi-5.1-axis-last")),
        Item::new("Example 5.2", printed(EXAMPLE_5_2)),
        Item::new("Table 1", [best.main()]),
        Item::own([
            same.about(
                "",
                format!("On Example 5.2, each stand-in reaches its method's published value, to {SAME_VALUE}"),
            ),
            extended,
        ]),
    ]
}

pub fn evidence(page: &mut Page, cases: &[Case<'_>]) {
    page.block("The text puts the cone's axis first; the published values need it last. Both readings are solved.");
    examples::table(page, cases);
    let Some(case) = examples::find(cases, EXAMPLE_5_2) else { return };
    let rows = published::sadeghi();
    page.block("### Table 1: Example 5.2, axis last");
    page.block(
        "NLopt's algorithms stand in for MATLAB's, from (0.5, 1) in the box [-10, 10]². NLopt reports evaluations of \
         the objective, not iterations. Three published values lost their sign or decimal point in print.",
    );
    let lines = rows.iter().map(|row| {
        let value = with_status(case, &row.stand_in, fixed(case.objective(&row.stand_in), 9));
        let evaluations = case.nodes(&row.stand_in).filter(|_| row.iterations.is_some());
        cells![row.method, row.printed, fixed(row.iterations, 0), row.stand_in, value, fixed(evaluations, 0)]
    });
    page.table("Published method | Value as printed | Iterations | Run here | Value | Evaluations", lines);
}
