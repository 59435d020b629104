//! `expected.json`: reference answers for the sets of problem files beside it.

use crate::job::Expected;
use anyhow::{Context, Result, ensure};
use qfrac::Status;
use serde::Deserialize;
use std::{collections::HashMap, fs, io::ErrorKind, path::Path};

/// The accuracy of a reference value that states none: relative, and absolute.
const DEFAULT_SLACK: (f64, f64) = (1e-6, 1e-8);

/// The answers by `SET/NAME`.
#[derive(Default)]
pub struct References(HashMap<String, Expected>);

/// Other keys, such as the answer's source, are the file's own business.
#[derive(Deserialize)]
struct Entry {
    status: Status,
    low: Option<f64>,
    high: Option<f64>,
    slack: Option<f64>,
}

impl References {
    pub const FILE: &str = "expected.json";

    /// Those in the folder that holds the set's folder; none if there is no such file.
    pub fn beside(set: &Path) -> Result<Self> {
        let path = set.with_file_name(Self::FILE);
        match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            text => text.map_err(Into::into).and_then(|text| Self::parse(&text)).context(path.display().to_string()),
        }
    }

    fn parse(text: &str) -> Result<Self> {
        let entries: HashMap<String, Entry> = serde_json::from_str(text.trim_start_matches('\u{feff}'))?;
        let widened = entries.into_iter().map(|(name, entry)| Ok((name.clone(), entry.widened().context(name)?)));
        widened.collect::<Result<_>>().map(Self)
    }

    pub fn of(&self, label: &str) -> Expected {
        self.0.get(label).copied().unwrap_or_default()
    }
}

impl Entry {
    fn widened(&self) -> Result<Expected> {
        ensure!(self.status.is_conclusive(), "the status is {}, which answers no problem", self.status);
        ensure!(self.low.zip(self.high).is_none_or(|(low, high)| low <= high), "`low` is above `high`");
        ensure!(self.slack.is_none_or(|slack| slack >= 0.0), "`slack` is negative");
        let slack = |value: f64| self.slack.unwrap_or(DEFAULT_SLACK.0 * value.abs() + DEFAULT_SLACK.1);
        let (low, high) = (self.low.map(|low| low - slack(low)), self.high.map(|high| high + slack(high)));
        Ok(Expected { status: Some(self.status), low, high })
    }
}
