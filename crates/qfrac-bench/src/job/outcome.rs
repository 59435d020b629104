//! What a job gives back.

use qfrac::{Solution, Status};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How a job ended: with a solver's status, or without one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    /// It panicked or returned an error.
    #[default]
    Failed,
    /// Its answer did not pass the recheck.
    Rejected,
    /// A signal from outside ended it.
    Killed,
    /// The peer is not installed, or its licence is too small.
    NotRun,
    /// The method's own status.
    #[serde(untagged)]
    Solver(Status),
}

impl Ending {
    /// Whether running the job again would tell nothing new.
    pub fn is_final(self) -> bool {
        !matches!(self, Self::Killed | Self::NotRun)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Failed => "failed",
            Self::Rejected => "rejected",
            Self::Killed => "killed",
            Self::NotRun => "not run",
            Self::Solver(status) => status.name(),
        })
    }
}

/// The measured part of a row. `docs/reproduction.md` describes each field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Outcome {
    pub status: Ending,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub estimate: Option<f64>,
    pub nodes: Option<u64>,
    pub seconds: Option<f64>,
    pub peak_bytes: Option<u64>,
    pub violation: Option<f64>,
    pub verified: Option<bool>,
    pub verify_seconds: Option<f64>,
    pub convex: Option<bool>,
    pub path: Option<String>,
    pub message: Option<String>,
    pub x: Option<Vec<f64>>,
    pub trace_objective: Option<Vec<Option<f64>>>,
    pub trace_bound: Option<Vec<Option<f64>>>,
}

impl Outcome {
    /// An outcome with no answer, and why.
    pub fn without_answer(status: Ending, message: impl Into<String>) -> Self {
        Self { status, message: Some(message.into()), ..Self::default() }
    }

    /// Whether the method came to its own end with an answer.
    pub fn finished(&self) -> bool {
        matches!(self.status, Ending::Solver(Status::Optimal | Status::Feasible))
    }

    /// Whether the method claims the optimum, and the recheck agreed.
    pub fn is_optimal(&self) -> bool {
        self.status == Ending::Solver(Status::Optimal)
    }
}

impl From<&Solution> for Outcome {
    fn from(solution: &Solution) -> Self {
        let trace = |pick: fn(&qfrac::Progress) -> Option<f64>| {
            (!solution.trace.is_empty()).then(|| solution.trace.iter().map(pick).collect())
        };
        Self {
            status: Ending::Solver(solution.status),
            objective: solution.objective,
            bound: solution.bound,
            nodes: Some(solution.nodes),
            seconds: Some(solution.seconds),
            path: Some(solution.method.clone()),
            x: solution.x.as_ref().map(|x| x.to_vec()),
            trace_objective: trace(|step| step.objective),
            trace_bound: trace(|step| step.bound),
            ..Self::default()
        }
    }
}
