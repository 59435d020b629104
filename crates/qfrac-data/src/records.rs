//! From text to rows of trimmed cells, finding the separator on the way.

use crate::{at_line, cell};
use qfrac_model::InputError;

/// In order of preference: a comma may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b'\t', b';', b',', b'|'];
/// The separator is judged on this many lines at each end of the file.
const SAMPLE_LINES: usize = 500;

#[derive(Clone, Debug)]
pub struct Record {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Record {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// The number of cells up to the last that is filled.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn text(&self) -> String {
        self.filled().collect::<Vec<_>>().join(", ")
    }
}

/// The records that hold anything, and the separator, which is a space for columns aligned by blanks.
pub fn split(text: &str) -> Result<(Vec<Record>, u8), InputError> {
    let hint = text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let separator = hint.filter(|hint| SEPARATORS.contains(hint)).unwrap_or_else(|| likeliest_separator(text));
    let mut records = parse(text, separator)?;
    records.retain(|record| !(record.cell(0).starts_with("```") || (hint.is_some() && record.line == 1)));
    let runs_on =
        |cell: &String| cell.split('\n').skip(1).any(|line| line.split(separator as char).skip(1).any(cell::is_number));
    match records.iter().find(|record| record.cells.iter().any(runs_on)) {
        Some(record) => Err(at_line(record.line, "a quotation mark is not closed, and takes in the rows below it")),
        None => Ok((records, separator)),
    }
}

/// The separator that puts the most digits into cells that are numbers.
fn likeliest_separator(text: &str) -> u8 {
    let (head, rest) = text.split_at(text.match_indices('\n').nth(SAMPLE_LINES).map_or(text.len(), |(at, _)| at));
    let tail = &rest[rest.rmatch_indices('\n').nth(SAMPLE_LINES).map_or(0, |(at, _)| at)..];
    let sample = &[head, tail].concat();
    let score = |separator| -> usize {
        let records = parse(sample, separator).unwrap_or_default();
        let cells = records.iter().filter(|record| record.cells.len() > 1).flat_map(|record| &record.cells);
        cells.filter(|cell| cell::is_number(cell)).map(|cell| cell.bytes().filter(u8::is_ascii_digit).count()).sum()
    };
    let best = SEPARATORS.iter().rev().map(|&separator| (score(separator), separator)).max_by_key(|&(score, _)| score);
    // Blanks also occur inside dates and titles, so they must win clearly.
    let (best_score, best) = best.filter(|&(score, _)| score > 0).unwrap_or((0, b','));
    if score(b' ') > 4 * best_score { b' ' } else { best }
}

fn parse(text: &str, separator: u8) -> Result<Vec<Record>, InputError> {
    let aligned = (separator == b' ').then(|| text.replace('\t', " "));
    let bytes = aligned.as_deref().unwrap_or(text).as_bytes();
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(bytes);
    let mut records = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| InputError::new("file", error.to_string()))?;
        // A record's position is where the previous one ended, before any empty lines.
        let (start, line) = record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let line = line + bytes[start..].iter().take_while(|&&byte| byte == b'\n').count();
        let cells = record.iter().filter(|cell| aligned.is_none() || !cell.is_empty());
        let record = Record { line, cells: cells.map(unpadded).collect() };
        if record.width() > 0 {
            records.push(record);
        }
    }
    Ok(records)
}

/// Padding before a quotation mark hides it from the parser, so it is taken off here.
fn unpadded(cell: &str) -> String {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell).trim().into()
}
