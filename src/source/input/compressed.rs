//! Unpacks gzip, zstd, xz and bzip2 as they are read, and zip archives through [`archive`].

use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::head::{HEAD, Opened};
use super::{Bytes, archive};
use crate::error::{Error, Result};

/// A file can be made to unpack to itself.
const MOST_LAYERS: usize = 3;
/// In bytes: the memory that xz or zstd may ask for. Their strongest presets need half of it.
const LARGEST_WINDOW: u32 = 256 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Method {
    fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            // pzstd starts with a frame that holds only the size of the next.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, 4, 0, 0, 0, ..] => Some(Self::Zstd),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// Each of these reads on where several compressed files were joined.
    fn decoder<'a>(self, packed: impl BufRead + Send + 'a) -> Box<dyn Read + Send + 'a> {
        match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, LARGEST_WINDOW >> 10)),
            Self::Zstd => {
                let mut frame = FrameDecoder::new();
                frame.set_max_window_size(LARGEST_WINDOW.into());
                Box::new(Zstd { packed, frame, is_in_frame: false })
            }
        }
    }

    /// Whether `head` only happens to start with this method's mark.
    fn is_accident(self, mut head: &[u8]) -> bool {
        let is_wrong = io::copy(&mut self.decoder(head.by_ref()).take(HEAD as u64), &mut io::sink()).is_err();
        is_wrong && !head.is_empty()
    }
}

/// Returns the innermost contents, and the names of the layers around them from the outside in. With
/// `may_be_raw`, bytes that turn out not to be compressed are left as they are.
pub(super) fn unpack(
    mut opened: Opened,
    mut member: Option<&str>,
    may_be_raw: bool,
    remarks: &mut Vec<String>,
) -> Result<(Opened, Vec<String>)> {
    let mut layers = Vec::new();
    loop {
        let access = opened.access.clone();
        let (name, bytes) = match Method::of(&opened.head) {
            Some(method) if may_be_raw && method.is_accident(&opened.head) => {
                remarks.push(format!(
                    "it starts like {}, but does not unpack, and is read as it is",
                    method.name()
                ));
                break;
            }
            Some(method) => {
                let packed = BufReader::with_capacity(HEAD, opened.into_bytes());
                (method.name().to_owned(), method.decoder(packed))
            }
            None if opened.head.starts_with(archive::MAGIC) => archive::open(opened, member.take())?,
            None => break,
        };
        if layers.len() == MOST_LAYERS {
            return Err(Error::usage(format!(
                "is compressed more than {MOST_LAYERS} times over; unpack it first"
            )));
        }
        opened = Opened::of_decoded(Box::new(Unpacked { bytes, name: name.clone(), next: None }), &access)?;
        layers.push(name);
    }
    match member {
        Some(_) => Err(Error::usage("is no .npz file or zip archive; drop --member")),
        None => Ok((opened, layers)),
    }
}

/// A decoder's bytes, with the cause and the cure of its errors.
struct Unpacked {
    bytes: Bytes,
    name: String,
    /// One byte is read ahead. A checksum is compared only by the read that finds the end, and a reader
    /// that knows how many bytes to expect would never make that one.
    next: Option<u8>,
}

impl Unpacked {
    fn read_some(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.bytes.read(out) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => {
                    let explained = |error: io::Error| {
                        error.downcast().unwrap_or_else(|error| damaged(&self.name, &error))
                    };
                    return outcome.map_err(|error| io::Error::other(explained(error)));
                }
            }
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        if let Some(first) = out.first_mut()
            && let Some(next) = self.next.take()
        {
            (*first, count) = (next, 1);
        }
        if count < out.len() {
            count += self.read_some(&mut out[count..])?;
        }
        if count > 0 && count == out.len() {
            let mut next = [0];
            self.next = (self.read_some(&mut next)? == 1).then_some(next[0]);
        }
        Ok(count)
    }
}

pub(super) fn damaged(name: &str, error: &dyn std::fmt::Display) -> Error {
    Error::usage(format!(
        "is compressed, but {name} cannot be unpacked ({}); if it is damaged or cut short, copy it again, \
         and if it only looks compressed, give --unpack no",
        super::printable(&error.to_string())
    ))
}

/// ruzstd's own reader stops after one frame, and leaves the checksum to its caller.
struct Zstd<R> {
    packed: R,
    frame: FrameDecoder,
    is_in_frame: bool,
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self { packed, frame, is_in_frame } = self;
        while !*is_in_frame || frame.can_collect() == 0 {
            if *is_in_frame && !frame.is_finished() {
                frame
                    .decode_blocks(&mut *packed, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
                continue;
            }
            let stored = frame.get_checksum_from_data().filter(|_| std::mem::take(is_in_frame));
            if stored.is_some() && stored != frame.get_calculated_checksum() {
                return Err(io::Error::other("its checksum is wrong"));
            }
            *is_in_frame = false;
            if packed.fill_buf()?.is_empty() {
                return Ok(0);
            }
            match frame.reset(&mut *packed) {
                Ok(()) => *is_in_frame = true,
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    io::copy(&mut packed.take(length.into()), &mut io::sink())?;
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        frame.read(out)
    }
}
