//! Figures and reports on the project's own experiments, with made-up rows of every kind.

use crate::{Scratch, files, in_crate, line};
use qfrac::Status;
use qfrac_bench::experiment::{Experiment, Size};
use qfrac_bench::job::{Ending, Job, Outcome};
use qfrac_bench::parquet;
use qfrac_bench::row::{Provenance, Row};
use std::{collections::HashSet, fs, path::PathBuf};

fn experiments(size: Size) -> Vec<Experiment> {
    let [generated, of_files] = ["../../experiments", "../../experiments/files"].map(|f| files(&in_crate(f), "toml"));
    let with_files = |path: &PathBuf| Experiment::load_with_files(path, size, &in_crate("tests/samples/library"));
    let loaded = generated.iter().map(|path| Experiment::load(path, size)).chain(of_files.iter().map(with_files));
    loaded.map(Result::unwrap).collect()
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
        // Ten seeds a cell are enough for every rule.
        let rows: Vec<_> = jobs
            .iter()
            .filter(|job| job.instance.seed.is_none_or(|seed| seed % 1000 <= 10))
            .enumerate()
            .filter_map(row)
            .collect();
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
    let (value, is_auto) = (1.0 + (job.instance.seed.unwrap_or(0) % 1000) as f64, job.method == "auto");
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

/// The verdict on the claim whose statement starts so.
fn verdict<'a>(report: &'a str, statement: &str) -> &'a str {
    line(report, &format!("| {statement}")).rsplit("**").nth(1).unwrap()
}

#[test]
fn the_grids_cover_the_published_ones() {
    let all = [Size::Quick, Size::Full, Size::Default].map(experiments);
    let jobs = |name: &str, method: &str| -> Vec<_> {
        let jobs = &all[2].iter().find(|experiment| experiment.name == name).unwrap().jobs;
        jobs.iter().filter(|job| job.method == method && job.instance.seed.is_some()).map(|job| &job.instance).collect()
    };
    let in_cell =
        |method, shape| jobs("xu-zhou", method).iter().filter(|i| (i.n, i.m.unwrap(), i.r.unwrap()) == shape).count();
    for n in [10, 50, 100, 150, 200] {
        for shape in [(n, n / 2, n / 2), (n, n / 4, n / 2), (n, n / 2, n / 4)] {
            assert!(in_cell("xu-zhou", shape) >= 5 && in_cell("auto", shape) >= 40, "{shape:?}");
            assert!(in_cell("dnn-cvxopt", shape) >= 5 || n - shape.1 >= 100, "{shape:?}");
        }
    }
    let draws: HashSet<_> = jobs("xu-zhou", "xu-zhou").iter().map(|instance| (instance.n, instance.seed)).collect();
    assert_eq!(draws.len(), jobs("xu-zhou", "xu-zhou").len(), "two tables share draws");
    assert_eq!((jobs("salahi-zare", "bisection").len(), jobs("salahi-zare", "newton").len()), (39 * 5, (39 + 38) * 5));
    assert_eq!(jobs("amaral-bomze", "scip-run1").len(), 40);
}

#[test]
fn verdicts_and_ratios_come_from_the_rows() {
    let timed_out = Outcome { status: Ending::Solver(Status::TimeLimit), seconds: Some(99.0), ..Outcome::default() };
    let (scratch, report, performance) = pages(|_, job| {
        Some(match &*job.method {
            "csdp" | "scip-run1" => timed_out.clone(),
            "dnn-cvxopt" => Outcome { seconds: Some(1.0), ..solved(job) },
            "socp-classical" => Outcome { bound: Some(1e9), ..solved(job) },
            // The rows for one r belong to a table too, and so come first in the file.
            "socp-enhanced" => Outcome { seconds: job.instance.r.map(|r| r as f64), ..solved(job) },
            _ => solved(job),
        })
    });
    let expected = [
        ("The optima are as published", "differs"),
        ("LB_CP equals the optimum", "holds"),
        ("For n > 100, Algorithm 1 is faster", "does not hold"),
        ("Relaxation (8) is tighter", "does not hold"),
        ("The time of (8) changes little", "does not hold"),
        ("With SDO, Newton is faster", "inconclusive"),
        ("On Example 2, Newton with a local solver fails", "does not hold"),
        ("On Example 2, Newton with `fmincon` fails", "not tested"),
        ("Where RUN1 runs out of time, RUN2", "not tested"),
    ];
    assert_eq!(expected.map(|(statement, _)| (statement, verdict(&report, statement))), expected);
    assert!(line(&report, "| The time of (8) changes little").contains("| 50.0, 100, 150, 200 |"));
    assert!(line(&report, "| amaral-bomze-3.4 | amaral-bomze |").contains("nothing is solved"));

    fs::copy(in_crate("../../README.md"), scratch.path("README.md")).unwrap();
    scratch.expect(0, "compare --results out --readme README.md");
    let readme = fs::read_to_string(scratch.path("README.md")).unwrap();
    assert_eq!(verdict(&readme, "Relaxation (8) is tighter"), "does not hold");
    assert!(line(&readme, "| The largest of several ratios, n = 50 to 75").ends_with("| 1000 times faster |"));
    assert!(line(&readme, "| Sparse convex ratios").contains("| Clarabel: 10.0 s, 10 of 10 solved |"));
    assert!(line(&readme, "| One quadratic constraint").ends_with("0 of 12 solved | at least 3000 times faster |"));
    assert!(scratch.expect(2, "compare --results out --readme grid.toml").contains("lacks the lines"));

    assert!(line(&performance, "| Min-max | 30 times").contains("**1000 times** (0.0100 s against 10.0 s) | met"));
    assert!(line(&performance, "| One quadratic constraint | 50").contains("**at least 3000 times**"));
    assert!(line(&performance, "| Two threads, grids").ends_with("| missed |"));

    let links = [&report, &performance].into_iter().flat_map(|page| page.lines().filter(|line| line.starts_with("![")));
    for link in links.map(|line| line.rsplit_once("](").unwrap().1.trim_end_matches(')')) {
        let png = scratch.path("out").join(link);
        assert!(png.exists() && png.with_extension("svg").exists(), "{link}");
    }
}

#[test]
fn the_verdict_on_threads_needs_ten_trees_of_a_second() {
    let jobs = experiments(Size::Default).into_iter().find(|e| e.name == "bench-threads").unwrap().jobs;
    let verdict = |long_trees: usize, speedup: f64, nodes: u64| {
        let (scratch, provenance) = (Scratch::new(""), Provenance::here(1));
        // Each instance has two jobs, one after the other. The short trees gain much, and must not count.
        let row = |(k, job): (usize, &Job)| {
            let (one, speedup) = if k / 2 < long_trees { (1.0, speedup) } else { (0.99, 100.0) };
            let seconds = Some(if job.threads == 1 { one } else { one / speedup });
            let outcome = Outcome { seconds, nodes: Some(nodes), ..solved(job) };
            Row { experiment: "bench-threads".into(), job: job.clone(), outcome, provenance: provenance.clone() }
        };
        let rows: Vec<_> = jobs.iter().filter(|job| job.method == "auto").enumerate().map(row).collect();
        parquet::write(&scratch.path("out/bench-threads.parquet"), &rows).unwrap();
        scratch.expect(0, "compare --results out");
        let page = fs::read_to_string(scratch.path("out/PERFORMANCE.md")).unwrap();
        line(&page, "| Two threads, trees").rsplit('|').nth(1).unwrap().trim().to_string()
    };
    assert_eq!([verdict(10, 1.7, 60), verdict(10, 1.5, 60)], ["met", "missed"]);
    for too_few in [verdict(9, 1.7, 60), verdict(0, 1.7, 60), verdict(10, 1.7, 1)] {
        assert!(too_few.starts_with("inconclusive"), "{too_few}");
    }
}

#[test]
fn integers_and_sums_are_held_to_each_peer_apart() {
    let (_, _, performance) = pages(|_, job| {
        let seconds = match (&*job.method, &*job.instance.family) {
            ("gurobi", "sum-rayleigh" | "triangulation") => 0.09,
            ("gurobi", "binary-linear" | "binary-quadratic") | ("scip", "cardinality-sharpe") => 0.005,
            _ => return Some(solved(job)),
        };
        Some(Outcome { seconds: Some(seconds), ..solved(job) })
    });
    assert!(line(&performance, "| 0-1 ratios | none").contains("**0.500 times**"));
    assert!(line(&performance, "| 0-1 ratios | faster than SCIP").ends_with("| met |"));
    assert!(line(&performance, "| Sharpe ratio, few assets | faster than SCIP").ends_with("| missed |"));
    let quadratic = line(&performance, "| Sums of quadratic ratios | 10 times faster than Gurobi");
    assert!(quadratic.contains("**9.00 times**") && quadratic.ends_with("| missed |"));
}

#[test]
fn the_headline_shows_a_loss_and_min_max_needs_thirty_times() {
    let (scratch, _, performance) = pages(|_, job| {
        let seconds = match &*job.method {
            "clarabel-convex" => 0.005,
            "gurobi-epigraph" => 0.29,
            _ => return Some(solved(job)),
        };
        Some(Outcome { seconds: Some(seconds), ..solved(job) })
    });
    assert!(line(&performance, "| Min-max | 30 times").ends_with("| missed |"));
    fs::copy(in_crate("../../README.md"), scratch.path("README.md")).unwrap();
    scratch.expect(0, "compare --results out --readme README.md");
    let readme = fs::read_to_string(scratch.path("README.md")).unwrap();
    assert!(line(&readme, "| Sparse convex ratios").ends_with("| 2.00 times slower |"));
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
    assert!(!report.contains("**holds") && !report.contains("**agrees") && !performance.contains("| met |"));
    assert_eq!(verdict(&report, "LB_CP equals the optimum"), "inconclusive");

    let (_, report, _) =
        pages(|_, job| if job.method == "dnn-cvxopt" { stopped(Ending::NotRun) } else { Some(solved(job)) });
    assert_eq!(verdict(&report, "For n > 100, Algorithm 1 is faster"), "not tested");
    assert!(line(&report, "| (150, 75, 75) | 1 |").contains("| not run | not run |"));
}
