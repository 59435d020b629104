//! Rows to and from Parquet. The only file that names polars.

use crate::{atomic, row::Row};
use anyhow::{Context, Result, ensure};
use polars::prelude::{
    AnyValue, Column, DataFrame, DataType, IntoColumn, ListChunked, NamedFrom, ParquetReader, ParquetWriter, SerReader,
    Series,
};
use serde_json::{Map, Value};
use std::{fs::File, path::Path};

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Count,
    Number,
    Flag,
    Numbers,
}
use Kind::{Count, Flag, Number, Numbers, Text};

/// Above 2^53, a float no longer tells which whole number it was.
const LARGEST_EXACT: f64 = (1_u64 << 53) as f64;

/// The fields of [`Row`], in the file's order.
const COLUMNS: [(&str, Kind); 43] = [
    ("experiment", Text),
    ("family", Text),
    ("example", Text),
    ("n", Count),
    ("m", Count),
    ("r", Count),
    ("density", Number),
    ("seed", Count),
    ("set", Text),
    ("file", Text),
    ("digest", Text),
    ("sense", Text),
    ("expected_status", Text),
    ("expected_low", Number),
    ("expected_high", Number),
    ("method", Text),
    ("status", Text),
    ("objective", Number),
    ("bound", Number),
    ("nodes", Count),
    ("seconds", Number),
    ("estimate", Number),
    ("peak_bytes", Count),
    ("violation", Number),
    ("verified", Flag),
    ("verify_seconds", Number),
    ("convex", Flag),
    ("path", Text),
    ("message", Text),
    ("x", Numbers),
    ("trace_objective", Numbers),
    ("trace_bound", Numbers),
    ("threads", Count),
    ("time_limit", Number),
    ("abs_gap", Number),
    ("rel_gap", Number),
    ("repeat_under", Number),
    ("format", Count),
    ("code_version", Text),
    ("commit", Text),
    ("cpu", Text),
    ("workers", Count),
    ("blas", Text),
];

/// Writes a result table.
pub fn write(path: &Path, rows: &[Row]) -> Result<()> {
    let rows: Vec<Value> = rows.iter().map(serde_json::to_value).collect::<Result<_, _>>()?;
    let columns = COLUMNS.iter().map(|&(name, kind)| column(name, kind, rows.iter().map(|row| &row[name])));
    let mut frame = DataFrame::new(rows.len(), columns.collect::<Result<_>>()?)?;
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes).finish(&mut frame)?;
    atomic::write(path, bytes)
}

fn column<'a>(name: &str, kind: Kind, cells: impl Iterator<Item = &'a Value>) -> Result<Column> {
    let numbers = |list: &Vec<Value>| Series::new("".into(), list.iter().map(Value::as_f64).collect::<Vec<_>>());
    Ok(match kind {
        Text => Column::new(name.into(), cells.map(Value::as_str).collect::<Vec<_>>()),
        Count => Column::new(name.into(), cells.map(Value::as_i64).collect::<Vec<_>>()),
        Number => Column::new(name.into(), cells.map(Value::as_f64).collect::<Vec<_>>()),
        Flag => Column::new(name.into(), cells.map(Value::as_bool).collect::<Vec<_>>()),
        Numbers => {
            let lists: ListChunked = cells.map(|cell| cell.as_array().map(numbers)).collect();
            lists.with_name(name.into()).into_column().cast(&DataType::List(Box::new(DataType::Float64)))?
        }
    })
}

/// Reads a result table, also after another program has saved it again. Columns that it does not know are ignored.
pub fn read(path: &Path) -> Result<Vec<Row>> {
    let attempt = || -> Result<Vec<Row>> {
        let frame = ParquetReader::new(File::open(path)?).finish()?;
        let known: Vec<_> =
            COLUMNS.iter().filter_map(|&(name, kind)| Some((name, kind, frame.column(name).ok()?))).collect();
        let row = |i| {
            let cells = known.iter().map(|&(name, kind, column)| {
                Ok((name.to_string(), json(column.get(i)?, kind).with_context(|| format!("column {name}"))?))
            });
            Row::from_json(cells.collect::<Result<Map<_, _>>>()?.into())
        };
        (0..frame.height()).map(|i| row(i).with_context(|| format!("row {}", i + 1))).collect()
    };
    attempt().with_context(|| format!("cannot read {}", path.display()))
}

fn json(cell: AnyValue<'_>, kind: Kind) -> Result<Value> {
    Ok(match (cell, kind) {
        (AnyValue::Null, _) => Value::Null,
        (AnyValue::Boolean(flag), _) => flag.into(),
        (AnyValue::Int64(count), Count) => count.into(),
        (AnyValue::List(list), _) => list.rechunk().iter().map(|entry| json(entry, Number)).collect::<Result<_>>()?,
        (cell, _) if cell.get_str().is_some() => cell.get_str().into(),
        (cell, _) => match (cell.extract::<f64>().with_context(|| format!("{cell} is of an unknown type"))?, kind) {
            // pandas has no null among its default integers: it makes such a column one of floats, with NaN.
            (number, _) if number.is_nan() => Value::Null,
            (number, Count) => {
                ensure!(number.fract() == 0.0 && (0.0..=LARGEST_EXACT).contains(&number), "{number} is not a count");
                (number as u64).into()
            }
            (number, _) => number.into(),
        },
    })
}
