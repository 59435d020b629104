//! One method on one instance, and how it is measured. All of this folder is part of the code version.

mod file;
mod fmincon;
mod instance;
mod measure;
mod outcome;
mod peer;
mod process;
mod recheck;
mod solver;
mod stand_in;

pub use file::{Expected, Location, ProblemFile};
pub use instance::Instance;
pub use outcome::{Ending, Outcome};
pub use process::{CHECKS_TOO_LONG, serve, supervise};
pub use recheck::OUTSIDE_TOLERANCE;
pub use solver::Solver;

use serde::{Deserialize, Serialize};
use std::fmt;

/// Characters of a job's name in its key, which keeps a problem file's long name within a file system's limit.
const LONGEST_NAME: usize = 100;

/// Everything that decides a row, apart from the code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// The problem.
    #[serde(flatten)]
    pub instance: Instance,
    /// The name of a [`Solver`].
    pub method: String,
    /// Threads given to the method.
    pub threads: usize,
    /// In seconds.
    pub time_limit: f64,
    /// The absolute gap at which a point is optimal.
    pub abs_gap: f64,
    /// The relative gap at which a point is optimal.
    pub rel_gap: f64,
    /// A run shorter than this many seconds counts as a warm-up, and is timed again.
    pub repeat_under: f64,
}

impl Job {
    /// A file name that differs between jobs.
    pub fn key(&self) -> String {
        let json = serde_json::to_vec(self).expect("a job has only numbers and text");
        let name: String = self.to_string().replace('/', "-").chars().take(LONGEST_NAME).collect();
        format!("{name}-{:016x}", xxhash_rust::xxh3::xxh3_64(&json))
    }

    /// The distance allowed between `value` and its bound.
    pub fn allowed_gap(&self, value: f64) -> f64 {
        self.abs_gap.max(self.rel_gap * value.abs())
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.instance, self.method)?;
        if self.threads > 1 { write!(f, "_threads{}", self.threads) } else { Ok(()) }
    }
}
