//! Running, resuming, sharding and merging.

use crate::{Scratch, files};
use qfrac_bench::row::CODE_VERSION;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::{fs, process::Stdio, thread, time::Duration};

fn grid(seeds: usize) -> Scratch {
    Scratch::new(&format!(
        "format = 1\ntime_limit = 600\n[[grid]]\nfamily = 'xu-zhou'\nn = [8, 16]\nseeds = {seeds}\n\
         methods = ['xu-zhou', 'socp-enhanced']"
    ))
}

fn saved(scratch: &Scratch, out: &str) -> Vec<PathBuf> {
    files(&scratch.path(out).join("work/grid").join(CODE_VERSION), "json")
}

#[test]
fn a_killed_run_resumes_with_the_same_rows_and_redoes_nothing() {
    let scratch = grid(15);
    let mut run = scratch.command("run grid.toml --out killed --jobs 1").stderr(Stdio::null()).spawn().unwrap();
    while saved(&scratch, "killed").len() < 3 && run.try_wait().unwrap().is_none() {
        thread::sleep(Duration::from_millis(1));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    // Saving a job again would give its file a new inode.
    let identity = |path: &PathBuf| (fs::metadata(path).unwrap().ino(), fs::read(path).unwrap());
    let finished = saved(&scratch, "killed");
    let before: Vec<_> = finished.iter().map(identity).collect();
    assert!((3..60).contains(&finished.len()), "{} jobs were done at the kill", finished.len());

    let messages = scratch.expect(0, "run grid.toml --out killed --jobs 1");
    assert!(messages.contains(&format!("60 jobs: {} already done", finished.len())), "{messages}");
    assert!(finished.iter().map(identity).eq(before));
    scratch.expect(0, "run grid.toml --out whole --jobs 2");
    scratch.expect(0, "diff killed/grid.parquet whole/grid.parquet");
    assert!(scratch.rows("killed").iter().all(|row| row.outcome.is_optimal()));
}

#[test]
fn a_table_never_counts_as_work_done_and_a_damaged_job_is_redone() {
    let scratch = grid(1);
    scratch.expect(0, "run grid.toml");
    fs::write(&saved(&scratch, ".")[0], "{\"experiment\": ").unwrap();
    assert!(scratch.expect(0, "run grid.toml").contains("3 already done, 1 to run"));
    fs::remove_dir_all(scratch.path("work")).unwrap();
    assert!(scratch.expect(0, "run grid.toml").contains("0 already done, 4 to run"));
}

#[test]
fn a_merge_names_missing_jobs_and_counts_repeats_once() {
    let scratch = grid(2);
    scratch.expect(0, "run grid.toml --out first --shard 1/2");
    let messages = scratch.expect(2, "merge grid.toml --out first");
    assert!(messages.contains("4 of 8 jobs are missing") && messages.contains("xu-zhou-n16-s2_xu-zhou"), "{messages}");
    assert!(!scratch.path("first/grid.parquet").exists());

    scratch.expect(0, "run grid.toml --out second --shard 2/2");
    scratch.expect(0, "run grid.toml --out second --shard 1/3");
    scratch.expect(0, "merge grid.toml --out first --also second/work");
    scratch.expect(0, "run grid.toml --out whole");
    scratch.expect(0, "diff first/grid.parquet whole/grid.parquet");
}

#[test]
fn code_versions_mix_only_on_request() {
    let scratch = grid(1);
    scratch.expect(0, "run grid.toml --shard 1/1");
    let job = saved(&scratch, ".").remove(0);
    let older = scratch.path("work/grid/older");
    fs::create_dir(&older).unwrap();
    let text = fs::read_to_string(&job).unwrap().replace(CODE_VERSION, "older");
    fs::write(older.join(job.file_name().unwrap()), text).unwrap();
    fs::remove_file(job).unwrap();

    assert!(scratch.expect(2, "merge grid.toml").contains("older (1)"));
    assert!(scratch.expect(0, "merge grid.toml --mix-versions").contains("older (1)"));
    assert!(scratch.expect(0, "run grid.toml").contains("3 already done, 1 to run"));
    assert!(scratch.rows("results").iter().all(|row| row.provenance.code_version == CODE_VERSION));
}

#[test]
fn failures_and_time_outs_are_rows_and_the_rest_go_on() {
    let scratch = Scratch::new(
        "format = 1\ntime_limit = 600\n[method.socp-classical]\ntime_limit = 1e-9\n[[grid]]\nfamily = 'xu-zhou'\n\
         n = [10]\nseeds = 1\nmethods = ['newton', 'socp-classical', 'scs', 'xu-zhou']",
    );
    let run = || scratch.command("run grid.toml").env("QFRAC_PYTHON", scratch.path("no-python")).output().unwrap();
    assert!(run().status.success());
    let rows = scratch.rows("results");
    let statuses: Vec<_> = rows.iter().map(|row| row.outcome.status.to_string()).collect();
    assert_eq!(statuses, ["failed", "time_limit", "not run", "optimal"]);
    assert!(rows[0].outcome.message.as_ref().unwrap().contains("newton does not fit"));
    // The peer may have been installed since.
    assert!(String::from_utf8_lossy(&run().stderr).contains("3 already done, 1 to run"));
}

#[test]
fn a_peer_killed_from_outside_is_missing_until_it_is_run_again() {
    let scratch = Scratch::new(
        "format = 1\ntime_limit = 600\n[[grid]]\nfamily = 'xu-zhou'\nn = [4]\nseeds = 1\nmethods = ['scs']",
    );
    let run = |script: &str| {
        let python = scratch.path("python");
        fs::write(&python, format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(&python, fs::Permissions::from_mode(0o755)).unwrap();
        scratch.command("run grid.toml").env("QFRAC_PYTHON", python).output().unwrap().status.code()
    };
    assert_eq!(run("kill -KILL $$"), Some(2));
    let messages = scratch.expect(2, "merge grid.toml");
    assert!(messages.contains("1 of 1 jobs are missing") && messages.contains("_scs (killed)"), "{messages}");

    // A peer's own failure is a result.
    assert_eq!(run("exit 1"), Some(0));
    assert_eq!(scratch.rows("results")[0].outcome.status.to_string(), "failed");
}
