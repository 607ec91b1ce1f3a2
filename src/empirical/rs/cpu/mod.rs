//! The tuned CPU path. It streams the samples through the cache a chunk at a time.
//!
//! - `nested`: the powers of two up to 512 in one sweep, a group of 512 samples to a vector lane.
//! - `spanning`: from its sums, the powers of two from 1024 to 8192.
//! - `short`: any other window up to 256, a few blocks to a lane.
//! - `long`: longer windows, by rescanning only the groups that can hold a block's extremes.

mod history;
mod long;
mod nested;
mod periods;
mod scores;
mod short;
mod spanning;

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::{RescaledRange, Tallies, Tally, Window};
use crate::empirical::Stretch;
use crate::empirical::streaming::{CpuWorker, Scratch, StreamingTest};
use crate::math::simd::{AlignedWords, MOST_LANES};
use crate::source::Scale;
use history::{Outlines, Ring};
use long::Past;
use spanning::{Chunk, Crests};

const GROUP: usize = 512;
const CHUNK: usize = MOST_LANES * GROUP;

pub(super) struct Worker<'a> {
    test: &'a RescaledRange,
    scale: Scale,
    level: Level,
    /// One for each window, while a stretch is under way.
    cursors: Vec<Cursor>,
    /// The samples since the origin, which is the start of the first chunk.
    received: usize,
    ring: Ring,
    outlines: Option<Outlines>,
    /// For short windows: the end of the previous chunk, the present one, and room for idle lanes.
    recent: AlignedWords,
    /// Samples or their running sums, a vector of lanes to a row.
    rows: AlignedWords,
    crests: Box<Crests>,
}

/// One window's progress through a stretch.
struct Cursor {
    window: Window,
    /// The samples of the blocks still to be scored, counted from the origin.
    pending: Range<usize>,
    tally: Tally,
}

impl Cursor {
    /// The window's slot in the sweep, if that can score all of the chunk at `start` for it.
    fn swept(&self, start: usize) -> Option<usize> {
        nested::slot(self.window).filter(|_| self.pending.start == start && self.pending.end >= start + CHUNK)
    }

    /// Claims the pending blocks that end by `end`: where the first starts, and their number.
    fn take_blocks(&mut self, end: usize) -> Option<(usize, usize)> {
        let (start, length) = (self.pending.start, self.window.0 as usize);
        let available = self.pending.end.min(end).saturating_sub(start);
        (available >= length).then(|| {
            self.pending.start += available / length * length;
            (start, available / length)
        })
    }
}

impl<'a> Worker<'a> {
    pub fn memory(test: &RescaledRange, batch: u64) -> u64 {
        let longest = longest_long(test);
        let outlines = longest.map_or(0, |_| Outlines::memory(batch + test.look_back(batch)));
        (2 * 4 * short::ROOM + size_of::<Crests>()) as u64 + Ring::memory(longest) + outlines
    }

    pub fn new(test: &'a RescaledRange, scale: Scale, level: Level) -> Self {
        let longest = longest_long(test);
        Self {
            test,
            scale,
            level,
            cursors: Vec::new(),
            received: 0,
            ring: Ring::new(longest),
            outlines: longest.map(|_| Outlines::default()),
            recent: AlignedWords::new(short::ROOM),
            rows: AlignedWords::new(short::ROOM),
            crests: Box::default(),
        }
    }

    /// Scores the blocks that end in the chunk at `start`.
    fn score(&mut self, start: usize) {
        let mut cursors = std::mem::take(&mut self.cursors);
        let short = self.test.windows.partition_point(|&window| !is_long(window));
        self.score_short(start, &mut cursors[..short]);
        self.sweep(start, &mut cursors);
        self.score_long(start, &mut cursors[short..]);
        self.cursors = cursors;
    }

    /// Scores the short blocks that end in the chunk at `start` and that the sweep will not.
    fn score_short(&mut self, start: usize, cursors: &mut [Cursor]) {
        let unswept =
            cursors.iter_mut().filter(|cursor| cursor.swept(start).is_none() && !cursor.pending.is_empty());
        for (index, cursor) in unswept.enumerate() {
            if index == 0 {
                self.recent.copy_within(CHUNK..CHUNK + short::LONGEST, 0);
                self.recent[short::LONGEST..][..CHUNK].copy_from_slice(self.ring.chunk(start));
            }
            if let Some((first, blocks)) = cursor.take_blocks(start + CHUNK) {
                let (samples, window) = (&self.recent[first + short::LONGEST - start..], cursor.window);
                cursor.tally.merge(&dispatch!(self.level, simd => short::score(simd, samples, window, blocks, &mut self.rows)));
            }
        }
    }

    fn sweep(&mut self, start: usize, cursors: &mut [Cursor]) {
        let mut wanted = [false; nested::WINDOWS];
        cursors.iter().filter_map(|cursor| cursor.swept(start)).for_each(|slot| wanted[slot] = true);
        if self.outlines.is_none() && !wanted.contains(&true) {
            return;
        }
        let (chunks, outlines) =
            ([start, start + CHUNK].map(|at| self.ring.chunk(at)), self.outlines.as_mut());
        let tallies = dispatch!(self.level, simd => nested::sweep(simd, chunks, wanted, &mut self.rows, &mut self.crests, outlines));
        for cursor in cursors {
            if let Some(slot) = cursor.swept(start) {
                cursor.tally.merge(&tallies[slot]);
                cursor.pending.start += CHUNK;
            }
        }
    }

    fn score_long(&mut self, start: usize, cursors: &mut [Cursor]) {
        let Some(outlines) = &mut self.outlines else { return };
        let last = cursors.iter().map(|cursor| cursor.window).rfind(|&window| spanning::serves(window));
        let chunk = last.and_then(|_| Chunk::new(&self.rows, &self.crests, outlines, start / GROUP));
        for cursor in cursors {
            let Some((first, blocks)) = cursor.take_blocks(start + CHUNK) else { continue };
            let window = cursor.window;
            let ranges = chunk.as_ref().filter(|_| spanning::serves(window) && first == start).map(|chunk| {
                let outlines = (Some(window) == last).then_some(&mut *outlines);
                dispatch!(self.level, simd => spanning::ranges(simd, chunk, window, outlines))
            });
            let ranges = ranges.as_ref().map(|ranges| &ranges[..]);
            let past = &mut Past { ring: &mut self.ring, outlines };
            cursor.tally.merge(
                &dispatch!(self.level, simd => long::score(simd, past, window, first, blocks, ranges)),
            );
        }
    }
}

impl CpuWorker<Tallies> for Worker<'_> {
    fn begin(&mut self, stretch: Stretch) {
        let first = self.test.first_needed(&stretch);
        let origin = first / CHUNK as u64 * CHUNK as u64;
        let cursor = |&window: &Window| {
            let blocks = window.blocks_ending_in(&stretch);
            let position = |block: u64| (block * window.len()).saturating_sub(origin) as usize;
            Cursor { window, pending: position(blocks.start)..position(blocks.end), tally: Tally::default() }
        };
        self.cursors = self.test.windows.iter().map(cursor).collect();
        if let Some(outlines) = &mut self.outlines {
            outlines.restart(stretch.end - origin);
        }
        // No block reaches the places before the first sample or after the last, so zeros serve there.
        self.received = (first - origin) as usize;
        self.ring.admit(0)[..self.received].fill(0);
    }

    fn read(&mut self, mut outputs: &[u32], _: &mut Scratch) {
        let width = self.scale.output_limbs();
        while !outputs.is_empty() {
            let (start, within) = (self.received / CHUNK * CHUNK, self.received % CHUNK);
            let count = (CHUNK - within).min(outputs.len() / width);
            let piece = outputs.split_off(..count * width).expect("the count fits");
            self.scale.convert(self.level, piece, &mut self.ring.admit(start)[within..][..count]);
            self.received += count;
            if within + count == CHUNK {
                self.score(start);
            }
        }
    }

    fn finish(&mut self) -> Tallies {
        if let within @ 1.. = self.received % CHUNK {
            self.ring.admit(self.received - within)[within..].fill(0);
            self.score(self.received - within);
        }
        Tallies(self.cursors.drain(..).map(|cursor| cursor.tally).collect())
    }
}

fn is_long(window: Window) -> bool {
    window.0 as usize > short::LONGEST
}

/// The longest window, if it is a long one.
fn longest_long(test: &RescaledRange) -> Option<Window> {
    test.windows.last().copied().filter(|&window| is_long(window))
}
