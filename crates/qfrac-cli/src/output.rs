//! What people read: results on standard output, the log on standard error.

use qfrac::{Progress, Solution, Status};
use std::io::{ErrorKind, Write};
use std::sync::{Mutex, PoisonError};

/// A longer point is cut short in the summary.
const SHOWN_ENTRIES: usize = 10;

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

/// The first entries of the point, if there is one.
pub fn point(solution: &Solution) -> String {
    let Some(x) = &solution.x else { return String::new() };
    let shown: Vec<_> = x.iter().take(SHOWN_ENTRIES).map(|&v| number(v)).collect();
    let more =
        if x.len() > SHOWN_ENTRIES { format!(" ... ({} entries; --json prints all)", x.len()) } else { String::new() };
    format!("x          {}{more}\n", shown.join(" "))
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
