//! The protocol by which AMPL, Pyomo and JuMP call a solver: `qfrac STUB -AMPL [key=value ...]`.

use crate::solve::Job;
use crate::{Outcome, files, output};
use clap::Parser;
use qfrac::Solution;
use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

pub const USAGE: &str =
    "As a solver for AMPL, Pyomo or JuMP: qfrac STUB -AMPL [key=value ...]. `qfrac -=` lists the keys.";

const VERSION: &str = concat!("qfrac ", env!("CARGO_PKG_VERSION"));

/// Each key but `outlev` is an option of `qfrac solve`.
const KEYS: [(&str, &str); 10] = [
    ("abs_gap", "Optimal means within this distance of the bound"),
    ("certificate", "Write the proof to this file, for `qfrac verify`"),
    ("domain", "With `positive`, only points where every denominator is positive count"),
    ("memory_limit", "Memory for open nodes and dense matrices, in MiB"),
    ("method", "The method, as for `qfrac solve`"),
    ("node_limit", "Stop after this many nodes"),
    ("outlev", "0 for no log, or 1"),
    ("rel_gap", "Optimal means within this fraction of the objective"),
    ("threads", "Threads of the tree search"),
    ("time_limit", "Stop after this many seconds"),
];

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Call {
    #[command(flatten)]
    job: Job,
}

/// Runs the command line if it belongs to the protocol.
pub fn answer(arguments: &[OsString]) -> Option<Outcome> {
    let print = |text: &str| Ok(output::print(text).map(|()| 0)?);
    match arguments.get(1..)? {
        [flag] if flag == "-v" => Some(print(VERSION)),
        [flag] if flag == "-=" => Some(print(&KEYS.map(|(key, meaning)| format!("{key:14}{meaning}")).join("\n"))),
        [stub, flag, words @ ..] if flag == "-AMPL" => Some(solve(stub, words)),
        _ => None,
    }
}

/// Every result exits with 0, since its status is in the `.sol` file and any other code means a crash to the caller.
fn solve(stub: &OsStr, words: &[OsString]) -> Outcome {
    let mut model_file = PathBuf::from(stub);
    if model_file.extension().is_none_or(|extension| extension != "nl") {
        model_file.add_extension("nl");
    }
    let sol_file = model_file.with_extension("sol");
    // A refusal must not leave an earlier answer to be read.
    let _ = std::fs::remove_file(&sol_file);

    let job = job(model_file, words)?;
    let input = job.read()?;
    files::check_output(&sol_file, stub.as_ref())?;
    let solution = job.solve(&input)?;
    let message = message(&solution);
    let translation = input.model().ok_or("the stub is not an AMPL model")?;
    files::write(&sol_file, &translation.model().sol_file(&message, &solution))?;
    job.write_certificate(&solution)?;
    output::print(&message)?;
    Ok(0)
}

/// The options of `$qfrac_options` and then those of the command line, of which the last for each key holds.
fn job(model_file: PathBuf, words: &[OsString]) -> Result<Job, Box<dyn Error>> {
    let from_environment = split(&std::env::var_os("qfrac_options").unwrap_or_default().to_string_lossy())?;
    let given = words.iter().map(|word| word.to_string_lossy().into_owned());
    let (mut flags, mut quiet) = (Vec::<OsString>::new(), false);
    for (key, value) in pairs(from_environment.into_iter().chain(given))? {
        match (key, value.as_str()) {
            ("outlev", "0" | "1") => quiet = value == "0",
            ("outlev", _) => return Err(format!("outlev is {value}, but must be 0 or 1").into()),
            _ => flags.push(format!("--{}={value}", key.replace('_', "-")).into()),
        }
    }
    flags.extend(quiet.then(|| "--quiet".into()));
    flags.extend(["--".into(), model_file.into()]);
    Call::try_parse_from(flags).map(|call| call.job).map_err(|error| {
        let text = error.to_string();
        text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().into()
    })
}

/// Splits at blanks outside quotes, and drops the quotes.
fn split(text: &str) -> Result<Vec<String>, String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    for character in text.chars().chain([' ']) {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(opening), _) if character == opening => quote = None,
            (None, _) if character.is_whitespace() => {
                words.extend((!word.is_empty()).then(|| std::mem::take(&mut word)))
            }
            _ => word.push(character),
        }
    }
    if quote.is_some() { Err("$qfrac_options has a quote that is not closed".into()) } else { Ok(words) }
}

/// Reads `key=value`, `key = value` and `key value`. Case and underscores in a key do not matter.
fn pairs(mut words: impl Iterator<Item = String>) -> Result<Vec<(&'static str, String)>, String> {
    let plain = |key: &str| key.replace(['_', '-'], "").to_lowercase();
    let mut pairs = Vec::new();
    while let Some(word) = words.next() {
        let (name, value) = word.split_once('=').unwrap_or((&word, ""));
        let keys = KEYS.map(|(key, _)| key);
        let Some(key) = keys.into_iter().find(|key| plain(key) == plain(name)) else {
            return Err(format!("there is no option {name}; the options are {}", keys.join(", ")));
        };
        let mut values =
            [value.to_owned()].into_iter().chain(words.by_ref().map(|word| word.trim_start_matches('=').into()));
        pairs.push((key, values.find(|value| !value.is_empty()).ok_or(format!("the option {key} needs a value"))?));
    }
    Ok(pairs)
}

fn message(solution: &Solution) -> String {
    let values = [("objective", solution.objective), ("bound", solution.bound)];
    let values = values.into_iter().filter_map(|(name, value)| Some(format!("; {name} {}", output::number(value?))));
    let reason = solution.message.as_ref().map(|reason| format!("\n{reason}"));
    [format!("{VERSION}: {}", solution.status)].into_iter().chain(values).chain(reason).collect()
}
