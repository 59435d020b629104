//! `qfrac solve` and `qfrac bound`.

use crate::options::{Limits, SolverOptions};
use crate::{Outcome, files, output};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use qfrac::{Method, Relaxation, Status};
use std::path::PathBuf;

#[derive(Args)]
pub struct Solve {
    /// The problem file, or - for standard input
    file: PathBuf,
    /// The method
    #[arg(long, default_value = "auto",
        value_parser = PossibleValuesParser::new(Method::ALL.iter().map(|m| m.name())).try_map(|s| s.parse::<Method>()))]
    method: Method,
    /// Write the proof here, for `qfrac verify`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverOptions,
}

impl Solve {
    pub fn run(self) -> Outcome {
        let problem = files::read_problem(&self.file)?;
        if let Some(path) = &self.certificate {
            if self.method != Method::Auto {
                return Err(format!("--certificate needs --method auto; {} keeps no proof", self.method).into());
            }
            files::check_output(path, &self.file)?;
        }
        let settings = self.solver.settings().method(self.method).certificate(self.certificate.is_some());
        let solution = qfrac::solve(&problem, &settings)?;
        let text = if self.json {
            serde_json::to_string(&solution)?
        } else {
            output::summary(&solution) + &output::point(&solution)
        };
        output::print(&text)?;
        if let (Some(path), Some(certificate)) = (&self.certificate, &solution.certificate) {
            files::write(path, &certificate.to_json())?;
        }
        Ok(solution.status.exit_code())
    }
}

#[derive(Args)]
pub struct Bound {
    /// The problem file, or - for standard input
    file: PathBuf,
    /// The relaxation
    #[arg(long,
        value_parser = PossibleValuesParser::new(Relaxation::ALL.iter().map(|r| r.name())).try_map(|s| s.parse::<Relaxation>()))]
    relaxation: Relaxation,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// The accuracy of the dnn relaxation's value, relative to it
    #[arg(long, value_name = "GAP", default_value_t = 1e-6)]
    rel_gap: f64,
    /// ... or as a distance, which applies to amaral-bomze too
    #[arg(long, value_name = "GAP", default_value_t = 1e-7)]
    abs_gap: f64,
    #[command(flatten)]
    limits: Limits,
}

impl Bound {
    pub fn run(self) -> Outcome {
        let problem = files::read_problem(&self.file)?;
        let qfrac::Bound { bound, status, seconds, .. } = qfrac::bound(
            &problem,
            self.relaxation,
            &self.limits.settings().rel_gap(self.rel_gap).abs_gap(self.abs_gap),
        )?;
        output::print(&if self.json {
            serde_json::json!({"bound": bound, "seconds": seconds, "status": status, "relaxation": self.relaxation.name()}).to_string()
        } else {
            let status = if status == Status::Optimal { String::new() } else { format!("status   {status}") };
            format!("bound    {}\nseconds  {seconds:.3}\n{status}", output::optional(bound))
        })?;
        Ok(status.exit_code())
    }
}
