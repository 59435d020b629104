//! The `qfrac` binary.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(qfrac_cli::run(std::env::args_os().collect()))
}
