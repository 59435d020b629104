//! Runs another solver through the Python scripts in `peers/`.

use super::process::{ended_from_outside, last_lines};
use super::{Ending, Job, Outcome, measure::REPEATS};
use anyhow::{Context, Result, ensure};
use qfrac::{Problem, Relaxation, Settings};
use std::{env, fs, io::ErrorKind, process::Command};

/// The scripts are part of the binary, so that they belong to its code version.
const SCRIPTS: [(&str, &str); 15] = [
    ("main.py", include_str!("../../peers/main.py")),
    ("problem.py", include_str!("../../peers/problem.py")),
    ("convex_form.py", include_str!("../../peers/convex_form.py")),
    ("backends.py", include_str!("../../peers/backends.py")),
    ("formulations.py", include_str!("../../peers/formulations.py")),
    ("natural.py", include_str!("../../peers/natural.py")),
    ("statement.py", include_str!("../../peers/statement.py")),
    ("as_written.py", include_str!("../../peers/as_written.py")),
    ("ranges.py", include_str!("../../peers/ranges.py")),
    ("stated.py", include_str!("../../peers/stated.py")),
    ("sums.py", include_str!("../../peers/sums.py")),
    ("diagonals.py", include_str!("../../peers/diagonals.py")),
    ("sharpe.py", include_str!("../../peers/sharpe.py")),
    ("interior_point.py", include_str!("../../peers/interior_point.py")),
    ("semidefinite.py", include_str!("../../peers/semidefinite.py")),
];

/// Solves with the peer `name`. The interpreter is `QFRAC_PYTHON`, or else `python3`.
pub fn solve(name: &str, problem: &Problem, job: &Job, settings: &Settings) -> Result<Outcome> {
    // RUN2 of Amaral and Bomze starts from the bound (3.18), whose time comes out of the limit.
    let head_start =
        (name == "scip-run2").then(|| qfrac::bound(problem, Relaxation::AmaralBomze, settings)).transpose()?;
    let spent = head_start.map_or(0.0, |bound| bound.seconds);
    let request = serde_json::json!({
        "method": name,
        "time_limit": (job.time_limit - spent).max(0.0),
        "abs_gap": job.abs_gap,
        "rel_gap": job.rel_gap,
        "repeat_under": job.repeat_under,
        "repeats": REPEATS,
        "known_bound": head_start.and_then(|bound| bound.bound),
    });

    let folder = tempfile::tempdir()?;
    let (problem, request) = (problem.to_json(), request.to_string());
    for (file, text) in SCRIPTS.into_iter().chain([("problem.json", &*problem), ("request.json", &*request)]) {
        fs::write(folder.path().join(file), text)?;
    }
    let python = env::var_os("QFRAC_PYTHON").unwrap_or_else(|| "python3".into());
    let output = match Command::new(&python).arg(folder.path().join("main.py")).arg(folder.path()).output() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok(Outcome::without_answer(Ending::NotRun, "the Python interpreter is not installed"));
        }
        other => other?,
    };
    if ended_from_outside(output.status) {
        return Ok(Outcome::without_answer(Ending::Killed, format!("{name}: {}", output.status)));
    }
    ensure!(output.status.success(), "{name}: {}: {}", output.status, last_lines(&output.stderr));
    let answer = fs::read(folder.path().join("answer.json")).with_context(|| format!("{name} gave no answer"))?;
    let outcome: Outcome = serde_json::from_slice(&answer)?;
    // SCIP reports no bound before its first node, but RUN2 has its own by then.
    let bound = outcome.bound.or(head_start.and_then(|start| start.bound).filter(|_| outcome.status.is_final()));
    Ok(Outcome { seconds: outcome.seconds.map(|seconds| seconds + spent), bound, ..outcome })
}
