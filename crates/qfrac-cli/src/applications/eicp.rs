//! `qfrac eicp`.

use super::data::Format;
use super::{Common, Report, aligned};
use crate::output::number;
use crate::{Outcome, plot};
use clap::Args;
use qfrac::applications::eicp::{self, Answer, Eigenpair, Residuals};
use serde_json::json;
use std::path::PathBuf;

/// A longer support is cut short for people.
const SHOWN_ENTRIES: usize = 20;

#[derive(Args)]
#[command(mut_arg("rel_gap", |arg| arg.default_value("1e-4")))]
pub struct Eicp {
    /// The matrix A, in Matrix Market format or as a table
    a: PathBuf,
    /// The matrix B; the default is the identity
    b: Option<PathBuf>,
    /// Find the smallest lambda with (A - lambda B) x >= 0, not the largest with (lambda B - A) x >= 0
    #[arg(long)]
    smallest: bool,
    /// Use the symmetric part of a matrix that is not symmetric
    #[arg(long)]
    symmetrize: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    common: Common,
}

impl Eicp {
    pub fn run(self) -> Outcome {
        let mut account = Vec::new();
        let mut eicp = eicp::Eicp::new(self.format.matrix(&self.a, &mut account)?);
        if let Some(path) = &self.b {
            eicp = eicp.b(self.format.matrix(path, &mut account)?);
        }
        let model = eicp.smallest(self.smallest).symmetrize(self.symmetrize).model()?;
        self.common.prepare_outputs(model.problem(), [self.a.as_path()].into_iter().chain(self.b.as_deref()))?;
        let Answer { solution, pair, notes, .. } = model.solve(&self.common.settings())?;
        let residuals = pair.as_ref().map(|pair| {
            let Residuals { primal, dual, complementarity, .. } = pair.residuals;
            json!({"primal": primal, "dual": dual, "complementarity": complementarity})
        });
        let (eigenvalue, w) = pair.as_ref().map(|pair| (pair.eigenvalue, pair.w.to_vec())).unzip();
        let fields = json!({"eigenvalue": eigenvalue, "w": w, "residuals": residuals});
        let text = pair.as_ref().map_or(String::new(), |pair| self.describe(pair));
        let code = self.common.finish(&solution, account, Report { text, fields, notes })?;
        self.common.plot.save(|| Ok(plot::eigenpair(&solution, pair.as_ref())))?;
        Ok(code)
    }

    fn describe(&self, Eigenpair { eigenvalue, x, residuals, .. }: &Eigenpair) -> String {
        let Residuals { primal, dual, complementarity, .. } = residuals;
        let kind =
            if self.smallest { "smallest, with w = (A - lambda B) x" } else { "largest, with w = (lambda B - A) x" };
        let support: Vec<_> = (0..x.len()).filter(|&i| x[i] > 0.0).collect();
        let more = if support.len() > SHOWN_ENTRIES { "... (--json prints all)\n" } else { "" };
        let entries = support.iter().take(SHOWN_ENTRIES).map(|&i| vec![(i + 1).to_string(), number(x[i])]);
        format!(
            "eigenvalue {} ({kind})\n\
             residuals  primal {primal:.1e}, dual {dual:.1e}, complementarity {complementarity:.1e}\n\
             support    {} of {} entries\n\n{}{more}",
            number(*eigenvalue),
            support.len(),
            x.len(),
            aligned(std::iter::once(vec!["row".into(), "x".into()]).chain(entries)),
        )
    }
}
