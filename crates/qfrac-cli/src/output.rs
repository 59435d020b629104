//! What people read: results on standard output, the log on standard error.

use ndarray::Array1;
use qfrac::{Progress, Solution, Status};
use serde::{Serialize, Serializer};
use std::io::{ErrorKind, Write};
use std::sync::{Mutex, PoisonError};

/// A longer point is cut short in the summary.
const SHOWN_ENTRIES: usize = 10;
const SHOWN_NAMES: usize = 40;

/// Prints a result. A reader that has gone away, as `head` does, is no error.
pub fn print(text: &str) -> Result<(), String> {
    match writeln!(std::io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write the result: {error}")),
        _ => Ok(()),
    }
}

pub fn log(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Eight significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub fn optional(value: Option<f64>) -> String {
    value.map_or("-".into(), number)
}

fn gap(objective: Option<f64>, bound: Option<f64>) -> String {
    objective.zip(bound).map_or("-".into(), |(objective, bound)| format!("{:.1e}", (objective - bound).abs()))
}

/// The status, values and effort of a solve.
pub fn summary(solution: &Solution) -> String {
    let meaning = match solution.status {
        Status::NotAttained => " (the best value is only approached as x grows)",
        Status::IllPosed => " (a denominator is zero or changes sign on the feasible set)",
        Status::Feasible => " (not proven optimal)",
        _ => "",
    };
    let mut text = format!("status     {}{meaning}\n", solution.status);
    if let Some(message) = &solution.message {
        text += &format!("message    {message}\n");
    }
    if solution.objective.is_some() || solution.bound.is_some() {
        text += &format!("objective  {}\n", optional(solution.objective));
        text += &format!("bound      {}\n", optional(solution.bound));
        text += &format!("gap        {}\n", gap(solution.objective, solution.bound));
    }
    text + &format!(
        "method     {}\nnodes      {}\nseconds    {:.3}\n",
        solution.method, solution.nodes, solution.seconds
    )
}

/// The first entries of the point, if there is one: in a line, or one to a line if they have names.
pub fn point(solution: &Solution, names: Option<&[String]>) -> String {
    let Some(x) = &solution.x else { return String::new() };
    let count = if names.is_some() { SHOWN_NAMES } else { SHOWN_ENTRIES };
    let shown = x.iter().take(count).map(|&v| entry(v));
    let more = (x.len() > count).then(|| format!("... ({} entries; --json prints all)", x.len()));
    let Some(names) = names else {
        return format!("x          {}\n", shown.chain(more).collect::<Vec<_>>().join(" "));
    };
    let width = names.iter().take(count).map(|name| name.chars().count()).max().unwrap_or(0);
    let lines = names.iter().zip(shown).map(|(name, value)| format!("{name:width$}  {value}"));
    format!("\n{}\n", lines.chain(more).collect::<Vec<_>>().join("\n"))
}

/// A whole number keeps all its digits.
fn entry(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 { (value + 0.0).to_string() } else { number(value) }
}

/// The result as one JSON object. With names it ends with `variables`, which has each entry of `x` under its name.
pub fn json(solution: &Solution, names: Option<&[String]>) -> serde_json::Result<String> {
    #[derive(Serialize)]
    struct Named<'a> {
        #[serde(flatten)]
        solution: &'a Solution,
        variables: Option<InOrder<'a>>,
    }
    struct InOrder<'a>(&'a [String], &'a Array1<f64>);
    impl Serialize for InOrder<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_map(self.0.iter().zip(self.1))
        }
    }
    let Some(names) = names else { return serde_json::to_string(solution) };
    serde_json::to_string(&Named { solution, variables: solution.x.as_ref().map(|x| InOrder(names, x)) })
}

/// Starts after a second, and thins out as the run goes on.
#[derive(Default)]
pub struct SolverLog {
    last_line: Mutex<f64>,
}

impl SolverLog {
    pub fn show(&self, progress: &Progress) {
        let mut last = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if progress.seconds < *last + (0.2 * *last).clamp(1.0, 30.0) {
            return;
        }
        if *last == 0.0 {
            log(&format!("{:>8} {:>8} {:>15} {:>15} {:>8}", "time", "nodes", "best value", "bound", "gap"));
        }
        *last = progress.seconds;
        let Progress { seconds, nodes, objective, bound, .. } = *progress;
        let (gap, objective, bound) = (gap(objective, bound), optional(objective), optional(bound));
        log(&format!("{seconds:>7.1}s {nodes:>8} {objective:>15} {bound:>15} {gap:>8}"));
    }
}
