//! A diagnostic: the composed kernels as files, for compilers that this machine's drivers do not use.

use std::path::Path;

use crate::error::{Error, Result};

const VARIABLE: &str = "GPUTEST_WRITE_KERNELS";

/// Writes the kernel into the folder that the variable names. The checksum keeps a label's variants apart.
pub(super) fn write_if_asked(label: &str, source: &str) -> Result<()> {
    let Some(folder) = std::env::var_os(VARIABLE).filter(|folder| !folder.is_empty()) else { return Ok(()) };
    let name = format!("{}-{:08x}.wgsl", label.replace(' ', "_"), crc32fast::hash(source.as_bytes()));
    let path = Path::new(&folder).join(name);
    std::fs::write(&path, source).map_err(|error| {
        Error::usage(format!("cannot write {}: {error}; name a folder that exists", path.display()))
            .about(VARIABLE)
    })
}
