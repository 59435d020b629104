//! The problem file as it is written, and its conversion to a checked problem.

use super::MAX_COEFFICIENTS;
use super::json::{Object, check_format};
use crate::{InputError, Matrix, PROBLEM_FORMAT, Problem, ProblemBuilder, Quadratic, Sense, check};
use ndarray::{Array1, Array2};
use serde::de::{self, MapAccess, SeqAccess, Visitor, value};
use serde::{Deserialize, Deserializer};
use std::fmt;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProblemFile {
    format: Option<Whole>,
    #[serde(default)]
    sense: Sense,
    n: Whole,
    ratios: Vec<Object<RatioFile>>,
    lower: Option<BoundFile>,
    upper: Option<BoundFile>,
    equalities: Option<Object<LinearFile>>,
    inequalities: Option<Object<LinearFile>>,
    quadratic_constraints: Option<Vec<Object<FunctionFile>>>,
    quadratic_equalities: Option<Vec<Object<FunctionFile>>>,
    cones: Option<Vec<Object<ConeFile>>>,
    integer: Option<Vec<Whole>>,
    combine: Option<String>,
    domain: Option<String>,
    names: Option<Vec<String>>,
    start: Option<Vec<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RatioFile {
    numerator: Object<FunctionFile>,
    denominator: Option<Object<FunctionFile>>,
}

/// `null` is refused for a number, since some writers put it in place of NaN.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FunctionFile {
    quad: Option<MatrixFile>,
    lin: Option<Vec<f64>>,
    #[serde(default, rename = "const")]
    constant: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinearFile {
    #[serde(rename = "A")]
    a: MatrixFile,
    b: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConeFile {
    #[serde(rename = "A")]
    a: MatrixFile,
    b: Option<Vec<f64>>,
    c: Option<Vec<f64>>,
    #[serde(default)]
    d: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SparseFile {
    shape: (Whole, Whole),
    rows: Vec<Whole>,
    cols: Vec<Whole>,
    values: Vec<f64>,
}

/// A count or an index. Some writers give every number a decimal point.
#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Whole(usize);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let is_whole = value >= 0.0 && value.fract() == 0.0;
        is_whole
            .then_some(Self(value as usize))
            .ok_or_else(|| format!("is {value}, but must be a whole number, at least 0"))
    }
}

enum MatrixFile {
    Rows(Vec<Vec<f64>>),
    Sparse(SparseFile),
}

enum BoundFile {
    All(f64),
    Each(Vec<Option<f64>>),
}

impl ProblemFile {
    pub fn into_problem(self) -> Result<Problem, InputError> {
        check_format(self.format.map_or(1, |format| format.0.try_into().unwrap_or(u32::MAX)), PROBLEM_FORMAT)?;
        let Whole(n) = self.n;
        check::dimension(n)?;
        let quadratics = self.quadratic_constraints.unwrap_or_default();
        let quadratic_equalities = self.quadratic_equalities.unwrap_or_default();
        let cones = self.cones.unwrap_or_default();
        let functions = 2 * (self.ratios.len() + quadratic_equalities.len()) + quadratics.len() + cones.len();
        if functions.saturating_mul(n) > MAX_COEFFICIENTS {
            let cause = format!("{n} variables times {functions} functions is over the limit of {MAX_COEFFICIENTS}");
            return Err(InputError::new("n", cause));
        }
        let mut builder = Problem::builder(n).sense(self.sense);
        for (i, Object(ratio)) in self.ratios.into_iter().enumerate() {
            let numerator = ratio.numerator.0.convert(&format!("ratios[{i}].numerator"), n)?;
            let denominator = match ratio.denominator {
                Some(Object(function)) => function.convert(&format!("ratios[{i}].denominator"), n)?,
                None => Quadratic::constant(n, 1.0),
            };
            builder = builder.ratio(numerator, denominator);
        }
        if let Some(lower) = self.lower {
            builder = builder.lower(lower.convert(n, f64::NEG_INFINITY));
        }
        if let Some(upper) = self.upper {
            builder = builder.upper(upper.convert(n, f64::INFINITY));
        }
        if let Some(Object(rows)) = self.equalities {
            builder = builder.equalities(rows.a.convert("equalities.A", n)?, rows.b);
        }
        if let Some(Object(rows)) = self.inequalities {
            builder = builder.inequalities(rows.a.convert("inequalities.A", n)?, rows.b);
        }
        for (j, Object(h)) in quadratics.into_iter().enumerate() {
            builder = builder.quadratic_constraint(h.convert(&format!("quadratic_constraints[{j}]"), n)?);
        }
        for (j, Object(h)) in quadratic_equalities.into_iter().enumerate() {
            builder = builder.quadratic_equality(h.convert(&format!("quadratic_equalities[{j}]"), n)?);
        }
        let mut cone_rows = 0;
        for (k, Object(cone)) in cones.into_iter().enumerate() {
            let a = cone.a.convert(&format!("cones[{k}].A"), n)?;
            cone_rows += a.shape().0;
            if cone_rows > MAX_COEFFICIENTS {
                return Err(InputError::new("cones", format!("have over {MAX_COEFFICIENTS} rows, which is the limit")));
            }
            let b = cone.b.unwrap_or_else(|| vec![0.0; a.shape().0]);
            builder = builder.cone(a, b, cone.c.unwrap_or_else(|| vec![0.0; n]), cone.d);
        }
        builder = builder.integer(self.integer.into_iter().flatten().map(|Whole(j)| j));
        builder = builder.combine(self.combine.map(|text| text.parse()).transpose()?.unwrap_or_default());
        builder = builder.domain(self.domain.map(|text| text.parse()).transpose()?.unwrap_or_default());
        builder = self.names.into_iter().fold(builder, ProblemBuilder::names);
        self.start.into_iter().fold(builder, ProblemBuilder::start).build()
    }
}

impl FunctionFile {
    fn convert(self, place: &str, n: usize) -> Result<Quadratic, InputError> {
        let quad = match self.quad {
            Some(quad) => quad.convert(&format!("{place}.quad"), n)?,
            None => Matrix::zeros(n, n),
        };
        Ok(Quadratic::new(quad, self.lin.unwrap_or_else(|| vec![0.0; n]), self.constant))
    }
}

impl MatrixFile {
    fn convert(self, place: &str, n: usize) -> Result<Matrix, InputError> {
        match self {
            Self::Rows(rows) => {
                if let Some(i) = rows.iter().position(|row| row.len() != n) {
                    let cause = format!("has length {}, but needs {n}: one entry for each variable", rows[i].len());
                    return Err(InputError::new(format!("{place}[{i}]"), cause));
                }
                Ok(Array2::from_shape_fn((rows.len(), n), |(i, j)| rows[i][j]).into())
            }
            Self::Sparse(SparseFile { shape, rows, cols, values }) => {
                let lengths = (rows.len(), cols.len(), values.len());
                if lengths.0 != lengths.2 || lengths.1 != lengths.2 {
                    let cause = format!("rows, cols and values must be equally long, but have lengths {lengths:?}");
                    return Err(InputError::new(place, cause));
                }
                Matrix::sparse((shape.0.0, shape.1.0), (0..values.len()).map(|k| (rows[k].0, cols[k].0, values[k])))
                    .map_err(|e| InputError::new(format!("{place}.{}", e.place), e.cause))
            }
        }
    }
}

impl BoundFile {
    fn convert(self, n: usize, none: f64) -> Array1<f64> {
        match self {
            Self::All(bound) => Array1::from_elem(n, bound),
            Self::Each(bounds) => bounds.into_iter().map(|bound| bound.unwrap_or(none)).collect(),
        }
    }
}

// These two are written out because an untagged enum would lose the place of an error inside it.

impl<'de> Deserialize<'de> for MatrixFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct MatrixVisitor;
        impl<'de> Visitor<'de> for MatrixVisitor {
            type Value = MatrixFile;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of rows, or an object with shape, rows, cols and values")
            }
            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<MatrixFile, A::Error> {
                Vec::deserialize(value::SeqAccessDeserializer::new(list)).map(MatrixFile::Rows)
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<MatrixFile, A::Error> {
                SparseFile::deserialize(value::MapAccessDeserializer::new(map)).map(MatrixFile::Sparse)
            }
        }
        deserializer.deserialize_any(MatrixVisitor)
    }
}

impl<'de> Deserialize<'de> for BoundFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct BoundVisitor;
        impl<'de> Visitor<'de> for BoundVisitor {
            type Value = BoundFile;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number, or a list of numbers and nulls")
            }
            fn visit_f64<E: de::Error>(self, bound: f64) -> Result<BoundFile, E> {
                Ok(BoundFile::All(bound))
            }
            fn visit_i64<E: de::Error>(self, bound: i64) -> Result<BoundFile, E> {
                Ok(BoundFile::All(bound as f64))
            }
            fn visit_u64<E: de::Error>(self, bound: u64) -> Result<BoundFile, E> {
                Ok(BoundFile::All(bound as f64))
            }
            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<BoundFile, A::Error> {
                Vec::deserialize(value::SeqAccessDeserializer::new(list)).map(BoundFile::Each)
            }
        }
        deserializer.deserialize_any(BoundVisitor)
    }
}
