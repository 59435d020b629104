//! Writing a file so that a kill leaves the old contents or the new, never a part.

use anyhow::{Context, Result};
use std::{fs, io::Write, os::unix::fs::PermissionsExt, path::Path};

/// Writes `contents` to `path`, making its folder if needed.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let attempt = || -> Result<()> {
        fs::create_dir_all(folder)?;
        // The umask decides who may read it, as for any other file.
        let mut file = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(contents.as_ref())?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    };
    attempt().with_context(|| format!("cannot write {}", path.display()))
}
