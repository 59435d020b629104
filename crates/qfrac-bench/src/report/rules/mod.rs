//! The rules that turn rows into verdicts. Each is tested on data for which it must refuse.
//!
//! A rule says "holds" or "does not hold" only where the data show it with 95% confidence, and timings only beyond
//! [`NOISE`]. `docs/reproduction.md` states each rule for the reader.

mod agreement;
mod counts;
mod speed;
mod trends;

pub use agreement::{agreement, agreement_of_counts, despite_fitting};
pub use counts::{Trial, every, more_than, most};
pub use speed::{faster, smaller_summary};
pub use trends::{Level, rising, steady};

use super::verdict::{Finding, Verdict};

/// Times within this factor of each other are not told apart: jobs that run side by side share caches and memory.
pub const NOISE: f64 = 1.1;

/// A claim about several named parts, each with its own finding. Parts without data are left out, and counted.
pub fn in_each(parts: impl IntoIterator<Item = (String, Finding)>) -> Finding {
    let (parts, untested): (Vec<_>, Vec<_>) =
        parts.into_iter().partition(|(_, part)| part.verdict != Verdict::NotTested);
    let count = |verdict| parts.iter().filter(|(_, part)| part.verdict == verdict).count();
    let verdict = match (count(Verdict::Holds), count(Verdict::DoesNotHold)) {
        _ if parts.is_empty() => return Finding::no_data(),
        (holds, _) if holds == parts.len() => Verdict::Holds,
        (_, 0) => Verdict::Inconclusive,
        (0, _) => Verdict::DoesNotHold,
        _ => Verdict::HoldsInPart,
    };
    let evidence: Vec<_> =
        parts.iter().map(|(name, part)| format!("{name}: {} ({})", part.evidence, part.verdict)).collect();
    let size = (!untested.is_empty()).then(|| format!("data for {} of {}", parts.len(), parts.len() + untested.len()));
    Finding { size, ..Finding::new(verdict, evidence.join("; ")) }
}

/// "Holds" if the claim is shown, "does not hold" if its opposite is, and otherwise "inconclusive".
fn decide(shown: bool, refuted: bool) -> Verdict {
    match (shown, refuted) {
        (true, false) => Verdict::Holds,
        (false, true) => Verdict::DoesNotHold,
        _ => Verdict::Inconclusive,
    }
}

#[cfg(test)]
mod tests {
    use super::{Finding, Verdict::*, in_each};

    #[test]
    fn one_part_cannot_carry_the_others() {
        let of = |verdicts: &[_]| in_each(verdicts.iter().map(|&v| (String::new(), Finding::new(v, "")))).verdict;
        assert_eq!(of(&[Holds, Holds, NotTested]), Holds);
        assert_eq!(of(&[Holds, Inconclusive]), Inconclusive);
        assert_eq!(of(&[Holds, DoesNotHold]), HoldsInPart);
        assert_eq!(of(&[Inconclusive, DoesNotHold]), DoesNotHold);
        assert_eq!(of(&[NotTested]), NotTested);
    }
}
