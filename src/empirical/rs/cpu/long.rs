//! Windows beyond 256.
//!
//! Within a group, any block's detrended path is the group's own plus a straight line. So the ends
//! of that line and the group's peak and trough bound the path, and only the few groups whose
//! bounds reach the block's extremes are scanned again.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::{CHUNK, GROUP, Tally, Window};
use crate::math::simd::{AlignedWords, MOST_LANES};

/// Covers the rounding of the trend, of a group's outline and of doubles below 2^53.
const SLACK: f64 = 16.0;
/// Fraction bits of the trend in a vector scan. A group's worth of fractions then fits 32 bits.
const FRACTION_BITS: u32 = 23;

/// A group as a block of its own: its sums, and the extremes of its detrended path.
pub(super) struct Group {
    pub sum: u64,
    pub squares: u64,
    pub peak: i32,
    pub trough: i32,
}

/// What is kept of the samples since `origin`.
pub(super) struct History {
    origin: u64,
    /// The running sums within each of the latest groups, modulo 2^32: a ring that holds any block.
    totals: AlignedWords,
    ring_groups: usize,
    /// The sums of the samples and of their squares before each group, and after the last.
    /// The former stay below 2^53, so the doubles are exact.
    sums: Vec<f64>,
    squares: Vec<u128>,
    peaks: Vec<f64>,
    troughs: Vec<f64>,
}

impl History {
    fn ring_samples(longest: Window) -> usize {
        (longest.0 as usize).next_multiple_of(CHUNK) + CHUNK
    }

    /// The bytes needed to hold `span` samples between restarts.
    pub fn memory(longest: Window, span: u64) -> u64 {
        const BYTES_PER_GROUP: u64 = 40;
        4 * Self::ring_samples(longest) as u64 + BYTES_PER_GROUP * (span / GROUP as u64).next_power_of_two()
    }

    pub fn new(longest: Window) -> Self {
        let samples = Self::ring_samples(longest);
        Self {
            origin: 0,
            // A scan's last vector may reach past its group.
            totals: AlignedWords::new(samples + MOST_LANES),
            ring_groups: samples / GROUP,
            sums: Vec::new(),
            squares: Vec::new(),
            peaks: Vec::new(),
            troughs: Vec::new(),
        }
    }

    pub fn restart(&mut self, origin: u64) {
        self.origin = origin;
        self.sums.splice(.., [0.0]);
        self.squares.splice(.., [0]);
        self.peaks.clear();
        self.troughs.clear();
    }

    /// Where the running sums of the next `groups` groups go.
    #[inline(always)]
    pub fn room_for(&mut self, groups: usize) -> &mut [u32] {
        &mut self.totals[self.peaks.len() % self.ring_groups * GROUP..][..groups * GROUP]
    }

    #[inline(always)]
    pub fn push(&mut self, group: Group) {
        let before = self.peaks.len();
        self.sums.push(self.sums[before] + group.sum as i64 as f64);
        self.squares.push(self.squares[before] + u128::from(group.squares));
        self.peaks.push(group.peak.into());
        self.troughs.push(group.trough.into());
    }

    #[inline(always)]
    fn totals_from(&self, group: usize) -> &[u32] {
        &self.totals[group % self.ring_groups * GROUP..]
    }

    /// The sums of the samples before `position` and of their squares.
    #[inline(always)]
    fn moments_before(&self, position: usize) -> (i64, u128) {
        let (group, inside) = (position / GROUP, position % GROUP);
        let (mut sum, mut squares) = (0, 0);
        if inside > 0 {
            let totals = &self.totals_from(group)[..inside];
            (sum, squares) = (u64::from(totals[0]), u64::from(totals[0]).pow(2));
            for (after, before) in totals[1..].iter().zip(totals) {
                let x = u64::from(after.wrapping_sub(*before));
                (sum, squares) = (sum + x, squares + x * x);
            }
        }
        (self.sums[group] as i64 + sum as i64, self.squares[group] + u128::from(squares))
    }
}

/// Scores `blocks` consecutive blocks, of which the first starts at sample `start`.
#[simd]
pub(super) fn score<S: Simd>(simd: S, history: &History, window: Window, start: u64, blocks: u64) -> Tally {
    let length = window.0 as usize;
    let mut start = (start - history.origin) as usize;
    let mut before = history.moments_before(start);
    let mut tally = Tally::default();
    for _ in 0..blocks {
        let after = history.moments_before(start + length);
        let sum = after.0 - before.0;
        let range = if length == GROUP {
            (history.peaks[start / GROUP] - history.troughs[start / GROUP]) as i64
        } else {
            Block::new(history, start..start + length, before.0, sum).range(simd)
        };
        tally.add(window.score(range as u64, sum as u64, after.1 - before.1));
        (start, before) = (start + length, after);
    }
    tally
}

struct Block<'a> {
    history: &'a History,
    samples: Range<usize>,
    sum_before: i64,
    /// The mean is `whole + rest / length`.
    length: i64,
    whole: i64,
    rest: i64,
    mean: f64,
}

impl<'a> Block<'a> {
    #[inline(always)]
    fn new(history: &'a History, samples: Range<usize>, sum_before: i64, sum: i64) -> Self {
        let length = samples.len() as i64;
        Self {
            history,
            samples,
            sum_before,
            length,
            whole: sum / length,
            rest: sum % length,
            mean: sum as f64 / length as f64,
        }
    }

    /// The detrended path where `group` starts, continued past the block's ends.
    #[inline(always)]
    fn level(&self, group: usize) -> f64 {
        let elapsed = (group * GROUP) as i64 - self.samples.start as i64;
        self.history.sums[group] - self.sum_before as f64 - elapsed as f64 * self.mean
    }

    #[inline(always)]
    fn range<S: Simd>(&self, simd: S) -> i64 {
        let Range { start, end } = self.samples;
        let History { peaks, troughs, .. } = self.history;
        // Heights that the path surely reaches, going by the groups wholly inside the block.
        let (mut high, mut low) = (0.0, 0.0);
        for group in start.div_ceil(GROUP)..end / GROUP {
            let (lower, upper) = ordered(self.level(group), self.level(group + 1));
            high = ordered(high, ordered(upper, lower + peaks[group]).1).1;
            low = ordered(low, ordered(lower, upper + troughs[group]).0).0;
        }

        let (mut peak, mut trough) = (0, 0);
        for group in start / GROUP..end.div_ceil(GROUP) {
            let (lower, upper) = ordered(self.level(group), self.level(group + 1));
            let (ceiling, floor) = (upper + peaks[group] + SLACK, lower + troughs[group] - SLACK);
            if ceiling >= high || floor <= low {
                let (top, bottom) = self.scan(simd, group, floor, ceiling);
                (peak, trough) = (peak.max(top), trough.min(bottom));
                (high, low) = (ordered(high, peak as f64).1, ordered(low, trough as f64).0);
            }
        }
        peak - trough
    }

    /// The extremes of the path over the block's part of `group`, known to lie within `floor..ceiling`.
    #[inline(always)]
    fn scan<S: Simd>(&self, simd: S, group: usize, floor: f64, ceiling: f64) -> (i64, i64) {
        let first = self.samples.start.max(group * GROUP);
        let count = self.samples.end.min((group + 1) * GROUP) - first;
        // The trend after sample `first` is `trend + remainder / length`.
        let t = (first - self.samples.start + 1) as i64;
        let (trend, remainder) = (t * self.whole + t * self.rest / self.length, t * self.rest % self.length);

        // Fractions are rounded up, and a group's worth of that must stay below 1 / length.
        let exact_fractions =
            (1 << FRACTION_BITS) % self.length == 0 || self.length <= (1 << FRACTION_BITS) / GROUP as i64;
        if !exact_fractions || ceiling - floor >= f64::from(i32::MAX) {
            return self.scan_plainly(first, count, trend, remainder);
        }

        // Heights above `anchor` fit 32 bits, so wrapping arithmetic finds them.
        let anchor = floor as i64;
        let fraction_of =
            |numerator: i64| ((numerator as u64) << FRACTION_BITS).div_ceil(self.length as u64) as u32;
        let (lanes, lane) = (S::u32s::LEN, S::u32s::from_fn(simd, |lane| lane as u32));
        let offset = trend + anchor + self.sum_before - self.history.sums[group] as i64;
        let mut line = lane * self.whole as u32 + offset as u32;
        let mut fraction = lane * fraction_of(self.rest) + fraction_of(remainder);
        let (line_step, fraction_step) =
            (self.whole as u32 * lanes as u32, fraction_of(self.rest) * lanes as u32);
        let (mut peak, mut trough) = (S::i32s::splat(simd, i32::MIN), S::i32s::splat(simd, i32::MAX));

        let totals = &self.history.totals_from(group)[first % GROUP..];
        for vector in totals[..count].chunks_exact(lanes) {
            let height =
                (S::u32s::from_slice(simd, vector) - line - (fraction >> FRACTION_BITS)).cast_signed();
            (peak, trough) = (peak.max(height), trough.min(height));
            (line, fraction) = (line + line_step, fraction + fraction_step);
        }
        if !count.is_multiple_of(lanes) {
            let vector = S::u32s::from_slice(simd, &totals[count / lanes * lanes..][..lanes]);
            let height = (vector - line - (fraction >> FRACTION_BITS)).cast_signed();
            let inside = lane.simd_lt((count % lanes) as u32);
            (peak, trough) =
                (inside.select(peak.max(height), peak), inside.select(trough.min(height), trough));
        }
        (anchor + i64::from(peak.reduce_max()), anchor + i64::from(trough.reduce_min()))
    }

    /// The same scan, for long windows with awkward fractions and for paths too steep for 32 bits.
    fn scan_plainly(&self, first: usize, count: usize, trend: i64, mut remainder: i64) -> (i64, i64) {
        let mut height = self.history.moments_before(first + 1).0 - self.sum_before - trend;
        let (mut peak, mut trough) = (height, height);
        for pair in self.history.totals_from(first / GROUP)[first % GROUP..][..count].windows(2) {
            remainder += self.rest;
            let carry = remainder >= self.length;
            remainder -= if carry { self.length } else { 0 };
            height += i64::from(pair[1].wrapping_sub(pair[0])) - self.whole - i64::from(carry);
            (peak, trough) = (peak.max(height), trough.min(height));
        }
        (peak, trough)
    }
}

/// The smaller and the larger. `f64::min` and `max` would pay for handling NaN.
#[inline(always)]
fn ordered(a: f64, b: f64) -> (f64, f64) {
    (if a < b { a } else { b }, if a > b { a } else { b })
}
