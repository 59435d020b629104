//! Building, reading and generating problems.

use crate::convert::{AnyMatrix, Vector};
use crate::{InputError, raise};
use pyo3::prelude::*;
use qfrac::instances::{Example, Spec};
use qfrac::{Quadratic, Sense};

#[pyclass(frozen, module = "qfrac._native")]
pub struct Problem(pub qfrac::Problem);

#[derive(FromPyObject)]
struct Function(AnyMatrix, Vector, f64);

impl From<Function> for Quadratic {
    fn from(Function(quad, lin, constant): Function) -> Self {
        Self::new(quad.0, lin.0, constant)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parts {
    n: usize,
    maximise: bool,
    ratios: Vec<(Function, Function)>,
    lower: Vector,
    upper: Vector,
    equalities: Option<(AnyMatrix, Vector)>,
    inequalities: Option<(AnyMatrix, Vector)>,
    quadratic_constraints: Vec<Function>,
    quadratic_equalities: Vec<Function>,
    cones: Vec<(AnyMatrix, Vector, Vector, f64)>,
    integer: Vec<usize>,
    combine: String,
    domain: String,
    names: Option<Vec<String>>,
    start: Option<Vector>,
}

#[pymethods]
impl Problem {
    #[staticmethod]
    fn build(parts: Parts) -> PyResult<Self> {
        let sense = if parts.maximise { Sense::Max } else { Sense::Min };
        let mut builder = qfrac::Problem::builder(parts.n).sense(sense).lower(parts.lower.0).upper(parts.upper.0);
        builder = parts.ratios.into_iter().fold(builder, |builder, (f, g)| builder.ratio(f.into(), g.into()));
        builder = parts.equalities.into_iter().fold(builder, |builder, (a, b)| builder.equalities(a.0, b.0));
        builder = parts.inequalities.into_iter().fold(builder, |builder, (a, b)| builder.inequalities(a.0, b.0));
        builder =
            parts.quadratic_constraints.into_iter().fold(builder, |builder, h| builder.quadratic_constraint(h.into()));
        builder =
            parts.quadratic_equalities.into_iter().fold(builder, |builder, h| builder.quadratic_equality(h.into()));
        builder = parts.cones.into_iter().fold(builder, |builder, (a, b, c, d)| builder.cone(a.0, b.0, c.0, d));
        builder = builder.integer(parts.integer);
        builder = builder.combine(parts.combine.parse().map_err(raise)?).domain(parts.domain.parse().map_err(raise)?);
        builder = parts.names.into_iter().fold(builder, |builder, names| builder.names(names));
        builder = parts.start.into_iter().fold(builder, |builder, start| builder.start(start.0));
        builder.build().map(Self).map_err(raise)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, contents: &[u8]) -> PyResult<Self> {
        py.detach(|| qfrac::Problem::from_json(contents)).map(Self).map_err(raise)
    }

    fn to_json(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_json())
    }

    #[getter]
    fn n(&self) -> usize {
        self.0.n()
    }

    #[getter]
    fn names(&self) -> Option<&[String]> {
        self.0.names()
    }

    /// The objective at `x`, and whether `x` is feasible.
    fn evaluate(&self, x: Vector) -> PyResult<(f64, bool)> {
        if x.0.len() != self.0.n() {
            return Err(InputError::new_err(format!("x: has length {}, but needs {}", x.0.len(), self.0.n())));
        }
        Ok((self.0.objective(x.0.view()), self.0.is_feasible(x.0.view())))
    }
}

#[pyfunction]
pub fn generate(
    py: Python<'_>,
    family: &str,
    n: usize,
    seed: u64,
    m: Option<usize>,
    r: Option<usize>,
    density: Option<f64>,
) -> PyResult<Problem> {
    let mut spec = Spec::new(family.parse().map_err(raise)?, n, seed);
    (spec.m, spec.r, spec.density) = (m, r, density);
    py.detach(|| qfrac::instances::generate(&spec)).map(Problem).map_err(raise)
}

#[pyfunction]
pub fn example(name: &str) -> PyResult<Problem> {
    Ok(Problem(name.parse::<Example>().map_err(raise)?.problem()))
}
