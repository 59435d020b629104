//! The performance page's section on the sets of problem files.

use super::{ENTRANTS, Entrant, OURS, SHIFT, Set, charged, judge, solved_in, targets};
use crate::markdown::{BLANK, Page, cells, rounded};
use crate::results::Case;
use crate::row::Row;
use crate::stats::{largest, smallest};

/// Appends the section, if there is a set.
pub fn write(page: &mut Page, sets: &[Set<'_>]) {
    let cases: Vec<_> = sets.iter().flat_map(|set| &set.cases).collect();
    let limits: Vec<_> = cases.iter().flat_map(|case| &case.rows).map(|row| row.job.time_limit).collect();
    let Some((least, most)) = smallest(&limits).zip(largest(&limits)) else { return };
    let limit = if least < most { format!("its own limit, from {least} to {most}") } else { most.to_string() };
    page.block("## Public libraries");
    page.block(format!(
        "Each solver has {limit} s for a problem. The mean is the geometric mean with a shift of {SHIFT} s, and a \
         problem that is not solved, or is answered wrongly, counts as the limit. The ratio is the solver's mean over \
         qfrac's, so **below 1 qfrac loses**."
    ));
    let header = "Set | Solver | Solved | Mean (s) | Ratio | Faster than qfrac on | Wrong answers";
    page.table(header, sets.iter().flat_map(|set| ENTRANTS.map(|entrant| record(set, entrant))));
    page.table(targets::HEADER, sets.iter().flat_map(targets::rows));
    if cases.iter().any(|case| ENTRANTS.iter().any(|entrant| case.row(entrant.method).is_some())) {
        page.figure("bench-libraries", "Performance profiles on each set");
    }

    let unsolved: Vec<_> = cases.iter().filter_map(|case| unsolved(case)).collect();
    page.block(format!("qfrac leaves {} of the {} problems unsolved.", unsolved.len(), cases.len()));
    page.table("Problem | qfrac | Its value | Its bound | Gurobi | SCIP", unsolved);

    let has_reference = |case: &Case<'_>| case.instance.file.as_ref().is_some_and(|f| f.expected.status.is_some());
    page.block(format!(
        "{} of the {} problems have a reference answer. On all, each solver's bound is checked against the others' \
         points.",
        cases.iter().filter(|case| has_reference(case)).count(),
        cases.len()
    ));
    page.table("Problem | Method | What is wrong", cases.iter().flat_map(|case| faults(case)));
}

fn record(set: &Set<'_>, Entrant { method, name }: Entrant) -> Vec<String> {
    let title = format!("`{}`", set.name);
    let Some(record) = set.record(method) else { return cells![title, name, "not run", BLANK, BLANK, BLANK, BLANK] };
    let (ratio, wins) = if method == OURS {
        (BLANK.into(), BLANK.into())
    } else {
        let is_win = |(ours, theirs): &(&Row, &Row)| solved_in(theirs).is_some_and(|time| time < charged(ours));
        (rounded(set.ratio(method)), set.races(method).into_iter().filter(is_win).count().to_string())
    };
    let solved = format!("{} of {}", record.solved, record.ran);
    cells![title, name, solved, rounded(Some(record.mean)), ratio, wins, record.wrong]
}

/// How each solver ended, if qfrac did not solve the problem.
fn unsolved(case: &Case<'_>) -> Option<Vec<String>> {
    let outcome = &case.row(OURS).filter(|row| solved_in(row).is_none())?.outcome;
    let [ours, gurobi, scip] = ENTRANTS.map(|entrant| case.row(entrant.method).map_or("not run".into(), ending));
    let digits = |value: Option<f64>| value.map_or(BLANK.into(), |value| format!("{value:.5e}"));
    Some(cells![case.instance, ours, digits(outcome.objective), digits(outcome.bound), gurobi, scip])
}

fn ending(row: &Row) -> String {
    match solved_in(row) {
        Some(seconds) => format!("{} s", rounded(Some(seconds))),
        None if judge::fault(row).is_some() => "wrong".into(),
        None if judge::conclusion(row).is_some() => "too late".into(),
        None => row.outcome.status.to_string(),
    }
}

fn faults(case: &Case<'_>) -> Vec<Vec<String>> {
    let line = |row: &Row, why: String| cells![case.instance, format!("`{}`", row.job.method), why];
    let wrong = case.rows.iter().filter_map(|row| Some(line(row, judge::fault(row)?)));
    let disputed = judge::disputes(case).into_iter();
    let disputed = disputed
        .map(|(first, second)| line(first, format!("disputed: it rules out the answer of `{}`", second.job.method)));
    wrong.chain(disputed).collect()
}
