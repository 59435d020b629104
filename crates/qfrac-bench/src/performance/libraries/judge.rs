//! Which answers on a problem file are wrong: by the recheck, by the reference, or by another solver's answer.

use super::OURS;
use crate::job::{Ending, Expected, OUTSIDE_TOLERANCE};
use crate::results::Case;
use crate::row::Row;
use qfrac::{FEASIBILITY_TOLERANCE, Status};

/// Why the row's answer is wrong, if it is.
pub fn fault(row: &Row) -> Option<String> {
    let (outcome, file) = (&row.outcome, row.job.instance.file.as_ref()?);
    if outcome.status == Ending::Rejected {
        return Some(outcome.message.clone().unwrap_or_else(|| "rejected".into()));
    }
    let Expected { status, low, high } = file.expected;
    // A point within the gap of an optimum that is only approached is `optimal` all the same.
    let differs = |pair: &(Status, Status)| pair.0 != pair.1 && *pair != (Status::Optimal, Status::NotAttained);
    if let Some((claimed, expected)) = conclusion(row).zip(status).filter(differs) {
        return Some(format!("claimed {claimed}, but the reference is {expected}"));
    }
    if status == Some(Status::Infeasible) && outcome.objective.is_some() {
        return Some("has a point, but the reference is infeasible".into());
    }
    if status == Some(Status::Unbounded) && outcome.bound.is_some() {
        return Some("has a bound, but the reference is unbounded".into());
    }
    let sign = file.sense.sign();
    let (best, worst) = if sign > 0.0 { (low, high) } else { (high, low) };
    let is_beyond = |bound: f64, value: f64| sign * (bound - value) > leeway(row, value);
    if let Some((bound, worst)) = outcome.bound.zip(worst).filter(|&(bound, worst)| is_beyond(bound, worst)) {
        return Some(format!("the bound {bound} is beyond the reference {worst}"));
    }
    let (value, best) = outcome.objective.zip(best).filter(|&(value, best)| is_beyond(best, value))?;
    Some(format!("the value {value} is better than the reference {best}"))
}

/// Pairs of answers that cannot both be true, though neither is known to be wrong. The first rules out the second.
pub fn disputes<'a>(case: &Case<'a>) -> Vec<(&'a Row, &'a Row)> {
    let standing: Vec<_> = case.rows.iter().copied().filter(|row| fault(row).is_none()).collect();
    let rules_out = |first: &Row, second: &Row| {
        let (bound, value) = (first.outcome.bound, second.outcome.objective);
        let is_beyond = |(bound, value): (f64, f64)| {
            case.sign() * (bound - value) > leeway(first, value).max(leeway(second, value))
        };
        bound.zip(value).is_some_and(is_beyond)
            || (conclusion(first) == Some(Status::Infeasible) && value.is_some())
            || (bound.is_some() && conclusion(second) == Some(Status::Unbounded))
    };
    let pairs = standing.iter().flat_map(|&first| standing.iter().map(move |&second| (first, second)));
    pairs.filter(|(first, second)| first.job != second.job && rules_out(first, second)).collect()
}

/// The status, if it answers the problem.
pub fn conclusion(row: &Row) -> Option<Status> {
    match row.outcome.status {
        Ending::Solver(status) if status.is_conclusive() => Some(status),
        _ => None,
    }
}

/// The time to an answer, unless there is none within the limit, it is wrong, or its certificate was refused.
pub fn solved_in(row: &Row) -> Option<f64> {
    let is_answered = conclusion(row).is_some() && fault(row).is_none() && row.outcome.verified != Some(false);
    row.outcome.seconds.filter(|&seconds| is_answered && seconds <= row.job.time_limit)
}

/// How far a solver's tolerances may move a value. A peer, which promises less, is also allowed the gap.
fn leeway(row: &Row, value: f64) -> f64 {
    let size = value.abs().max(1.0);
    if row.job.method == OURS {
        FEASIBILITY_TOLERANCE * size
    } else {
        OUTSIDE_TOLERANCE * size + row.job.allowed_gap(value)
    }
}
