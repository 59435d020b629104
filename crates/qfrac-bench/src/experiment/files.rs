//! The problem files that a grid's patterns name.

use super::expected::References;
use crate::job::Instance;
use crate::results::group_by;
use anyhow::{Context, Result, ensure};
use std::collections::HashMap;
use std::path::{self, Path, PathBuf};

/// One instance for each file that matches and can be read. The others are skipped, with a message.
pub fn instances(patterns: &[String], base: &Path) -> Result<Vec<Instance>> {
    let mut paths = Vec::new();
    for pattern in patterns {
        paths.extend(matches(pattern, base).with_context(|| format!("files: \"{pattern}\""))?);
    }
    paths.sort();
    paths.dedup();
    let mut instances = Vec::new();
    for (folder, paths) in group_by(paths, |path| path.parent().unwrap_or(path).to_path_buf()) {
        instances.extend(read_set(&folder, &paths)?);
    }
    ensure!(!instances.is_empty(), "files: none of them can be read as a problem");

    let mut seen = HashMap::new();
    for file in instances.iter().filter_map(|instance| instance.file.as_ref()) {
        if let Some(other) = seen.insert(file.label(), &file.location.0) {
            let (first, second) = (other.display(), file.location.0.display());
            anyhow::bail!("files: {first} and {second} would both be named {}", file.label());
        }
    }
    Ok(instances)
}

fn matches(pattern: &str, base: &Path) -> Result<Vec<PathBuf>> {
    let base = path::absolute(base.join("."))?;
    ensure!(base.is_dir(), "{} is not a folder", base.display());
    let escaped = glob::Pattern::escape(base.to_str().context("the folder's name is not text")?);
    let whole = Path::new(&escaped).join(pattern);
    // As in a shell, `*` leaves out hidden files, such as the `._NAME.json` that macOS puts into archives.
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let mut paths = Vec::new();
    for path in glob::glob_with(&whole.to_string_lossy(), options)? {
        let path = path?;
        if !path.is_dir() && !path.ends_with(References::FILE) {
            paths.push(path);
        }
    }
    ensure!(!paths.is_empty(), "no file matches {}", base.join(pattern).display());
    Ok(paths)
}

fn read_set(folder: &Path, paths: &[PathBuf]) -> Result<Vec<Instance>> {
    let references = References::beside(folder)?;
    let (mut instances, mut skipped) = (Vec::new(), Vec::new());
    for path in paths {
        match Instance::file(path) {
            Ok(instance) => instances.push(instance),
            Err(why) => skipped.push(format!("{}: {why:#}", path.display())),
        }
    }
    for file in instances.iter_mut().filter_map(|instance| instance.file.as_mut()) {
        file.expected = references.of(&file.label());
    }
    if instances.is_empty() && skipped.len() > 1 {
        let (folder, count) = (folder.display(), skipped.len());
        eprintln!("skipping {folder}: none of its {count} files can be read. The first is {}", skipped[0]);
    } else {
        skipped.iter().for_each(|why| eprintln!("skipping {why}"));
    }
    Ok(instances)
}
