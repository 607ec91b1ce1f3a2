//! A source's sequence on the host, from any position.

use std::sync::Arc;

use fearless_simd::Level;

use super::cursor::Cursor;
use super::seek_cache::SeekCache;
use super::{Scale, Source};

/// With `streams=K`, the independent sequences take turns of this many outputs.
pub(super) const TURN: u64 = 1 << 22;

/// Outputs, by the plain definitions as an iterator, or by the tuned paths.
pub(crate) struct Stream {
    seek_caches: Arc<[SeekCache]>,
    /// The limbs of an output.
    width: usize,
    position: u64,
    /// The cursor of the present turn, and the position at which the turn ends.
    reading: Option<(Box<dyn Cursor>, u64)>,
}

impl Stream {
    pub fn new(source: &Source, position: u64) -> Self {
        let (seek_caches, width) = (Arc::clone(&source.seek_caches), source.output.limbs());
        Self { seek_caches, width, position: source.offset + position, reading: None }
    }

    /// The stream that output number `position` comes from, and its number there.
    fn locate(&self, position: u64) -> (usize, u64) {
        let (turn, streams) = (position / TURN, self.seek_caches.len() as u64);
        ((turn % streams) as usize, turn / streams * TURN + position % TURN)
    }

    /// Claims up to `wanted` outputs from one turn: their cursor, and their number.
    fn claim(&mut self, wanted: usize) -> (&mut dyn Cursor, usize) {
        if self.reading.as_ref().is_some_and(|&(_, end)| end == self.position) {
            self.leave_bookmark();
        }
        let ((cache, at), seek_caches) = (self.locate(self.position), &self.seek_caches);
        let turn_end = if seek_caches.len() == 1 { u64::MAX } else { (self.position / TURN + 1) * TURN };
        let (cursor, end) = self.reading.get_or_insert_with(|| (seek_caches[cache].cursor_at(at), turn_end));
        let count = (*end - self.position).min(wanted as u64);
        self.position += count;
        (cursor.as_mut(), count as usize)
    }

    fn leave_bookmark(&mut self) {
        if let Some((cursor, _)) = self.reading.take() {
            let (cache, last) = self.locate(self.position - 1);
            self.seek_caches[cache].leave(last + 1, cursor.as_ref());
        }
    }

    /// The limbs of the next outputs.
    pub fn fill(&mut self, level: Level, mut out: &mut [u32]) {
        let width = self.width;
        while !out.is_empty() {
            let (cursor, count) = self.claim(out.len() / width);
            cursor.fill(level, out.split_off_mut(..count * width).expect("no more was claimed than wanted"));
        }
    }
}

impl Iterator for Stream {
    type Item = u128;

    fn next(&mut self) -> Option<u128> {
        Some(self.claim(1).0.next())
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.leave_bookmark();
    }
}

/// A stream's outputs as the digits that a test reads.
pub(crate) struct Digits {
    stream: Stream,
    scale: Scale,
    /// Outputs of several limbs, on their way to being digits.
    wide: Vec<u32>,
}

impl Digits {
    pub fn new(source: &Source, position: u64, scale: Scale) -> Self {
        Self { stream: Stream::new(source, position), scale, wide: Vec::new() }
    }

    /// The limbs of the next digits.
    pub fn fill(&mut self, level: Level, out: &mut [u32]) {
        const PIECE: usize = 1 << 13;
        let (width, words) = (self.stream.width, self.scale.words());
        for piece in out.chunks_mut(PIECE * words) {
            if width * words == 1 {
                self.stream.fill(level, piece);
                self.scale.apply(level, piece);
            } else {
                self.wide.resize(piece.len() / words * width, 0);
                self.stream.fill(level, &mut self.wide);
                self.scale.apply_wide(level, &self.wide, piece);
            }
        }
    }
}

impl Iterator for Digits {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        self.stream.next().map(|output| self.scale.digit(output))
    }
}
