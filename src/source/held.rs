//! A stretch of a source that is kept in memory. Even a pipe's stretch can then be read in any order.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use super::modifiers::Modifiers;
use super::root::{Root, Supply};
use super::store::{End, Store};
use super::{Output, Source, Stream};
use crate::error::Result;
use crate::spec::number;

/// The limbs of consecutive outputs, with the number of the first.
pub(super) type Chunk = (u64, Arc<Vec<u32>>);

/// Fills `out` with the outputs from `position` on. Places that no chunk covers become zero.
pub(super) fn copy_from(chunks: &[Chunk], width: usize, position: u64, mut out: &mut [u32]) {
    let holder = chunks.partition_point(|&(start, _)| start <= position).checked_sub(1);
    for (start, chunk) in holder.map_or(&[][..], |holder| &chunks[holder..]) {
        let limbs = chunk.get(position.saturating_sub(*start) as usize * width..).unwrap_or_default();
        let length = limbs.len().min(out.len());
        out.split_off_mut(..length).expect("the length fits").copy_from_slice(&limbs[..length]);
        if out.is_empty() {
            return;
        }
    }
    out.fill(0);
}

pub(super) struct Held {
    pub chunks: Vec<Chunk>,
    pub width: usize,
    pub end: End,
}

impl Store for Held {
    fn read(&self, position: u64, out: &mut [u32]) {
        copy_from(&self.chunks, self.width, position, out);
    }

    fn comes_only_once(&self) -> bool {
        true
    }

    fn end(&self) -> Option<End> {
        Some(self.end.clone())
    }
}

impl Source {
    /// An input that is just these outputs, of one word each.
    pub fn in_memory(id: String, output: Output, words: Vec<u32>) -> Self {
        let end = End { at: words.len() as u64, cause: Ok(None) };
        let held = Held { chunks: vec![(0, Arc::new(words))], width: 1, end };
        Self::over(id, Root::of(Supply::Stored(Arc::new(held)), output), Modifiers::default())
    }

    /// A source whose `outputs` can be read any number of times, at the same positions as here. For a pipe
    /// it waits for them, holds no others, and ends where they do. Any other source is as good already.
    pub fn held(&self, outputs: Range<u64>) -> Result<Self> {
        if !self.is_piped() {
            return Ok(self.clone());
        }
        let reader = self.reader_from(outputs.start)?;
        reader.plan(outputs.end, u64::MAX);
        let held = reader.read_window().expect("it is a pipe").hold();
        Ok(self.supplied_by(Supply::Stored(Arc::new(held))))
    }

    /// Likewise for a whole input. A pipe is cut off after `most` outputs, with a remark.
    pub fn held_whole(&self, most: u64) -> Result<Self> {
        let mut held = self.held(0..most)?;
        if self.is_piped() && self.length().is_none_or(|length| length > most) {
            let most = number::compact(most);
            held.remarks
                .push(format!("{}: only the first {most} outputs of this pipe are held and tested", self.id));
        }
        Ok(held)
    }

    /// A copy in memory of the first `outputs` outputs, for a source that is slow to read and will be read often.
    pub fn copied(&self, outputs: u64) -> Result<Self> {
        let width = self.output.limbs();
        let mut limbs = vec![0; self.available(outputs)? as usize * width];
        Stream::new(self, 0).fill(Level::new(), &mut limbs);
        let end = End { at: self.valid_prefix_len(outputs)?, cause: Ok(None) };
        let supply = Supply::Stored(Arc::new(Held { chunks: vec![(0, Arc::new(limbs))], width, end }));
        let root = Root { resolution: self.resolution(), ..Root::of(supply, self.output) };
        Ok(self.rebuilt(root, Modifiers::default()))
    }
}
