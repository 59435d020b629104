//! Matrix Market files: coordinate or array; real, integer, unsigned or pattern; general, symmetric or skew-symmetric.

use crate::cell::{self, Decimal};
use crate::{at_line, listed, quoted};
use qfrac_model::{InputError, MAX_DIMENSION, Matrix};
use std::collections::HashMap;

struct Header {
    is_array: bool,
    is_pattern: bool,
    /// The factor that gives the entry across the diagonal, if one triangle is stored.
    mirror: Option<f64>,
}

pub fn is_banner(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('%') && line.trim_start_matches(['%', ' ']).to_lowercase().starts_with("matrixmarket")
}

/// The matrix, and a note if entries were added up.
pub fn read(text: &str) -> Result<(Matrix, Vec<String>), InputError> {
    let mut lines = (1..).zip(text.lines().map(str::trim));
    let (line, banner) = lines.find(|(_, text)| is_banner(text)).ok_or_else(|| {
        at_line(1, "the banner is missing, such as \"%%MatrixMarket matrix coordinate real general\"")
    })?;
    let header = header(banner).map_err(|cause| at_line(line, cause))?;
    let mut lines = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with(['%', '`']));
    let (line, sizes) = lines.next().ok_or_else(|| InputError::new("file", "ends before the line of sizes"))?;
    let (shape, count) = size(sizes, &header).map_err(|cause| at_line(line, cause))?;

    // An array runs down each column, from the diagonal if one triangle is stored.
    let top = |j: usize| header.mirror.map_or(0, |mirror| j + usize::from(mirror < 0.0));
    let mut places = (0..shape.1).flat_map(|j| (top(j)..shape.0).map(move |i| (i, j)));
    let (mut entries, mut seen, mut repeats) = (Vec::new(), HashMap::new(), Vec::new());
    for (line, text) in lines {
        if entries.len() + repeats.len() == count {
            return Err(at_line(line, format!("is one entry more than the {count} that the line of sizes announces")));
        }
        let (i, j, value) = entry(text, &header, shape, &mut places).map_err(|cause| at_line(line, cause))?;
        let place = if header.mirror.is_some() { (i.max(j), i.min(j)) } else { (i, j) };
        let (first, at) = *seen.entry(place).or_insert((line, entries.len()));
        match entries.get_mut(at) {
            None => entries.push((i, j, value)),
            Some((row, _, sum)) if *row == i => {
                *sum += value;
                if !sum.is_finite() {
                    return Err(at_line(line, format!("has no finite sum with the same entry on line {first}")));
                }
                repeats.push(line);
            }
            // A file that has both triangles may or may not mean their sum.
            Some(_) => {
                let cause = format!("entry ({}, {}) is already set by line {first}; give one triangle", i + 1, j + 1);
                return Err(at_line(line, cause));
            }
        }
    }
    let found = entries.len() + repeats.len();
    if found < count {
        return Err(InputError::new("file", format!("ends after {found} of its {count} entries")));
    }
    let mirrored = |&(i, j, value): &(usize, usize, f64)| Some((j, i, header.mirror.filter(|_| i != j)? * value));
    let entries: Vec<_> = entries.iter().flat_map(|entry| [Some(*entry), mirrored(entry)]).flatten().collect();
    let note = (!repeats.is_empty())
        .then(|| format!("Added repeated entries to the earlier ones: lines {}.", listed(repeats)));
    Ok((Matrix::sparse(shape, entries)?, note.into_iter().collect()))
}

fn header(banner: &str) -> Result<Header, String> {
    let banner = banner.trim_start_matches(['%', ' ']).to_lowercase();
    let [_, "matrix", format, field, symmetry] = banner.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err("the banner must read \"%%MatrixMarket matrix FORMAT FIELD SYMMETRY\"".into());
    };
    let one_of = |word: &str, known: &[&str]| match known.contains(&word) {
        true => Ok(()),
        false => Err(format!("the banner says {}, but must say one of {}", quoted(word), known.join(", "))),
    };
    let fields = ["real", "double", "integer", "unsigned-integer", "pattern"];
    one_of(format, &["coordinate", "array"])?;
    one_of(field, if format == "array" { &fields[..4] } else { &fields })?;
    one_of(symmetry, &["general", "symmetric", "skew-symmetric", "hermitian"])?;
    let mirror = (symmetry != "general").then_some(if symmetry == "skew-symmetric" { -1.0 } else { 1.0 });
    Ok(Header { is_array: format == "array", is_pattern: field == "pattern", mirror })
}

/// The shape, and the number of entries that follow.
fn size(text: &str, header: &Header) -> Result<((usize, usize), usize), String> {
    let numbers: Option<Vec<usize>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    let (rows, columns, count) = match (numbers.as_deref(), header.is_array) {
        (Some(&[rows, columns]), true) => (rows, columns, None),
        (Some(&[rows, columns, count]), false) => (rows, columns, Some(count)),
        (_, true) => return Err(format!("{} must be the numbers of rows and columns", quoted(text))),
        (_, false) => return Err(format!("{} must be the numbers of rows, columns and entries", quoted(text))),
    };
    if rows.max(columns) > MAX_DIMENSION {
        return Err(format!("{rows} by {columns} is over the limit of {MAX_DIMENSION} a side"));
    }
    let stored = match header.mirror {
        None => rows.saturating_mul(columns),
        Some(_) if rows != columns => return Err(format!("a symmetric matrix cannot be {rows} by {columns}")),
        Some(mirror) => rows.saturating_mul(rows + 1) / 2 - if mirror < 0.0 { rows } else { 0 },
    };
    Ok(((rows, columns), count.unwrap_or(stored)))
}

fn entry(
    text: &str,
    header: &Header,
    shape: (usize, usize),
    places: &mut impl Iterator<Item = (usize, usize)>,
) -> Result<(usize, usize, f64), String> {
    let index = |word: &str, what: &str, count: usize| {
        let index = word.parse::<usize>().ok().filter(|index| (1..=count).contains(index));
        index.map(|index| index - 1).ok_or_else(|| format!("the {what} {} is not from 1 to {count}", quoted(word)))
    };
    let words: Vec<_> = text.split_whitespace().collect();
    let (place, value) = match (&words[..], header.is_array, header.is_pattern) {
        (&[value], true, _) => (places.next().ok_or("is beyond the matrix")?, value),
        (&[i, j], false, true) | (&[i, j, _], false, false) => {
            ((index(i, "row", shape.0)?, index(j, "column", shape.1)?), *words.get(2).unwrap_or(&"1"))
        }
        (_, true, _) => return Err(format!("{} must be one value", quoted(text))),
        (_, _, true) => return Err(format!("{} must be a row and a column", quoted(text))),
        _ => return Err(format!("{} must be a row, a column and a value", quoted(text))),
    };
    // Fortran writes its exponents with D. The format knows no commas, so 1,234 is refused rather than guessed.
    let number = cell::number(&value.replace(['d', 'D'], "e"), Decimal::Point).filter(|_| !value.contains(','));
    let number = number.ok_or_else(|| format!("{} is not a finite number with a decimal point", quoted(value)))?;
    if header.mirror == Some(-1.0) && place.0 == place.1 && number != 0.0 {
        return Err("a skew-symmetric matrix has zeros on its diagonal".into());
    }
    Ok((place.0, place.1, number))
}
