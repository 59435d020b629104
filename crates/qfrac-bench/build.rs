//! Computes the code version: a hash of the sources that can change a row, and of no others.

use std::{fs, io, path::Path};
use xxhash_rust::xxh3::Xxh3;

/// Relative to this crate. Figures, reports and docs are left out, so changing them costs no rerun.
const SOURCES: [&str; 11] = [
    "../../Cargo.lock",
    "../qfrac/src",
    "../qfrac-bnb/src",
    "../qfrac-instances/src",
    "../qfrac-linalg/src",
    "../qfrac-linear/src",
    "../qfrac-model/src",
    "../qfrac-relax/src",
    "../qfrac-verify/src",
    "peers",
    "src/job",
];

fn main() -> io::Result<()> {
    let mut hash = Xxh3::new();
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        add(&mut hash, Path::new(source))?;
    }
    println!("cargo::rustc-env=QFRAC_CODE_VERSION={:016x}", hash.digest());
    Ok(())
}

fn add(hash: &mut Xxh3, path: &Path) -> io::Result<()> {
    if path.is_dir() {
        let mut entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| add(hash, entry));
    }
    if path.extension().is_some_and(|extension| ["rs", "py", "lock"].iter().any(|known| extension == *known)) {
        hash.update(path.as_os_str().as_encoded_bytes());
        hash.update(&fs::read(path)?);
    }
    Ok(())
}
