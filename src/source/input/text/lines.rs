//! Lines of bounded length with any ending, and the fields in them.

use std::io::{self, Read};
use std::ops::Range;

use super::super::{Bytes, unreadable};
use crate::error::{Error, Result};

/// In bytes.
pub(super) const LONGEST_LINE: usize = 1 << 20;
const PIECE: usize = 1 << 16;

pub(super) struct Lines {
    bytes: Bytes,
    buffer: Vec<u8>,
    /// Within the buffer: the latest line, and the bytes after its ending.
    line: Range<usize>,
    unread: Range<usize>,
    /// Whether the latest line ended in a carriage return, to which a line feed would belong.
    after_return: bool,
    /// Of the latest line, from 1.
    pub number: u64,
}

impl Lines {
    pub fn new(bytes: Bytes) -> Self {
        Self { bytes, buffer: Vec::new(), line: 0..0, unread: 0..0, after_return: false, number: 0 }
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let mut searched = 0;
        loop {
            if !self.unread.is_empty() && std::mem::take(&mut self.after_return) {
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
            }
            let unread = &self.buffer[self.unread.clone()];
            let ending = memchr::memchr2(b'\n', b'\r', &unread[searched..]).map(|at| searched + at);
            searched = unread.len();
            if ending.unwrap_or(searched) > LONGEST_LINE {
                return Err(Error::usage(format!(
                    "line {} is longer than the limit of 1 MiB; put the values on lines of their own, or correct --format",
                    self.number + 1
                )));
            }
            if ending.is_none() && self.refill()? {
                continue;
            }
            let start = self.unread.start;
            self.line = start..start + ending.unwrap_or(searched);
            self.after_return = ending.is_some() && self.buffer[self.line.end] == b'\r';
            self.unread.start = self.line.end + usize::from(ending.is_some());
            self.number += 1;
            return Ok(ending.is_some() || searched > 0);
        }
    }

    /// Returns whether there were more bytes.
    fn refill(&mut self) -> Result<bool> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        self.buffer.resize(self.buffer.len().max(self.unread.end + PIECE), 0);
        loop {
            match self.bytes.read(&mut self.buffer[self.unread.end..]) {
                Ok(count) => {
                    self.unread.end += count;
                    return Ok(count > 0);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(unreadable(error)),
            }
        }
    }

    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }
}

/// Without blanks of any kind, byte-order marks and the end-of-file mark of DOS.
pub(super) fn trim(mut text: &[u8]) -> &[u8] {
    const BLANKS: [&[u8]; 5] = [b"\xc2\xa0", b"\xa0", b"\xef\xbb\xbf", b"\xe2\x80\x8b", b"\x1a"];
    loop {
        text = text.trim_ascii();
        if text.first().is_none_or(u8::is_ascii_graphic) && text.last().is_none_or(u8::is_ascii_graphic) {
            return text;
        }
        match BLANKS.iter().find_map(|blank| text.strip_prefix(*blank).or_else(|| text.strip_suffix(*blank)))
        {
            Some(rest) => text = rest,
            None => return text,
        }
    }
}

/// Whether a line holds nothing, or only a comment. A spreadsheet's errors, such as #N/A, are none.
pub(super) fn is_idle(line: &[u8]) -> bool {
    const ERRORS: [&[u8]; 6] = [b"#N/A", b"#NUM!", b"#VALUE!", b"#DIV/0!", b"#REF!", b"#NAME?"];
    let line = trim(line);
    match line {
        [b'#', ..] => !ERRORS.iter().any(|error| line.starts_with(error)),
        [] | [b'%', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => true,
        _ => line.iter().all(|byte| b",;\t \"[]".contains(byte)),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Blanks,
    Byte(u8),
}

/// The fields of a line, without their quotes and without a comment at its end.
pub(super) fn fields(line: &[u8], separator: Separator) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = if separator == Separator::Blanks {
            Some(trim(rest?)).filter(|text| !text.is_empty())?
        } else {
            rest?
        };
        let mut quoted = false;
        let end = text.iter().enumerate().position(|(at, &byte)| {
            quoted ^= byte == b'"';
            let starts_comment = || {
                byte.is_ascii_whitespace()
                    && matches!(text[at + 1..], [b'#'] | [b'#', b' ', ..] | [b'/', b'/', ..])
            };
            !quoted
                && match separator {
                    Separator::Blanks => byte.is_ascii_whitespace(),
                    Separator::Byte(separator) => byte == separator || starts_comment(),
                }
        });
        let (field, after) = text.split_at(end.unwrap_or(text.len()));
        rest = match separator {
            Separator::Blanks => {
                Some(after).filter(|after| !matches!(trim(after), [b'#', ..] | [b'/', b'/', ..]))
            }
            Separator::Byte(separator) => after.strip_prefix(&[separator]),
        };
        Some(unwrapped(field))
    })
}

/// Without the quotes around it, or the brackets of a list.
fn unwrapped(field: &[u8]) -> &[u8] {
    match trim(field) {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] | [b'[', inner @ .., b']'] => trim(inner),
        [b'[', inner @ ..] | [inner @ .., b']'] => trim(inner),
        field => field,
    }
}

/// The start of some text, fit to be shown.
pub(super) fn excerpt(text: &[u8]) -> String {
    const LONGEST: usize = 40;
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).replace(char::is_control, "?");
    format!("'{shown}{}'", if text.len() > LONGEST { "..." } else { "" })
}
