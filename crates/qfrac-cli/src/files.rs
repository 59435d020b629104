//! Reading and writing files, with the file's name in every error.

use qfrac::InputError;
use std::io::Read;
use std::path::Path;

/// Reads a file, or standard input for `-`, and parses it.
pub fn read<T>(path: &Path, parse: impl FnOnce(Vec<u8>) -> Result<T, InputError>) -> Result<T, String> {
    let mut bytes = Vec::new();
    let (name, done) = if path == Path::new("-") {
        ("standard input".into(), std::io::stdin().read_to_end(&mut bytes))
    } else {
        (path.display().to_string(), std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)))
    };
    done.map_err(|error| format!("cannot read {name}: {error}"))?;
    parse(bytes).map_err(|error| format!("{name}: {error}"))
}

pub fn write(path: &Path, contents: &str) -> Result<(), String> {
    std::fs::write(path, contents).map_err(|error| format!("cannot write {}: {error}", path.display()))
}

/// Whether both paths lead to one existing file.
pub fn is_same(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

/// Fails now, not after a long solve, if `output` cannot be written or would replace `input`.
pub fn check_output(output: &Path, input: &Path) -> Result<(), String> {
    if is_same(output, input) {
        return Err(format!("{} is the input file; choose another name for the output", output.display()));
    }
    let existed = output.exists();
    let opened = std::fs::OpenOptions::new().append(true).create(true).open(output);
    opened.map_err(|error| format!("cannot write {}: {error}", output.display()))?;
    if !existed {
        let _ = std::fs::remove_file(output);
    }
    Ok(())
}
