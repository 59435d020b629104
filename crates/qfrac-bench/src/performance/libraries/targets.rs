//! The targets on the public libraries, each with what was measured.

use super::{Entrant, GUROBI, OURS, QUICK_CHECK, SCIP, Set};
use crate::markdown::{BLANK, cells};
use crate::performance::{contest::times_faster, targets::verdict};

pub const HEADER: &str = "Set | Target | Measured | Verdict";

struct Target {
    set: &'static str,
    /// So many of so many problems are to be solved. A set of another size is held to the same share.
    solved: (usize, usize),
    /// A rival, and how many times faster qfrac should be.
    speed: Option<(Entrant, f64)>,
}

const TARGETS: [Target; 5] = [
    Target { set: "boxqp", solved: (48, 50), speed: Some((GUROBI, 5.0)) },
    Target { set: "globallib", solved: (45, 45), speed: Some((GUROBI, 1.0)) },
    Target { set: "minlplib-integer", solved: (40, 49), speed: None },
    Target { set: "minlplib-qcqp", solved: (40, 42), speed: Some((SCIP, 1.0)) },
    Target { set: "randqp", solved: (32, 32), speed: Some((GUROBI, 10.0)) },
];

type Measured = Option<(String, &'static str)>;

/// Every set is held to right answers and quick proofs; those in [`TARGETS`] also to a count, and most to a speed.
pub fn rows(set: &Set<'_>) -> Vec<Vec<String>> {
    let own = TARGETS.iter().filter(|target| target.set == set.name);
    let own = own.flat_map(|target| [Some(solved(set, target)), target.speed.map(|goal| speed(set, goal))]).flatten();
    let row = |(target, measured): (String, Measured)| {
        let (measured, verdict) = measured.unwrap_or((BLANK.into(), "not run"));
        cells![format!("`{}`", set.name), target, measured, verdict]
    };
    own.chain([answers(set), checks(set)]).map(row).collect()
}

fn solved(set: &Set<'_>, target: &Target) -> (String, Measured) {
    let count = set.cases.len();
    let needed = (count * target.solved.0).div_ceil(target.solved.1);
    let measured = set.record(OURS).map(|ours| (format!("**{}**", ours.solved), verdict(ours.solved >= needed)));
    (format!("{needed} of {count} solved"), measured)
}

fn speed(set: &Set<'_>, (rival, speed): (Entrant, f64)) -> (String, Measured) {
    let races = set.races(rival.method);
    let shared = races.len();
    let measured = set.ratio(rival.method).map(|ratio| {
        let text = format!("**{}**", times_faster(ratio));
        if shared < set.cases.len() {
            (format!("{text} on the {shared} that both ran"), "inconclusive")
        } else if races.iter().any(|(ours, theirs)| ours.job.time_limit != theirs.job.time_limit) {
            (format!("{text}, with unequal time limits"), "inconclusive")
        } else {
            (text, verdict(ratio >= speed))
        }
    });
    let factor = if speed > 1.0 { format!("{speed} times faster than") } else { "at least as fast as".into() };
    (format!("{factor} {}", rival.name), measured)
}

fn answers(set: &Set<'_>) -> (String, Measured) {
    let (checks, disputed) = (set.checks(), set.disputed());
    let measured = set.record(OURS).map(|ours| {
        let text =
            format!("{} wrong, {disputed} disputed, {} of {} verified", ours.wrong, checks.verified, checks.claims);
        let is_clean = ours.wrong == 0 && checks.verified == checks.claims;
        (text, if is_clean && (disputed > 0 || checks.claims == 0) { "inconclusive" } else { verdict(is_clean) })
    });
    ("no wrong answer, every certificate verified".into(), measured)
}

fn checks(set: &Set<'_>) -> (String, Measured) {
    let checks = set.checks();
    let measured = format!("{} of {} longer", checks.slow, checks.claims);
    let target = format!("no check longer than both its solve and {QUICK_CHECK} s");
    (target, (checks.claims > 0).then_some((measured, verdict(checks.slow == 0))))
}
