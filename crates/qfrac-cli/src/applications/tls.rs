//! `qfrac tls`.

use super::data::{self, NamedBound, Selection};
use super::errors::{Errors, NamedError};
use super::{Common, Report, by_name, listing};
use crate::plot::{self, Observations};
use crate::{Outcome, files, output};
use clap::Args;
use ndarray::{Axis, s};
use qfrac::InputError;
use qfrac::applications::tls::{self, Fit, Regularizer};
use serde_json::json;
use std::path::{Path, PathBuf};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Tls {
    /// A table with one row for each observation, or - for standard input
    data: PathBuf,
    /// The column to explain; the other columns of numbers are the predictors
    #[arg(long, value_name = "COLUMN")]
    response: String,
    /// Fit a constant term too
    #[arg(long)]
    intercept: bool,
    /// The standard deviation of a column's errors, or the column that has one for each row; may be repeated
    #[arg(long, value_name = "COLUMN=SD")]
    error: Vec<NamedError>,
    /// Require |Lx|^2 <= RHO
    #[arg(long)]
    rho: Option<f64>,
    /// L: identity (the default), differences, second-differences, or a matrix file
    #[arg(long, value_name = "L", requires = "rho")]
    regularizer: Option<PathBuf>,
    /// A lower bound on every coefficient
    #[arg(long, value_name = "LOW")]
    lower: Option<f64>,
    /// An upper bound on every coefficient
    #[arg(long, value_name = "HIGH")]
    upper: Option<f64>,
    /// Bounds on one coefficient; may be repeated
    #[arg(long, value_name = "NAME=LOW..HIGH")]
    bound: Vec<NamedBound>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    common: Common,
}

impl Tls {
    pub fn run(self) -> Outcome {
        let (mut tls, observations, mut account) = files::read(&self.data, |bytes| self.read(&bytes))?;
        if let Some(rho) = self.rho {
            let source = self.regularizer.as_deref().unwrap_or(Path::new("identity"));
            let regularizer = match source.to_str().and_then(|name| name.parse().ok()) {
                Some(named) => named,
                None => Regularizer::Matrix(self.selection.format.matrix(source, &mut account)?),
            };
            tls = tls.regularize(regularizer, rho);
        }
        let model = tls.model()?;
        self.common
            .prepare_outputs(model.problem(), [self.data.as_path()].into_iter().chain(self.regularizer.as_deref()))?;
        let fit = model.solve(&self.common.settings())?;
        let Fit { solution, coefficients, intercept, notes, .. } = &fit;
        let names = &observations.names[..observations.names.len() - 1];
        let text = coefficients.as_ref().map_or(String::new(), |x| {
            let values = names.iter().map(String::as_str).zip(x.iter().copied());
            listing(["column", "coefficient"], intercept.map(|value| ("(intercept)", value)).into_iter().chain(values))
        });
        let coefficients = coefficients.as_ref().map(|x| by_name(names, x));
        let fields = json!({"columns": names, "coefficients": coefficients, "intercept": intercept});
        let code = self.common.finish(solution, account, Report { text, fields, notes: notes.clone() })?;
        self.common.plot.save(|| Ok(plot::fit(&fit, &observations)))?;
        Ok(code)
    }

    /// The fit, its data, and what was read.
    fn read(&self, bytes: &[u8]) -> Result<(tls::Tls, Observations, Vec<String>), InputError> {
        let table = self.selection.table(bytes, false)?;
        let response = table.column(&self.response)?;
        let errors = Errors::find(&table, &self.error)?;
        let (mut columns, mut names) = self.selection.columns(&table, &[&[response], &errors.sources[..]].concat())?;
        if columns.contains(&response) {
            return Err(InputError::new("--columns", "names the predictors, so it must not name the response"));
        }
        let common = (self.lower.unwrap_or(f64::NEG_INFINITY), self.upper.unwrap_or(f64::INFINITY));
        let (lower, upper) = data::bounds(&table, &columns, common, &self.bound)?;
        columns.push(response);
        names.push(table.names()[response].clone());
        let (used, rows) = ([&columns[..], &errors.sources].concat(), self.selection.rows(&table)?);
        let mut numbers = data::numbers(&table, &used, &[rows])?;
        let (values, sources) = numbers.values.view().split_at(Axis(1), columns.len());
        let deviations = errors.deviations(&table, &columns, sources, &numbers.rows)?;
        numbers.notes.extend(errors.note(&table, &columns).inspect(|note| output::log(note)));

        let tls = tls::Tls::new(values.slice(s![.., ..-1]).to_owned(), values.slice(s![.., -1]).to_owned());
        let tls = deviations.iter().cloned().fold(tls.intercept(self.intercept).bounds(lower, upper), tls::Tls::errors);
        Ok((tls, Observations { names, values: values.to_owned(), errors: deviations }, numbers.notes))
    }
}
