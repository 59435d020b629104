//! Claims on how a quantity moves along `n` or `r`.

use super::{Finding, Verdict, decide};
use crate::markdown::rounded;
use crate::stats::{Interval, mean, mean_interval};
use std::collections::BTreeMap;

/// The quantity at one value of the variable, by seed. Instances with the same seed share draws, so they are paired.
pub type Level = BTreeMap<u64, f64>;

fn change(from: &Level, to: &Level) -> Option<Interval> {
    mean_interval(&from.iter().filter_map(|(seed, before)| Some(to.get(seed)? - before)).collect::<Vec<_>>())
}

/// The change from each level to each later one.
fn all_changes(levels: &[Level]) -> Option<Vec<Interval>> {
    let pairs = levels.iter().enumerate().flat_map(|(k, from)| levels[k + 1..].iter().map(move |to| change(from, to)));
    pairs.collect::<Option<Vec<_>>>().filter(|changes| !changes.is_empty())
}

fn finding(verdict: Verdict, levels: &[Level], show: fn(f64) -> f64) -> Finding {
    let means = levels.iter().map(|level| rounded(mean(&Vec::from_iter(level.values().copied())).map(show)));
    Finding::new(verdict, means.collect::<Vec<_>>().join(", "))
}

/// It rises at every step, and by more than `slack` in all. A fall of more than `slack` anywhere refutes that, and so
/// does a whole rise of less. `show` turns a mean into the number in the evidence.
pub fn rising(levels: &[Level], slack: f64, show: fn(f64) -> f64) -> Finding {
    let Some(changes) = all_changes(levels) else { return Finding::no_data() };
    // The changes from the first level come first, and the last of them spans all.
    let whole = changes[levels.len() - 2];
    let every_step = levels.windows(2).all(|step| change(&step[0], &step[1]).is_some_and(|step| step.low > 0.0));
    let refuted = whole.high <= slack || changes.iter().any(|change| change.high < -slack);
    finding(decide(every_step && whole.low > slack, refuted), levels, show)
}

/// No two levels differ by more than `slack`.
pub fn steady(levels: &[Level], slack: f64, show: fn(f64) -> f64) -> Finding {
    let Some(changes) = all_changes(levels) else { return Finding::no_data() };
    let shown = changes.iter().all(|change| change.is_within(slack));
    finding(decide(shown, changes.iter().any(|change| change.is_beyond(slack))), levels, show)
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};

    /// Logarithms of five values around each mean, with noise of about `noise` that is not shared between levels.
    fn levels(means: &[f64], noise: f64) -> Vec<Level> {
        let value = |k: u64, seed: u64, mean: f64| mean.ln() + noise * (((seed + 2 * k) % 5) as f64 - 2.0);
        (0..).zip(means).map(|(k, &mean)| (0..5).map(|seed| (seed, value(k, seed, mean))).collect()).collect()
    }

    #[test]
    fn a_rise_needs_every_step() {
        let verdict = |means: &[f64], noise| rising(&levels(means, noise), 0.095, f64::exp).verdict;
        assert_eq!(verdict(&[1.0, 1.2, 1.5, 2.0], 0.01), Holds);
        assert_eq!(verdict(&[1.12, 1.33, 1.22, 1.25, 1.24], 0.01), Inconclusive);
        assert_eq!(verdict(&[1.0, 1.2, 1.5, 2.0], 0.3), Inconclusive);
        assert_eq!(verdict(&[1.0, 3.0, 2.0], 0.01), DoesNotHold);
        assert_eq!(verdict(&[1.0, 1.01, 1.02], 0.0), DoesNotHold);
        assert_eq!(verdict(&[1.0], 0.01), NotTested);
    }

    #[test]
    fn noise_is_not_steadiness() {
        let verdict = |means: &[f64], noise| steady(&levels(means, noise), 0.22, f64::exp).verdict;
        assert_eq!(verdict(&[1.0, 1.05, 0.98], 0.01), Holds);
        assert_eq!(verdict(&[1.0, 1.05, 0.98], 0.3), Inconclusive);
        assert_eq!(verdict(&[1.0, 1.5, 1.0], 0.01), DoesNotHold);
        assert_eq!(verdict(&[], 0.01), NotTested);
    }
}
