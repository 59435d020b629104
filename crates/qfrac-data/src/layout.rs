//! Finding the tables in a file: their titles, headers and rows.

use crate::cell::{is_date, is_digits, is_missing_mark, is_number};
use crate::records::Record;
use crate::units::{are_units, is_unit};
use std::collections::HashSet;

/// Lines such as `Rows, 120` above a wider table are details of the export, if there are at most this many.
const MAX_DETAILS: usize = 10;
/// A header has at most this many rows, counting group names and units.
pub const MAX_HEADER_ROWS: usize = 3;
const TOTALS: [&str; 9] = ["total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt", "totaal"];

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub title: Option<String>,
    pub header: Option<Record>,
    /// The last lines of text above the rows, with the header among them.
    pub heading: Vec<Record>,
    pub rows: Vec<Record>,
    /// Lines under the header that are not data, and what they are.
    pub skipped: Vec<(usize, &'static str)>,
}

/// The tables of a file. With `header_line`, one starts there and nothing above it counts.
pub fn blocks(records: &[Record], header_line: Option<usize>) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut text: Vec<&Record> = Vec::new();
    for record in records.iter().filter(|record| header_line.is_none_or(|line| record.line >= line)) {
        if header_line == Some(record.line) {
            blocks.push(Block { header: Some(record.clone()), ..Block::default() });
        } else if is_data(record) {
            let awaits_rows = blocks.last().is_some_and(|block| block.rows.is_empty());
            let valueless = text.split_off(text.len() - valueless_rows(&text, record, awaits_rows));
            place(&mut blocks, std::mem::take(&mut text), record);
            if let Some(Block { rows, .. }) = blocks.last_mut() {
                rows.splice(rows.len() - 1..rows.len() - 1, valueless.into_iter().cloned());
            }
        } else {
            text.push(record);
        }
    }
    if let Some(block) = blocks.last_mut() {
        trail(block, &text);
    }
    if header_line.is_none() {
        while matches!(&blocks[..], [first, second, ..] if is_details(first, second)) {
            blocks.remove(0);
        }
    }
    blocks.iter_mut().for_each(finish);
    blocks.retain(|block| !block.rows.is_empty());
    blocks
}

fn is_comment(record: &Record) -> bool {
    record.cell(0).starts_with('#') && !is_missing_mark(record.cell(0))
}

/// A row of data has a number, or says that its numbers are missing. `NA` among other names is a name.
pub fn is_data(record: &Record) -> bool {
    let says_missing = record.cells.len() > 1
        && (record.filled().skip(1).all(is_missing_mark) && record.filled().any(is_missing_mark)
            || is_date(record.cell(0)) && !record.filled().skip(1).any(is_date));
    !is_comment(record) && (record.filled().any(is_number) || says_missing)
}

/// Whether a line has one name for each cell of a row, after any caption such as `Data:`.
pub fn fits_exactly(names: &Record, row: &Record) -> bool {
    !is_comment(names) && names.cells.len() == row.cells.len() + usize::from(has_caption(names, row))
}

fn has_caption(names: &Record, row: &Record) -> bool {
    names.cell(0).ends_with(':') && names.cells.len() == row.cells.len() + 1
}

/// How many of the last lines between a header and `row` are rows too, with no number in them.
/// Such a line has nothing but labels, or the label of `row` with another number, as `F1` is to `F2`.
/// `has_header` says that the header stands above all of `text`.
fn valueless_rows(text: &[&Record], row: &Record, has_header: bool) -> usize {
    let is_label = |cell: &str| !cell.is_empty() && !is_number(cell) && !is_date(cell) && !is_missing_mark(cell);
    let is_valueless = |line: &Record| {
        fits_exactly(line, row) && (0..line.cells.len()).all(|j| line.cell(j).is_empty() || is_label(row.cell(j)))
    };
    let is_sibling = |line: &Record| {
        let [own, next] = [line.cell(0), row.cell(0)].map(|label| label.strip_suffix(|c: char| c.is_ascii_digit()));
        let stem = |label: &str| label.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
        is_label(row.cell(0)) && own.zip(next).is_some_and(|(own, next)| stem(own) == stem(next))
    };
    let count = text.iter().rev().take_while(|line| is_valueless(line) || is_sibling(line)).count();
    let is_full = |line: &Record| fits_exactly(line, row) && line.width() >= row.width();
    match text[..text.len() - count] {
        [] if has_header => count,
        // Under a header of two rows, pandas gives the labels' name a line of its own.
        [.., upper, lower] if is_full(upper) && is_full(lower) && !are_units(lower) => count.saturating_sub(1),
        [.., names] if is_full(names) => count,
        _ => 0,
    }
}

/// Adds a row of data, and the lines of text just before it, to the last table or to a new one.
fn place(blocks: &mut Vec<Block>, text: Vec<&Record>, row: &Record) {
    let header = header_among(&text, row);
    let Some(block) = blocks.last_mut() else { return blocks.push(start(&text, header, row)) };
    let Some(last) = block.rows.last() else {
        block.skipped.extend(text.iter().map(|record| (record.line, "text")));
        return block.rows.push(row.clone());
    };
    // One line of text amid the rows is a bad row, to be reported, and must not cut the table in two.
    let is_set_apart = |at: usize| text[at].line > last.line + 1 || text[at].cells.len() != last.cells.len();
    let could_be_details = block.header.is_none() && block.rows.len() <= MAX_DETAILS && last.width() < row.width();
    let is_repeat = |record: &Record| block.header.as_ref().is_some_and(|header| header.cells == record.cells);
    let starts_table = match header {
        Some(at) => could_be_details || (is_set_apart(at) && !is_comment(text[at])),
        None => could_be_details && row.cells.len() != last.cells.len() && !last.filled().all(is_number),
    };
    if starts_table {
        trail(block, &text[..adjacent(last, &text[..header.unwrap_or(0)]).min(1)]);
        return blocks.push(start(&text, header, row));
    }
    let mut rows = Vec::new();
    for record in text {
        match (is_comment(record), is_repeat(record)) {
            (true, _) => block.skipped.push((record.line, "a comment")),
            (_, true) => block.skipped.push((record.line, "the header again")),
            _ => rows.push(record.clone()),
        }
    }
    block.rows.extend(rows.into_iter().chain([row.clone()]));
}

/// How many of the lines follow `last` with no gap and have its number of cells.
fn adjacent(last: &Record, text: &[&Record]) -> usize {
    let continues = |(k, record): &(usize, &&Record)| {
        record.line == last.line + 1 + k && record.cells.len() == last.cells.len() && !is_comment(record)
    };
    text.iter().enumerate().take_while(continues).count()
}

/// Text below a table is a footer, unless it has the place and the shape of another row.
fn trail(block: &mut Block, text: &[&Record]) {
    let (rows, footer) = text.split_at(block.rows.last().map_or(0, |last| adjacent(last, text)));
    block.rows.extend(rows.iter().map(|&record| record.clone()));
    block.skipped.extend(footer.iter().map(|record| (record.line, "text below the table")));
}

/// Of the last lines before a row, the one with the most distinct names. Units are not names.
fn header_among(text: &[&Record], row: &Record) -> Option<usize> {
    let names = |at: usize| {
        let is_name = |cell: &&str| !cell.starts_with(['(', '[', '%']) && *cell != "#";
        text[at].filled().filter(is_name).collect::<HashSet<_>>().len()
    };
    let fits = |&at: &usize| {
        let count = text[at].cells.len();
        let is_wide = if is_comment(text[at]) { count == row.cells.len() } else { count + 1 >= row.width() };
        is_wide && (text[at].filled().count() > 1 || count == row.cells.len() && count <= 2)
    };
    let is_under_names = |at: usize| {
        let is_full = |above: &Record| above.cells.len() == text[at].cells.len() && above.width() >= text[at].width();
        at > 0 && text[at - 1].line + 1 == text[at].line && is_full(text[at - 1]) && !are_units(text[at - 1])
    };
    let rank = |&at: &usize| (names(at), !(are_units(text[at]) && is_under_names(at)));
    (text.len().saturating_sub(MAX_HEADER_ROWS)..text.len()).filter(fits).max_by_key(rank)
}

fn start(text: &[&Record], header: Option<usize>, row: &Record) -> Block {
    let mut block = Block { rows: vec![row.clone()], ..Block::default() };
    if let Some(at) = header {
        let mut names = text[at].clone();
        names.cells[0] = names.cells[0].trim_start_matches('#').trim().into();
        block.header = Some(names);
        block.heading = text[text.len().saturating_sub(MAX_HEADER_ROWS)..].iter().map(|&line| line.clone()).collect();
        block.title = at.checked_sub(1).map(|above| text[above].text());
        block.skipped = text[at + 1..].iter().map(|record| (record.line, under_header(record))).collect();
    }
    block
}

fn under_header(record: &Record) -> &'static str {
    if are_units(record) { "units" } else { "text under the header" }
}

fn is_details(first: &Block, second: &Block) -> bool {
    // A title with a comma in it passes for their header.
    let is_pair = |row: &Record| row.width() == 2 && !is_number(row.cell(0)) && !is_date(row.cell(0));
    (first.header.is_none() || first.rows.iter().all(is_pair))
        && first.rows.len() <= MAX_DETAILS
        && first.rows.iter().all(|row| row.width() < second.rows[0].width() && !row.filled().all(is_number))
}

/// The lower row of a two-row header may hold numbers, as in "Ticker,7203,6758" under "Price,Close,Close".
fn take_numbered_level(block: &mut Block) {
    let Some(header) = &block.header else { return };
    let has_repeats = header.filled().collect::<HashSet<_>>().len() < header.filled().count();
    let first_dated = block.rows.iter().take(MAX_HEADER_ROWS).position(|row| is_date(row.cell(0)));
    let is_codes = |row: &Record| {
        !is_number(row.cell(0)) && row.cells[1..].iter().all(|cell| !cell.contains(['.', ',']) || !is_number(cell))
    };
    if let Some(count @ 1..) = first_dated.filter(|&count| has_repeats && block.rows[..count].iter().all(is_codes)) {
        for row in block.rows.drain(..count) {
            block.skipped.push((row.line, under_header(&row)));
            block.heading.push(row);
        }
    }
}

fn finish(block: &mut Block) {
    if let (None, [first, second, ..]) = (&block.header, &block.rows[..]) {
        // A header may hold numbers, as in "date,7203,6758" or ",0,1,2".
        let is_value = |cell: &str| is_number(cell) || is_date(cell);
        let is_name = |cell: &str| cell.starts_with(char::is_alphabetic) && !is_value(cell) && !is_missing_mark(cell);
        let has_name = (0..first.cells.len()).any(|j| is_name(first.cell(j)) && is_value(second.cell(j)));
        let has_corner = first.cell(0).is_empty() && !second.cell(0).is_empty();
        if (has_name || has_corner) && first.filled().filter(|cell| is_number(cell)).all(is_digits) {
            block.header = Some(block.rows.remove(0));
        }
    }
    take_numbered_level(block);
    // A row of units may be all dashes. What tells it from missing values is that it has no date.
    if let (Some(_), [first, second, ..]) = (&block.header, &block.rows[..])
        && first.cell(0).is_empty()
        && is_date(second.cell(0))
        && !first.filled().any(is_number)
    {
        block.skipped.push((block.rows.remove(0).line, "text under the header"));
    }
    // The unit of a pure number is 1, which makes its row look like data.
    if let (Some(_), [first, second, ..]) = (&block.header, &block.rows[..])
        && are_units(first)
        && first.filled().all(|cell| cell == "1" || !is_number(cell))
        && (0..first.cells.len()).any(|j| is_unit(first.cell(j)) && is_number(second.cell(j)))
    {
        block.skipped.push((block.rows.remove(0).line, "units"));
    }
    if let (Some(header), Some(row)) = (&mut block.header, block.rows.first())
        && has_caption(header, row)
    {
        header.cells.remove(0);
    }
    // R writes no name over its row names.
    if let Some(header) = &mut block.header
        && block.rows.iter().all(|row| row.cells.len() == header.cells.len() + 1 && row.width() == row.cells.len())
    {
        header.cells.insert(0, String::new());
    }
    let is_total = |row: &mut Record| {
        row.filled().any(|cell| TOTALS.contains(&cell.trim_end_matches(':').to_lowercase().as_str()))
    };
    // Where the first row says "total" too, the word is a category.
    if !block.rows.first_mut().is_some_and(is_total) {
        while let Some(row) = block.rows.pop_if(is_total) {
            block.skipped.push((row.line, "a summary row"));
        }
    }
}
