//! Windows beyond 256.
//!
//! Within a group, any block's detrended path is the group's own plus a straight line. So the ends
//! of that line and the group's peak and trough bound the path, and only the few groups whose
//! bounds reach the block's extremes are scanned again.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::history::{Outlines, Ring};
use super::{GROUP, Tally, Window};

/// Covers the rounding of the trend, of a group's outline and of doubles below 2^53.
const SLACK: f64 = 16.0;
/// Fraction bits of the trend in a vector scan. A group's worth of fractions then fits 32 bits.
const FRACTION_BITS: u32 = 23;

/// The samples since the origin, from which positions are counted.
#[derive(Clone, Copy)]
pub(super) struct Past<'a> {
    pub ring: &'a Ring,
    pub outlines: &'a Outlines,
}

impl Past<'_> {
    /// The sums of the samples before `position` and of their squares.
    #[inline(always)]
    fn moments_before(&self, position: usize) -> (i64, u128) {
        let (group, inside) = (position / GROUP, position % GROUP);
        let (mut sum, mut squares) = (0, 0);
        if inside > 0 {
            let totals = &self.ring.totals(group)[..inside];
            (sum, squares) = (u64::from(totals[0]), u64::from(totals[0]).pow(2));
            for (after, before) in totals[1..].iter().zip(totals) {
                let x = u64::from(after.wrapping_sub(*before));
                (sum, squares) = (sum + x, squares + x * x);
            }
        }
        (self.outlines.sums[group] as i64 + sum as i64, self.outlines.squares[group] + u128::from(squares))
    }
}

/// Scores `blocks` consecutive blocks, of which the first starts at `start`.
#[simd]
pub(super) fn score<S: Simd>(
    simd: S,
    past: Past<'_>,
    window: Window,
    mut start: usize,
    blocks: usize,
) -> Tally {
    let length = window.0 as usize;
    let mut before = past.moments_before(start);
    let mut tally = Tally::default();
    for _ in 0..blocks {
        let after = past.moments_before(start + length);
        let sum = after.0 - before.0;
        let range = if length == GROUP {
            (past.outlines.peaks[start / GROUP] - past.outlines.troughs[start / GROUP]) as i64
        } else {
            Block::new(past, start..start + length, before.0, sum).range(simd)
        };
        tally.add(window.score(range as u64, sum as u64, after.1 - before.1));
        (start, before) = (start + length, after);
    }
    tally
}

struct Block<'a> {
    past: Past<'a>,
    samples: Range<usize>,
    sum_before: i64,
    /// The mean is `whole + rest / samples.len()`.
    whole: i64,
    rest: i64,
    mean: f64,
}

/// For a vector of groups: the path at the lower and the upper of each one's ends, and its outline.
struct Bounds<S: Simd> {
    lower: S::f64s,
    upper: S::f64s,
    peak: S::f64s,
    trough: S::f64s,
}

impl<'a> Block<'a> {
    #[inline(always)]
    fn new(past: Past<'a>, samples: Range<usize>, sum_before: i64, sum: i64) -> Self {
        let mean = sum as f64 / samples.len() as i64 as f64;
        let mut block = Self { past, samples, sum_before, whole: 0, rest: 0, mean };
        (block.whole, block.rest) = block.divide(sum);
        block
    }

    /// The quotient and remainder by the block's length.
    #[inline(always)]
    fn divide(&self, value: i64) -> (i64, i64) {
        let length = self.samples.len();
        match length.is_power_of_two() {
            true => (value >> length.trailing_zeros(), value & (length as i64 - 1)),
            false => (value / length as i64, value % length as i64),
        }
    }

    /// The path is continued past the block's ends, for groups that straddle them.
    #[inline(always)]
    fn bounds<S: Simd>(&self, simd: S, lane: S::f64s, first_group: usize) -> Bounds<S> {
        let Outlines { sums, peaks, troughs, .. } = self.past.outlines;
        let lanes = S::f64s::LEN;
        let elapsed = (first_group * GROUP) as i64 - self.samples.start as i64;
        let rise = GROUP as f64 * self.mean;
        let trend = lane.mul_add(rise, self.sum_before as f64 + elapsed as f64 * self.mean);
        let at_start = S::f64s::from_slice(simd, &sums[first_group..][..lanes]) - trend;
        let at_end = S::f64s::from_slice(simd, &sums[first_group + 1..][..lanes]) - trend - rise;
        Bounds {
            lower: at_start.min(at_end),
            upper: at_start.max(at_end),
            peak: S::f64s::from_slice(simd, &peaks[first_group..][..lanes]),
            trough: S::f64s::from_slice(simd, &troughs[first_group..][..lanes]),
        }
    }

    #[inline(always)]
    fn range<S: Simd>(&self, simd: S) -> i64 {
        let Range { start, end } = self.samples;
        let (lanes, lane) = (S::f64s::LEN, S::f64s::from_fn(simd, |lane| lane as f64));

        // Heights that the path surely reaches, going by the groups wholly inside the block.
        let (mut highs, mut lows) = (S::f64s::splat(simd, 0.0), S::f64s::splat(simd, 0.0));
        for first in (start.div_ceil(GROUP)..end / GROUP).step_by(lanes) {
            let Bounds { lower, upper, peak, trough } = self.bounds(simd, lane, first);
            let inside = lane.simd_lt((end / GROUP - first) as i64 as f64);
            highs = inside.select(highs.max(upper.max(lower + peak)), highs);
            lows = inside.select(lows.min(lower.min(upper + trough)), lows);
        }
        let (high, low) = (highs.reduce_max(), lows.reduce_min());

        let (mut top, mut bottom) = (0, 0);
        for first in (start / GROUP..end.div_ceil(GROUP)).step_by(lanes) {
            let Bounds { lower, upper, peak, trough } = self.bounds(simd, lane, first);
            let (ceiling, floor) = (upper + peak + SLACK, lower + trough - SLACK);
            let inside = lane.simd_lt((end.div_ceil(GROUP) - first) as i64 as f64);
            let mut candidates = (inside & (ceiling.simd_ge(high) | floor.simd_le(low))).to_bitmask();
            while candidates != 0 {
                let i = candidates.trailing_zeros() as usize;
                let (peak, trough) = self.scan(simd, first + i, floor[i], ceiling[i]);
                (top, bottom) = (top.max(peak), bottom.min(trough));
                candidates &= candidates - 1;
            }
        }
        top - bottom
    }

    /// The extremes of the path over the block's part of `group`, known to lie within `floor..ceiling`.
    #[inline(always)]
    fn scan<S: Simd>(&self, simd: S, group: usize, floor: f64, ceiling: f64) -> (i64, i64) {
        let first = self.samples.start.max(group * GROUP);
        let count = self.samples.end.min((group + 1) * GROUP) - first;
        // The trend after sample `first` is `trend + remainder / length`.
        let t = (first - self.samples.start + 1) as i64;
        let (carries, remainder) = self.divide(t * self.rest);
        let trend = t * self.whole + carries;

        // Fractions are rounded up, and a group's worth of that must stay below 1 / length.
        let length = self.samples.len();
        let exact_fractions =
            length <= (1 << FRACTION_BITS) / if length.is_power_of_two() { 1 } else { GROUP };
        if !exact_fractions || ceiling - floor >= f64::from(i32::MAX) {
            return self.scan_plainly(first, count, trend, remainder);
        }

        // Heights above `anchor` fit 32 bits, so wrapping arithmetic finds them.
        let anchor = floor as i64;
        let fraction_of =
            |numerator: i64| self.divide((numerator << FRACTION_BITS) + length as i64 - 1).0 as u32;
        let (lanes, lane) = (S::u32s::LEN, S::u32s::from_fn(simd, |lane| lane as u32));
        let offset = trend + anchor + self.sum_before - self.past.outlines.sums[group] as i64;
        let mut line = lane * self.whole as u32 + offset as u32;
        let mut fraction = lane * fraction_of(self.rest) + fraction_of(remainder);
        let (line_step, fraction_step) =
            (self.whole as u32 * lanes as u32, fraction_of(self.rest) * lanes as u32);
        let (mut peak, mut trough) = (S::i32s::splat(simd, i32::MIN), S::i32s::splat(simd, i32::MAX));

        let totals = &self.past.ring.totals(group)[first % GROUP..];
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
        let mut height = self.past.moments_before(first + 1).0 - self.sum_before - trend;
        let (length, mut peak, mut trough) = (self.samples.len() as i64, height, height);
        for pair in self.past.ring.totals(first / GROUP)[first % GROUP..][..count].windows(2) {
            remainder += self.rest;
            let carry = remainder >= length;
            remainder -= if carry { length } else { 0 };
            height += i64::from(pair[1].wrapping_sub(pair[0])) - self.whole - i64::from(carry);
            (peak, trough) = (peak.max(height), trough.min(height));
        }
        (peak, trough)
    }
}
