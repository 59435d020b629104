//! Finding a table below pages of prose that has numbers in it, as in NIST's reference files.

use crate::cell::{is_date, is_missing_mark, is_number};
use crate::layout::{self, Block, MAX_HEADER_ROWS};
use crate::records::Record;

/// A run of this many rows is a table of data, even if a longer one follows. Summaries in a preamble are shorter.
const SURE_ROWS: usize = 20;
/// This many rows under a header of their width are no accident of prose.
const REGULAR_ROWS: usize = 3;

/// The number of records before the first table's header, if they would be mistaken for a table or for its header.
pub fn length(records: &[Record]) -> usize {
    let runs = headed_runs(records);
    let enough = runs.iter().map(|run| run.rows).max().unwrap_or(0).min(SURE_ROWS);
    let Some(run) = runs.iter().find(|run| run.rows >= enough) else { return 0 };
    let first = &records[run.start];
    let is_preamble = match layout::blocks(&records[..run.heading], None).first() {
        Some(block) => !is_table(block, first),
        None => {
            let found = layout::blocks(&records[..=run.start], None).pop().and_then(|block| block.header);
            found.is_none_or(|header| !layout::fits_exactly(&header, first))
        }
    };
    if is_preamble { run.heading } else { 0 }
}

/// Rows of data with one number of cells, under lines of text of which one has as many.
struct Run {
    heading: usize,
    start: usize,
    rows: usize,
}

fn headed_runs(records: &[Record]) -> Vec<Run> {
    let is_data: Vec<_> = records.iter().map(layout::is_data).collect();
    let run = |start: usize| {
        let row = &records[start];
        let above = (start.saturating_sub(MAX_HEADER_ROWS)..start).rev().take_while(|&k| !is_data[k]);
        let mut above = above.skip_while(|&k| !layout::fits_exactly(&records[k], row));
        let nearest = above.next()?;
        // Names may have their units below them, or their groups above, on the very next line.
        let is_joined =
            |&k: &usize| records[k].line + 1 == records[k + 1].line && layout::fits_exactly(&records[k], row);
        let heading = above.take_while(is_joined).last().unwrap_or(nearest);
        let rows = (start..records.len()).take_while(|&k| is_data[k] && records[k].cells.len() == row.cells.len());
        Some(Run { heading, start, rows: rows.count() })
    };
    (0..records.len()).filter(|&start| is_data[start]).filter_map(run).collect()
}

/// Whether most rows of a block are regular. Pairs of a key and a value above a wider table are not a table.
fn is_table(block: &Block, later_row: &Record) -> bool {
    let is_value = |cell: &&str| is_number(cell) || is_date(cell) || is_missing_mark(cell);
    let is_mostly_values = |row: &Record| 2 * row.filled().filter(is_value).count() >= row.filled().count();
    let is_regular = |row: &&Record| match &block.header {
        _ if row.width() == 2 && later_row.width() > 2 && !is_value(&row.cell(0)) => false,
        Some(header) => {
            layout::fits_exactly(header, row) && (block.rows.len() >= REGULAR_ROWS || is_mostly_values(row))
        }
        None => row.filled().all(|cell| is_value(&cell)),
    };
    2 * block.rows.iter().filter(is_regular).count() > block.rows.len()
}
