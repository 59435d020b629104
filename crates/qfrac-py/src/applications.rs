//! The applications and their data files.

use crate::convert::{self, AnyMatrix, Dense, Vector, to_numpy};
use crate::problem::Problem;
use crate::raise;
use crate::running::Options;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use qfrac::Solution;
use qfrac::applications::eicp::Eicp;
use qfrac::applications::portfolio::{Objective, Portfolio};
use qfrac::applications::settings;
use qfrac::applications::tls::{Regularizer, Tls};
use std::num::NonZeroUsize;

type Fields<'py> = PyResult<Bound<'py, PyDict>>;

fn fields<'py>(py: Python<'py>, problem: qfrac::Problem, solution: &Solution, notes: Vec<String>) -> Fields<'py> {
    let fields = convert::solution(py, solution)?;
    fields.set_item("problem", Problem(problem))?;
    fields.set_item("notes", notes)?;
    Ok(fields)
}

#[derive(FromPyObject)]
enum NameOrMatrix {
    Name(String),
    Matrix(AnyMatrix),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TlsData {
    predictors: Dense,
    response: Vector,
    intercept: bool,
    errors: Option<Dense>,
    regularizer: NameOrMatrix,
    rho: Option<f64>,
    lower: Vector,
    upper: Vector,
}

#[pyfunction]
pub fn tls(py: Python<'_>, data: TlsData, certificate: bool, options: Options) -> Fields<'_> {
    let mut tls =
        Tls::new(data.predictors.0, data.response.0).intercept(data.intercept).bounds(data.lower.0, data.upper.0);
    if let Some(errors) = data.errors {
        tls = tls.errors(errors.0);
    }
    if let Some(rho) = data.rho {
        let regularizer = match data.regularizer {
            NameOrMatrix::Name(name) => name.parse().map_err(raise)?,
            NameOrMatrix::Matrix(matrix) => Regularizer::Matrix(matrix.0),
        };
        tls = tls.regularize(regularizer, rho);
    }
    let (fit, problem) = options.run(py, settings().certificate(certificate), |settings| {
        let model = tls.model()?;
        Ok((model.solve(settings)?, model.problem().clone()))
    })?;
    let fields = fields(py, problem, &fit.solution, fit.notes)?;
    fields.set_item("x", to_numpy(py, fit.coefficients.as_ref())?)?;
    fields.set_item("intercept", fit.intercept)?;
    Ok(fields)
}

#[derive(FromPyObject)]
enum Periods {
    Count(NonZeroUsize),
    Ranges(Vec<(usize, usize)>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PortfolioData {
    /// With a covariance, one row of means.
    returns: Dense,
    covariance: Option<Dense>,
    is_sharpe: bool,
    predictors: Option<Dense>,
    risk_free: Vector,
    lower: Vector,
    upper: Vector,
    budget: f64,
    periods: Periods,
    shrinkage: f64,
    limits: Limits,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Limits {
    sums: Vec<(Vec<usize>, f64, f64)>,
    max_gross: Option<f64>,
    max_turnover: Option<(Vector, f64)>,
    max_volatility: Option<f64>,
    max_assets: Option<usize>,
    min_holding: Option<f64>,
}

impl Limits {
    fn apply(self, mut portfolio: Portfolio) -> Portfolio {
        for (assets, low, high) in self.sums {
            portfolio = portfolio.bound_sum(assets, low, high);
        }
        if let Some((current, most)) = self.max_turnover {
            portfolio = portfolio.max_turnover(current.0, most);
        }
        portfolio = self.max_gross.into_iter().fold(portfolio, Portfolio::max_gross);
        portfolio = self.max_volatility.into_iter().fold(portfolio, Portfolio::max_volatility);
        portfolio = self.max_assets.into_iter().fold(portfolio, Portfolio::max_assets);
        self.min_holding.into_iter().fold(portfolio, Portfolio::min_holding)
    }
}

#[pyfunction]
pub fn portfolio(py: Python<'_>, data: PortfolioData, certificate: bool, options: Options) -> Fields<'_> {
    let objective =
        if data.is_sharpe { Objective::Sharpe } else { Objective::Predictability(data.predictors.map(|p| p.0)) };
    let portfolio = match data.covariance {
        Some(covariance) => Portfolio::from_moments(data.returns.0.into_flat(), covariance.0),
        None => Portfolio::new(data.returns.0),
    };
    let portfolio = data.limits.apply(portfolio).objective(objective).risk_free(data.risk_free.0);
    let portfolio = portfolio.bounds(data.lower.0, data.upper.0).budget(data.budget).shrinkage(data.shrinkage);
    let portfolio = match data.periods {
        Periods::Count(count) => portfolio.equal_periods(count),
        Periods::Ranges(ranges) => portfolio.periods(ranges.into_iter().map(|(start, end)| start..end).collect()),
    };
    let (allocation, problem) = options.run(py, settings().certificate(certificate), |settings| {
        let model = portfolio.model(settings)?;
        Ok((model.solve(settings)?, model.problem().clone()))
    })?;
    let fields = fields(py, problem, &allocation.solution, allocation.notes)?;
    let periods = allocation.periods.iter().map(|p| (p.rows.start, p.rows.end, p.mean, p.deviation, p.value));
    fields.set_item("periods", periods.collect::<Vec<_>>())?;
    Ok(fields)
}

#[pyfunction]
pub fn eicp(
    py: Python<'_>,
    a: AnyMatrix,
    b: Option<AnyMatrix>,
    smallest: bool,
    symmetrize: bool,
    certificate: bool,
    options: Options,
) -> Fields<'_> {
    let eicp = b.into_iter().fold(Eicp::new(a.0).smallest(smallest).symmetrize(symmetrize), |eicp, b| eicp.b(b.0));
    let defaults = qfrac::applications::eicp::settings().certificate(certificate);
    let (answer, problem) = options.run(py, defaults, |settings| {
        let model = eicp.model()?;
        Ok((model.solve(settings)?, model.problem().clone()))
    })?;
    let fields = fields(py, problem, &answer.solution, answer.notes)?;
    fields.set_item("w", to_numpy(py, answer.pair.as_ref().map(|pair| &pair.w))?)?;
    let residuals = answer.pair.map(|pair| pair.residuals);
    fields.set_item("residuals", residuals.map(|r| (r.primal, r.dual, r.complementarity)))?;
    Ok(fields)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    columns: Vec<String>,
    sheet: Option<String>,
    table: Option<String>,
    first: Option<String>,
    last: Option<String>,
    header_line: Option<usize>,
    decimal: Option<String>,
    encoding: Option<String>,
    missing: Vec<String>,
    drop_missing: bool,
    series: bool,
    field: Option<String>,
}

#[pyfunction]
pub fn read_table<'py>(py: Python<'py>, contents: &[u8], reading: Reading) -> Fields<'py> {
    let (table, columns, numbers) = py
        .detach(|| {
            let mut options = qfrac_data::Options::default();
            options.decimal = reading.decimal.map(|mark| mark.parse()).transpose()?;
            options.sheet = reading.sheet;
            (options.table, options.header_line, options.encoding) =
                (reading.table, reading.header_line, reading.encoding);
            (options.missing, options.drop_missing, options.is_series) =
                (reading.missing, reading.drop_missing, reading.series);
            let mut table = qfrac_data::Table::read(contents, &options)?;
            let has_columns = !reading.columns.is_empty() && reading.columns.iter().all(|c| table.column(c).is_ok());
            if reading.field.is_some() || (reading.series && !has_columns) {
                table = table.by_asset(reading.field.as_deref())?;
                table.needs_field().filter(|_| reading.columns.is_empty()).map_or(Ok(()), Err)?;
            }
            let table = if reading.series { table.oldest_first() } else { table };
            let named: Vec<_> = reading.columns.iter().map(|name| table.column(name)).collect::<Result<_, _>>()?;
            let columns = if named.is_empty() { table.number_columns() } else { named };
            let numbers = table.numbers(&columns, &[table.rows(reading.first.as_deref(), reading.last.as_deref())?])?;
            Ok::<_, qfrac::InputError>((table, columns, numbers))
        })
        .map_err(raise)?;
    let fields = PyDict::new(py);
    fields.set_item("values", to_numpy(py, Some(&numbers.values))?)?;
    fields.set_item("columns", Vec::from_iter(columns.iter().map(|&column| &table.names()[column])))?;
    fields.set_item("index", Vec::from_iter(numbers.rows.iter().map(|&row| table.label(row))))?;
    fields.set_item("notes", numbers.notes)?;
    Ok(fields)
}
