//! `qfrac generate`.

use crate::{Outcome, output};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use qfrac::instances::{Family, Spec, generate};

#[derive(Args)]
pub struct Generate {
    /// The kind of instance
    #[arg(value_parser = PossibleValuesParser::new(Family::EVERY.iter().map(|f| f.name())).try_map(|s| s.parse::<Family>()))]
    family: Family,
    /// The number of variables
    #[arg(long)]
    n: usize,
    /// Rows for xu-zhou and binary-linear; ratios for amaral-bomze and the sums; observations for regularized-tls;
    /// assets held for cardinality-sharpe
    #[arg(long)]
    m: Option<usize>,
    /// Negative eigenvalues, for xu-zhou
    #[arg(long)]
    r: Option<usize>,
    /// The share of nonzero entries, for the salahi-zare families and indefinite-denominator
    #[arg(long, value_name = "D")]
    density: Option<f64>,
    /// The same seed gives the same instance
    #[arg(long, value_name = "S")]
    seed: u64,
}

impl Generate {
    pub fn run(self) -> Outcome {
        let mut spec = Spec::new(self.family, self.n, self.seed);
        (spec.m, spec.r, spec.density) = (self.m, self.r, self.density);
        output::print(&generate(&spec)?.to_json())?;
        Ok(0)
    }
}
