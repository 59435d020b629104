//! qfrac beside Gurobi and SCIP on sets of problem files.

mod judge;
mod tables;
mod targets;

pub use judge::solved_in;
pub use tables::write;

use super::SHIFT;
use crate::job::CHECKS_TOO_LONG;
use crate::results::{Case, Results, group_by, only, values};
use crate::{row::Row, stats::shifted_geometric_mean};

const EXPERIMENT: &str = "bench-libraries";
pub const OURS: &str = "auto";
pub const GUROBI: Entrant = Entrant { method: "gurobi", name: "Gurobi" };
pub const SCIP: Entrant = Entrant { method: "scip", name: "SCIP" };
pub const ENTRANTS: [Entrant; 3] = [Entrant { method: OURS, name: "qfrac" }, GUROBI, SCIP];
/// A check of a certificate may take this many seconds, however quick the solve was.
const QUICK_CHECK: f64 = 1.0;

/// A solver, by its name in the rows and in the tables.
#[derive(Clone, Copy)]
pub struct Entrant {
    pub method: &'static str,
    pub name: &'static str,
}

/// The problems of one folder.
pub struct Set<'a> {
    pub name: &'a str,
    pub cases: Vec<Case<'a>>,
}

pub fn sets(results: &Results) -> Vec<Set<'_>> {
    let groups = group_by(results.cases(EXPERIMENT), |case| case.instance.file.as_ref().map(|file| &*file.set));
    groups.into_iter().filter_map(|(name, cases)| Some(Set { name: name?, cases })).collect()
}

/// One solver's record on the problems that it ran.
pub struct Record {
    pub ran: usize,
    pub solved: usize,
    pub wrong: usize,
    /// The shifted geometric mean of the seconds.
    pub mean: f64,
}

/// What became of qfrac's certificates.
pub struct Checks {
    /// Rows with something to prove: a conclusion, a bound or a point.
    pub claims: usize,
    pub verified: usize,
    /// Checks that took longer than both the solve and [`QUICK_CHECK`].
    pub slow: usize,
}

/// The time in a comparison: the limit, unless the problem was solved.
fn charged(row: &Row) -> f64 {
    solved_in(row).unwrap_or(row.job.time_limit)
}

fn mean(rows: &[&Row]) -> Option<f64> {
    shifted_geometric_mean(&values(rows, |row| Some(charged(row))), SHIFT)
}

impl<'a> Set<'a> {
    fn rows(&self, method: &str) -> Vec<&'a Row> {
        self.cases.iter().filter_map(|case| case.row(method)).collect()
    }

    pub fn record(&self, method: &str) -> Option<Record> {
        let rows = self.rows(method);
        Some(Record {
            ran: rows.len(),
            solved: rows.iter().filter_map(|row| solved_in(row)).count(),
            wrong: rows.iter().filter_map(|row| judge::fault(row)).count(),
            mean: mean(&rows)?,
        })
    }

    /// qfrac's row and the peer's, for each problem that both ran.
    pub fn races(&self, peer: &str) -> Vec<(&'a Row, &'a Row)> {
        self.cases.iter().filter_map(|case| case.row(OURS).zip(case.row(peer))).collect()
    }

    /// The peer's mean time over qfrac's, on the problems that both ran.
    pub fn ratio(&self, peer: &str) -> Option<f64> {
        let (ours, theirs): (Vec<_>, Vec<_>) = self.races(peer).into_iter().unzip();
        Some(mean(&theirs)? / mean(&ours)?)
    }

    pub fn checks(&self) -> Checks {
        let has_claim =
            |row: &&Row| judge::conclusion(row).is_some() || row.outcome.bound.or(row.outcome.objective).is_some();
        let claims = only(&self.rows(OURS), has_claim);
        let is_slow = |row: &&Row| match row.outcome.verify_seconds {
            Some(seconds) => seconds > row.outcome.seconds.unwrap_or(0.0).max(QUICK_CHECK),
            None => row.outcome.message.as_deref() == Some(CHECKS_TOO_LONG),
        };
        let verified = only(&claims, |row| row.outcome.verified == Some(true)).len();
        Checks { claims: claims.len(), verified, slow: only(&claims, is_slow).len() }
    }

    /// Problems on which qfrac's answer and a peer's cannot both be true.
    pub fn disputed(&self) -> usize {
        let is_ours = |(first, second): &(&Row, &Row)| first.job.method == OURS || second.job.method == OURS;
        self.cases.iter().filter(|case| judge::disputes(case).iter().any(is_ours)).count()
    }
}
