//! The `.nl` format of D. M. Gay, "Writing .nl Files" (2005): ten lines of counts, then segments that each begin
//! with a letter.

mod expression;
mod header;
mod scanner;
mod segments;

pub use header::Header;

use crate::Model;
use qfrac_model::{InputError, decode_text};
use scanner::Scanner;

pub fn model(bytes: &[u8]) -> Result<Model, InputError> {
    let has_byte_order_mark = matches!(bytes, [0xEF, 0xBB, 0xBF, ..] | [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    let decoded = has_byte_order_mark.then(|| decode_text(bytes)).transpose()?;
    let mut scanner = Scanner::new(decoded.as_ref().map_or(bytes, |text| text.as_bytes()));
    let header = Header::read(&mut scanner)?;
    segments::read(scanner, header)
}
