//! Runs one job: solve, time, recheck, verify.

use super::recheck::{is_convex_at, recheck};
use super::{Ending, Instance, Job, Outcome, Solver, fmincon, peer, stand_in, supervise};
use anyhow::{Context, Result, ensure};
use qfrac::{Certificate, Method, Problem, Settings, Status};
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// Timed runs after a warm-up. The median counts.
pub(super) const REPEATS: usize = 3;
/// Rows keep the point up to this many variables: enough for the worked examples.
const LARGEST_KEPT_POINT: usize = 10;
/// Jobs in one run of the `grid` method.
const GRID_JOBS: u64 = 24;

/// Calls `announce` at each stage, with the outcome once there is one.
pub fn measure(job: &Job, announce: impl Fn(Option<&Outcome>)) -> Result<()> {
    let solver: Solver = job.method.parse()?;
    let problem = job.instance.problem()?;
    let is_auto = matches!(solver, Solver::Qfrac(Method::Auto));
    let is_peer = matches!(solver, Solver::Peer(_));
    announce(None);

    let (mut outcome, certificate) = run(solver, &problem, job, is_auto)?;
    outcome.peak_bytes = peak_bytes().filter(|_| !is_peer && !matches!(solver, Solver::Grid));
    // A peer repeats within its own process, or it would start cold each time.
    if !is_peer && outcome.finished() && outcome.seconds.is_some_and(|seconds| seconds < job.repeat_under) {
        let mut times = Vec::new();
        for _ in 0..REPEATS {
            announce(None);
            times.extend(run(solver, &problem, job, false)?.0.seconds);
        }
        times.sort_by(f64::total_cmp);
        outcome.seconds = times.get(times.len() / 2).copied();
    }
    recheck(&mut outcome, &problem, job, solver);
    outcome.x.take_if(|x| x.len() > LARGEST_KEPT_POINT);

    if is_auto {
        outcome.verified = Some(false);
        announce(Some(&outcome));
        let start = Instant::now();
        match verify(&problem, certificate.as_ref(), &outcome) {
            Ok(tolerance) => {
                outcome.verified = Some(true);
                outcome.message = tolerance.map(|tolerance| format!("verified only to a tolerance of {tolerance:.0e}"));
            }
            Err(why) => drop(outcome.message.get_or_insert(format!("not verified: {why:#}"))),
        }
        outcome.verify_seconds = Some(start.elapsed().as_secs_f64());
        if outcome.is_optimal() && job.instance.family == "xu-zhou" {
            outcome.convex = outcome.objective.and_then(|optimum| is_convex_at(&problem, optimum));
        }
    }
    announce(Some(&outcome));
    Ok(())
}

fn run(solver: Solver, problem: &Problem, job: &Job, certify: bool) -> Result<(Outcome, Option<Certificate>)> {
    let settings = Settings::default()
        .abs_gap(job.abs_gap)
        .rel_gap(job.rel_gap)
        .threads(job.threads)
        .time_limit(Duration::from_secs_f64(job.time_limit));
    let outcome = match solver {
        Solver::Qfrac(method) => {
            let solution = qfrac::solve(problem, &settings.method(method).certificate(certify))?;
            return Ok((Outcome::from(&solution), solution.certificate));
        }
        Solver::Bound(relaxation) => {
            let qfrac::Bound { bound, status, seconds, .. } = qfrac::bound(problem, relaxation, &settings)?;
            Outcome { status: Ending::Solver(status), bound, seconds: Some(seconds), ..Outcome::default() }
        }
        Solver::Fmincon(method) => fmincon::solve(problem, &settings.method(method))?,
        Solver::StandIn(algorithm) => stand_in::solve(problem, algorithm, job)?,
        Solver::Peer(name) => peer::solve(name, problem, job, &settings)?,
        Solver::Grid => time_grid(job)?,
    };
    Ok((outcome, None))
}

/// Checks that the certificate is a proof, and that it proves this row. Gives the tolerance, if one was needed.
fn verify(problem: &Problem, certificate: Option<&Certificate>, outcome: &Outcome) -> Result<Option<f64>> {
    let certificate = certificate.context("the solver gave no certificate")?;
    let claim = (Ending::Solver(certificate.status), certificate.bound);
    ensure!(claim == (outcome.status, outcome.bound), "the certificate is for another status or bound");
    Ok(qfrac::verify(problem, certificate)?.tolerance)
}

/// The wall time of `auto` on consecutive seeds, run as the runner does on `job.threads` workers.
fn time_grid(job: &Job) -> Result<Outcome> {
    let member = |k| {
        let seed = job.instance.seed.map(|seed| seed.wrapping_mul(GRID_JOBS).wrapping_add(k));
        Job { instance: Instance { seed, ..job.instance.clone() }, method: "auto".into(), threads: 1, ..job.clone() }
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(job.threads).build()?;
    let start = Instant::now();
    let outcomes: Vec<_> =
        pool.install(|| (0..GRID_JOBS).par_bridge().map(|k| supervise(&member(k))).collect::<Result<_>>())?;
    let seconds = Some(start.elapsed().as_secs_f64());
    let status = outcomes.iter().find(|o| !o.is_optimal()).map_or(Ending::Solver(Status::Optimal), |o| o.status);
    Ok(Outcome { status, seconds, nodes: Some(GRID_JOBS), ..Outcome::default() })
}

/// The most memory that this process has had resident, where the system tells.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * kibibytes.split_whitespace().next()?.parse::<u64>().ok()?)
}
