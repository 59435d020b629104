//! Checks of shapes and numbers, with messages that name the place.

use crate::{InputError, MAX_DIMENSION, Matrix, Quadratic};
use ndarray::Array1;
use std::collections::HashMap;

/// Products of three numbers of this size, as in `x'Qx`, still fit a double.
pub const MAX_MAGNITUDE: f64 = 1e100;

type Checked = Result<(), InputError>;

pub fn dimension(n: usize) -> Checked {
    if (1..=MAX_DIMENSION).contains(&n) {
        return Ok(());
    }
    Err(InputError::new("n", format!("is {n}, but must be from 1 to the limit of {MAX_DIMENSION}")))
}

pub fn number(place: impl FnOnce() -> String, value: f64) -> Checked {
    if value.abs() <= MAX_MAGNITUDE {
        return Ok(());
    }
    let cause = format!("is {value:e}, but must be finite and at most {MAX_MAGNITUDE:e} in size");
    Err(InputError::new(place(), cause))
}

fn length(place: &str, found: usize, wanted: usize, each: &str) -> Checked {
    if found == wanted {
        return Ok(());
    }
    Err(InputError::new(place, format!("has length {found}, but needs {wanted}: one entry for each {each}")))
}

pub fn vector(place: &str, values: &Array1<f64>, wanted: usize, each: &str) -> Checked {
    length(place, values.len(), wanted, each)?;
    values.iter().enumerate().try_for_each(|(i, &v)| number(|| format!("{place}[{i}]"), v))
}

pub fn bounds(place: &str, values: &Array1<f64>, n: usize, none: f64) -> Checked {
    length(place, values.len(), n, "variable")?;
    let mut given = values.iter().enumerate().filter(|&(_, &v)| v != none);
    given.try_for_each(|(i, &v)| number(|| format!("{place}[{i}]"), v))
}

fn matrix(place: &str, matrix: &Matrix, wanted: (usize, usize)) -> Checked {
    let (rows, cols) = matrix.shape();
    if (rows, cols) != wanted {
        let cause = format!("is {rows} by {cols}, but must be {} by {} as n = {}", wanted.0, wanted.1, wanted.1);
        return Err(InputError::new(place, cause));
    }
    matrix.entries().try_for_each(|(i, j, v)| number(|| format!("{place}[{i}][{j}]"), v))
}

pub fn function(place: &str, function: &Quadratic, n: usize) -> Checked {
    matrix(&format!("{place}.quad"), &function.quad, (n, n))?;
    vector(&format!("{place}.lin"), &function.lin, n, "variable")?;
    number(|| format!("{place}.const"), function.constant)
}

pub fn rows(place: &str, a: &Matrix, b: &Array1<f64>, n: usize) -> Checked {
    matrix(&format!("{place}.A"), a, (a.shape().0, n))?;
    vector(&format!("{place}.b"), b, a.shape().0, "row of A")
}

pub fn indices(place: &str, indices: &[usize], n: usize) -> Checked {
    let mut seen = HashMap::new();
    for (i, &j) in indices.iter().enumerate() {
        let cause = match seen.insert(j, i) {
            _ if j >= n => format!("is {j}, but the variables are numbered from 0 to {}", n - 1),
            Some(earlier) => format!("is {j}, which repeats {place}[{earlier}]"),
            None => continue,
        };
        return Err(InputError::new(format!("{place}[{i}]"), cause));
    }
    Ok(())
}

pub fn names(names: &[String], n: usize) -> Checked {
    length("names", names.len(), n, "variable")?;
    let mut seen = HashMap::new();
    for (j, name) in names.iter().enumerate() {
        let cause = match seen.insert(name, j) {
            _ if name.is_empty() => "is empty".to_owned(),
            Some(earlier) => format!("is {name:?}, which repeats names[{earlier}]"),
            None => continue,
        };
        return Err(InputError::new(format!("names[{j}]"), cause));
    }
    Ok(())
}
