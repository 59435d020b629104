//! An experiment's TOML file, and the jobs that it stands for.

mod expected;
mod files;

use crate::job::{Instance, Job, Solver};
use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use std::collections::{BTreeMap, HashSet};
use std::{fs, path::Path};

/// The version of the experiment format.
const FORMAT: i64 = 1;
/// More jobs than this in one experiment is taken for a typing error.
const MAX_JOBS: usize = 1_000_000;
/// So is a time limit above a year, in seconds.
const MAX_TIME_LIMIT: f64 = 3.2e7;

/// How much of an experiment to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Size {
    /// Small instances only.
    Quick,
    /// The whole grid, with short limits on slow baselines.
    #[default]
    Default,
    /// The whole grid, with generous limits.
    Full,
}

/// A named list of jobs.
#[derive(Clone, Debug)]
pub struct Experiment {
    /// The file's name without `.toml`.
    pub name: String,
    /// Roughly how long it takes on two cores, if the file says.
    pub minutes: Option<f64>,
    /// Whether each job must have the machine to itself.
    pub alone: bool,
    /// In the file's order, each once.
    pub jobs: Vec<Job>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected a number, or { quick = .., default = .., full = .. }")]
enum BySize<T> {
    Same(T),
    Each { quick: Option<T>, default: Option<T>, full: Option<T> },
}

fn pick<T: Copy>(value: Option<BySize<T>>, size: Size) -> Option<T> {
    match (value?, size) {
        (BySize::Same(value), _) => Some(value),
        (BySize::Each { quick, default, .. }, Size::Quick) => quick.or(default),
        (BySize::Each { default, .. }, Size::Default) => default,
        (BySize::Each { full, default, .. }, Size::Full) => full.or(default),
    }
}

/// A count, or text such as `"n/2"` or `"3n/4"`, which rounds down.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a whole number, or text such as \"n/2\"")]
enum Share {
    Fixed(usize),
    OfN(String),
}

impl Share {
    fn of(&self, n: usize) -> Result<usize> {
        match self {
            Self::Fixed(count) => Ok(*count),
            Self::OfN(text) => {
                let count = text.split_once("n/").and_then(|(factor, divisor)| {
                    let factor = if factor.is_empty() { 1 } else { factor.parse().ok()? };
                    n.checked_mul(factor)?.checked_div(divisor.parse().ok()?)
                });
                count.with_context(|| format!("\"{text}\" is not of the form \"n/2\" or \"3n/4\""))
            }
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    minutes: Option<BySize<f64>>,
    time_limit: BySize<f64>,
    max_n: Option<BySize<usize>>,
    abs_gap: Option<f64>,
    rel_gap: Option<f64>,
    #[serde(default)]
    repeat_under: f64,
    #[serde(default)]
    alone: bool,
    #[serde(default)]
    method: BTreeMap<String, Limits>,
    grid: Vec<Grid>,
}

/// One method's exceptions to the experiment's limits.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Limits {
    time_limit: Option<BySize<f64>>,
    max_n: Option<BySize<usize>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Grid {
    family: Option<String>,
    examples: Vec<String>,
    files: Vec<String>,
    n: Vec<usize>,
    m: Vec<Share>,
    r: Vec<Share>,
    density: Vec<f64>,
    seeds: Option<BySize<u32>>,
    first_seed: Option<u32>,
    seed: Vec<u32>,
    methods: Vec<String>,
    threads: Vec<usize>,
}

impl Experiment {
    /// Reads an experiment's file. Its patterns of `files` start from its own folder.
    pub fn load(path: &Path, size: Size) -> Result<Self> {
        Self::load_with_files(path, size, path.parent().unwrap_or(path))
    }

    /// The same with patterns that start from `base`.
    pub fn load_with_files(path: &Path, size: Size, base: &Path) -> Result<Self> {
        let attempt = || {
            let name = path.file_stem().and_then(|stem| stem.to_str()).context("the file's name is not text")?;
            let text = fs::read_to_string(path).context("cannot read it as UTF-8 text")?;
            Self::parse_with_files(name, &text, size, base)
        };
        attempt().with_context(|| path.display().to_string())
    }

    /// Reads an experiment's text. Its patterns of `files` start from the working directory.
    pub fn parse(name: &str, text: &str, size: Size) -> Result<Self> {
        Self::parse_with_files(name, text, size, Path::new("."))
    }

    /// The same with patterns that start from `base`.
    pub fn parse_with_files(name: &str, text: &str, size: Size, base: &Path) -> Result<Self> {
        match text.parse::<toml::Table>()?.get("format") {
            Some(toml::Value::Integer(FORMAT)) => {}
            Some(other) => bail!("format is {other}, but this program reads format {FORMAT}"),
            None => bail!("the line `format = {FORMAT}` is missing"),
        }
        let file: File = toml::from_str(text)?;
        for method in file.method.keys() {
            let used = file.grid.iter().any(|grid| grid.methods.contains(method));
            ensure!(used, "[method.{method}]: no grid has this method");
        }
        let mut jobs = Vec::new();
        for (index, grid) in file.grid.iter().enumerate() {
            file.expand(grid, size, base, &mut jobs).with_context(|| format!("grid {}", index + 1))?;
        }
        let mut seen = HashSet::new();
        jobs.retain(|job| seen.insert(job.key()));
        Ok(Self { name: name.into(), minutes: pick(file.minutes, size), alone: file.alone, jobs })
    }
}

impl File {
    fn expand(&self, grid: &Grid, size: Size, base: &Path, jobs: &mut Vec<Job>) -> Result<()> {
        ensure!(!grid.methods.is_empty(), "`methods` is missing or empty");
        let defaults = qfrac::Settings::default();
        let (abs_gap, rel_gap) = (self.abs_gap.unwrap_or(defaults.abs_gap), self.rel_gap.unwrap_or(defaults.rel_gap));
        ensure!((0.0..1.0).contains(&rel_gap), "rel_gap is {rel_gap}, but must be at least 0 and below 1");
        for (key, value) in [("abs_gap", abs_gap), ("repeat_under", self.repeat_under)] {
            ensure!((0.0..f64::INFINITY).contains(&value), "{key} is {value}, but must be finite and at least 0");
        }
        for instance in grid.instances(size, base)? {
            for method in &grid.methods {
                method.parse::<Solver>()?;
                let own = self.method.get(method).copied().unwrap_or_default();
                let time_limit = pick(own.time_limit, size).or(pick(Some(self.time_limit), size));
                let time_limit = time_limit.context("time_limit has no value at this size")?;
                let sensible = time_limit > 0.0 && time_limit <= MAX_TIME_LIMIT;
                ensure!(sensible, "time_limit is {time_limit}, but must be above 0 and at most {MAX_TIME_LIMIT}");
                if [own.max_n, self.max_n].into_iter().filter_map(|max| pick(max, size)).any(|max| instance.n > max) {
                    continue;
                }
                for threads in each_or_none(&grid.threads) {
                    let (instance, method, threads) = (instance.clone(), method.clone(), *threads.unwrap_or(&1));
                    ensure!(threads > 0, "threads must be at least 1");
                    ensure!(jobs.len() < MAX_JOBS, "there are more than {MAX_JOBS} jobs");
                    let repeat_under = self.repeat_under;
                    jobs.push(Job { instance, method, threads, time_limit, abs_gap, rel_gap, repeat_under });
                }
            }
        }
        Ok(())
    }
}

impl Grid {
    fn instances(&self, size: Size, base: &Path) -> Result<Vec<Instance>> {
        let sources = [self.family.is_some(), !self.examples.is_empty(), !self.files.is_empty()];
        let sources = sources.into_iter().filter(|&is_given| is_given).count();
        ensure!(sources > 0, "`family`, `examples` or `files` is needed");
        ensure!(sources == 1, "`family`, `examples` and `files` need a grid each");
        let Some(family) = &self.family else {
            let sizes = self.n.len() + self.m.len() + self.r.len() + self.density.len() + self.seed.len();
            ensure!(
                sizes == 0 && self.seeds.is_none() && self.first_seed.is_none(),
                "`examples` and `files` take no n, m, r, density or seeds"
            );
            if !self.files.is_empty() {
                return files::instances(&self.files, base);
            }
            return self.examples.iter().map(|name| Instance::example(name)).collect();
        };
        ensure!(
            !self.n.is_empty() && (self.seeds.is_some() || !self.seed.is_empty()),
            "`family` needs `n`, and `seeds` or `seed`"
        );
        let seeds = pick(self.seeds, size).unwrap_or(0);
        let first_seed = u64::from(self.first_seed.unwrap_or(1));
        let mut instances = Vec::new();
        for &n in &self.n {
            let of_n = |share: Option<&Share>| share.map(|share| share.of(n)).transpose();
            for (m, r) in each_or_none(&self.m).flat_map(|m| each_or_none(&self.r).map(move |r| (m, r))) {
                for density in each_or_none(&self.density).map(Option::<&f64>::copied) {
                    let cell = Instance {
                        family: family.clone(),
                        n,
                        m: of_n(m)?,
                        r: of_n(r)?,
                        density,
                        ..Instance::default()
                    };
                    cell.check()?;
                    ensure!(instances.len() + seeds as usize <= MAX_JOBS, "there are more than {MAX_JOBS} jobs");
                    let chosen = self.seed.iter().map(|&seed| seed.into()).chain((first_seed..).take(seeds as usize));
                    instances.extend(chosen.map(|seed| Instance { seed: Some(seed), ..cell.clone() }));
                }
            }
        }
        Ok(instances)
    }
}

/// Each value of an axis, or one `None` for an axis that is left out.
fn each_or_none<T>(values: &[T]) -> impl Iterator<Item = Option<&T>> {
    values.iter().map(Some).chain(values.is_empty().then_some(None))
}
