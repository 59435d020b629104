//! `--plot`: a picture of a result, as SVG. Each command describes its panels, and `draw` renders them.

mod bounds;
mod chart;
mod draw;
mod eicp;
mod portfolio;
mod tls;

pub use bounds::History;
pub use eicp::eigenpair;
pub use portfolio::allocation;
pub use tls::{Observations, fit};

use crate::files;
use chart::Figure;
use clap::Args;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Plot {
    /// Draw the result into this file
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

impl Plot {
    /// Fails now, not after a long solve, if the picture cannot be written or would replace one of the `others`.
    pub fn check<'a>(&self, others: impl IntoIterator<Item = &'a Path>) -> Result<(), String> {
        let Some(path) = &self.plot else { return Ok(()) };
        for other in others {
            if files::is_same(path, other) || std::path::absolute(path).ok() == std::path::absolute(other).ok() {
                return Err(format!("--plot names {}, which has another use; give it its own file", path.display()));
            }
            files::check_output(path, other)?;
        }
        Ok(())
    }

    /// Makes and writes the picture, if one was asked for.
    pub fn save(
        &self,
        figure: impl FnOnce() -> Result<Figure, qfrac::Error>,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let Some(path) = &self.plot else { return Ok(()) };
        let picture = draw::svg(&figure()?).map_err(|error| format!("cannot draw {}: {error}", path.display()))?;
        Ok(files::write(path, &picture)?)
    }
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = |path: &PathBuf| path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    Some(PathBuf::from(text)).filter(is_svg).ok_or("the picture is SVG, so end its name in .svg")
}
