//! The `qfrac-bench` command.

use anyhow::{Result, ensure};
use clap::{Args, Parser};
use qfrac_bench::experiment::{Experiment, Size};
use qfrac_bench::results::Results;
use qfrac_bench::runner::{self, Shard};
use qfrac_bench::{figures, job, parquet, performance, report};
use std::io::{self, Write};
use std::{num::NonZero, path::PathBuf, process::ExitCode, thread};

/// Runs experiments, and turns their results into figures and reports.
#[derive(Parser)]
#[command(version = concat!(env!("CARGO_PKG_VERSION"), ", code version ", env!("QFRAC_CODE_VERSION")))]
enum Command {
    /// Runs the jobs not done yet, and writes OUT/EXPERIMENT.parquet
    Run {
        #[command(flatten)]
        selection: Selection,
        /// Runs only part I of N, counted from 1, and leaves the table to `merge`
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
        /// Jobs at a time [default: the number of cores]
        #[arg(long, value_name = "N")]
        jobs: Option<NonZero<usize>>,
    },
    /// Writes OUT/EXPERIMENT.parquet from saved jobs, or names the missing ones
    Merge {
        #[command(flatten)]
        selection: Selection,
        /// Further work folders to take jobs from
        #[arg(long, value_name = "DIR")]
        also: Vec<PathBuf>,
        /// Takes rows of other code versions where this one has none
        #[arg(long)]
        mix_versions: bool,
    },
    /// Prints the jobs of experiments, one a line
    List(Selection),
    /// Checks that two tables have the same rows, apart from times, memory and provenance
    Diff { first: PathBuf, second: PathBuf },
    /// Draws every figure that has results, as SVG and PNG
    Figures(Folders),
    /// Writes RESULTS/REPORT.md, and the benchmark's tables, each if it has results
    Compare {
        #[command(flatten)]
        folders: Folders,
        /// The page that takes the benchmark's tables
        /// [default: docs/performance.md, or RESULTS/PERFORMANCE.md with --results]
        #[arg(long, value_name = "FILE")]
        page: Option<PathBuf>,
        /// The page that takes the main verdicts and times, between its markers
        /// [default: README.md if it has the markers, or none with --results]
        #[arg(long, value_name = "FILE")]
        readme: Option<PathBuf>,
    },
    /// Measures one job for `run`
    #[command(hide = true)]
    Job,
}

#[derive(Args)]
struct Selection {
    /// Experiment files
    #[arg(required = true, value_name = "EXPERIMENT.toml")]
    experiments: Vec<PathBuf>,
    /// Where the tables go [default: results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where finished jobs are saved [default: work, or OUT/work with --out]
    #[arg(long, value_name = "DIR")]
    work: Option<PathBuf>,
    /// How much of each experiment to take
    #[arg(long, value_enum, default_value_t)]
    size: Size,
    /// The folder from which patterns of problem files start [default: that of the experiment's file]
    #[arg(long, value_name = "DIR")]
    files: Option<PathBuf>,
}

impl Selection {
    /// The experiments, the work folder and the output folder.
    fn open(self) -> Result<(Vec<Experiment>, PathBuf, PathBuf)> {
        let experiments = self.experiments.iter().map(|path| match &self.files {
            Some(base) => Experiment::load_with_files(path, self.size, base),
            None => Experiment::load(path, self.size),
        });
        let work = self.work.unwrap_or_else(|| self.out.clone().unwrap_or_default().join("work"));
        Ok((experiments.collect::<Result<_>>()?, work, self.out.unwrap_or_else(|| "results".into())))
    }
}

#[derive(Args)]
struct Folders {
    /// The folder of the tables and reports
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    /// The folder of the figures [default: figures, or RESULTS/figures with --results]
    #[arg(long, value_name = "DIR")]
    figures: Option<PathBuf>,
}

impl Folders {
    fn open(self) -> Result<Results> {
        let figures = self.figures.unwrap_or_else(|| self.results.clone().unwrap_or_default().join("figures"));
        Results::load(self.results.unwrap_or_else(|| "results".into()), figures)
    }
}

fn execute(command: Command) -> Result<()> {
    match command {
        Command::Run { selection, shard, jobs } => {
            let (experiments, work, out) = selection.open()?;
            let workers = jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
            runner::run(&experiments, &work, shard.unwrap_or(Shard::WHOLE), workers)?;
            if shard.is_some() { Ok(()) } else { runner::merge(&experiments, &[work], &out, false) }
        }
        Command::Merge { selection, mut also, mix_versions } => {
            let (experiments, work, out) = selection.open()?;
            also.insert(0, work);
            runner::merge(&experiments, &also, &out, mix_versions)
        }
        Command::List(selection) => {
            let mut jobs = selection.open()?.0.into_iter().flat_map(|experiment| experiment.jobs);
            // A reader that has seen enough may close the pipe.
            let _ = jobs.try_for_each(|job| writeln!(io::stdout(), "{job}"));
            Ok(())
        }
        Command::Diff { first, second } => {
            let (first, second) = (parquet::read(&first)?, parquet::read(&second)?);
            ensure!(first.len() == second.len(), "the tables have {} and {} rows", first.len(), second.len());
            let differing = first.iter().zip(&second).filter(|(a, b)| !a.has_same_result(b));
            let differing: Vec<_> = differing.map(|(row, _)| row.job.to_string()).collect();
            ensure!(differing.is_empty(), "{} rows differ:\n  {}", differing.len(), differing.join("\n  "));
            println!("the {} rows are the same", first.len());
            Ok(())
        }
        Command::Figures(folders) => figures::draw_all(&folders.open()?),
        Command::Compare { folders, page, readme } => {
            let usual = PathBuf::from("README.md");
            let readme = readme.or((folders.results.is_none() && report::has_markers(&usual)).then_some(usual));
            let page = page.or(folders.results.as_ref().map(|results| results.join("PERFORMANCE.md")));
            let results = folders.open()?;
            report::write(&results)?;
            if let Some(readme) = readme {
                report::write_main_verdicts(&results, &readme)?;
                performance::write_headline(&results, &readme)?;
            }
            performance::write(&results, &page.unwrap_or_else(|| "docs/performance.md".into()))
        }
        Command::Job => job::serve(),
    }
}

fn main() -> ExitCode {
    execute(Command::parse()).map_or_else(
        |why| {
            eprintln!("error: {why:#}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}
