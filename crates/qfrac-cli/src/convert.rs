//! `qfrac convert`.

use crate::input::Source;
use crate::{Outcome, output};
use clap::Args;
use qfrac::Settings;
use qfrac::nl::Translation;

#[derive(Args)]
pub struct Convert {
    #[command(flatten)]
    source: Source,
}

impl Convert {
    pub fn run(self) -> Outcome {
        let input = self.source.read(Settings::default())?;
        if let Some(caveat) = input.model().and_then(Translation::caveat) {
            output::log(&format!("Note: {caveat}. `qfrac solve` on the model itself checks its answer for that."));
        }
        output::print(&input.problem().to_json())?;
        Ok(0)
    }
}
