//! What one cell holds: a number, a date, a mark for a missing value, or other text.

use qfrac_model::InputError;

const MISSING: [&str; 11] = ["na", "n/a", "n.a.", "nan", "null", "none", "<na>", "-", "--", ".", "?"];
pub const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
/// What separates thousands whichever the decimal mark is.
const GROUP_MARKS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\'', '’'];

/// The decimal mark. The other one may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl std::str::FromStr for Decimal {
    type Err = InputError;
    fn from_str(text: &str) -> Result<Self, InputError> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(InputError::new("decimal", format!("{text:?} is not one of point, comma"))),
        }
    }
}

/// The finite number in a cell. A percent sign divides by 100, as in a spreadsheet.
pub fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    if let (Decimal::Point, Ok(value)) = (decimal, cell.parse::<f64>()) {
        return value.is_finite().then_some(value);
    }
    let cell = cell.replace(['−', '–'], "-");
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negated = bracketed.or_else(|| cell.strip_prefix('-')).or_else(|| cell.strip_suffix('-'));
    let unsigned = negated.or_else(|| cell.strip_prefix('+')).unwrap_or(&cell);
    let percent = unsigned.strip_suffix('%');
    let bare = percent.unwrap_or_else(|| unsigned.trim_matches(CURRENCIES)).trim();
    let (mantissa, exponent) = bare.split_once(['e', 'E']).unwrap_or((bare, "0"));
    let (mark, group) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<_> = whole.split(|c| c == group || GROUP_MARKS.contains(&c)).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let whole = groups.concat();
    if !(groups.len() == 1 || is_grouped) || !is_digits(&format!("{whole}{fraction}")) {
        return None;
    }
    // Shifting the exponent rounds once, so 1.1% is the same double as 0.011.
    let exponent = i64::from(exponent.parse::<i32>().ok()?) - if percent.is_some() { 2 } else { 0 };
    let value: f64 = format!("0{whole}.{fraction}e{exponent}").parse().ok()?;
    value.is_finite().then_some(if negated.is_some() { -value } else { value })
}

pub fn is_number(cell: &str) -> bool {
    number(cell, Decimal::Point).or_else(|| number(cell, Decimal::Comma)).is_some()
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

/// Whether the cell is a usual mark for a missing value, or a spreadsheet's error such as `#DIV/0!`.
pub fn is_missing_mark(cell: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
        || cell.starts_with("#N/A")
        || (cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' '))
}

/// Whether the cell looks like a date or a time that is not also a number: `2024-01`, `31.1.2024`, `Jan-24`, `2024Q1`.
pub fn is_date(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let runs = lower.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).count();
    let is_month = |word: &str| MONTHS.iter().any(|month| word.starts_with(month));
    let is_known = |word: &str| is_month(word) || ["t", "z", "q", "m", "w", "am", "pm", "utc"].contains(&word);
    let has_parts =
        runs >= 3 || (runs == 2 && !cell.contains(['.', ','])) || (runs >= 1 && words.clone().any(is_month));
    has_parts && words.all(is_known) && !is_number(cell)
}

/// The digits of a date that starts with its year, which then sort as the dates do: `192607`, `2024-01-31`.
pub fn sortable_date(cell: &str) -> Option<String> {
    let digits: String = cell.chars().filter(char::is_ascii_digit).collect();
    let part = |range| digits.get(range).and_then(|part: &str| part.parse::<u32>().ok());
    let is_date = cell.get(..4).is_some_and(is_digits)
        && (1600..2300).contains(&part(0..4)?)
        && (1..=12).contains(&part(4..6)?)
        && (digits.len() == 6 || (1..=31).contains(&part(6..8)?));
    is_date.then_some(digits)
}
