//! A problem that is read from a file, and what is known of its answer.

use anyhow::{Context, Result, ensure};
use qfrac::{Problem, Sense, Status};
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};

/// The columns of a row that describe its problem file. None holds the problem's data, or where the file lies.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProblemFile {
    /// The name of the file's folder.
    pub set: String,
    /// The file's name without its extension.
    #[serde(rename = "file")]
    pub name: String,
    /// A hash of the contents, so that a changed file is another job.
    pub digest: String,
    /// The direction of optimisation, without which a bound cannot be judged.
    pub sense: Sense,
    /// The reference answer.
    #[serde(flatten)]
    pub expected: Expected,
    /// Where the file lies during this run.
    #[serde(skip)]
    pub location: Location,
}

/// A reference answer, as far as there is one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Expected {
    /// The true status.
    #[serde(rename = "expected_status")]
    pub status: Option<Status>,
    /// The optimum is at least this.
    #[serde(rename = "expected_low")]
    pub low: Option<f64>,
    /// The optimum is at most this.
    #[serde(rename = "expected_high")]
    pub high: Option<f64>,
}

/// A path that takes no part in comparisons: a file that has moved is the same problem.
#[derive(Clone, Debug, Default)]
pub struct Location(pub PathBuf);

impl PartialEq for Location {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl ProblemFile {
    /// Reads the file at an absolute path.
    pub fn open(path: &Path) -> Result<(Self, Problem)> {
        let bytes = fs::read(path)?;
        let problem = Problem::from_json(&bytes)?;
        let text = |name: Option<&std::ffi::OsStr>| name.unwrap_or_default().to_string_lossy().into_owned();
        let file = Self {
            set: text(path.parent().and_then(Path::file_name)),
            name: text(path.file_stem()),
            digest: digest(&bytes),
            sense: problem.sense(),
            expected: Expected::default(),
            location: Location(path.into()),
        };
        Ok((file, problem))
    }

    /// Reads the problem again. An error may end up in a row, so it names no path.
    pub fn problem(&self) -> Result<Problem> {
        let bytes = fs::read(&self.location.0).with_context(|| format!("cannot read {}", self.label()))?;
        ensure!(digest(&bytes) == self.digest, "{} has changed since the run began", self.label());
        Ok(Problem::from_json(&bytes)?)
    }

    /// `SET/NAME`.
    pub fn label(&self) -> String {
        format!("{}/{}", self.set, self.name)
    }
}

fn digest(bytes: &[u8]) -> String {
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(bytes))
}
