//! From one sheet of a workbook to rows of cells. A row's number is its line.

use crate::cell::Decimal;
use crate::packing::{self, MAX_UNPACKED_BYTES};
use crate::records::Record;
use crate::{Options, layout, listed, quoted};
use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Sheets};
use qfrac_model::InputError;
use std::collections::BTreeMap;
use std::io::Cursor;

/// Every row is as wide as the widest, so a few stray cells could fill the memory. This many take about a gigabyte.
const MAX_CELLS: usize = 20_000_000;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;
/// The cells that hold anything, by row and with their columns, both from 0.
type Rows = BTreeMap<usize, Vec<(usize, String)>>;

/// The records of the wanted sheet, or of the first visible one with a table; and a note that names it.
pub fn read(bytes: &[u8], options: &Options) -> Result<(Vec<Record>, String), InputError> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|_| {
        InputError::new("file", "is not a workbook that can be read; it may be damaged, or have a password")
    })?;
    let sheets: Vec<_> = workbook.sheets_metadata().iter().filter(|s| s.typ == SheetType::WorkSheet).cloned().collect();
    let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let all = listed(names.iter().map(|name| quoted(name)));
    let candidates = match &options.sheet {
        Some(wanted) => {
            let unknown = || InputError::new(format!("sheet {}", quoted(wanted)), format!("is not among {all}"));
            vec![position(&names, wanted).ok_or_else(unknown)?]
        }
        None => (0..sheets.len()).filter(|&k| sheets[k].visible == SheetVisible::Visible).collect(),
    };
    for &k in &candidates {
        let records = records(rows(&mut workbook, names[k], options.decimal)?)?;
        // A cover sheet may have a number in it, but hardly two rows of them.
        if candidates.len() == 1 || layout::blocks(&records, None).iter().any(|block| block.rows.len() > 1) {
            let others = if names.len() > 1 { format!(" of {all} (--sheet picks another)") } else { String::new() };
            return Ok((records, format!("Took the sheet {}{others}.", quoted(names[k]))));
        }
    }
    Err(InputError::new("file", format!("has no visible sheet with rows of numbers; --sheet picks one of {all}")))
}

/// The sheet with this name, in any letter case; failing that, with this number from 1.
fn position(names: &[&str], wanted: &str) -> Option<usize> {
    let named = names.iter().position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
    named.or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&k| k < names.len()))
}

fn rows(workbook: &mut Workbook<'_>, sheet: &str, decimal: Option<Decimal>) -> Result<Rows, InputError> {
    let (mut rows, mut size) = (Rows::new(), 0);
    let mut add = |row: usize, column: usize, value: &Data| {
        let text = text(value, decimal);
        // Many cells may share one long text.
        size += text.len() as u64;
        if !text.is_empty() {
            rows.entry(row).or_default().push((column, text));
        }
        if size > MAX_UNPACKED_BYTES { Err(packing::too_large()) } else { Ok(()) }
    };
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, since a range would hold the empty ones too.
        let damaged = |error| packing::damaged("workbook", error);
        let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let (row, column) = cell.get_position();
            add(row as usize, column as usize, &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(sheet).map_err(|error| packing::damaged("workbook", error))?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(i, j, value)| add(top as usize + i, left as usize + j, value))?;
    }
    Ok(rows)
}

fn records(rows: Rows) -> Result<Vec<Record>, InputError> {
    let columns = || rows.values().flatten().map(|&(column, _)| column);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let width = right - left + 1;
    if rows.len().saturating_mul(width) > MAX_CELLS {
        let cause = format!("spans {} rows and {width} columns, over the limit of {MAX_CELLS} cells", rows.len());
        return Err(InputError::new("sheet", cause));
    }
    let record = |(row, filled): (usize, Vec<(usize, String)>)| {
        let mut cells = vec![String::new(); width];
        filled.into_iter().for_each(|(column, text)| cells[column - left] = text);
        Record { line: row + 1, cells }
    };
    Ok(rows.into_iter().map(record).collect())
}

fn text(value: &Data, decimal: Option<Decimal>) -> String {
    match value {
        Data::Float(number) => {
            // The shortest digits that give the same double, but never three decimals, which could pass for thousands.
            let digits = number.to_string();
            let padding =
                if digits.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) { "0" } else { "" };
            digits.replace('.', if decimal == Some(Decimal::Comma) { "," } else { "." }) + padding
        }
        Data::DateTime(moment) => date(moment),
        other => other.to_string().trim().into(),
    }
}

fn date(moment: &ExcelDateTime) -> String {
    if moment.is_duration() || moment.as_f64() < 1.0 {
        let seconds = (moment.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, (seconds / 60 % 60).abs(), (seconds % 60).abs());
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let time = match (hour, minute, second, millisecond) {
        (0, 0, 0, 0) => String::new(),
        (.., 0) => format!(" {hour:02}:{minute:02}:{second:02}"),
        _ => format!(" {hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    };
    format!("{year:04}-{month:02}-{day:02}{time}")
}
