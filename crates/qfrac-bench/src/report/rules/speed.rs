//! Claims that one method takes less time than another.

use super::{Finding, NOISE, Trial, Verdict, decide, most};
use crate::markdown::{bracketed, rounded};
use crate::results::{Case, values};
use crate::stats::{Summary, geometric_mean, log_ratio_interval};

/// The jackknife of a spread means little on fewer instances than the papers' five.
const FEWEST_PAIRS: usize = 5;

/// A run's time, and whether it is the whole time or only the limit.
#[derive(Clone, Copy)]
struct Time {
    seconds: f64,
    finished: bool,
}

/// `None` unless both methods ran; within it, `None` if one of them failed.
fn times(case: &Case<'_>, a: &str, b: &str) -> Option<Option<(Time, Time)>> {
    let time = |method| Some(Time { seconds: case.seconds(method)?, finished: case.row(method)?.finished() });
    case.row(a).and(case.row(b)).map(|_| time(a).zip(time(b)))
}

fn race((a, b): (Time, Time)) -> Trial {
    let beats = |winner: Time, loser: Time| winner.finished && NOISE * winner.seconds < loser.seconds;
    (beats(a, b) || beats(b, a)).then(|| beats(a, b)).into()
}

/// Method `a` is faster than `b` on most instances.
pub fn faster(groups: &[(String, Vec<Case<'_>>)], a: &str, b: &str) -> Finding {
    let finding = most(groups, |case| Some(times(case, a, b)?.map_or(Trial::Open, race)));
    let pairs: Vec<_> = groups.iter().flat_map(|(_, cases)| cases).filter_map(|case| times(case, a, b)?).collect();
    let caveat = match (pairs.iter().all(|(a, _)| a.finished), pairs.iter().all(|(_, b)| b.finished)) {
        (true, true) => "",
        (false, true) => " at most",
        (true, false) => " at least",
        (false, false) => ", with stopped runs on both sides",
    };
    match geometric_mean(&values(&pairs, |(a, b)| Some(b.seconds / a.seconds))) {
        Some(speedup) => finding.noting(format!("geometric mean speed-up {}{caveat}", rounded(Some(speedup)))),
        None => finding,
    }
}

/// A summary of the times of `a`, such as their mean, is smaller than that of `b` on the same instances.
pub fn smaller_summary(cases: &[Case<'_>], a: &str, b: &str, summary: Summary) -> Finding {
    let pairs: Vec<_> = cases.iter().filter_map(|case| times(case, a, b)).collect();
    match pairs.iter().copied().collect::<Option<Vec<_>>>() {
        Some(pairs) => compare_summaries(&pairs, summary),
        None => Finding::new(Verdict::Inconclusive, "a run failed"),
    }
}

fn compare_summaries(pairs: &[(Time, Time)], summary: Summary) -> Finding {
    let seconds: Vec<_> = pairs.iter().map(|(a, b)| (a.seconds, b.seconds)).collect();
    let Some(ratio) = log_ratio_interval(&seconds, summary).filter(|_| pairs.len() >= FEWEST_PAIRS) else {
        let too_few = || Finding::new(Verdict::Inconclusive, "too few distinct times");
        return if pairs.is_empty() { Finding::no_data() } else { too_few() };
    };
    // A time limit makes a method look quicker and steadier than it is, so that method cannot win.
    let shown = ratio.low > NOISE.ln() && pairs.iter().all(|(a, _)| a.finished);
    let refuted = ratio.high < -NOISE.ln() && pairs.iter().all(|(_, b)| b.finished);
    let factor = bracketed(ratio.map(f64::exp), |factor| rounded(Some(factor)));
    Finding::new(
        decide(shown, refuted),
        format!("the rival's is {factor} times as large, on {} instances", pairs.len()),
    )
}

#[cfg(test)]
mod tests {
    use super::{Verdict::*, *};
    use crate::stats::{deviation, mean};

    fn done(seconds: f64) -> Time {
        Time { seconds, finished: true }
    }

    fn stopped(seconds: f64) -> Time {
        Time { seconds, finished: false }
    }

    #[test]
    fn noise_and_time_limits_win_no_race() {
        assert_eq!(race((done(1.0), done(2.0))), Trial::For);
        assert_eq!(race((done(2.0), done(1.0))), Trial::Against);
        assert_eq!(race((done(1.0), done(1.05))), Trial::Open);
        assert_eq!(race((done(1.0), stopped(2.0))), Trial::For);
        assert_eq!(race((stopped(1.0), done(2.0))), Trial::Open);
    }

    #[test]
    fn a_summary_is_judged_with_its_tail() {
        let verdict = |ours: [Time; 5], summary| {
            let pairs: Vec<_> = ours.into_iter().zip([9.0, 11.0, 10.0, 12.0, 8.0].map(done)).collect();
            compare_summaries(&pairs, summary).verdict
        };
        let quick = [0.5, 0.6, 0.4, 0.55, 0.45];
        assert_eq!([mean, deviation].map(|summary| verdict(quick.map(done), summary)), [Holds; 2]);
        assert_eq!([mean, deviation].map(|summary| verdict(quick.map(|t| done(1e3 * t)), summary)), [DoesNotHold; 2]);
        assert_eq!(verdict([0.4, 0.5, 2.6, 32.9, 0.3].map(done), mean), Inconclusive);
        assert_eq!(verdict(quick.map(stopped), mean), Inconclusive);
        assert_eq!(compare_summaries(&[(done(1.0), done(9.0)), (done(1.0), done(9.1))], mean).verdict, Inconclusive);
        assert_eq!(compare_summaries(&[], mean).verdict, NotTested);
    }
}
