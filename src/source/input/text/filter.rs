//! Rewrites a text as it is read, without waiting for more than has come.

use std::io::{self, Cursor, Read};

use super::super::Bytes;
use super::super::head::{HEAD, Opened};
use crate::error::{Error, Result};

/// An endless input of which nothing is kept must not be read for ever.
const MOST_DROPPED: u64 = 1 << 30;

pub(super) trait Filter: Send + 'static {
    /// Appends what becomes of the next piece of the text.
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<()>;
}

pub(super) fn filtered(opened: Opened, mut filter: impl Filter) -> Result<Opened> {
    let mut head = Vec::new();
    filter.feed(&opened.head, &mut head)?;
    let rest = Filtered { text: opened.rest, filter, piece: vec![0; HEAD], ready: Cursor::default() };
    Ok(Opened { head, rest: Box::new(rest), ..opened })
}

struct Filtered<F> {
    text: Bytes,
    filter: F,
    piece: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl<F: Filter> Read for Filtered<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut dropped = 0;
        while self.ready.position() == self.ready.get_ref().len() as u64 {
            let count = self.text.read(&mut self.piece)?;
            if count == 0 {
                return Ok(0);
            }
            dropped += count as u64;
            if dropped > MOST_DROPPED {
                return Err(io::Error::other(Error::usage(
                    "1 GiB of it in a row holds no value; check the generator",
                )));
            }
            self.ready.set_position(0);
            self.ready.get_mut().clear();
            self.filter.feed(&self.piece[..count], self.ready.get_mut()).map_err(io::Error::other)?;
        }
        self.ready.read(out)
    }
}

/// Drops the sequences that colour a terminal's log. Each runs from an escape to a letter.
#[derive(Default)]
pub(super) struct Uncoloured {
    is_in_sequence: bool,
}

impl Filter for Uncoloured {
    fn feed(&mut self, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
        for &byte in text {
            let is_line_end = byte == b'\n' || byte == b'\r';
            let is_dropped = byte == 0x1b || (self.is_in_sequence && !is_line_end);
            self.is_in_sequence = is_dropped && !byte.is_ascii_alphabetic();
            out.extend((!is_dropped).then_some(byte));
        }
        Ok(())
    }
}
