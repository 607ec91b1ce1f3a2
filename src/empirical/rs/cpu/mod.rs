//! The tuned CPU path. It streams the samples through the cache a chunk at a time.
//!
//! - `nested`: the powers of two up to 512 in one sweep, a group of 512 samples to a vector lane.
//! - `short`: any other window up to 256, a few blocks to a lane.
//! - `long`: longer windows, by rescanning only the groups that can hold a block's extremes.

mod long;
mod nested;
mod scores;
mod short;

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::{RescaledRange, Tallies, Tally, Window, scale};
use crate::empirical::{Stretch, Test};
use crate::math::simd::{AlignedWords, MOST_LANES};
use crate::source::{Source, Stream};
use long::History;

const GROUP: usize = 512;
const CHUNK: usize = MOST_LANES * GROUP;

pub(super) struct Worker<'a> {
    test: &'a RescaledRange,
    source: &'a Source,
    level: Level,
    /// The end of the previous chunk, the present chunk, and room for idle lanes to read.
    recent: AlignedWords,
    /// Samples or their running sums, a vector of lanes to a row.
    rows: AlignedWords,
    history: Option<History>,
}

impl<'a> Worker<'a> {
    pub fn memory(test: &RescaledRange, batch: u64) -> u64 {
        let history =
            longest_long(test).map_or(0, |longest| History::memory(longest, batch + test.look_back(batch)));
        2 * 4 * short::ROOM as u64 + history
    }

    pub fn new(test: &'a RescaledRange, source: &'a Source, level: Level) -> Self {
        let history = longest_long(test).map(History::new);
        Self {
            test,
            source,
            level,
            recent: AlignedWords::new(short::ROOM),
            rows: AlignedWords::new(short::ROOM),
            history,
        }
    }

    pub fn summarise(&mut self, stretch: Stretch) -> Tallies {
        let origin = self.test.first_needed(&stretch) / CHUNK as u64 * CHUNK as u64;
        let mut stream = Stream::new(self.source, origin, scale(self.source));
        let mut tallies = self.test.empty();
        // For each window, the samples of its blocks that are still to be scored.
        let span = |window: &Window| {
            let blocks = window.blocks_ending_in(&stretch);
            blocks.start * window.len()..blocks.end * window.len()
        };
        let mut pending: Vec<Range<u64>> = self.test.windows.iter().map(span).collect();
        if let Some(history) = &mut self.history {
            history.restart(origin);
        }
        for start in (origin..stretch.end).step_by(CHUNK) {
            self.recent.copy_within(CHUNK..CHUNK + short::LONGEST, 0);
            stream.fill(self.level, &mut self.recent[short::LONGEST..][..CHUNK]);
            self.score_chunk(start, &mut pending, &mut tallies.0);
        }
        tallies
    }

    /// Scores the pending blocks that end in the chunk at `start`.
    fn score_chunk(&mut self, start: u64, pending: &mut [Range<u64>], tallies: &mut [Tally]) {
        let end = start + CHUNK as u64;
        let windows = &self.test.windows;
        let is_whole = |window: Window, span: &Range<u64>| {
            nested::slot(window).filter(|_| span.start == start && span.end >= end)
        };
        let mut wanted = [false; nested::WINDOWS];
        for slot in windows.iter().zip(&*pending).filter_map(|(&window, span)| is_whole(window, span)) {
            wanted[slot] = true;
        }
        let mut swept = [Tally::default(); nested::WINDOWS];
        if self.history.is_some() || wanted.contains(&true) {
            let (chunk, history) = (&self.recent[short::LONGEST..][..CHUNK], self.history.as_mut());
            swept =
                dispatch!(self.level, simd => nested::sweep(simd, chunk, wanted, &mut self.rows, history));
        }

        for ((&window, span), tally) in windows.iter().zip(pending).zip(tallies) {
            if span.start + window.len() > span.end.min(end) {
                continue;
            }
            let blocks = (span.end.min(end) - span.start) / window.len();
            tally.merge(&match (is_whole(window, span), &self.history) {
                (Some(slot), _) => swept[slot],
                (None, Some(history)) if window.0 as usize > short::LONGEST => {
                    dispatch!(self.level, simd => long::score(simd, history, window, span.start, blocks))
                }
                (None, _) => {
                    let samples = &self.recent[(span.start + short::LONGEST as u64 - start) as usize..];
                    dispatch!(self.level, simd => short::score(simd, samples, window, blocks as usize, &mut self.rows))
                }
            });
            span.start += blocks * window.len();
        }
    }
}

/// The longest window, if it needs a history.
fn longest_long(test: &RescaledRange) -> Option<Window> {
    test.windows.last().copied().filter(|window| window.0 as usize > short::LONGEST)
}
