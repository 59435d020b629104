//! Writing Markdown, and numbers in it.

use crate::stats::Interval;
use std::path::{self, Path, PathBuf};

/// What stands in a cell that has no value.
pub const BLANK: &str = "-";

/// A table's row, from anything that can be displayed.
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use cells;

/// A page being written.
pub struct Page {
    pub text: String,
    figures: PathBuf,
}

impl Page {
    /// A page that will be saved at `path`, with its figures in the folder `figures`.
    pub fn new(path: &Path, figures: &Path) -> Self {
        let whole = |path: &Path| path::absolute(path).unwrap_or_else(|_| path.into());
        let (mut from, to) = (whole(path), whole(figures));
        from.pop();
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let up = from.iter().skip(shared).map(|_| "..".as_ref());
        Self { text: String::new(), figures: up.chain(to.iter().skip(shared)).collect() }
    }

    /// A heading or a paragraph.
    pub fn block(&mut self, text: impl AsRef<str>) {
        self.text += text.as_ref();
        self.text += "\n\n";
    }

    /// A table under `header`, whose columns are separated by ` | `. With no rows it is left out.
    pub fn table(&mut self, header: &str, rows: impl IntoIterator<Item = Vec<String>>) {
        let line = |row: Vec<String>| {
            let escaped: Vec<_> = row.iter().map(|cell| cell.replace('|', "\\|").replace('\n', " ")).collect();
            format!("\n| {} |", escaped.join(" | "))
        };
        let body: String = rows.into_iter().map(line).collect();
        if !body.is_empty() {
            self.block(format!("| {header} |\n|{}{body}", "---|".repeat(header.split(" | ").count())));
        }
    }

    pub fn figure(&mut self, name: &str, description: &str) {
        self.block(format!("![{description}]({})", self.figures.join(format!("{name}.png")).display()));
    }
}

/// With a fixed number of decimals.
pub fn fixed(value: Option<f64>, decimals: usize) -> String {
    value.map_or(BLANK.into(), |value| format!("{value:.decimals$}"))
}

/// With about three significant digits.
pub fn rounded(value: Option<f64>) -> String {
    match value {
        Some(tiny) if tiny != 0.0 && tiny.abs() < 1e-4 => format!("{tiny:.1e}"),
        Some(value) if value != 0.0 => fixed(Some(value), (2.0 - value.abs().log10().floor()).max(0.0) as usize),
        _ => fixed(value, 0),
    }
}

/// An estimate, and its interval in brackets.
pub fn bracketed(interval: Interval, show: impl Fn(f64) -> String) -> String {
    format!("{} [{}, {}]", show(interval.estimate), show(interval.low), show(interval.high))
}

/// `page` with `text` in place of what lies between the two markers, if it has them.
pub fn replace_between(page: &str, start: &str, end: &str, text: &str) -> Option<String> {
    let (before, rest) = page.split_once(start)?;
    Some([before, start, text, end, rest.split_once(end)?.1].concat())
}

/// Bytes as megabytes.
pub fn megabytes(bytes: Option<u64>) -> String {
    fixed(bytes.map(|bytes| bytes as f64 / 1e6), 0)
}
