//! Claims about every instance, or about a share of them.

use super::{Finding, Verdict, decide};
use crate::stats::shows_more_than;
use std::fmt;

/// What one instance says of a claim.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trial {
    For,
    Against,
    /// It ran, but a limit, a failure or noise hides the answer.
    Open,
}

impl From<Option<bool>> for Trial {
    fn from(passed: Option<bool>) -> Self {
        passed.map_or(Self::Open, |passed| if passed { Self::For } else { Self::Against })
    }
}

struct Tally {
    passed: usize,
    failed: usize,
    total: usize,
}

impl Tally {
    fn of(trials: impl IntoIterator<Item = Trial>) -> Self {
        let trials: Vec<_> = trials.into_iter().collect();
        let count = |kind| trials.iter().filter(|&&trial| trial == kind).count();
        Self { passed: count(Trial::For), failed: count(Trial::Against), total: trials.len() }
    }

    /// Open trials count against both answers.
    fn above(&self, share: f64) -> Verdict {
        decide(shows_more_than(share, self.passed, self.total), shows_more_than(1.0 - share, self.failed, self.total))
    }

    fn finding(&self, verdict: Verdict) -> Finding {
        if self.total == 0 { Finding::no_data() } else { Finding::new(verdict, self.to_string()) }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.passed, self.total)?;
        match self.total - self.passed - self.failed {
            0 => Ok(()),
            open => write!(f, " with {open} undecided"),
        }
    }
}

/// One counterexample refutes it. `trial` gives `None` for an item that was not run.
pub fn every<T>(items: &[T], trial: impl Fn(&T) -> Option<Trial>) -> Finding {
    let tally = Tally::of(items.iter().filter_map(trial));
    let finding = tally.finding(decide(tally.passed == tally.total, tally.failed > 0));
    let is_partial = tally.passed > 0 && tally.passed < tally.total;
    Finding { size: is_partial.then(|| format!("true of {} of {}", tally.passed, tally.total)), ..finding }
}

/// It is true of more than `share` of such items.
pub fn more_than<T>(share: f64, items: &[T], trial: impl Fn(&T) -> Option<Trial>) -> Finding {
    let tally = Tally::of(items.iter().filter_map(trial));
    tally.finding(tally.above(share))
}

/// It is true of most items. A named group that shows the opposite of another, or of the whole, is never averaged away.
pub fn most<T>(groups: &[(String, Vec<T>)], trial: impl Fn(&T) -> Option<Trial>) -> Finding {
    let whole = Tally::of(groups.iter().flat_map(|(_, items)| items).filter_map(&trial));
    let parts = groups.iter().map(|(name, items)| (name, Tally::of(items.iter().filter_map(&trial))));
    let parts: Vec<_> = parts.filter(|(_, tally)| tally.total > 0).collect();
    let shown = |verdict| whole.above(0.5) == verdict || parts.iter().any(|(_, tally)| tally.above(0.5) == verdict);
    let is_split = shown(Verdict::Holds) && shown(Verdict::DoesNotHold);
    let mut finding = whole.finding(if is_split { Verdict::HoldsInPart } else { whole.above(0.5) });
    let opposed = parts.iter().filter(|(_, tally)| tally.above(0.5) == Verdict::DoesNotHold);
    let opposed: Vec<_> = opposed.map(|(name, _)| name.as_str()).collect();
    if finding.verdict != Verdict::DoesNotHold && !opposed.is_empty() {
        finding.size = Some(format!("the opposite at {}", opposed.join(", ")));
    }
    parts
        .iter()
        .filter(|_| parts.len() > 1)
        .fold(finding, |finding, (name, tally)| finding.noting(format!("{name}: {tally}")))
}

#[cfg(test)]
mod tests {
    use super::{Trial::*, Verdict::*, *};

    fn trials(passed: usize, failed: usize, open: usize) -> Vec<Trial> {
        [vec![For; passed], vec![Against; failed], vec![Open; open]].concat()
    }

    #[test]
    fn every_allows_no_exception() {
        let verdict = |trials: Vec<Trial>| every(&trials, |&trial| Some(trial)).verdict;
        assert_eq!(verdict(trials(3, 0, 0)), Holds);
        assert_eq!(verdict(trials(194, 1, 0)), DoesNotHold);
        assert_eq!(verdict(trials(9, 0, 1)), Inconclusive);
        assert_eq!(verdict(Vec::new()), NotTested);
    }

    #[test]
    fn a_majority_must_be_beyond_chance_and_hide_no_group() {
        let verdict = |groups: &[Vec<Trial>]| {
            let named: Vec<_> = groups.iter().map(|group| (String::new(), group.clone())).collect();
            most(&named, |&trial| Some(trial)).verdict
        };
        assert_eq!(verdict(&[trials(84, 6, 0)]), Holds);
        assert_eq!(verdict(&[trials(95, 85, 0)]), Inconclusive);
        assert_eq!(verdict(&[trials(10, 0, 30)]), Inconclusive);
        assert_eq!(verdict(&[trials(2, 18, 0)]), DoesNotHold);
        assert_eq!(verdict(&[trials(500, 0, 0), trials(0, 95, 0)]), HoldsInPart);
        assert_eq!(verdict(&[Vec::new()]), NotTested);
    }

    #[test]
    fn a_rare_event_is_not_a_common_one() {
        let verdict = |trials: Vec<Trial>| more_than(0.2, &trials, |&trial| Some(trial)).verdict;
        assert_eq!(verdict(trials(20, 19, 0)), Holds);
        assert_eq!(verdict(trials(7, 32, 0)), Inconclusive);
        assert_eq!(verdict(trials(1, 38, 0)), DoesNotHold);
    }
}
