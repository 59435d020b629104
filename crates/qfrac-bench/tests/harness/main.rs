//! The harness, used through its command.

mod formats;
mod libraries;
mod peers;
mod problem_files;
mod reports;
mod runner;

use qfrac_bench::{parquet, row::Row};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

/// A folder that holds `grid.toml`, and in which the commands run.
struct Scratch(TempDir);

impl Scratch {
    fn new(experiment: &str) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        std::fs::write(scratch.path("grid.toml"), experiment).unwrap();
        scratch
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_qfrac-bench"));
        command.current_dir(self.0.path()).args(arguments.split(' '));
        command
    }

    /// Runs a command that must end with `code`, and gives its messages.
    fn expect(&self, code: i32, arguments: &str) -> String {
        let Output { status, stderr, .. } = self.command(arguments).output().unwrap();
        let messages = String::from_utf8(stderr).unwrap();
        assert_eq!(status.code(), Some(code), "{arguments}: {messages}");
        messages
    }

    fn rows(&self, out: &str) -> Vec<Row> {
        parquet::read(&self.path(out).join("grid.parquet")).unwrap()
    }
}

fn line<'a>(page: &'a str, part: &str) -> &'a str {
    page.lines().find(|line| line.contains(part)).unwrap_or_else(|| panic!("no line has {part} in\n{page}"))
}

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files of a folder with the given extension, in order.
fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|e| e == extension)).collect();
    paths.sort();
    paths
}
