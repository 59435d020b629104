//! `qfrac verify`.

use crate::input::Source;
use crate::{Outcome, files, output};
use clap::Args;
use qfrac::nl::Translation;
use qfrac::{Certificate, Rejection, Settings, Solution};
use std::path::PathBuf;

#[derive(Args)]
pub struct Verify {
    #[command(flatten)]
    source: Source,
    /// The certificate that `qfrac solve --certificate` wrote
    certificate: PathBuf,
}

impl Verify {
    pub fn run(self) -> Outcome {
        let input = self.source.read(Settings::default())?;
        let certificate = files::read(&self.certificate, Certificate::from_json)?;
        let verdict = qfrac::verify(input.problem(), &certificate).and_then(|report| {
            input.model().map_or(Ok(()), |model| carries_over(model, &certificate)).map(|()| report)
        });
        let (text, code) = match verdict {
            Ok(report) => (report.to_string(), 0),
            Err(rejection @ Rejection::NotProven(_)) => (rejection.to_string(), rejection.exit_code()),
            Err(malformed) => return Err(format!("{}: {malformed}", self.certificate.display()).into()),
        };
        output::print(&text)?;
        Ok(code)
    }
}

/// Whether a claim that is proven for a model's problem holds for the model, which may be undefined at the point.
fn carries_over(translation: &Translation, certificate: &Certificate) -> Result<(), Rejection> {
    let mut claim = Solution::new(certificate.status, "");
    (claim.objective, claim.bound) = (certificate.objective, certificate.bound);
    claim.x = certificate.x.clone().map(Into::into);
    claim.certificate = Some(certificate.clone());
    let gap = claim.objective.zip(claim.bound).map_or(0.0, |(objective, bound)| (objective - bound).abs());
    let restated = translation.recover(claim, 0.0, gap);
    restated.certificate.map(drop).ok_or_else(|| Rejection::NotProven(restated.message.unwrap_or_default()))
}
