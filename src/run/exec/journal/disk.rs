//! Writes files so that a crash or a full disk never leaves half of one.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Replaces the file whole or not at all, even if the machine stops meanwhile.
pub(crate) fn write_atomically(path: &Path, text: &str) -> Result<()> {
    // A link stays a link.
    let target = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = draft_of(&target);
    let write = || {
        let mut file = std::fs::File::create(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        std::fs::rename(&draft, &target)
    };
    write().map_err(|error| {
        std::fs::remove_file(&draft).ok();
        unwritable(path, &error)
    })?;
    // Not every system can sync a folder, and the file is whole either way.
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::File::open(folder).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}

/// Fails now if [`write_atomically`] would fail later for its path. It leaves the file as it is.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if std::fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(Error::usage("it is not a regular file; give another path").about(path.display()));
    }
    let draft = draft_of(&std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
    let written = std::fs::write(&draft, " ");
    std::fs::remove_file(&draft).ok();
    written.map_err(|error| unwritable(path, &error))
}

fn draft_of(path: &Path) -> std::path::PathBuf {
    path.with_added_extension(format!("{}.tmp", std::process::id()))
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    Error::usage(format!("cannot write it: {error}; free some space, or give another path"))
        .about(path.display())
}
