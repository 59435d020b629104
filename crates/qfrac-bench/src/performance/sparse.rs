//! The targets for large sparse convex ratios, which hold for each instance.

use super::targets::{line, verdict};
use crate::markdown::{megabytes, rounded};
use crate::results::{Case, group_by, values};
use crate::stats::largest;

/// The multiple of Clarabel's time that a solve may take, and its check too.
pub const SLOWDOWN: f64 = 3.0;
const BYTES: u64 = 500_000_000;

/// One row for each family and size.
pub fn rows(cases: &[Case<'_>]) -> Vec<Vec<String>> {
    let target = format!("solved, and verified, in {SLOWDOWN} times Clarabel's time; under {} MB", BYTES / 1_000_000);
    let sizes = group_by(cases.to_vec(), |case| (case.instance.family.clone(), case.instance.n));
    let row = |family: &str, n: usize, cases: &[Case<'_>]| {
        line(&format!("`{family}`, n = {n}"), &target, cases.len(), measured(cases))
    };
    sizes.iter().map(|((family, n), cases)| row(family, *n, cases)).collect()
}

/// The worst figures among the instances.
fn measured(cases: &[Case<'_>]) -> Option<(String, &'static str)> {
    let peer = |case: &Case<'_>| Some(case.row("clarabel-convex")?.charged());
    let seconds = largest(&values(cases, |case| Some(case.row("auto")?.charged())))?;
    let solve = largest(&values(cases, |case| Some(case.row("auto")?.charged() / peer(case)?)))?;
    let check = largest(&values(cases, |case| Some(case.row("auto")?.outcome.verify_seconds? / peer(case)?)));
    let peak = cases.iter().filter_map(|case| case.row("auto")?.outcome.peak_bytes).max();
    let all_proven = cases.iter().all(|case| case.solved("auto").is_some_and(|row| row.outcome.verified == Some(true)));
    let is_quick = solve <= SLOWDOWN && check.is_some_and(|check| check <= SLOWDOWN);
    let text = format!(
        "slowest {} s, **{} times**; verified in {} times; {} MB",
        rounded(Some(seconds)),
        rounded(Some(solve)),
        rounded(check),
        megabytes(peak)
    );
    Some((text, verdict(all_proven && is_quick && peak.is_some_and(|peak| peak < BYTES))))
}
