//! What holds for every row: certificates, bounds below feasible values, limits hit, and provenance.

use crate::job::Solver;
use crate::markdown::{Page, cells, rounded};
use crate::results::{Results, group_by};
use crate::row::Row;

/// A point meets its constraints to 1e-7, so its value may lie about that far beyond the optimum.
const BOUND_TOLERANCE: f64 = 1e-7;

/// Appends the checks on `rows`.
pub fn write(page: &mut Page, results: &Results, rows: &[&Row]) {
    let auto: Vec<_> = rows.iter().filter(|row| row.job.method == "auto").collect();
    let unverified: Vec<_> = auto.iter().filter(|row| row.outcome.verified != Some(true)).collect();
    let verified = auto.len() - unverified.len();
    let tolerant =
        auto.iter().filter(|row| row.outcome.verified == Some(true) && row.outcome.message.is_some()).count();
    page.block(format!(
        "**{verified} of {} `auto` rows have a certificate that `qfrac verify` accepts**, {tolerant} of them only to a \
         tolerance.",
        auto.len()
    ));
    let reasons = group_by(unverified, |row| (&row.experiment, row.outcome.message.clone().unwrap_or_default()));
    let reasons = reasons.iter().map(|((name, why), rows)| cells![name, rows.len(), rows[0].job.instance, why]);
    page.table("Experiment | Not verified | First instance | Reason", reasons);

    let experiments = group_by(rows.iter().copied(), |row| &row.experiment);
    let (mut checked, mut invalid) = (0, Vec::new());
    for case in experiments.iter().flat_map(|(name, _)| results.cases(name)) {
        // Other solvers' points are feasible only to their own, looser, tolerance.
        let own = |row: &&&Row| matches!(row.job.method.parse(), Ok(Solver::Qfrac(_) | Solver::Bound(_)));
        let values: Vec<_> = case.rows.iter().filter(own).filter_map(|row| row.outcome.objective).collect();
        let sign = case.sign();
        for (row, bound) in case.rows.iter().filter(own).filter_map(|row| Some((row, row.outcome.bound?))) {
            checked += usize::from(!values.is_empty());
            let beyond = values.iter().find(|&value| sign * (bound - value) > BOUND_TOLERANCE * value.abs().max(1.0));
            invalid.extend(beyond.map(|value| cells![row.job, bound, value]));
        }
    }
    page.block(format!("{} of qfrac's {checked} bounds lie beyond a feasible value of their instance.", invalid.len()));
    page.table("Job | Bound | Feasible value", invalid);

    let unfinished = rows.iter().filter(|row| !row.finished());
    let unfinished = group_by(unfinished, |row| (&row.experiment, &row.job.method, row.outcome.status));
    let count: usize = unfinished.iter().map(|(_, rows)| rows.len()).sum();
    page.block(format!("{count} of {} jobs ended at a limit or without an answer.", rows.len()));
    let lines = unfinished.iter().map(|((name, method, status), rows)| {
        let (first, message) = (&rows[0].job, rows[0].outcome.message.as_deref().unwrap_or(""));
        cells![
            name,
            format!("`{method}`"),
            status,
            rows.len(),
            rounded(Some(first.time_limit)),
            first.instance,
            message
        ]
    });
    page.table("Experiment | Method | Status | Jobs | Time limit (s) | First instance | Its message", lines);

    let machines = group_by(rows, |row| &row.provenance);
    let lines = machines.iter().map(|(p, rows)| cells![rows.len(), p.commit, p.code_version, p.cpu, p.workers, p.blas]);
    page.table("Rows | Commit | Code version | CPU | Jobs at a time | BLAS", lines);
}
