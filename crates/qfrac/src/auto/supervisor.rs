//! Keeps the time limit, and hears a cancellation, where a single factorisation takes many seconds.
//!
//! A factorisation cannot be interrupted. So a large problem is solved on a thread of its own, and the caller waits
//! only a little past the limit. A thread that is left behind ends when its factorisation does.

use super::certify::Ledger;
use super::store::Best;
use crate::{Problem, Progress, Settings, Solution};
use qfrac_model::Monitor;
use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// Below this many operations in a dense Newton step, no step takes as long as a second.
const LARGE: f64 = 2e9;
/// A pass over a dense form takes as long as this many rows do in a matrix product.
const ROWS_PER_FORM: usize = 30;
/// After the stop, the thread has this long to hand in its bound, or this share of the time used if that is more.
const GRACE: f64 = 0.5;
const GRACE_SHARE: f64 = 0.05;
/// A cancellation has at most this long to take effect.
const MOST_GRACE: f64 = 3.0;
const POLL: Duration = Duration::from_millis(20);
/// The stack that a main thread has.
const STACK_BYTES: usize = 8 << 20;

type Solver = fn(&Problem, &Settings, &Monitor, Best) -> Solution;

/// Runs `solve`, under supervision if the problem is large and something can stop it.
pub fn run(solve: Solver, problem: &Problem, settings: &Settings, monitor: &Monitor) -> Solution {
    let rows = problem.equalities().b.len() + problem.inequalities().b.len();
    let rows = rows + problem.cones().iter().map(|cone| cone.b.len()).sum::<usize>();
    let forms = problem.ratios().len() + problem.quadratic_sides().len() + problem.cones().len();
    let is_large = (problem.n() as f64).powi(2) * (problem.n() + rows + ROWS_PER_FORM * forms) as f64 >= LARGE;
    let supervised = (is_large && settings.can_be_stopped() && monitor.stop().is_none())
        .then(|| supervise(solve, problem, settings, monitor));
    supervised.flatten().unwrap_or_else(|| solve(problem, settings, monitor, Best::default()))
}

/// `None` if no thread can be started.
fn supervise(solve: Solver, problem: &Problem, settings: &Settings, monitor: &Monitor) -> Option<Solution> {
    // The thread's latest progress, and whether it must stop. It never calls the user's callback itself.
    let shared = Arc::new(Mutex::new((Progress::default(), false)));
    let (best, (sender, receiver), inbox) = (Best::default(), channel(), shared.clone());
    let relay = move |progress: &Progress| {
        let mut inbox = inbox.lock().unwrap_or_else(PoisonError::into_inner);
        inbox.0 = *progress;
        if inbox.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let own = (problem.clone(), settings.clone().on_progress(|_| ControlFlow::Continue(())), best.clone());
    let own_monitor = Monitor::new(problem.sense(), monitor.remaining(), Some(Arc::new(relay)));
    let work = move || sender.send(solve(&own.0, &own.1, &own_monitor, own.2)).is_ok();
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).ok()?;

    let (sense, mut deadline) = (problem.sense().sign(), f64::INFINITY);
    while monitor.seconds() < deadline {
        let progress = shared.lock().unwrap_or_else(PoisonError::into_inner).0;
        let signed = |value: Option<f64>| value.map_or(f64::NAN, |value| sense * value);
        monitor.record(progress.nodes, signed(progress.objective), signed(progress.bound));
        if let Some(limit) = monitor.stop() {
            deadline = deadline.min(monitor.seconds() + (GRACE_SHARE * monitor.seconds()).clamp(GRACE, MOST_GRACE));
            // The thread has its own clock.
            shared.lock().unwrap_or_else(PoisonError::into_inner).1 = limit == crate::Status::Interrupted;
        }
        match receiver.recv_timeout(POLL) {
            Ok(solution) => return Some(solution),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(thread.join().err()?),
        }
    }
    let mut ledger = Ledger::new(problem, settings, monitor, best);
    ledger.nodes = shared.lock().unwrap_or_else(PoisonError::into_inner).0.nodes;
    Some(ledger.into_solution())
}
