//! Options that several subcommands share.

use crate::output::{SolverLog, log};
use clap::Args;
use qfrac::{Progress, Settings};
use signal_hook::consts::SIGTERM;
use signal_hook::flag;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// The shell's exit codes for a process ended by Ctrl-C and by SIGTERM.
const KILLED: i32 = 130;
const TERMINATED: i32 = 143;

/// Set by the first Ctrl-C or SIGTERM. A second one ends the process.
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let interrupted = Arc::new(AtomicBool::new(false));
    let shared = Arc::clone(&interrupted);
    let on_ctrl_c = ctrlc::set_handler(move || {
        if shared.swap(true, Ordering::Relaxed) {
            std::process::exit(KILLED);
        }
    });
    // ctrlc's own handling of SIGTERM would take SIGHUP too, and so undo `nohup`.
    // These run in order, so the first signal finds the flag still clear.
    let on_sigterm = flag::register_conditional_shutdown(SIGTERM, TERMINATED, Arc::clone(&interrupted))
        .and_then(|_| flag::register(SIGTERM, Arc::clone(&interrupted)));
    if on_ctrl_c.is_err() || on_sigterm.is_err() {
        log("Warning: no signal handler could be set, so Ctrl-C or SIGTERM will end the run with no result.");
    }
    interrupted
});

#[derive(Args)]
pub struct Limits {
    /// Stop after this many seconds, with the best result so far
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Memory for open nodes and dense matrices, in MiB
    #[arg(long, value_name = "MIB", default_value_t = Settings::default().memory_limit >> 20)]
    memory_limit: usize,
    /// Print no solver log
    #[arg(long, short)]
    quiet: bool,
}

#[derive(Args)]
pub struct SolverOptions {
    /// Optimal means within this fraction of the objective
    #[arg(long, value_name = "GAP", default_value_t = Settings::default().rel_gap, allow_negative_numbers = true)]
    rel_gap: f64,
    /// ... or within this distance of it
    #[arg(long, value_name = "GAP", default_value_t = Settings::default().abs_gap, allow_negative_numbers = true)]
    abs_gap: f64,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Threads of the tree search; one gives repeatable results
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    #[command(flatten)]
    pub limits: Limits,
}

impl Limits {
    /// Settings with these limits, the solver log, and Ctrl-C or SIGTERM as cancellation.
    pub fn settings(&self) -> Settings {
        self.watched(|_| ())
    }

    fn watched(&self, watch: impl Fn(&Progress) + Send + Sync + 'static) -> Settings {
        let log = (!self.quiet).then(SolverLog::default);
        self.stoppable(log, watch).memory_limit(self.memory_limit.saturating_mul(1 << 20))
    }

    /// Settings for the solves that come before the main one: the time limit and cancellation, and no log.
    pub fn preliminary(&self) -> Settings {
        self.stoppable(None, |_| ())
    }

    fn stoppable(&self, log: Option<SolverLog>, watch: impl Fn(&Progress) + Send + Sync + 'static) -> Settings {
        let interrupted = Arc::clone(&INTERRUPTED);
        let mut settings = Settings::default();
        settings.time_limit = self.time_limit;
        settings.on_progress(move |progress| {
            watch(progress);
            log.iter().for_each(|log| log.show(progress));
            if interrupted.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }
}

impl SolverOptions {
    pub fn settings(&self) -> Settings {
        self.watched(|_| ())
    }

    /// The same, where `watch` also sees the progress.
    pub fn watched(&self, watch: impl Fn(&Progress) + Send + Sync + 'static) -> Settings {
        let mut settings = self.limits.watched(watch).rel_gap(self.rel_gap).abs_gap(self.abs_gap).threads(self.threads);
        settings.node_limit = self.node_limit;
        settings
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("expected a number of seconds, at least 0".into()),
    }
}
