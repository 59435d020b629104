//! `qfrac verify`.

use crate::{Outcome, files, output};
use clap::Args;
use qfrac::{Certificate, Rejection};
use std::path::PathBuf;

#[derive(Args)]
pub struct Verify {
    /// The problem file, or - for standard input
    file: PathBuf,
    /// The certificate that `qfrac solve --certificate` wrote
    certificate: PathBuf,
}

impl Verify {
    pub fn run(self) -> Outcome {
        let problem = files::read_problem(&self.file)?;
        let certificate = files::read(&self.certificate, Certificate::from_json)?;
        let (text, code) = match qfrac::verify(&problem, &certificate) {
            Ok(report) => (report.to_string(), 0),
            Err(rejection @ Rejection::NotProven(_)) => (rejection.to_string(), rejection.exit_code()),
            Err(malformed) => return Err(format!("{}: {malformed}", self.certificate.display()).into()),
        };
        output::print(&text)?;
        Ok(code)
    }
}
