//! One line of a result table.

use crate::job::{Job, Outcome};
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use std::{fs, process::Command};

/// The version of the row format, in saved jobs and in Parquet files.
pub const ROW_FORMAT: u32 = 1;
/// A hash of the sources that can change a row.
pub const CODE_VERSION: &str = env!("QFRAC_CODE_VERSION");

/// A job, its outcome, and where it was measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// The name of the experiment's file.
    pub experiment: String,
    /// What was run.
    #[serde(flatten)]
    pub job: Job,
    /// What came of it.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Where it was run.
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl Row {
    /// Reads a row, refusing a format from the future.
    pub fn from_json(value: serde_json::Value) -> Result<Self> {
        let format = &value["format"];
        ensure!(*format == ROW_FORMAT, "the row format is {format}, but this program reads format {ROW_FORMAT}");
        let names_a_file = !value["file"].is_null();
        let row: Self = serde_json::from_value(value)?;
        // serde takes an optional group of columns for absent when one of them is malformed.
        ensure!(names_a_file == row.job.instance.file.is_some(), "the columns that describe the file are incomplete");
        Ok(row)
    }

    /// Whether the rows agree exactly, apart from times, memory and provenance.
    pub fn has_same_result(&self, other: &Self) -> bool {
        let result =
            |row: &Self| Outcome { seconds: None, verify_seconds: None, peak_bytes: None, ..row.outcome.clone() };
        self.job == other.job && result(self) == result(other)
    }
}

/// The code and the machine, as they were when the row was measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// See [`ROW_FORMAT`].
    pub format: u32,
    /// See [`CODE_VERSION`].
    pub code_version: String,
    /// The checkout's commit, with `-dirty` if the sources differ from it.
    pub commit: String,
    /// The processor's name.
    pub cpu: String,
    /// How many jobs ran at a time.
    pub workers: usize,
    /// The BLAS library's description of itself.
    pub blas: String,
}

impl Provenance {
    /// Describes this run.
    pub fn here(workers: usize) -> Self {
        let git = |arguments: &[&str]| output_of("git", &[&["-C", env!("CARGO_MANIFEST_DIR")], arguments].concat());
        let changes = git(&["status", "--porcelain", "--", "..", "../../Cargo.lock", "../../Cargo.toml"]);
        let mark = if changes.is_some_and(|changes| !changes.is_empty()) { "-dirty" } else { "" };
        let commit = git(&["rev-parse", "--short=12", "HEAD"]).map_or("unknown".into(), |commit| commit + mark);
        let cpu = cpu_name().or_else(|| output_of("sysctl", &["-n", "machdep.cpu.brand_string"]));
        Self {
            format: ROW_FORMAT,
            code_version: CODE_VERSION.into(),
            commit,
            cpu: cpu.unwrap_or_else(|| std::env::consts::ARCH.into()),
            workers,
            blas: qfrac_linalg::blas_description(),
        }
    }
}

fn cpu_name() -> Option<String> {
    let info = fs::read_to_string("/proc/cpuinfo").ok()?;
    Some(info.lines().find(|line| line.starts_with("model name"))?.split_once(':')?.1.trim().into())
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim().into())
}
