//! Runs the jobs that the work folder lacks.

mod merge;
mod shard;
mod store;

pub use merge::merge;
pub use shard::Shard;

use crate::experiment::Experiment;
use crate::job::{Job, supervise};
use crate::row::{CODE_VERSION, Provenance, Row};
use anyhow::{Result, ensure};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use rayon::prelude::*;
use shard::expected_cost;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use store::Store;

/// Without a terminal there is no bar, and this many lines of progress are printed.
const PROGRESS_LINES: usize = 20;

/// Runs one shard of the experiments, `workers` jobs at a time, and saves each job as it ends.
pub fn run(experiments: &[Experiment], work: &Path, shard: Shard, workers: usize) -> Result<()> {
    for (index, Experiment { name, .. }) in experiments.iter().enumerate() {
        ensure!(experiments[..index].iter().all(|other| other.name != *name), "two experiments are named {name}");
    }
    let all = experiments.iter().flat_map(|experiment| experiment.jobs.iter().map(move |job| (experiment, job)));
    let mut tasks = shard.select(all.collect(), |(_, job)| expected_cost(job));
    let total = tasks.len();
    tasks.retain(|(experiment, job)| {
        !Store::new(work, &experiment.name).load(CODE_VERSION, job).is_some_and(|row| row.outcome.status.is_final())
    });
    eprintln!("{total} jobs: {} already done, {} to run, {workers} at a time", total - tasks.len(), tasks.len());
    let minutes: Option<f64> = experiments.iter().map(|experiment| experiment.minutes).sum();
    if let Some(minutes) = minutes.filter(|_| shard == Shard::WHOLE && !tasks.is_empty()) {
        eprintln!("From nothing, this takes about {} min on 2 cores. A stopped run resumes.", minutes.ceil());
    }

    let progress = Progress::new(&tasks)?;
    let (alone, together): (Vec<_>, Vec<_>) = tasks.into_iter().partition(|(of, job)| of.alone || job.threads > 1);
    for (tasks, workers) in [(together, workers), (alone, 1)] {
        let provenance = Provenance::here(workers);
        let finish = |(experiment, job): (&Experiment, &Job)| {
            let (experiment, provenance) = (experiment.name.clone(), provenance.clone());
            let row = Row { experiment, job: job.clone(), outcome: supervise(job)?, provenance };
            Store::new(work, &row.experiment).save(&row).inspect(|()| progress.advance(job))
        };
        // `par_bridge` hands out the jobs in order, so the longest start first.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(workers).build()?;
        pool.install(|| tasks.into_iter().par_bridge().try_for_each(finish))?;
    }
    progress.bar.finish_and_clear();
    Ok(())
}

/// A bar that moves by expected cost, so that the time remaining means something.
struct Progress {
    bar: ProgressBar,
    done: AtomicUsize,
    total: usize,
}

impl Progress {
    fn new(tasks: &[(&Experiment, &Job)]) -> Result<Self> {
        let style = ProgressStyle::with_template("{elapsed_precise} {wide_bar} {msg}")?;
        let bar = ProgressBar::new(tasks.iter().map(|(_, job)| Self::weight(job)).sum()).with_style(style);
        bar.enable_steady_tick(Duration::from_secs(1));
        Ok(Self { bar, done: AtomicUsize::new(0), total: tasks.len() })
    }

    fn weight(job: &Job) -> u64 {
        (1e3 * expected_cost(job)) as u64
    }

    fn advance(&self, job: &Job) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        self.bar.inc(Self::weight(job));
        let (position, length) = (self.bar.position(), self.bar.length().unwrap_or(0));
        let left = self.bar.elapsed().mul_f64(length.saturating_sub(position) as f64 / position.max(1) as f64);
        let message = format!("{done}/{} jobs, about {} left", self.total, HumanDuration(left));
        let line = |position| position * PROGRESS_LINES as u64 / length.max(1);
        if self.bar.is_hidden() && line(position) > line(position - Self::weight(job)) {
            eprintln!("{message}");
        }
        self.bar.set_message(message);
    }
}
