//! The best value and the proven bound of a solve, against time.

use super::chart::{Figure, Ink, Mark, Panel, Point};
use qfrac::{Progress, Solution};
use std::sync::{Arc, Mutex, PoisonError};

/// A value whose distance from the last is over this multiple of the median distance would flatten all others.
const OUTLYING: f64 = 20.0;

/// The reports of a running solve in which something has changed.
#[derive(Default)]
pub struct History(Arc<Mutex<Vec<Progress>>>);

impl History {
    /// The callback that records them.
    pub fn recorder(&self) -> impl Fn(&Progress) + Send + Sync + use<> {
        let shared = Arc::clone(&self.0);
        move |progress| {
            let mut reports = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if reports.last().is_none_or(|last| (last.objective, last.bound) != (progress.objective, progress.bound)) {
                reports.push(*progress);
            }
        }
    }

    pub fn figure(&self, solution: &Solution) -> Figure {
        let recorded = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A paper's method keeps every one of its steps.
        let reports = if solution.trace.is_empty() { &recorded[..] } else { &solution.trace[..] };
        let mut states: Vec<_> = reports.iter().map(|state| (state.seconds, state.objective, state.bound)).collect();
        states.push((solution.seconds, solution.objective, solution.bound));

        let best: Vec<_> = states.iter().filter_map(|&(time, objective, _)| Some((time, objective?))).collect();
        let bound: Vec<_> = states.iter().filter_map(|&(time, _, bound)| Some((time, bound?))).collect();
        let gaps =
            states.iter().filter_map(|&(time, objective, bound)| Some((time, (objective? - bound?).abs().log10())));
        let gaps: Vec<_> = gaps.filter(|gap| gap.1.is_finite()).collect();

        let values = with_steps(Panel::new("Bounds", "seconds", "objective"), "best value", Ink::Main, settled(&best));
        let values = with_steps(values, "proven bound", Ink::Accent, settled(&bound));
        let gap = with_steps(Panel::new("Gap", "seconds", "log10 of the gap"), "", Ink::Main, &gaps);
        Figure::new(solution, "objective", [values, gap])
    }
}

/// The points from the first that is not outlying. The gap's panel shows the earlier ones.
fn settled(points: &[Point]) -> &[Point] {
    let distance = |point: &Point| points.last().map_or(0.0, |last| (point.1 - last.1).abs());
    let reach = points.get(points.len() / 2).map(|middle| OUTLYING * distance(middle)).filter(|&reach| reach > 0.0);
    &points[points.iter().position(|point| reach.is_none_or(|reach| distance(point) <= reach)).unwrap_or(0)..]
}

/// Each value holds until the next. The last is marked, and time starts at zero.
fn with_steps(panel: Panel, label: &str, ink: Ink, points: &[Point]) -> Panel {
    let corners = points.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]).chain(points.last().copied());
    // One point makes no line, but the axis reaches it.
    let panel = panel.with("", Mark::Line, ink, points.first().map(|first| (0.0, first.1)));
    panel.with(label, Mark::Line, ink, corners).with("", Mark::Dots, ink, points.last().copied())
}
