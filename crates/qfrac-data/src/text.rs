//! From bytes to text with one kind of line end.

use crate::at_line;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use qfrac_model::InputError;

/// Names that Python and Windows use and the web's standard lacks, with no hyphens or underscores.
const ALIASES: [(&str, &str); 16] = [
    ("utf8sig", "utf-8"),
    ("utf8bom", "utf-8"),
    ("cp65001", "utf-8"),
    ("utf16", "utf-16"),
    ("utf16le", "utf-16le"),
    ("utf16be", "utf-16be"),
    ("ansi", "windows-1252"),
    ("latin9", "iso-8859-15"),
    ("macroman", "macintosh"),
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("shiftjis", "shift_jis"),
    ("eucjp", "euc-jp"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
];

/// The text, and a note if its encoding had to be assumed.
pub fn decode(bytes: &[u8], label: Option<&str>) -> Result<(String, Option<String>), InputError> {
    let named = label.map(encoding).transpose()?;
    let known = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(named).or_else(|| unmarked(bytes));
    let (text, encoding, is_malformed) = known.unwrap_or(WINDOWS_1252).decode(bytes);
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1A').replace("\r\n", "\n").replace('\r', "\n");
    if let Some(at) = text.find(|c| c == '\0' || (is_malformed && c == char::REPLACEMENT_CHARACTER)) {
        let cause = format!("is not text in {}; name the file's encoding with --encoding", encoding.name());
        return Err(at_line(1 + text[..at].matches('\n').count(), cause));
    }
    if text.trim().is_empty() {
        return Err(InputError::new("file", "is empty"));
    }
    // Digits are the same in every code page, so a wrong guess can only garble names.
    let note = "The file is not UTF-8 and was read as windows-1252; if names look wrong, use --encoding.";
    Ok((text, known.is_none().then(|| note.into())))
}

/// The encoding of a file with no byte-order mark, where the bytes leave no doubt.
fn unmarked(bytes: &[u8]) -> Option<&'static Encoding> {
    let is_mostly_zero = |first| 4 * bytes.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > bytes.len();
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => std::str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, InputError> {
    let bare = label.trim().to_lowercase().replace(['-', '_', ' '], "");
    let alias = ALIASES.iter().find(|(alias, _)| *alias == bare).map_or(bare.as_str(), |(_, name)| name);
    let spellings = [label, &label.replace('_', "-"), alias];
    let found = spellings.iter().find_map(|name| Encoding::for_label_no_replacement(name.as_bytes()));
    found.ok_or_else(|| InputError::new("encoding", format!("{label:?} is not known; try utf-8 or windows-1252")))
}
