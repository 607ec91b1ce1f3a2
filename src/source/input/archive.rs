//! One member of a zip archive, such as an array of NumPy's `.npz` files.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::Arc;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::compressed::damaged;
use super::file::{ReadAt, most_on_disk, spool_failed};
use super::head::{Access, Opened};
use super::{Bytes, printable};
use crate::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

/// Returns a description of the member, and its bytes. It need not be named if there is no other.
pub(super) fn open(opened: Opened, member: Option<&str>) -> Result<(String, Bytes)> {
    let whole = Section::of(opened)?;
    let broken = |error| damaged("its archive", &error);
    let mut archive = ZipArchive::new(BufReader::new(whole.clone())).map_err(broken)?;
    let names: Vec<String> = archive.file_names().map(|name| name.unwrap_or_default().into_owned()).collect();
    let index = choose(&names, member)?;
    let name = printable(&names[index]);

    // The archive's own readers borrow it, and so could not be handed on.
    let entry = archive.by_index_raw(index).map_err(broken)?;
    let start = whole.start.saturating_add(entry.data_start().unwrap_or(u64::MAX));
    let size = entry.compressed_size().min((whole.start + whole.size).saturating_sub(start));
    let packed = Section { start, size, ..whole };
    let bytes: Bytes = match entry.compression() {
        CompressionMethod::Stored if !entry.encrypted() => Box::new(packed),
        CompressionMethod::Deflated if !entry.encrypted() => Box::new(DeflateDecoder::new(packed)),
        _ => {
            return Err(Error::usage(format!(
                "{name} is encrypted, or compressed in an unusual way; unzip it first"
            )));
        }
    };
    Ok((
        format!("{name} of a zip archive"),
        Box::new(Checked { bytes: CrcReader::new(bytes), crc: entry.crc32() }),
    ))
}

fn choose(names: &[String], member: Option<&str>) -> Result<usize> {
    if names.iter().any(|name| name == "[Content_Types].xml" || name == "content.xml") {
        return Err(Error::usage("is a workbook or a document; save its numbers as CSV"));
    }
    // macOS adds a folder of its own to the archives that it makes.
    let is_file = |&index: &usize| !names[index].ends_with('/') && !names[index].starts_with("__MACOSX/");
    let files: Vec<usize> = (0..names.len()).filter(is_file).collect();
    let short = |index: usize| names[index].strip_suffix(".npy").unwrap_or(&names[index]);
    let listed: Vec<String> = files.iter().take(8).map(|&index| printable(short(index))).collect();
    let is_named = |&index: &usize| member == Some(short(index)) || member == Some(&names[index]);
    match (files.iter().copied().find(is_named), member, &files[..]) {
        (Some(index), ..) | (None, None, &[index]) => Ok(index),
        (_, _, []) => Err(Error::usage("is an archive with no file in it; check the path")),
        (_, Some(member), _) => Err(Error::usage(format!(
            "has no member '{}'; give one of {}",
            printable(member),
            listed.join(", ")
        ))),
        _ => Err(Error::usage(format!(
            "holds several members ({}); choose one, as with --member {}",
            listed.join(", "),
            listed[0]
        ))),
    }
}

/// A stretch of a file, with a position of its own.
#[derive(Clone)]
struct Section {
    bytes: Arc<dyn ReadAt>,
    start: u64,
    size: u64,
    position: u64,
}

impl Section {
    /// An archive lists its members at its end, so one that comes in order is first copied to disk.
    fn of(opened: Opened) -> Result<Self> {
        if let Access::Anywhere { bytes, start, size: Some(size) } = opened.access {
            return Ok(Self { bytes, start, size, position: 0 });
        }
        let (mut copy, most) = (tempfile::tempfile().map_err(spool_failed)?, most_on_disk(0));
        let size = io::copy(&mut opened.into_bytes().take(most + 1), &mut copy)
            .map_err(|error| error.downcast().unwrap_or_else(spool_failed))?;
        if size > most {
            return Err(Error::usage("is an archive past the limit of 1 GiB for a pipe; give it as a file"));
        }
        Ok(Self { bytes: Arc::new(copy), start: 0, size, position: 0 })
    }
}

impl Read for Section {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.size.saturating_sub(self.position).min(out.len() as u64) as usize;
        if count > 0 {
            self.bytes.read_at(self.start + self.position, &mut out[..count])?;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Section {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.size.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Bytes that are compared with their checksum when they end.
struct Checked {
    bytes: CrcReader<Bytes>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.bytes.read(out)? {
            0 if !out.is_empty() && self.bytes.crc().sum() != self.crc => {
                Err(io::Error::other("its checksum is wrong"))
            }
            count => Ok(count),
        }
    }
}
