//! Gathers saved jobs into an experiment's result table.

use super::store::Store;
use crate::row::{CODE_VERSION, Row};
use crate::{experiment::Experiment, job::Ending, parquet};
use anyhow::{Result, ensure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// Missing jobs beyond this many are only counted.
const MAX_NAMED: usize = 50;

/// Writes each `out/NAME.parquet` with one row for each job, from the first work folder that has it.
///
/// Rows of another code version than this program's are taken only with `mix_versions`.
pub fn merge(experiments: &[Experiment], work: &[PathBuf], out: &Path, mix_versions: bool) -> Result<()> {
    let failures = experiments.iter().filter_map(|experiment| merge_one(experiment, work, out, mix_versions).err());
    let failures: Vec<_> = failures.map(|why| format!("{why:#}")).collect();
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    Ok(())
}

fn merge_one(experiment: &Experiment, work: &[PathBuf], out: &Path, mix_versions: bool) -> Result<()> {
    let name = &experiment.name;
    let stores: Vec<_> = work.iter().map(|folder| Store::new(folder, name)).collect();
    let mut sources: Vec<_> = stores.iter().map(|store| (store, CODE_VERSION.to_string())).collect();
    for store in &stores {
        sources.extend(store.versions().into_iter().filter(|v| v != CODE_VERSION).map(|version| (store, version)));
    }

    let (mut rows, mut missing) = (Vec::new(), Vec::new());
    for job in &experiment.jobs {
        // A killed job has no result, and another folder may have one.
        let saved = sources.iter().filter_map(|(store, version)| store.load(version, job));
        let mut killed = false;
        match saved.inspect(|row| killed |= is_killed(row)).find(|row| !is_killed(row)) {
            Some(row) => rows.push(row),
            None => missing.push(if killed { format!("{job} (killed)") } else { job.to_string() }),
        }
    }
    let (count, total) = (missing.len(), experiment.jobs.len());
    if count > MAX_NAMED {
        missing.splice(MAX_NAMED.., [format!("and {} more", count - MAX_NAMED)]);
    }
    ensure!(
        count == 0,
        "{name}: {count} of {total} jobs are missing; run it again to do them:\n  {}",
        missing.join("\n  ")
    );

    let versions = tally(&rows, |row| row.provenance.code_version.clone());
    if rows.iter().any(|row| row.provenance.code_version != CODE_VERSION) {
        let found = format!("{name}: this program has code version {CODE_VERSION}, and the rows have {versions}");
        ensure!(mix_versions, "{found}; run it again to redo the others, or pass --mix-versions to take them");
        eprintln!("{found}");
    }
    let path = out.join(format!("{name}.parquet"));
    parquet::write(&path, &rows)?;
    eprintln!("{}: {}", path.display(), tally(&rows, |row| row.outcome.status.to_string()));
    rows.retain(|row| row.outcome.status == Ending::NotRun);
    if !rows.is_empty() {
        eprintln!("  not run: {}", tally(&rows, |row| row.outcome.message.clone().unwrap_or_default()));
    }
    Ok(())
}

fn is_killed(row: &Row) -> bool {
    row.outcome.status == Ending::Killed
}

fn tally(rows: &[Row], label: impl Fn(&Row) -> String) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    rows.iter().for_each(|row| *counts.entry(label(row)).or_default() += 1);
    let counts: Vec<_> = counts.iter().map(|(label, count)| format!("{label} ({count})")).collect();
    if counts.is_empty() { "no rows".into() } else { counts.join(", ") }
}
