//! The papers' worked examples, and values shown with their status.

use super::verdict::{Claim, Finding, Verdict};
use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::{self, Worked, has_constant_bound};
use crate::results::Case;

/// The worked examples are printed with four decimals.
const PRINTED_PRECISION: f64 = 1e-4;
const RELAXATION: &str = "amaral-bomze";

pub fn find<'c, 'a>(cases: &'c [Case<'a>], example: &str) -> Option<&'c Case<'a>> {
    cases.iter().find(|case| case.instance.example.as_deref() == Some(example))
}

/// A claim for each number printed with the example.
pub fn printed_values(cases: &[Case<'_>], example: &str) -> Vec<Claim> {
    let compare = |Worked { method, value, known_difference, .. }| {
        let is_bound = method == RELAXATION;
        let what = if is_bound { "bound" } else { "optimum" };
        let case = find(cases, example).filter(|case| case.row(&method).is_some());
        let found = case.map(|case| if is_bound { case.relaxed(&method) } else { case.optimum(&method) });
        let finding = match found {
            None => Finding::no_data(),
            Some(None) => Finding::new(Verdict::Inconclusive, format!("`{method}` did not finish")),
            Some(Some(found)) if (found - value).abs() <= PRINTED_PRECISION => {
                Finding::new(Verdict::Agrees, format!("{found:.4}"))
            }
            Some(Some(found)) => {
                let finding = Finding::new(Verdict::Differs, format!("{found:.4}"));
                known_difference.into_iter().fold(finding, Finding::noting)
            }
        };
        finding.about(what, format!("The {what} is {value}"))
    };
    published::worked().into_iter().filter(|worked| worked.example == example).map(compare).collect()
}

/// A method's value in a table, with its status unless it finished.
pub fn with_status(case: &Case<'_>, method: &str, value: String) -> String {
    match case.row(method) {
        None => "not run".into(),
        Some(row) if row.finished() => value,
        Some(row) => format!("{value} ({})", row.outcome.status),
    }
}

/// Every method's answer on the worked examples.
pub fn table(page: &mut Page, cases: &[Case<'_>]) {
    let rows = cases.iter().filter(|case| case.instance.example.is_some()).flat_map(|case| &case.rows).map(|row| {
        let (job, outcome) = (&row.job, &row.outcome);
        let x: Vec<_> = outcome.x.iter().flatten().map(|&x| fixed(Some(x), 4)).collect();
        let (status, seconds) = if job.method == RELAXATION && row.finished() && has_constant_bound(&job.instance) {
            ("a constant: nothing is solved".into(), None)
        } else {
            (outcome.status.to_string(), outcome.seconds)
        };
        let (objective, bound) = (fixed(outcome.objective, 6), fixed(outcome.bound, 6));
        cells![job.instance, job.method, status, objective, bound, x.join(", "), rounded(seconds)]
    });
    page.table("Example | Method | Status | Objective | Bound | x | Time (s)", rows);
}
