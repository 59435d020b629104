//! Attempts on one problem, in one frame after another, until the ledger has an answer.
//!
//! Most problems have a single frame and take a single attempt. Where presolve changes the problem, the plain
//! problem waits behind it; and an attempt that runs out of precision suggests frames around the point where it stuck.

use super::boxes::{Rank, Rival};
use super::certify::{Basis, Ledger};
use super::context::Search;
use super::dense::{self, Ending};
use super::paths::convex::{self, Convex};
use super::presolve::{Frame, Presolved, scales_at, variable_scales};
use crate::{Certificate, Status};
use ndarray::Array1;
use qfrac_verify::rules::MAX_EXACT_VARIABLES;
use std::cell::LazyCell;
use std::collections::VecDeque;

/// While frames compete, each gets this many nodes at first, and this many times as many at each further turn.
const FIRST_NODES: u64 = 20;
const GROWTH: u64 = 10;
/// With no box to give them, the scales of so few variables are worth a second guess from the best point.
const FEW_VARIABLES: usize = 16;
/// Up to this many variables, a convex problem whose sparse proof failed is worth the dense form.
const MAX_DENSE_RETRY: usize = 500;
/// Beside an entry of this many scales, doubles hold nothing of the data.
const LOST: f64 = 1e20;
/// No more frames than this are tried.
const MAX_FRAMES: usize = 6;

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// This many nodes of the first frame. With none, only the proofs that need no lifted bound.
    Nodes(u64),
    /// Until there is an answer or a limit.
    Whole,
}

pub fn solve(ledger: &mut Ledger<'_>, effort: Effort) {
    solve_beside(ledger, effort, &mut Rival::none());
}

/// The same, while the search over boxes takes a turn after each round of the frames.
pub fn solve_beside(ledger: &mut Ledger<'_>, effort: Effort, rival: &mut Rival) {
    let (mut rival_turn, mut may_yield) = (FIRST_NODES, rival.may_step_in(ledger));
    let mut queue = VecDeque::from([(Frame::Simplified, FIRST_NODES)]);
    let mut tried = vec![Frame::Simplified];
    while let Some((frame, turn)) = queue.pop_front() {
        let presolved = Presolved::new(ledger.problem, &frame);
        let mut suggested = Vec::new();
        if frame == Frame::Simplified && !presolved.is_plain() && !tried.contains(&Frame::Plain) {
            suggested.push(Frame::Plain);
        }
        let may_be_misjudged = turn == FIRST_NODES && !presolved.is_boxed && ledger.problem.n() <= FEW_VARIABLES;
        let is_alone = queue.is_empty() && suggested.is_empty() && !may_be_misjudged && rival.rank < Rank::Second;
        let nodes = match effort {
            Effort::Nodes(nodes) => nodes,
            Effort::Whole if is_alone => u64::MAX,
            Effort::Whole => turn,
        };
        let yields = std::mem::take(&mut may_yield);
        let (status, stuck_at) = attempt(ledger, &presolved, nodes, yields);
        if status == Status::NodeLimit && yields && rival.rank == Rank::Last {
            rival.step_in(ledger);
        } else if status == Status::NodeLimit && turn >= rival_turn {
            rival.take_turns(ledger, Rank::Second);
            rival_turn = turn.saturating_mul(GROWTH);
        }
        if ledger.is_over() || effort != Effort::Whole || has_run_off(ledger) {
            return;
        }

        let point = stuck_at.or(ledger.store.best().map(|best| best.x));
        if !matches!(status, Status::MemoryLimit | Status::NodeLimit) {
            suggested.splice(0..0, refinements(&presolved, point));
        } else if may_be_misjudged && frame == Frame::Simplified {
            suggested.splice(0..0, point.map(|x| Frame::Sized(x.abs())));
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

/// Whether the objective has no bound so far, and its best point lies where no frame could resolve it.
fn has_run_off(ledger: &Ledger<'_>) -> bool {
    let (problem, Some(best)) = (ledger.problem, ledger.store.best()) else { return false };
    let scales = LazyCell::new(|| variable_scales(problem));
    let is_lost = |(j, &x): (usize, &f64)| {
        let bound = if x > 0.0 { problem.upper()[j] } else { problem.lower()[j] };
        bound.is_infinite() && x.abs() > LOST && x.abs() > LOST * scales[j]
    };
    ledger.bound().is_infinite() && best.x.iter().enumerate().any(is_lost)
}

/// The status at which an attempt ended, and where it got stuck.
type Stop = (Status, Option<Array1<f64>>);

/// A convex problem gets its sparse and its dense proof, the quicker first, and then at most the lifted bound's root.
fn attempt(ledger: &mut Ledger<'_>, presolved: &Presolved<'_>, nodes: u64, yields: bool) -> Stop {
    let Some(convex) = convex::recognise(&presolved.problem, ledger.monitor) else {
        return densely(ledger, presolved, nodes, Search::within(nodes, yields));
    };
    let mut stop = (Status::NumericalLimit, None);
    if !convex.is_faster_sparse() {
        stop = densely(ledger, presolved, nodes, Search::Never);
    }
    if !ledger.is_over() {
        sparsely(ledger, presolved, &convex);
    }
    if ledger.is_over() {
        return stop;
    }
    if !convex.is_certain() {
        let is_new = nodes > 0 || convex.is_faster_sparse();
        return if is_new { densely(ledger, presolved, nodes, Search::within(nodes, yields)) } else { stop };
    }
    match ledger.problem.n() <= MAX_DENSE_RETRY {
        true => (Status::NumericalLimit, densely(ledger, presolved, 1, Search::Patient).1),
        false => stop,
    }
}

fn sparsely(ledger: &mut Ledger<'_>, presolved: &Presolved<'_>, convex: &Convex<'_>) {
    ledger.nodes += u64::from(ledger.nodes_left() > 0);
    let (gap, monitor) = (ledger.settings.gap(), ledger.monitor);
    // A singular covariance has dozens of flat directions. They cost rationals seconds, and the lifted root nothing.
    let basis = if convex.is_sharpe() { Basis::Candidate } else { Basis::Unproven };
    convex.solve(gap, monitor, &mut |claim| {
        let claim = with_points_placed(ledger, presolved, presolved.restore(claim));
        let method = match claim.status {
            Status::Infeasible => "farkas",
            Status::Unbounded => "ray",
            Status::IllPosed => "denominator-sign",
            _ => convex.name(),
        };
        ledger.consider(claim, method, basis)
    });
}

/// The point of an optimum goes to the store. That of a ray or a zero is made feasible, and stays in its claim.
fn with_points_placed(ledger: &mut Ledger<'_>, presolved: &Presolved<'_>, mut claim: Certificate) -> Certificate {
    if matches!(claim.status, Status::Unbounded | Status::IllPosed) {
        for x in claim.x.iter_mut().chain(&mut claim.opposite) {
            ledger.store.feasible(&x.clone().into(), &presolved.units).inspect(|feasible| *x = feasible.to_vec());
        }
    } else if let Some(x) = claim.x.take() {
        ledger.store.offer(&x.into(), &presolved.units);
        ledger.runaway = claim.ray.take().map(Array1::from).or(ledger.runaway.take());
    }
    claim
}

fn densely(ledger: &mut Ledger<'_>, presolved: &Presolved<'_>, nodes: u64, search: Search) -> Stop {
    // A definite form of the problem's own data needs no second look, but where rationals may help it is cheap.
    let is_awkward = !presolved.is_boxed || presolved.scales.iter().any(|&scale| scale != presolved.scales[0]);
    let is_checked = !presolved.is_plain() || (is_awkward && ledger.problem.n() <= MAX_EXACT_VARIABLES);
    let allowance = ledger.allowance(nodes, search, is_checked);
    let Ending { claim, method, nodes, cause, stuck_at, runaway, is_definite, has_tolerant_sign } =
        *dense::attempt(ledger, presolved, allowance);
    let status = claim.status;
    ledger.nodes += nodes;
    ledger.has_tolerant_sign |= has_tolerant_sign;
    ledger.runaway = runaway.or(ledger.runaway.take());
    let basis = if allowance.is_checked || !is_definite { Basis::Unproven } else { Basis::Factored };
    if !ledger.consider(claim, method, basis) {
        ledger.give_up(status, cause, method);
    }
    (status, stuck_at)
}

/// Precision often runs out only because the data hid where the optimum lies, or the variables' true sizes.
fn refinements(presolved: &Presolved<'_>, point: Option<Array1<f64>>) -> Vec<Frame> {
    let problem = presolved.original;
    let nearest_corner = Array1::from_shape_fn(problem.n(), |j| problem.lower()[j].max(-problem.upper()[j]).max(0.0));
    // Where a bound that was dropped as huge stops the point, its size is the problem's.
    let needs_bounds = point.as_ref().is_some_and(|x| presolved.reaches_dropped_bound(x));
    let scales = if presolved.is_plain() { presolved.units.clone() } else { variable_scales(problem) };
    let rescaled =
        point.iter().chain([&nearest_corner]).filter_map(|x| scales_at(x, &scales, needs_bounds)).map(Frame::Scaled);
    let mut frames: Vec<_> = rescaled.collect();
    frames.splice(if needs_bounds { frames.len()..frames.len() } else { 0..0 }, point.map(Frame::Around));
    frames
}
