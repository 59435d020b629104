//! Limits and progress reports, shared by every method.

use crate::{Sense, Status};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The callback is called at most this often, apart from the first time.
const REPORT_INTERVAL: Duration = Duration::from_millis(50);

/// When a value and a bound count as equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    /// The absolute gap.
    pub absolute: f64,
    /// The gap relative to the value.
    pub relative: f64,
}

impl Gap {
    /// The distance allowed between `value` and its bound.
    pub fn allowed(self, value: f64) -> f64 {
        self.absolute.max(self.relative * value.abs())
    }

    /// Whether the lower bound `bound` proves `value` to be the minimum.
    pub fn is_closed(self, value: f64, bound: f64) -> bool {
        value.is_finite() && value - bound <= self.allowed(value)
    }
}

/// The state of a running solve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Time since the start.
    pub seconds: f64,
    /// Nodes or iterations so far.
    pub nodes: u64,
    /// The best value so far.
    pub objective: Option<f64>,
    /// The proven bound so far.
    pub bound: Option<f64>,
}

/// Receives progress, and cancels the solve by returning `ControlFlow::Break`.
pub type Callback = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// The clock and the callback of one solve. Long loops call [`Monitor::stop`].
pub struct Monitor {
    start: Instant,
    time_limit: Option<Duration>,
    sense: Sense,
    callback: Option<Callback>,
    cancelled: AtomicBool,
    /// The latest progress, and when the callback is next due.
    latest: Mutex<(Progress, Duration)>,
}

impl Monitor {
    /// Starts the clock.
    pub fn new(sense: Sense, time_limit: Option<Duration>, callback: Option<Callback>) -> Self {
        Self { start: Instant::now(), time_limit, sense, callback, cancelled: false.into(), latest: Mutex::default() }
    }

    /// A monitor that never stops anything.
    pub fn unlimited() -> Self {
        Self::new(Sense::Min, None, None)
    }

    /// Seconds since the start.
    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// The time left, if there is a limit.
    pub fn remaining(&self) -> Option<Duration> {
        self.time_limit.map(|limit| limit.saturating_sub(self.start.elapsed()))
    }

    /// Records progress, given as for a minimisation, and returns it in the problem's own sense.
    pub fn record(&self, nodes: u64, value: f64, bound: f64) -> Progress {
        let signed = |v: f64| v.is_finite().then(|| self.sense.sign() * v);
        let progress = Progress { seconds: self.seconds(), nodes, objective: signed(value), bound: signed(bound) };
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).0 = progress;
        progress
    }

    /// Why the solve must stop now, if it must. Calls the callback when that is due.
    pub fn stop(&self) -> Option<Status> {
        let elapsed = self.start.elapsed();
        if let Some(callback) = &self.callback
            && let Ok(mut latest) = self.latest.try_lock()
            && elapsed >= latest.1
        {
            latest.1 = elapsed + REPORT_INTERVAL;
            latest.0.seconds = elapsed.as_secs_f64();
            if callback(&latest.0).is_break() {
                self.cancelled.store(true, Ordering::Relaxed);
            }
        }
        if self.cancelled.load(Ordering::Relaxed) {
            return Some(Status::Interrupted);
        }
        self.time_limit.filter(|&limit| elapsed >= limit).map(|_| Status::TimeLimit)
    }
}
