//! Verdicts on claims and on published items, computed from the rows.

use crate::markdown::{Page, cells, fixed, rounded};
use crate::published::Worked;
use crate::results::Case;
use crate::stats::holm_rejections;

/// The worked examples are printed with four decimals.
const PRINTED_PRECISION: f64 = 1e-4;

/// A statement, and whether it was true each time it could be tested.
pub struct Claim {
    statement: String,
    passed: usize,
    tested: usize,
    evidence: String,
}

impl Claim {
    /// A claim about each item. `test` gives `None` where the data is missing.
    pub fn each<T>(statement: &str, items: &[T], test: impl Fn(&T) -> Option<bool>) -> Self {
        let outcomes: Vec<_> = items.iter().filter_map(test).collect();
        let (passed, tested) = (outcomes.iter().filter(|&&passed| passed).count(), outcomes.len());
        Self { statement: statement.into(), passed, tested, evidence: format!("{passed} of {tested}") }
    }

    /// A claim with one test, and the numbers behind it.
    pub fn once(statement: &str, outcome: Option<(bool, String)>) -> Self {
        let claim = Self::each(statement, &[&outcome], |outcome| Some(outcome.as_ref()?.0));
        Self { evidence: outcome.map(|(_, evidence)| evidence).unwrap_or_default(), ..claim }
    }

    fn verdict(&self) -> &'static str {
        match (self.passed, self.tested) {
            (_, 0) => "not tested",
            (passed, tested) if passed == tested => "holds",
            (passed, tested) if 2 * passed > tested => "holds in most cases",
            _ => "does not hold",
        }
    }
}

pub fn claims_table(page: &mut Page, heading: &str, claims: &[Claim]) {
    let rows = claims.iter().map(|claim| cells![claim.statement, claim.evidence, format!("**{}**", claim.verdict())]);
    page.table(&format!("{heading} | Evidence | Verdict"), rows);
}

/// A line of the opening table: one published table, figure or example.
pub struct Item {
    pub name: String,
    pub status: &'static str,
    pub note: String,
}

impl Item {
    pub fn new(name: &str, status: &'static str, note: impl Into<String>) -> Self {
        Self { name: name.into(), status, note: note.into() }
    }

    pub fn not_run(name: &str) -> Self {
        Self::new(name, "not run", "")
    }

    /// Reproduced if the claims that the item supports hold, at least in most cases.
    pub fn from_claims(name: &str, claims: &[&Claim]) -> Self {
        let tested: Vec<_> = claims.iter().filter(|claim| claim.tested > 0).collect();
        let notes: Vec<_> =
            tested.iter().map(|c| format!("\"{}\" {} ({})", c.statement, c.verdict(), c.evidence)).collect();
        match tested.iter().all(|claim| 2 * claim.passed > claim.tested) {
            _ if tested.is_empty() => Self::not_run(name),
            agree => Self::new(name, if agree { "reproduced" } else { "differs" }, notes.join("; ")),
        }
    }

    /// Reproduced if no test of agreement is significant. `cause` is what may explain a difference.
    pub fn from_tests(name: &str, p_values: &[f64], published_tests: usize, cause: &str) -> Self {
        let (rejected, tested) = (holm_rejections(p_values), p_values.len());
        let part =
            if tested < published_tests { format!(" ({published_tests} on the whole grid)") } else { String::new() };
        let note = format!("{rejected} of {tested} tests{part} find a significant difference");
        match (tested, rejected) {
            (0, _) => Self::not_run(name),
            (_, 0) => Self::new(name, "reproduced", note),
            _ => Self::new(name, "differs", format!("{note}; {cause}")),
        }
    }

    /// Reproduced if every number printed with the example comes out again.
    pub fn from_example(name: &str, example: &str, cases: &[Case<'_>]) -> Self {
        let Some(case) = cases.iter().find(|case| case.instance.example.as_deref() == Some(example)) else {
            return Self::not_run(name);
        };
        let compare = |Worked { method, value, known_difference, .. }| {
            let is_bound = method == "amaral-bomze";
            let (what, found) =
                if is_bound { ("bound", case.bound(&method)) } else { ("optimum", case.optimum(&method)) };
            let same = found.is_some_and(|found| (found - value).abs() <= PRINTED_PRECISION);
            let why = known_difference.filter(|_| !same).map(|why| format!(": {why}")).unwrap_or_default();
            (same, format!("{what} {}, published {value}{why}", fixed(found, 4)))
        };
        let printed = crate::published::worked().into_iter().filter(|worked| worked.example == example);
        let (same, notes): (Vec<_>, Vec<_>) = printed.map(compare).unzip();
        Self::new(name, if same.contains(&false) { "differs" } else { "reproduced" }, notes.join("; "))
    }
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
pub fn examples_table(page: &mut Page, cases: &[Case<'_>]) {
    let rows = cases.iter().filter(|case| case.instance.example.is_some()).flat_map(|case| &case.rows).map(|row| {
        let outcome = &row.outcome;
        let x: Vec<_> = outcome.x.iter().flatten().map(|&x| fixed(Some(x), 4)).collect();
        let (objective, bound) = (fixed(outcome.objective, 6), fixed(outcome.bound, 6));
        cells![
            row.job.instance,
            row.job.method,
            outcome.status,
            objective,
            bound,
            x.join(", "),
            rounded(outcome.seconds)
        ]
    });
    page.table("Example | Method | Status | Objective | Bound | x | Time (s)", rows);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_verdict_follows_the_data() {
        let verdict = |outcomes: &[Option<bool>]| Claim::each("", outcomes, |&outcome| outcome).verdict();
        assert_eq!(verdict(&[None]), "not tested");
        assert_eq!(verdict(&[Some(true), None]), "holds");
        assert_eq!(verdict(&[Some(true), Some(true), Some(false)]), "holds in most cases");
        assert_eq!(verdict(&[Some(true), Some(false)]), "does not hold");
    }
}
