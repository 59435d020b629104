//! The result tables, grouped by instance.

use crate::job::{Ending, Instance};
use crate::{parquet, row::Row};
use anyhow::{Context, Result, ensure};
use qfrac::Sense;
use qfrac::Status;
use qfrac::instances::{Family, Spec, generate};
use std::sync::LazyLock;
use std::{fs, path::PathBuf};

/// Every table of a folder.
pub struct Results {
    /// Where the tables are.
    pub folder: PathBuf,
    /// Where their figures go.
    pub figures: PathBuf,
    /// The rows of all of them.
    pub rows: Vec<Row>,
}

impl Results {
    /// Reads the Parquet files of `folder`.
    pub fn load(folder: PathBuf, figures: PathBuf) -> Result<Self> {
        let entries = fs::read_dir(&folder).with_context(|| format!("cannot read the folder {}", folder.display()))?;
        let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "parquet"));
        ensure!(!paths.is_empty(), "{} has no Parquet file: run an experiment first", folder.display());
        paths.sort();
        let tables = paths.iter().map(|path| parquet::read(path)).collect::<Result<Vec<_>>>()?;
        Ok(Self { folder, figures, rows: tables.concat() })
    }

    /// One experiment's instances; none if it was not run.
    pub fn cases(&self, experiment: &str) -> Vec<Case<'_>> {
        let rows = self.rows.iter().filter(|row| row.experiment == experiment);
        let groups = group_by(rows, |row| &row.job.instance);
        groups.into_iter().map(|(instance, rows)| Case { instance, rows }).collect()
    }
}

/// One instance, with each method's row.
#[derive(Clone)]
pub struct Case<'a> {
    /// The instance.
    pub instance: &'a Instance,
    /// Its rows.
    pub rows: Vec<&'a Row>,
}

impl<'a> Case<'a> {
    /// The method's row on that many threads, unless it was not run.
    pub fn threaded(&self, method: &str, threads: usize) -> Option<&'a Row> {
        let ran = self.rows.iter().copied().filter(|row| row.outcome.status != Ending::NotRun);
        ran.into_iter().find(|row| row.job.method == method && row.job.threads == threads)
    }

    /// The method's row on one thread.
    pub fn row(&self, method: &str) -> Option<&'a Row> {
        self.threaded(method, 1)
    }

    /// That row, if it is optimal.
    pub fn solved(&self, method: &str) -> Option<&'a Row> {
        self.row(method).filter(|row| row.outcome.is_optimal())
    }

    /// The value at the method's point, optimal or not.
    pub fn objective(&self, method: &str) -> Option<f64> {
        self.row(method)?.outcome.objective
    }

    /// The method's bound, also where a limit stopped it.
    pub fn bound(&self, method: &str) -> Option<f64> {
        self.row(method)?.outcome.bound
    }

    /// The optimum as the method proved it.
    pub fn optimum(&self, method: &str) -> Option<f64> {
        self.solved(method)?.outcome.objective
    }

    /// The method's time, if it finished or ran out of time.
    pub fn seconds(&self, method: &str) -> Option<f64> {
        let row = self.row(method)?;
        if row.timed_out() { Some(row.job.time_limit) } else { row.outcome.seconds.filter(|_| row.finished()) }
    }

    /// Whether method `a` took less time than `b`; `None` if a time limit hides the answer.
    pub fn is_faster(&self, a: &str, b: &str) -> Option<bool> {
        let faster = self.seconds(a)? < self.seconds(b)?;
        self.row(if faster { a } else { b })?.finished().then_some(faster)
    }

    /// Whether the experiment has this method on the instance, even if it could not be run.
    pub fn lists(&self, method: &str) -> bool {
        self.rows.iter().any(|row| row.job.method == method)
    }

    /// A relaxation's value: its bound, if it was solved to the end.
    pub fn relaxed(&self, method: &str) -> Option<f64> {
        self.solved(method)?.outcome.bound
    }

    /// The method's nodes or iterations.
    pub fn nodes(&self, method: &str) -> Option<f64> {
        Some(self.row(method)?.outcome.nodes? as f64)
    }

    /// 1 to minimise, -1 to maximise.
    pub fn sign(&self) -> f64 {
        match (&self.instance.file, &self.instance.example) {
            (Some(file), _) => file.sense.sign(),
            (None, Some(_)) => self.instance.problem().map_or(1.0, |problem| problem.sense().sign()),
            (None, None) => sign_of_family(&self.instance.family),
        }
    }

    /// The best rechecked value of any method.
    pub fn best_value(&self) -> Option<f64> {
        let sign = self.sign();
        self.rows.iter().filter_map(|row| row.outcome.objective).min_by(|a, b| (sign * a).total_cmp(&(sign * b)))
    }

    /// How far the method's bound is below the best value, in per cent of that value.
    pub fn percent_gap(&self, method: &str) -> Option<f64> {
        let best = self.best_value()?;
        Some(100.0 * (best - self.bound(method)?) / best.abs())
    }
}

impl Row {
    /// Whether the time limit stopped it.
    pub fn timed_out(&self) -> bool {
        self.outcome.status == Ending::Solver(Status::TimeLimit)
    }

    /// Whether the method came to its own end with an answer.
    pub fn finished(&self) -> bool {
        self.outcome.finished()
    }

    /// Its time in a comparison: the limit, unless it proved the optimum.
    pub fn charged(&self) -> f64 {
        self.outcome.seconds.filter(|_| self.outcome.is_optimal()).unwrap_or(self.job.time_limit)
    }
}

/// Groups with equal keys, in the order in which the keys first appear.
pub fn group_by<T, K: PartialEq>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<(K, Vec<T>)> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let key = key(&item);
        match groups.iter_mut().rev().find(|(known, _)| *known == key) {
            Some((_, members)) => members.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups
}

/// The same groups, in the order of their keys.
pub fn sorted_groups<T, K: Ord>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<(K, Vec<T>)> {
    let mut groups = group_by(items, key);
    groups.sort_by(|a, b| a.0.cmp(&b.0));
    groups
}

/// The items that pass a test.
pub fn only<T: Clone>(items: &[T], keep: impl Fn(&T) -> bool) -> Vec<T> {
    items.iter().filter(|item| keep(item)).cloned().collect()
}

/// A quantity of each item that has it.
pub fn values<T>(items: &[T], quantity: impl Fn(&T) -> Option<f64>) -> Vec<f64> {
    items.iter().filter_map(quantity).filter(|value| value.is_finite()).collect()
}

/// A family has one sense, which a small member shows.
fn sign_of_family(name: &str) -> f64 {
    const SMALL: usize = 60;
    static MAXIMISED: LazyLock<Vec<Family>> = LazyLock::new(|| {
        let is_maximised =
            |&family: &Family| generate(&Spec::new(family, SMALL, 0)).is_ok_and(|p| p.sense() == Sense::Max);
        Family::EVERY.iter().copied().filter(is_maximised).collect()
    });
    if name.parse().is_ok_and(|family| MAXIMISED.contains(&family)) { -1.0 } else { 1.0 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_family_is_judged_in_its_own_sense() {
        let signs = ["sparse-linear", "factor-sharpe", "sample-sharpe", "xu-zhou"].map(super::sign_of_family);
        assert_eq!(signs, [-1.0, -1.0, -1.0, 1.0]);
    }
}
