//! The `qfrac` command, as a library so that the binary and the Python package run the same code.

mod ampl;
mod applications;
mod convert;
mod files;
mod generate;
mod input;
mod options;
mod output;
mod plot;
mod solve;
mod verify;

use clap::{Parser, Subcommand};
use std::ffi::OsString;
use std::io::Write;

/// The exit code for malformed input and for a method that does not fit.
const BAD_INPUT: u8 = 2;
/// The exit code for a fault in qfrac itself.
const INTERNAL_ERROR: u8 = 3;

/// An exit code, or the message that goes with [`BAD_INPUT`].
type Outcome = Result<u8, Box<dyn std::error::Error>>;

/// A global solver for ratios of quadratics, which proves its answers.
#[derive(Parser)]
#[command(name = "qfrac", version, after_help = ampl::USAGE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a problem
    Solve(solve::Solve),
    /// Bound the optimum by one relaxation
    Bound(solve::Bound),
    /// Print an AMPL model as a problem file
    Convert(convert::Convert),
    /// Print a seeded random problem
    Generate(generate::Generate),
    /// Check a certificate against its problem, without trusting the solver
    Verify(verify::Verify),
    /// Fit a table by total least squares
    Tls(applications::Tls),
    /// Find the portfolio with the largest Sharpe ratio or predictability
    Portfolio(applications::Portfolio),
    /// Find the extreme solution of a symmetric eigenvalue complementarity problem
    Eicp(applications::Eicp),
}

/// Runs a command line, whose first word is the program's name, and returns the exit code.
///
/// This is a process's whole work: it takes over Ctrl-C and SIGTERM for good, and a second signal exits.
pub fn run(arguments: Vec<OsString>) -> u8 {
    let code = dispatch(arguments).unwrap_or_else(|error| {
        output::log(&format!("error: {error}"));
        if matches!(error.downcast_ref(), Some(qfrac::Error::Internal(_))) { INTERNAL_ERROR } else { BAD_INPUT }
    });
    // Only a Rust `main` flushes on exit. Results end with a newline, so their errors were reported when written.
    let _ = std::io::stdout().flush();
    code
}

fn dispatch(arguments: Vec<OsString>) -> Outcome {
    if let Some(outcome) = ampl::answer(&arguments) {
        return outcome;
    }
    let command = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli.command,
        Err(usage) => {
            let _ = usage.print();
            return Ok(if usage.use_stderr() { BAD_INPUT } else { 0 });
        }
    };
    match command {
        Command::Solve(command) => command.run(),
        Command::Bound(command) => command.run(),
        Command::Convert(command) => command.run(),
        Command::Generate(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Tls(command) => command.run(),
        Command::Portfolio(command) => command.run(),
        Command::Eicp(command) => command.run(),
    }
}
