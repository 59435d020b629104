//! Running a solve with the interpreter released, while still hearing Ctrl-C.

use crate::{InputError, raise};
use pyo3::prelude::*;
use qfrac::{Progress, Settings};
use std::ops::ControlFlow;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// How often the waiting thread looks for signals.
const POLL: Duration = Duration::from_millis(50);
/// The solver gets the stack that it would have on a main thread.
const STACK_BYTES: usize = 8 << 20;

/// The keywords that every solve takes. `None` keeps the default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    rel_gap: Option<f64>,
    abs_gap: Option<f64>,
    time_limit: Option<f64>,
    node_limit: Option<u64>,
    memory_limit: Option<usize>,
    threads: Option<usize>,
    callback: Option<Py<PyAny>>,
}

impl Options {
    fn apply(&self, mut settings: Settings) -> PyResult<Settings> {
        settings.rel_gap = self.rel_gap.unwrap_or(settings.rel_gap);
        settings.abs_gap = self.abs_gap.unwrap_or(settings.abs_gap);
        settings.node_limit = self.node_limit;
        settings.memory_limit = self.memory_limit.map_or(settings.memory_limit, |mib| mib.saturating_mul(1 << 20));
        settings.threads = self.threads.unwrap_or(settings.threads);
        match self.time_limit {
            Some(seconds) if seconds >= 0.0 => {
                Ok(settings.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
            }
            Some(seconds) => Err(InputError::new_err(format!("time_limit: is {seconds}, but must be at least 0"))),
            None => Ok(settings),
        }
    }

    /// Runs `work` on another thread, since Python handles signals only on its main one.
    /// An exception from a signal handler or from the callback stops the solve, and is then raised.
    pub fn run<T: Send>(
        self,
        py: Python<'_>,
        defaults: Settings,
        work: impl FnOnce(&Settings) -> Result<T, qfrac::Error> + Send,
    ) -> PyResult<T> {
        let exception = Arc::new(OnceLock::new());
        let settings = self.apply(defaults)?.on_progress(watcher(self.callback, exception.clone()));
        let outcome = py.detach(|| {
            std::thread::scope(|scope| {
                let (running, finished) = channel::<()>();
                let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                    let _running = running;
                    work(&settings)
                })?;
                while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                        let _ = exception.set(error);
                    }
                }
                std::io::Result::Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })
        })?;
        match exception.get() {
            Some(error) => Err(error.clone_ref(py)),
            None => outcome.map_err(raise),
        }
    }
}

/// Runs `work`, which cannot be stopped, on another thread. An exception from a signal handler is raised at once,
/// and the thread is left to end by itself.
pub fn run_or_abandon<T: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> T + Send + 'static) -> PyResult<T> {
    py.detach(|| {
        let (running, finished) = channel::<()>();
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| {
            let _running = running;
            work()
        })?;
        while finished.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
            Python::try_attach(|py| py.check_signals()).transpose()?;
        }
        Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn watcher(callback: Option<Py<PyAny>>, exception: Arc<OnceLock<PyErr>>) -> impl Fn(&Progress) -> ControlFlow<()> {
    move |&Progress { seconds, nodes, objective, bound, .. }| {
        let ask = |callback: &Py<PyAny>| {
            let answer = Python::try_attach(|py| callback.call1(py, (seconds, nodes, objective, bound))?.is_truthy(py));
            answer.unwrap_or(Ok(true)).unwrap_or_else(|error| {
                let _ = exception.set(error);
                true
            })
        };
        let stops = exception.get().is_some() || callback.as_ref().is_some_and(ask);
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
