//! What the CPU path remembers of past samples, for the windows beyond 256.

use super::{CHUNK, GROUP, Window};
use crate::math::simd::{AlignedWords, MOST_LANES};

/// A group as a block of its own: its sums, and the extremes of its detrended path.
pub(super) struct Group {
    pub sum: u64,
    pub squares: u64,
    pub peak: i32,
    pub trough: i32,
}

/// The latest samples, enough for any block. A chunk is generated into its place here, and the
/// sweep then replaces each sample by the running sum within its group, modulo 2^32.
pub(super) struct Ring {
    words: AlignedWords,
    groups: usize,
}

impl Ring {
    /// Scans of a group may read a vector past its end.
    fn words_for(longest: Option<Window>) -> usize {
        longest.map_or(0, |window| (window.0 as usize).next_multiple_of(CHUNK)) + CHUNK + MOST_LANES
    }

    pub fn memory(longest: Option<Window>) -> u64 {
        4 * Self::words_for(longest) as u64
    }

    pub fn new(longest: Option<Window>) -> Self {
        let words = Self::words_for(longest);
        Self { words: AlignedWords::new(words), groups: words / GROUP }
    }

    /// The chunk that starts `position` samples after the origin.
    pub fn chunk(&mut self, position: usize) -> &mut [u32] {
        &mut self.words[position / GROUP % self.groups * GROUP..][..CHUNK]
    }

    /// From the start of `group` on.
    #[inline(always)]
    pub fn totals(&self, group: usize) -> &[u32] {
        &self.words[(group as u32 % self.groups as u32) as usize * GROUP..]
    }
}

/// Every group since the origin. The arrays run on past the last, so that whole vectors can be read.
#[derive(Default)]
pub(super) struct Outlines {
    groups: usize,
    /// The sums of the samples and of their squares before each group, and after the last.
    /// The former stay below 2^53, so the doubles are exact.
    pub sums: Vec<f64>,
    pub squares: Vec<u128>,
    pub peaks: Vec<f64>,
    pub troughs: Vec<f64>,
}

impl Outlines {
    fn entries_for(samples: u64) -> usize {
        (samples as usize + 2 * CHUNK) / GROUP + 2 * MOST_LANES
    }

    pub fn memory(samples: u64) -> u64 {
        (Self::entries_for(samples) * (3 * size_of::<f64>() + size_of::<u128>())) as u64
    }

    /// Forgets everything, and makes room for `samples` samples.
    pub fn restart(&mut self, samples: u64) {
        let entries = Self::entries_for(samples);
        self.groups = 0;
        self.squares.resize(entries, 0);
        for values in [&mut self.sums, &mut self.peaks, &mut self.troughs] {
            values.resize(entries, 0.0);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, group: Group) {
        let at = self.groups;
        self.sums[at + 1] = self.sums[at] + group.sum as i64 as f64;
        self.squares[at + 1] = self.squares[at] + u128::from(group.squares);
        self.peaks[at] = group.peak.into();
        self.troughs[at] = group.trough.into();
        self.groups += 1;
    }
}
