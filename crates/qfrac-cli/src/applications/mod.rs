//! `qfrac tls`, `qfrac portfolio` and `qfrac eicp`.

mod current;
mod data;
mod eicp;
mod errors;
mod limits;
mod market;
mod portfolio;
mod tls;

pub use {eicp::Eicp, portfolio::Portfolio, tls::Tls};

use crate::options::SolverOptions;
use crate::plot::Plot;
use crate::{Outcome, files, output};
use clap::Args;
use qfrac::{Problem, Settings, Solution};
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

/// The options of every application, with the default gaps of [`qfrac::applications::settings`].
#[derive(Args)]
#[command(
    mut_arg("rel_gap", |arg| arg.default_value("1e-6")),
    mut_arg("abs_gap", |arg| arg.default_value("0")),
)]
#[command(next_help_heading = "Solving")]
struct Common {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Also write the model here, as a problem file for `qfrac solve`
    #[arg(long, value_name = "OUT")]
    write_problem: Option<PathBuf>,
    /// Write the proof for that problem here, for `qfrac verify`
    #[arg(long, value_name = "OUT")]
    certificate: Option<PathBuf>,
    #[command(flatten)]
    plot: Plot,
    #[command(flatten)]
    solver: SolverOptions,
}

/// An application's result, for people and for programs.
struct Report {
    text: String,
    fields: Value,
    notes: Vec<String>,
}

impl Common {
    fn settings(&self) -> Settings {
        self.solver.settings().certificate(self.certificate.is_some())
    }

    /// Writes the problem if asked to, and makes sure now that the proof and the picture can be written after the solve.
    fn prepare_outputs<'a>(&self, problem: &Problem, inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), String> {
        let (inputs, outputs) = (Vec::from_iter(inputs), self.write_problem.iter().chain(&self.certificate));
        self.plot.check(inputs.iter().copied().chain(outputs.map(PathBuf::as_path)))?;
        for input in inputs {
            self.write_problem.iter().chain(&self.certificate).try_for_each(|path| files::check_output(path, input))?;
        }
        let Some(path) = &self.write_problem else { return Ok(()) };
        files::write(path, &problem.to_json())?;
        if self.certificate.as_ref().is_some_and(|proof| files::is_same(proof, path)) {
            return Err(format!(
                "--certificate and --write-problem both name {}; give each its own file",
                path.display()
            ));
        }
        Ok(())
    }

    /// Prints the result and writes its proof. What was read goes to standard error as it is read, and into the JSON as `data`.
    fn finish(&self, solution: &Solution, data: Vec<String>, report: Report) -> Outcome {
        let Report { text, fields, notes } = report;
        if self.json {
            let mut object: Map<String, Value> = serde_json::from_value(serde_json::to_value(solution)?)?;
            object.extend(serde_json::from_value::<Map<_, _>>(fields)?);
            object.extend([("notes".into(), notes.into()), ("data".into(), data.into())]);
            output::print(&Value::Object(object).to_string())?;
        } else {
            let notes: String = notes.iter().map(|note| format!("\nNote: {note}")).collect();
            output::print(&format!("{}\n{text}{notes}", output::summary(solution)))?;
        }
        if let (Some(path), Some(certificate)) = (&self.certificate, &solution.certificate) {
            files::write(path, &certificate.to_json())?;
        }
        Ok(solution.status.exit_code())
    }
}

/// Rows of cells in aligned columns.
fn aligned(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |j: usize| rows.iter().filter_map(|row| row.get(j)).map(|cell| cell.chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Values under two headings, one name a line.
fn listing<'a>(headings: [&str; 2], values: impl IntoIterator<Item = (&'a str, f64)>) -> String {
    let rows = values.into_iter().map(|(name, value)| vec![name.into(), output::number(value)]);
    aligned(std::iter::once(headings.map(String::from).to_vec()).chain(rows))
}

/// A JSON object of values by name.
fn by_name(names: &[String], values: &ndarray::Array1<f64>) -> Map<String, Value> {
    names.iter().cloned().zip(values.iter().map(|&value| value.into())).collect()
}
