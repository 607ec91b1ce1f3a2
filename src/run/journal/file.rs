//! The file that a checkpoint and a shard both are: one JSON document with a version and a checksum.

use std::io::{self, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::Shard;
use crate::error::{Error, Result};
use crate::run::ranges::Ranges;

const VERSION: u32 = 1;
/// Every version starts so.
const OPENING: &str = "{\"format\":\"gputest journal\",\"version\":";

/// What tells one job from another.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    /// The arguments that name the source and the tests.
    pub arguments: Vec<String>,
    /// The checksum of the source's first outputs, since a file or a shader can change under its name.
    pub fingerprint: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Contents {
    /// The version of gputest that wrote it last.
    pub written_by: String,
    #[serde(flatten)]
    pub identity: Identity,
    /// The other arguments that bear on the result. A checkpoint may be resumed with different ones.
    pub bounds: Vec<String>,
    pub shard: Option<Shard>,
    /// Whether the run came to its end.
    pub complete: bool,
}

/// What has been done of one test.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::run) struct Entry {
    /// The test, where it starts, and whatever else its sum depends on.
    pub key: String,
    /// How many units each replication is cut into.
    pub slices: u64,
    pub done: Ranges,
    pub sum: Box<RawValue>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Body {
    pub job: Contents,
    pub entries: Vec<Entry>,
}

#[derive(Deserialize)]
struct Envelope<'a> {
    crc32: u32,
    #[serde(borrow)]
    body: &'a RawValue,
}

pub(super) fn encode(body: &Body) -> String {
    let body = serde_json::to_string(body).expect("its keys are strings or numbers");
    format!("{OPENING}{VERSION},\"crc32\":{},\"body\":{body}}}\n", crc32fast::hash(body.as_bytes()))
}

/// Every error names the file.
pub(super) fn read(path: &Path) -> Result<Body> {
    let refuse = |complaint: String| Error::usage(complaint).about(path.display());
    let unreadable = |error: io::Error| refuse(format!("cannot read it: {error}; check the path"));
    if !std::fs::metadata(path).map_err(unreadable)?.is_file() {
        return Err(refuse("it is not a regular file; give another path".to_owned()));
    }
    // Whatever else it may be, it may be huge, so its opening is looked at first.
    let (mut file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    (&mut file).take(OPENING.len() as u64 + 12).read_to_end(&mut bytes).map_err(unreadable)?;
    let damaged =
        |how: &str| refuse(format!("it is {how}; restore it from a copy, or remove it and run again"));
    let Some(rest) = bytes.strip_prefix(OPENING.as_bytes()) else {
        return Err(match OPENING.as_bytes().starts_with(&bytes) {
            true => damaged("empty or truncated"),
            false => refuse("it is not a checkpoint or a shard of gputest; give another path".to_owned()),
        });
    };
    let digits: String =
        rest.iter().take_while(|byte| byte.is_ascii_digit()).map(|&byte| char::from(byte)).collect();
    match digits.parse::<u64>() {
        Ok(version) if version > VERSION.into() => {
            return Err(refuse(format!(
                "it has the newer format {version}, and this gputest reads up to {VERSION}; upgrade gputest"
            )));
        }
        Ok(0) => return Err(damaged("altered")),
        _ => {}
    }
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    let Envelope { crc32, body } = serde_json::from_slice(&bytes)
        .map_err(|error| damaged(if error.is_eof() { "truncated" } else { "altered" }))?;
    if crc32fast::hash(body.get().as_bytes()) != crc32 {
        return Err(damaged("altered: its checksum does not match"));
    }
    serde_json::from_str(body.get()).map_err(|error| damaged(&format!("altered: {error}")))
}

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
