//! `qfrac solve` and `qfrac bound`.

use crate::input::{Input, Source};
use crate::options::{Limits, SolverOptions};
use crate::plot::{History, Plot};
use crate::{Outcome, files, output};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use qfrac::{Method, Relaxation, Solution, Status};
use std::error::Error;
use std::path::PathBuf;

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    plot: Plot,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

/// What to solve and how, which the AMPL protocol shares.
#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    source: Source,
    /// The method
    #[arg(long, default_value = "auto",
        value_parser = PossibleValuesParser::new(Method::ALL.iter().map(|m| m.name())).try_map(|s| s.parse::<Method>()))]
    method: Method,
    /// Write the proof here, for `qfrac verify`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    solver: SolverOptions,
    #[arg(skip)]
    history: History,
}

impl Solve {
    pub fn run(self) -> Outcome {
        let input = self.job.read()?;
        self.plot.check([self.job.source.file.as_path()].into_iter().chain(self.job.certificate.as_deref()))?;
        let solution = self.job.solve(&input)?;
        let text = if self.json {
            output::json(&solution, input.names())?
        } else {
            output::summary(&solution) + &output::point(&solution, input.names())
        };
        output::print(&text)?;
        self.job.write_certificate(&solution)?;
        self.plot.save(|| Ok(self.job.history.figure(&solution)))?;
        Ok(solution.status.exit_code())
    }
}

impl Job {
    pub fn read(&self) -> Result<Input, String> {
        self.source.read(self.solver.limits.preliminary())
    }

    /// The solution in the user's variables.
    pub fn solve(&self, input: &Input) -> Result<Solution, Box<dyn Error>> {
        if let Some(path) = &self.certificate {
            if self.method != Method::Auto {
                return Err(format!("--certificate needs --method auto; {} keeps no proof", self.method).into());
            }
            files::check_output(path, &self.source.file)?;
        }
        let settings = self.solver.watched(self.history.recorder());
        Ok(input.solve(settings.method(self.method).certificate(self.certificate.is_some()))?)
    }

    pub fn write_certificate(&self, solution: &Solution) -> Result<(), String> {
        let wanted = self.certificate.as_ref().zip(solution.certificate.as_ref());
        wanted.map_or(Ok(()), |(path, certificate)| files::write(path, &certificate.to_json()))
    }
}

#[derive(Args)]
pub struct Bound {
    #[command(flatten)]
    source: Source,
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
        let input = self.source.read(self.limits.preliminary())?;
        let settings = input.with_time_left(self.limits.settings().rel_gap(self.rel_gap).abs_gap(self.abs_gap));
        let qfrac::Bound { bound, status, seconds, .. } = qfrac::bound(input.problem(), self.relaxation, &settings)?;
        output::print(&if self.json {
            serde_json::json!({"bound": bound, "seconds": seconds, "status": status, "relaxation": self.relaxation.name()}).to_string()
        } else {
            let status = if status == Status::Optimal { String::new() } else { format!("status   {status}") };
            format!("bound    {}\nseconds  {seconds:.3}\n{status}", output::optional(bound))
        })?;
        Ok(status.exit_code())
    }
}
