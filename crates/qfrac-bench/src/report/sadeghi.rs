//! Examples 5.1 and 5.2 and Table 1 of Sadeghi, Saraj and Mahdavi-Amiri.

use super::verdict::{Item, examples_table, with_status};
use crate::markdown::{Page, cells, fixed};
use crate::published;
use crate::results::Case;

/// The published local methods end this close to the optimum; the genetic one is 2.5e-4 beyond it.
const SAME_VALUE: f64 = 1e-3;
const EXAMPLE_5_2: &str = "sadeghi-5.2-axis-last";

pub fn section(page: &mut Page, cases: &[Case<'_>]) -> Vec<Item> {
    page.block("The text puts the cone's axis first; the published values need it last. Both readings are solved.");
    examples_table(page, cases);
    vec![
        Item::from_example("Example 5.1", "sadeghi-5.1-axis-last", cases),
        Item::from_example("Example 5.2", EXAMPLE_5_2, cases),
        table_1(page, cases).unwrap_or_else(|| Item::not_run("Table 1")),
    ]
}

fn table_1(page: &mut Page, cases: &[Case<'_>]) -> Option<Item> {
    let case = cases.iter().find(|case| case.instance.example.as_deref() == Some(EXAMPLE_5_2))?;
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
    let near =
        |row: &&published::Sadeghi| case.objective(&row.stand_in).is_some_and(|v| (v - row.value).abs() <= SAME_VALUE);
    let note = format!(
        "{} of {} values are within {SAME_VALUE} of the published",
        rows.iter().filter(near).count(),
        rows.len()
    );
    Some(Item::new("Table 1", "stand-in", format!("NLopt for MATLAB's methods; {note}")))
}
