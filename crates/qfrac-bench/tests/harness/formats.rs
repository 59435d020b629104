//! Stored files of each released format must stay readable, and bad experiments must be refused clearly.

use crate::{Scratch, in_crate};
use qfrac_bench::experiment::{Experiment, Size};
use qfrac_bench::{parquet, row::Row};
use std::fs;

fn sample_job() -> serde_json::Value {
    serde_json::from_slice(&fs::read(in_crate("tests/samples/job-1.json")).unwrap()).unwrap()
}

#[test]
fn the_samples_of_format_1_describe_the_same_jobs() {
    let experiment = Experiment::load(&in_crate("tests/samples/sample-1.toml"), Size::Default).unwrap();
    let rows = parquet::read(&in_crate("tests/samples/sample-1.parquet")).unwrap();
    assert!(rows.iter().map(|row| &row.job).eq(&experiment.jobs));
    assert_eq!(rows[0].job.to_string(), "xu-zhou-n10-m5-r2-s1_xu-zhou");
    assert_eq!(rows[0], Row::from_json(sample_job()).unwrap());
}

#[test]
fn the_samples_with_problem_files_describe_the_same_jobs() {
    let experiment = Experiment::load(&in_crate("tests/samples/sample-files.toml"), Size::Default).unwrap();
    let rows = parquet::read(&in_crate("tests/samples/sample-files.parquet")).unwrap();
    assert!(rows.iter().map(|row| row.job.key()).eq(experiment.jobs.iter().map(|job| job.key())));
    assert_eq!((rows.len(), rows[0].outcome.x.as_deref()), (5, Some(&[1.0, 0.0][..])));
}

#[test]
fn parquet_keeps_every_field_and_an_empty_table() {
    let mut job = sample_job();
    let filled = serde_json::json!({
        "example": "e", "density": 0.5, "estimate": 1.0, "verified": true, "verify_seconds": 2.0, "convex": false,
        "message": "a | b", "trace_bound": [null, 1.0], "set": "s", "file": "f", "digest": "0", "sense": "max",
        "expected_status": "optimal", "expected_low": 1.0, "expected_high": 2.0,
    });
    job.as_object_mut().unwrap().extend(filled.as_object().unwrap().clone());
    let path = Scratch::new("");
    for rows in [vec![Row::from_json(job).unwrap(), Row::from_json(sample_job()).unwrap()], Vec::new()] {
        parquet::write(&path.path("grid.parquet"), &rows).unwrap();
        assert_eq!(path.rows("."), rows);
    }
}

#[test]
fn a_table_saved_again_by_pandas_has_the_same_rows() {
    let read = |name: &str| parquet::read(&in_crate(&format!("tests/samples/{name}.parquet"))).unwrap();
    assert_eq!(read("sample-1-pandas"), read("sample-1"));
}

#[test]
fn a_later_row_format_is_refused() {
    let mut job = sample_job();
    job["format"] = 2.into();
    assert!(Row::from_json(job).unwrap_err().to_string().contains("format is 2"));
}

#[test]
fn a_row_with_half_a_file_is_refused() {
    let mut job = sample_job();
    job["file"] = "f".into();
    assert!(Row::from_json(job).unwrap_err().to_string().contains("incomplete"));
}

#[test]
fn sizes_pick_their_limits() {
    let jobs = |size| Experiment::load(&in_crate("tests/samples/sample-1.toml"), size).unwrap().jobs;
    let summary = [Size::Quick, Size::Default, Size::Full].map(|size| (jobs(size).len(), jobs(size)[0].time_limit));
    assert_eq!(summary, [(3, 60.0), (7, 60.0), (7, 600.0)]);
}

#[test]
fn a_bad_experiment_is_refused_with_its_cause() {
    let good = "format = 1\ntime_limit = 5\n[[grid]]\nfamily = 'xu-zhou'\nn = [10]\nseeds = 2\nmethods = ['auto']";
    let mistakes = [
        ("format = 1", "format = 2", "format is 2"),
        ("format = 1", "", "`format = 1` is missing"),
        ("time_limit = 5", "time_limit = nan", "time_limit is NaN"),
        ("time_limit = 5", "time_limit = { fast = 1 }", "line 2"),
        ("time_limit = 5", "time_limit = 5\nabs_gap = -1", "abs_gap is -1"),
        ("time_limit = 5", "time_limit = 5\n[method.newton]", "no grid has this method"),
        ("seeds", "sedes", "unknown field `sedes`"),
        ("seeds = 2", "seeds = 4000000000", "more than 1000000 jobs"),
        ("n = [10]", "n = [10]\nm = ['n/0']", "grid 1: \"n/0\""),
        ("n = [10]", "n = [10]\nm = ['xn/4']", "\"xn/4\" is not of the form"),
        ("n = [10]", "n = [10]\nfiles = ['*.json']", "need a grid each"),
        ("family = 'xu-zhou'", "files = ['*.json']", "take no n"),
        ("family = 'xu-zhou'\nn = [10]\nseeds = 2", "files = ['absent/*.json']", "no file matches"),
        ("family = 'xu-zhou'\nn = [10]\nseeds = 2", "files = ['[.json']", "grid 1: files: \"[.json\""),
        ("family = 'xu-zhou'\nn = [10]\nseeds = 2", "files = ['samples/*.toml']", "none of them can be read"),
        ("'xu-zhou'", "'xu'", "\"xu\" is not one of"),
        ("'auto'", "'atuo'", "\"atuo\" is not one of auto"),
    ];
    for (right, wrong, cause) in mistakes {
        let error =
            Experiment::parse_with_files("grid", &good.replace(right, wrong), Size::Default, &in_crate("tests"))
                .unwrap_err();
        assert!(format!("{error:#}").contains(cause), "{wrong}: {error:#}");
    }
}
