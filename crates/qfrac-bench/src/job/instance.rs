//! The name of a problem: a generated instance, a worked example, or a file.

use super::ProblemFile;
use anyhow::Result;
use qfrac::Problem;
use qfrac::instances::{Example, Spec, generate};
use serde::{Deserialize, Serialize};
use std::{fmt, path::Path};

/// The columns of a row that name its problem.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Instance {
    /// A generator's name, `example` or `file`.
    pub family: String,
    /// The worked example's name.
    pub example: Option<String>,
    /// The number of variables.
    pub n: usize,
    /// Equalities, ratios or observations, as the family has it.
    pub m: Option<usize>,
    /// Negative eigenvalues.
    pub r: Option<usize>,
    /// The share of nonzero entries.
    pub density: Option<f64>,
    /// The generator's seed.
    pub seed: Option<u64>,
    /// The problem file.
    #[serde(flatten)]
    pub file: Option<ProblemFile>,
}

impl Instance {
    /// A worked example.
    pub fn example(name: &str) -> Result<Self> {
        let n = name.parse::<Example>()?.problem().n();
        Ok(Self { family: "example".into(), example: Some(name.into()), n, ..Self::default() })
    }

    /// The problem file at an absolute path.
    pub fn file(path: &Path) -> Result<Self> {
        let (file, problem) = ProblemFile::open(path)?;
        Ok(Self { family: "file".into(), n: problem.n(), file: Some(file), ..Self::default() })
    }

    /// Refuses an unknown family. Sizes that the generator refuses become failed rows.
    pub fn check(&self) -> Result<()> {
        self.spec().map(drop)
    }

    /// Builds the problem.
    pub fn problem(&self) -> Result<Problem> {
        match (&self.example, &self.file) {
            (Some(name), _) => Ok(name.parse::<Example>()?.problem()),
            (None, Some(file)) => file.problem(),
            (None, None) => Ok(generate(&self.spec()?)?),
        }
    }

    fn spec(&self) -> Result<Spec> {
        let mut spec = Spec::new(self.family.parse()?, self.n, self.seed.unwrap_or(0));
        (spec.m, spec.r, spec.density) = (self.m, self.r, self.density);
        Ok(spec)
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.example {
            return f.write_str(name);
        }
        if let Some(file) = &self.file {
            return f.write_str(&file.label());
        }
        write!(f, "{}-n{}", self.family, self.n)?;
        self.m.iter().try_for_each(|m| write!(f, "-m{m}"))?;
        self.r.iter().try_for_each(|r| write!(f, "-r{r}"))?;
        self.density.iter().try_for_each(|density| write!(f, "-d{density}"))?;
        self.seed.iter().try_for_each(|seed| write!(f, "-s{seed}"))
    }
}
