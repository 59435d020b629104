//! The work folder: `EXPERIMENT/CODE_VERSION/JOB.json`, one file for each finished job.

use crate::{atomic, job::Job, row::Row};
use anyhow::Result;
use std::fs;
use std::path::{Path, PathBuf};

/// One experiment's saved jobs.
pub struct Store(PathBuf);

impl Store {
    pub fn new(work: &Path, experiment: &str) -> Self {
        Self(work.join(experiment))
    }

    fn path(&self, version: &str, job: &Job) -> PathBuf {
        self.0.join(version).join(job.key() + ".json")
    }

    pub fn save(&self, row: &Row) -> Result<()> {
        atomic::write(&self.path(&row.provenance.code_version, &row.job), serde_json::to_vec(row)?)
    }

    /// The saved row. A damaged file counts as a job not done, with a warning.
    pub fn load(&self, version: &str, job: &Job) -> Option<Row> {
        let path = self.path(version, job);
        let bytes = fs::read(&path).ok()?;
        let row = serde_json::from_slice(&bytes).map_err(Into::into).and_then(Row::from_json);
        let row = row.inspect_err(|why| eprintln!("ignoring {}: {why:#}", path.display())).ok()?;
        (row.job == *job && row.provenance.code_version == version).then_some(row)
    }

    /// The code versions that have a folder here, the latest written first.
    pub fn versions(&self) -> Vec<String> {
        let folders = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let mut dated: Vec<_> = folders
            .filter_map(|f| Some((f.metadata().ok()?.modified().ok()?, f.file_name().into_string().ok()?)))
            .collect();
        dated.sort();
        dated.into_iter().rev().map(|(_, version)| version).collect()
    }
}
