//! Grids of problem files: what is skipped, what is kept of a file, and when its jobs are redone.

use crate::Scratch;
use std::fs;

/// The largest `x` up to `upper`.
fn problem(upper: u32) -> String {
    format!(r#"{{"sense": "max", "n": 1, "ratios": [{{"numerator": {{"lin": [1]}}}}], "upper": {upper}}}"#)
}

fn library() -> Scratch {
    let scratch = Scratch::new("format = 1\ntime_limit = 600\n[[grid]]\nfiles = ['*/*.json']\nmethods = ['auto']");
    scratch.write("data[1]/lines/a.json", &problem(1));
    scratch.write("data[1]/lines/b.json", &problem(2));
    scratch
}

#[test]
fn a_job_follows_the_contents_of_its_file_and_not_the_path() {
    let scratch = library();
    scratch.expect(0, "run grid.toml --files data[1]");
    fs::rename(scratch.path("data[1]"), scratch.path("moved")).unwrap();
    assert!(scratch.expect(0, "run grid.toml --files moved").contains("2 already done, 0 to run"));
    scratch.write("moved/lines/b.json", &problem(3));
    assert!(scratch.expect(0, "run grid.toml --files moved").contains("1 already done, 1 to run"));

    let rows = scratch.rows("results");
    let answer = |k: usize| (rows[k].job.to_string(), rows[k].outcome.objective.unwrap().round());
    assert_eq!([answer(0), answer(1)], [("lines/a_auto".into(), 1.0), ("lines/b_auto".into(), 3.0)]);
    assert!(rows.iter().all(|row| row.outcome.verified == Some(true)));
    assert!(!serde_json::to_string(&rows).unwrap().contains("moved"));
}

#[test]
fn what_cannot_be_read_is_skipped_with_its_cause() {
    let scratch = library();
    scratch.write("data[1]/lines/cut.json", "{\"n\": 1");
    for name in ["a", "b"] {
        scratch.write(&format!("data[1]/later/{name}.json"), &problem(1).replace("upper", "unheard_of"));
    }
    let messages = scratch.expect(0, "run grid.toml --files data[1]");
    for part in ["later: none of its 2 files can be read", "unheard_of", "cut.json: ", "2 jobs"] {
        assert!(messages.contains(part), "{part}: {messages}");
    }
    assert!(scratch.expect(2, "run grid.toml --files absent").contains("is not a folder"));
}

#[test]
fn references_reach_the_rows_and_bad_ones_are_refused() {
    let scratch = library();
    let good = r#"{"lines/a": {"status": "optimal", "low": 1, "high": 1, "slack": 0.5}}"#;
    scratch.write("data[1]/expected.json", good);
    scratch.expect(0, "run grid.toml --files data[1]");
    let known = scratch.rows("results").into_iter().map(|row| row.job.instance.file.unwrap().expected);
    assert!(known.map(|expected| (expected.low, expected.high)).eq([(Some(0.5), Some(1.5)), (None, None)]));

    for (right, wrong, cause) in [
        ("\"low\": 1", "\"low\": 2", "lines/a: `low` is above `high`"),
        ("0.5", "-1", "lines/a: `slack` is negative"),
        ("optimal", "time_limit", "answers no problem"),
        ("}}", "", "line 1"),
    ] {
        scratch.write("data[1]/expected.json", &good.replace(right, wrong));
        let messages = scratch.expect(2, "list grid.toml --files data[1]");
        assert!(messages.contains("expected.json") && messages.contains(cause), "{messages}");
    }
}

#[test]
fn two_files_cannot_share_a_name() {
    let scratch = Scratch::new("format = 1\ntime_limit = 1\n[[grid]]\nfiles = ['*/set/a.json']\nmethods = ['auto']");
    scratch.write("one/set/a.json", &problem(1));
    scratch.write("two/set/a.json", &problem(2));
    assert!(scratch.expect(2, "list grid.toml").contains("would both be named set/a"));
}
