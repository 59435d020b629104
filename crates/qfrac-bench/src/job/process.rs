//! Each job has a process of its own, so that a crash or a hang costs one row and peak memory is the job's.
//!
//! The runner writes the job, and the path of its problem file, as one line. The child answers with one line of JSON at
//! each stage, `null` or the outcome so far, and ends with all that it started as soon as its input closes.

use super::{Ending, Job, Location, Outcome, Solver, measure::measure};
use anyhow::{Context, Result};
use qfrac::Status;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{env, thread, time::Duration};

/// A stage is stopped after this many time limits, since some solvers look at the clock only between iterations.
const OVERRUN: f64 = 1.25;
/// Seconds added to that, for building the instance and the peer's model.
const GRACE: f64 = 60.0;
/// Lines of a failed job's error output that its row keeps.
const MESSAGE_LINES: usize = 4;
/// The message of a row whose certificate was still being checked when the runner stopped it.
pub const CHECKS_TOO_LONG: &str = "the checks after the solve took too long";

/// Measures a job in a child process. An error means that no process could be started.
pub fn supervise(job: &Job) -> Result<Outcome> {
    // This link stays on the running program even if a build replaces the file.
    let running = PathBuf::from("/proc/self/exe");
    let mut command = Command::new(if running.exists() { running } else { env::current_exe()? });
    command.arg("job").env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1").env("RUST_BACKTRACE", "0");
    // These two may try two formulations, each for the whole limit.
    let attempts = if matches!(job.method.parse(), Ok(Solver::Peer("gurobi" | "scip"))) { 2.0 } else { 1.0 };
    let request = serde_json::to_string(&(job, job.instance.file.as_ref().map(|file| &file.location.0)))?;
    watch(command, &request, Duration::from_secs_f64(attempts * OVERRUN * job.time_limit + GRACE))
}

fn watch(mut command: Command, request: &str, patience: Duration) -> Result<Outcome> {
    let mut errors = tempfile::tempfile()?;
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(errors.try_clone()?).process_group(0);
    let mut child = command.spawn().context("cannot start a job's process")?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).context("a job has no pipes")?;
    // A child that has died already is reported by its exit status.
    let _ = writeln!(input, "{request}");

    let (sender, lines) = mpsc::channel();
    thread::spawn(move || BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    let mut latest: Option<Outcome> = None;
    let hung = loop {
        match lines.recv_timeout(patience) {
            Ok(line) => latest = serde_json::from_str(&line).ok().flatten().or(latest),
            Err(why) => break why == RecvTimeoutError::Timeout,
        }
    };
    if hung {
        kill_group(child.id());
    }
    let exit = child.wait()?;

    let mut text = Vec::new();
    errors.rewind().and_then(|()| errors.read_to_end(&mut text))?;
    let text = format!("{exit}: {}", last_lines(&text));
    Ok(match latest {
        Some(outcome) if exit.success() => outcome,
        Some(outcome) if hung => Outcome { message: Some(CHECKS_TOO_LONG.into()), ..outcome },
        None if hung => Outcome {
            seconds: Some(patience.as_secs_f64()),
            ..Outcome::without_answer(Ending::Solver(Status::TimeLimit), "stopped by the runner")
        },
        _ if ended_from_outside(exit) => Outcome::without_answer(Ending::Killed, text),
        Some(outcome) => Outcome { message: Some(format!("the checks after the solve failed: {text}")), ..outcome },
        None => Outcome::without_answer(Ending::Failed, text),
    })
}

/// Whether a user or a scheduler ended the process, so that its end says nothing about the job.
pub(super) fn ended_from_outside(exit: ExitStatus) -> bool {
    matches!(exit.signal(), Some(libc::SIGKILL | libc::SIGTERM | libc::SIGINT | libc::SIGHUP))
}

/// The end of a program's error output, on one line.
pub(super) fn last_lines(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    lines[lines.len().saturating_sub(MESSAGE_LINES)..].join(" ")
}

/// The child's side: reads a job and measures it.
pub fn serve() -> Result<()> {
    let mut request = String::new();
    io::stdin().read_line(&mut request)?;
    let (mut job, path): (Job, Option<PathBuf>) = serde_json::from_str(&request).context("the input is not a job")?;
    if let Some((file, path)) = job.instance.file.as_mut().zip(path) {
        file.location = Location(path);
    }
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        kill_group(std::process::id());
    });
    measure(&job, |stage| println!("{}", serde_json::to_string(&stage).expect("an outcome has no maps")))
}

/// Kills the process group that `leader` leads, if there is one.
fn kill_group(leader: u32) {
    if let Ok(leader) = libc::pid_t::try_from(leader) {
        // SAFETY: the call takes two integers and touches no memory.
        unsafe { libc::killpg(leader, libc::SIGKILL) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, patience: f64) -> Outcome {
        let mut command = Command::new("sh");
        command.args(["-c", script]);
        watch(command, "", Duration::from_secs_f64(patience)).unwrap()
    }

    #[test]
    fn a_panic_keeps_its_message() {
        let outcome = shell("echo 'panicked at index 3' >&2; exit 101", 60.0);
        assert_eq!(outcome.status, Ending::Failed);
        assert!(outcome.message.unwrap().contains("panicked at index 3"));
    }

    #[test]
    fn a_hang_is_a_time_limit() {
        assert_eq!(shell("sleep 1000", 0.05).status, Ending::Solver(Status::TimeLimit));
    }

    #[test]
    fn a_job_killed_from_outside_is_not_final() {
        assert!(!shell("kill -TERM $$", 60.0).status.is_final());
    }

    #[test]
    fn a_crash_in_the_checks_keeps_the_answer() {
        let outcome = shell(r#"echo '{"status": "optimal", "objective": 2.0, "verified": false}'; exit 1"#, 60.0);
        assert_eq!((outcome.objective, outcome.verified), (Some(2.0), Some(false)));
    }
}
