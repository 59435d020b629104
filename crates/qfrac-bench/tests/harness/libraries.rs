//! The tables and verdicts on sets of problem files, from made-up rows.

use crate::{Scratch, in_crate, line};
use qfrac::{Sense, Status};
use qfrac_bench::job::{CHECKS_TOO_LONG, Ending, Expected, Instance, Job, Location, Outcome, ProblemFile};
use qfrac_bench::parquet;
use qfrac_bench::row::{Provenance, Row};
use std::fs;

const SOLVED: &str = "| `boxqp` | 48 of 50 solved";
const SPEED: &str = "| `boxqp` | 5 times faster than Gurobi";
const ANSWERS: &str = "| `boxqp` | no wrong answer";
const CHECKS: &str = "| `boxqp` | no check longer";

/// Problem `k` is a maximisation with the optimum 100. qfrac takes 0.1 s, Gurobi 0.6 s and SCIP 2 s.
fn row(k: usize, method: &str, seconds: f64, provenance: &Provenance) -> Row {
    let file = ProblemFile {
        set: "boxqp".into(),
        name: format!("p{k}"),
        digest: k.to_string(),
        sense: Sense::Max,
        expected: Expected { status: Some(Status::Optimal), low: Some(99.999), high: Some(100.001) },
        location: Location::default(),
    };
    let instance = Instance { family: "file".into(), n: 2, file: Some(file), ..Instance::default() };
    let job = Job {
        instance,
        method: method.into(),
        threads: 1,
        time_limit: 10.0,
        abs_gap: 1e-7,
        rel_gap: 1e-4,
        repeat_under: 0.0,
    };
    let outcome = Outcome {
        status: Ending::Solver(Status::Optimal),
        objective: Some(100.0),
        bound: Some(100.005),
        seconds: Some(seconds),
        verified: (method == "auto").then_some(true),
        verify_seconds: (method == "auto").then_some(0.9),
        ..Outcome::default()
    };
    Row { experiment: "bench-libraries".into(), job, outcome, provenance: provenance.clone() }
}

/// The performance page and then the README, after `change` to the rows of `method` on the first `count` problems.
fn pages(method: &str, count: usize, change: impl Fn(&mut Row)) -> String {
    pages_with(|k, row| {
        if row.job.method == method && k < count {
            change(row);
        }
    })
}

fn pages_with(change: impl Fn(usize, &mut Row)) -> String {
    let (scratch, provenance, mut rows) = (Scratch::new(""), Provenance::here(1), Vec::new());
    for k in 0..50 {
        for (method, seconds) in [("auto", 0.1), ("gurobi", 0.6), ("scip", 2.0)] {
            let mut row = row(k, method, seconds, &provenance);
            change(k, &mut row);
            rows.push(row);
        }
    }
    parquet::write(&scratch.path("out/bench-libraries.parquet"), &rows).unwrap();
    fs::copy(in_crate("../../README.md"), scratch.path("README.md")).unwrap();
    scratch.expect(0, "compare --results out --readme README.md");
    ["out/PERFORMANCE.md", "README.md"].map(|page| fs::read_to_string(scratch.path(page)).unwrap()).concat()
}

fn verdict<'a>(page: &'a str, target: &str) -> &'a str {
    line(page, target).rsplit('|').nth(1).unwrap().trim()
}

fn time_out(row: &mut Row) {
    row.outcome.status = Ending::Solver(Status::TimeLimit);
}

#[test]
fn true_and_quick_answers_meet_every_target() {
    let page = pages_with(|_, _| ());
    assert_eq!([SOLVED, SPEED, ANSWERS, CHECKS].map(|target| verdict(&page, target)), ["met"; 4]);
    assert!(page.contains("| `boxqp` | Gurobi | 50 of 50 | 0.600 | 6.00 | 0 | 0 |"));
    assert!(page.contains("0 of qfrac's 50 bounds lie beyond"), "a maximum's bound lies above it");
    assert_eq!(verdict(&page, "| Library `boxqp`"), "6.00 times faster");
}

#[test]
fn an_unsolved_problem_counts_as_the_limit() {
    assert_eq!(verdict(&pages("auto", 2, time_out), SOLVED), "met");
    let page = pages("auto", 3, time_out);
    assert_eq!([SOLVED, SPEED].map(|target| verdict(&page, target)), ["missed"; 2]);
    // 0.11^0.94 * 10.01^0.06 - 0.01
    assert!(page.contains("| `boxqp` | qfrac | 47 of 50 | 0.134 |"));
    assert!(line(&page, "| boxqp/p2 | time_limit").ends_with("| 0.600 s | 2.00 s |"));
    assert_eq!(verdict(&pages("auto", 3, |row| row.outcome.seconds = Some(10.5)), SOLVED), "missed");
}

#[test]
fn the_headline_shows_a_loss_to_either_peer() {
    let page = pages("scip", 50, |row| row.outcome.seconds = Some(0.05));
    assert_eq!((verdict(&page, SPEED), verdict(&page, "| Library `boxqp`")), ("met", "2.00 times slower"));
    assert!(page.contains("| `boxqp` | SCIP | 50 of 50 | 0.0500 | 0.500 | 50 | 0 |"));
}

#[test]
fn a_peer_that_did_not_run_on_equal_terms_is_not_beaten() {
    let absent = |row: &mut Row| row.outcome = Outcome::without_answer(Ending::NotRun, "no licence");
    assert_eq!(verdict(&pages("gurobi", 50, absent), SPEED), "not run");
    assert_eq!(verdict(&pages("gurobi", 1, absent), SPEED), "inconclusive");
    assert_eq!(verdict(&pages("gurobi", 50, |row| row.job.time_limit = 20.0), SPEED), "inconclusive");
}

#[test]
fn every_kind_of_wrong_answer_is_counted_against_its_solver() {
    let wrong: [fn(&mut Row); 5] = [
        |row| (row.outcome.objective, row.outcome.bound) = (Some(99.0), Some(99.0)),
        |row| (row.outcome.objective, row.outcome.bound) = (Some(101.0), Some(101.0)),
        |row| row.outcome.status = Ending::Solver(Status::Infeasible),
        |row| row.outcome = Outcome::without_answer(Ending::Rejected, "claimed optimal, but the gap is 1"),
        |row| {
            time_out(row);
            (row.outcome.objective, row.outcome.bound) = (None, Some(99.0));
        },
    ];
    for change in wrong {
        let page = pages("auto", 1, change);
        assert_eq!(verdict(&page, ANSWERS), "missed");
        assert!(line(&page, "| Library `boxqp`").contains("49 of 50 solved, 1 wrong | Gurobi"));
        let page = pages("scip", 1, change);
        assert_eq!((verdict(&page, ANSWERS), verdict(&page, "| `boxqp` | SCIP")), ("met", "1"));
        assert!(page.contains("| boxqp/p0 | `scip` |"));
    }
}

#[test]
fn with_no_reference_the_solvers_check_each_other() {
    let contrary: [fn(&mut Outcome); 3] = [
        |outcome| (outcome.objective, outcome.bound) = (Some(101.0), Some(101.0)),
        |outcome| (outcome.status, outcome.objective, outcome.bound) = (Ending::Solver(Status::Infeasible), None, None),
        |outcome| (outcome.status, outcome.bound) = (Ending::Solver(Status::Unbounded), None),
    ];
    for change in contrary {
        let page = pages_with(|k, row| {
            row.job.instance.file.as_mut().unwrap().expected = Expected::default();
            if k == 0 && row.job.method == "scip" {
                change(&mut row.outcome);
            }
        });
        assert!(line(&page, ANSWERS).ends_with("0 wrong, 1 disputed, 50 of 50 verified | inconclusive |"));
    }
}

#[test]
fn certificates_must_verify_and_do_so_quickly() {
    assert_eq!(verdict(&pages("auto", 1, |row| row.outcome.verified = Some(false)), ANSWERS), "missed");
    let timed = |solve, check| {
        pages("auto", 1, |row| (row.outcome.seconds, row.outcome.verify_seconds) = (Some(solve), Some(check)))
    };
    assert_eq!([verdict(&timed(0.1, 1.1), CHECKS), verdict(&timed(2.0, 1.9), CHECKS)], ["missed", "met"]);
    let hung = |row: &mut Row| (row.outcome.verify_seconds, row.outcome.message) = (None, Some(CHECKS_TOO_LONG.into()));
    assert_eq!(verdict(&pages("auto", 1, hung), CHECKS), "missed");
}
