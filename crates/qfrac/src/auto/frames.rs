//! Attempts on one problem, in one frame after another, until the ledger has an answer.
//!
//! Most problems have a single frame and take a single attempt. Where presolve changes the problem, the plain
//! problem waits behind it; and an attempt that runs out of precision suggests frames around the point where it stuck.

use super::certify::{Basis, Ledger};
use super::dense::{self, Ending};
use super::presolve::{Frame, Presolved, scales_at};
use crate::Status;
use ndarray::Array1;
use qfrac_verify::rules::MAX_EXACT_VARIABLES;
use std::collections::VecDeque;

/// While frames compete, each gets this many nodes at first, and this many times as many at each further turn.
const FIRST_NODES: u64 = 100;
const GROWTH: u64 = 10;
/// No more frames than this are tried.
const MAX_FRAMES: usize = 6;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// The root of the first frame.
    Root,
    /// Until there is an answer or a limit.
    Whole,
}

pub fn solve(ledger: &mut Ledger<'_>, effort: Effort) {
    let mut queue = VecDeque::from([(Frame::Simplified, FIRST_NODES)]);
    let mut tried = vec![Frame::Simplified];
    while let Some((frame, turn)) = queue.pop_front() {
        let presolved = Presolved::new(ledger.problem, &frame);
        let mut suggested = Vec::new();
        if frame == Frame::Simplified && !presolved.is_plain() && !tried.contains(&Frame::Plain) {
            suggested.push(Frame::Plain);
        }
        let is_alone = queue.is_empty() && suggested.is_empty();
        let nodes = match effort {
            Effort::Root => 1,
            Effort::Whole if is_alone => u64::MAX,
            Effort::Whole => turn,
        };
        let (status, stuck_at) = attempt(ledger, &presolved, nodes);
        if ledger.is_over() || effort == Effort::Root {
            return;
        }

        let point = stuck_at.or(ledger.store.best().map(|best| best.x));
        if !matches!(status, Status::MemoryLimit | Status::NodeLimit) {
            suggested.splice(0..0, refinements(&presolved, point));
        }
        for frame in suggested {
            if tried.len() < MAX_FRAMES && !tried.contains(&frame) {
                tried.push(frame.clone());
                queue.push_back((frame, FIRST_NODES));
            }
        }
        if status == Status::NodeLimit {
            queue.push_back((frame, turn.saturating_mul(GROWTH)));
        }
    }
}

/// Returns the status at which the attempt ended, and where it got stuck.
fn attempt(ledger: &mut Ledger<'_>, presolved: &Presolved<'_>, nodes: u64) -> (Status, Option<Array1<f64>>) {
    let may_be_flat = !presolved.is_boxed && ledger.problem.n() <= MAX_EXACT_VARIABLES;
    let is_checked = may_be_flat || !presolved.is_plain() || presolved.scales.iter().any(|&scale| scale != presolved.scales[0]);
    let allowance = ledger.allowance(nodes, true, is_checked);
    let Ending { claim, method, nodes, cause, stuck_at, runaway } = *dense::attempt(ledger, presolved, allowance);
    let status = claim.status;
    ledger.nodes += nodes;
    ledger.runaway = runaway.or(ledger.runaway.take());
    if !ledger.consider(claim, method, if allowance.is_checked { Basis::Unproven } else { Basis::Factored }) {
        ledger.give_up(status, cause, method);
    }
    (status, stuck_at)
}

/// Precision often runs out only because the data hid where the optimum lies, or the variables' true sizes.
fn refinements(presolved: &Presolved<'_>, point: Option<Array1<f64>>) -> Vec<Frame> {
    let problem = presolved.original;
    let nearest_corner = Array1::from_shape_fn(problem.n(), |j| problem.lower()[j].max(-problem.upper()[j]).max(0.0));
    let rescaled = point.iter().chain([&nearest_corner]).filter_map(|x| scales_at(x, &presolved.units));
    let rescaled: Vec<_> = rescaled.filter(|_| presolved.is_plain()).map(Frame::Scaled).collect();
    point.map(Frame::Around).into_iter().chain(rescaled).collect()
}
