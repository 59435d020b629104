//! Figures and reports on the project's own experiments, with made-up rows of every kind.

use crate::{Scratch, files, in_crate};
use qfrac::Status;
use qfrac_bench::experiment::{Experiment, Size};
use qfrac_bench::job::{Ending, Job, Outcome};
use qfrac_bench::parquet;
use qfrac_bench::row::{Provenance, Row};
use std::fs;

fn experiments(size: Size) -> Vec<Experiment> {
    let paths = files(&in_crate("../../experiments"), "toml");
    paths.iter().map(|path| Experiment::load(path, size).unwrap()).collect()
}

/// Runs `figures` and `compare` on the rows that `outcome` makes, and gives the two pages.
fn pages(outcome: impl Fn(usize, &Job) -> Option<Outcome>) -> (Scratch, String, String) {
    let (scratch, provenance) = (Scratch::new(""), Provenance::here(1));
    for Experiment { name, jobs, .. } in experiments(Size::Default) {
        let row = |(k, job): (usize, &Job)| {
            Some(Row {
                experiment: name.clone(),
                job: job.clone(),
                outcome: outcome(k, job)?,
                provenance: provenance.clone(),
            })
        };
        let rows: Vec<_> = jobs.iter().enumerate().filter_map(row).collect();
        parquet::write(&scratch.path(&format!("out/{name}.parquet")), &rows).unwrap();
    }
    scratch.expect(0, "figures --results out");
    scratch.expect(0, "compare --results out");
    let [report, performance] =
        ["out/REPORT.md", "out/PERFORMANCE.md"].map(|p| fs::read_to_string(scratch.path(p)).unwrap());
    assert!(!report.contains("NaN") && !performance.contains("NaN"));
    (scratch, report, performance)
}

/// `auto` takes 0.01 s and is verified; everything else takes 10 s.
fn solved(job: &Job) -> Outcome {
    let (value, is_auto) = (1.0 + job.instance.seed.unwrap_or(0) as f64, job.method == "auto");
    Outcome {
        status: Ending::Solver(Status::Optimal),
        objective: Some(value),
        bound: Some(value - 1e-5),
        nodes: Some(60),
        seconds: Some(if is_auto { 0.01 } else { 10.0 } * if job.method == "xu-zhou" { value } else { 1.0 }),
        peak_bytes: Some(1 << 20),
        verified: is_auto.then_some(true),
        trace_bound: Some(vec![Some(0.0), Some(value)]),
        ..Outcome::default()
    }
}

fn line<'a>(page: &'a str, start: &str) -> &'a str {
    page.lines().find(|line| line.starts_with(start)).unwrap_or_else(|| panic!("no line starts with {start}"))
}

#[test]
fn the_grids_are_the_published_ones() {
    let all = [Size::Quick, Size::Full, Size::Default].map(experiments);
    let count = |name: &str, method: &str| {
        let jobs = &all[2].iter().find(|experiment| experiment.name == name).unwrap().jobs;
        jobs.iter().filter(|job| job.method == method && job.instance.seed.is_some()).count()
    };
    assert_eq!(count("xu-zhou", "xu-zhou"), 75);
    assert_eq!((count("salahi-zare", "bisection"), count("salahi-zare", "newton")), (39 * 5, (39 + 38) * 5));
    assert_eq!(count("amaral-bomze", "auto"), 40);
}

#[test]
fn verdicts_and_ratios_come_from_the_rows() {
    let timed_out = Outcome { status: Ending::Solver(Status::TimeLimit), seconds: Some(99.0), ..Outcome::default() };
    let (scratch, report, performance) =
        pages(|_, job| Some(if job.method == "csdp" { timed_out.clone() } else { solved(job) }));
    assert!(line(&report, "| Xu and Zhou (2021) | Table 1 ").contains("differs"));
    assert!(line(&report, "| LB_CP equals the optimum").ends_with("75 of 75 | **holds** |"));
    assert!(line(&report, "| (8) is tighter").ends_with("**does not hold** |"));
    assert!(report.contains("`auto` closes 40 of 40"));
    assert!(line(&performance, "| Min-max | 3 times").contains("**1000 times** (0.0100 s against 10.0 s) | met"));
    assert!(line(&performance, "| One quadratic constraint | 50").contains("**at least 3000 times**"));
    assert!(line(&performance, "| Two threads, grids").ends_with("| missed |"));

    let links = [&report, &performance].into_iter().flat_map(|page| page.lines().filter(|line| line.starts_with("![")));
    for link in links.map(|line| line.rsplit_once("](").unwrap().1.trim_end_matches(')')) {
        let png = scratch.path("out").join(link);
        assert!(png.exists() && png.with_extension("svg").exists(), "{link}");
    }
}

#[test]
fn a_trend_is_judged_in_the_order_of_its_variable() {
    // The rows for one r belong to a table too, and so come first in the file.
    let (_, report, _) = pages(|_, job| {
        let seconds = job.instance.r.map(|r| r as f64 / 100.0);
        Some(if job.method == "socp-classical" { Outcome { seconds, ..solved(job) } } else { solved(job) })
    });
    assert!(line(&report, "| The time of (6) grows with r").ends_with("| **holds** |"));
}

#[test]
fn missing_failed_and_timed_out_rows_break_nothing() {
    let stopped = |ending| Some(Outcome::without_answer(ending, "a | reason"));
    let (_, report, _) = pages(|k, job| match k % 7 {
        0 => None,
        1 => stopped(Ending::Failed),
        2 => stopped(Ending::NotRun),
        3 => stopped(Ending::Solver(Status::TimeLimit)),
        4 => Some(Outcome { bound: Some(100.0), ..solved(job) }),
        _ => Some(solved(job)),
    });
    assert!(report.contains("| Job | Bound | Feasible value |"), "invalid bounds must be listed");

    let (_, report, performance) = pages(|_, _| stopped(Ending::Failed));
    assert!(!report.contains("| reproduced |") && !performance.contains("| met |"));
    assert!(line(&report, "| LB_CP equals the optimum").ends_with("**not tested** |"));
}
