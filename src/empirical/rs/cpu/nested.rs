//! The windows 4, 8, ..., 512 in one sweep. Each vector lane takes one group of 512 samples.
//!
//! All windows share the running sums, and a block's sum of squares is that of its two halves.
//! A score is a long chain of slow operations, so each link has a loop of its own, in which the
//! processor can overlap many blocks.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::super::window::COARSE_SLOPE_BITS as SLOPE_BITS;
use super::history::{Group, Outlines};
use super::scores::{LaneTally, score, spread};
use super::{CHUNK, GROUP, Tally, Window};
use crate::math::simd::{MOST_LANES, Wide, add_wide, load_columns, multiply_wide, store_columns};

/// The windows 4 to 256. Window 512 comes from the outlines.
pub(super) const WINDOWS: usize = 7;
/// Rows that are scored while they are still in the nearest cache.
const SLAB: usize = 128;
/// Up to this window, the detrended path fits 32 bits even with the slope's fraction bits.
const LONGEST_FINE: usize = 32;
/// Samples over which a trend rises by a whole number.
const PERIOD: usize = 1 << SLOPE_BITS;

/// Where `window` is in the arrays of a sweep.
pub(super) fn slot(window: Window) -> Option<usize> {
    window.0.is_power_of_two().then(|| window.0.ilog2() as usize - 2).filter(|&slot| slot < WINDOWS)
}

/// Tallies the `wanted` windows over `chunk`, and prepares it for longer windows if given `outlines`.
#[simd]
pub(super) fn sweep<S: Simd>(
    simd: S,
    chunk: &mut [u32],
    wanted: [bool; WINDOWS],
    rows: &mut [u32],
    mut outlines: Option<&mut Outlines>,
) -> [Tally; WINDOWS] {
    let lanes = S::u32s::LEN;
    let zero = S::u32s::splat(simd, 0);
    // Row t holds each lane's sum of its first t samples, modulo 2^32.
    let rows = &mut rows[..(GROUP + 1) * lanes];
    rows[..lanes].fill(0);
    let mut work = Work::<S> {
        fine: [zero; SLAB + 1],
        squares: [[zero.bitcast(); 2]; SLAB / 4],
        roots: [zero.bitcast(); SLAB / 4],
        ranges: [zero.bitcast(); SLAB / 4],
        wanted,
        tallies: [LaneTally::new(simd); WINDOWS],
    };
    for groups in chunk.chunks_exact_mut(lanes * GROUP) {
        let mut slab_squares = [[zero.bitcast(); 2]; GROUP / SLAB];
        for (slab, squares) in slab_squares.iter_mut().enumerate() {
            let rows = &mut rows[slab * SLAB * lanes..][..(SLAB + 1) * lanes];
            work.accumulate(simd, &groups[slab * SLAB..], rows);
            work.score::<4, SLAB>(simd, rows);
            work.score::<8, SLAB>(simd, rows);
            work.score::<16, SLAB>(simd, rows);
            work.score::<32, SLAB>(simd, rows);
            work.score::<64, SLAB>(simd, rows);
            work.score::<128, SLAB>(simd, rows);
            *squares = work.squares[0];
        }
        work.squares[..GROUP / SLAB].copy_from_slice(&slab_squares);
        work.score::<256, GROUP>(simd, rows);
        if let Some(outlines) = outlines.as_deref_mut() {
            record(simd, rows, add_wide::<S>(work.squares[0], work.squares[1]), groups, outlines);
        }
    }
    let mut totals = [Tally::default(); WINDOWS];
    for slot in (0..WINDOWS).filter(|&slot| wanted[slot]) {
        totals[slot] = work.tallies[slot].total(CHUNK >> (slot + 2));
    }
    totals
}

#[inline(always)]
fn row<S: Simd>(simd: S, rows: &[u32], index: usize) -> S::u32s {
    S::u32s::from_slice(simd, &rows[index * S::u32s::LEN..][..S::u32s::LEN])
}

struct Work<S: Simd> {
    /// The slab's running sums, shifted up by `SLOPE_BITS`.
    fine: [S::u32s; SLAB + 1],
    /// For each block of the window at hand.
    squares: [Wide<S>; SLAB / 4],
    roots: [S::f32s; SLAB / 4],
    ranges: [S::i32s; SLAB / 4],
    wanted: [bool; WINDOWS],
    tallies: [LaneTally<S>; WINDOWS],
}

impl<S: Simd> Work<S> {
    /// Extends the running sums by one slab, and sums the squares of its blocks of 4.
    #[inline(always)]
    fn accumulate(&mut self, simd: S, samples: &[u32], rows: &mut [u32]) {
        let lanes = S::u32s::LEN;
        let mut total = row(simd, rows, 0);
        self.fine[0] = total << SLOPE_BITS;
        for first in (0..SLAB).step_by(lanes) {
            let columns = load_columns(simd, &samples[first..], GROUP);
            let rows = &mut rows[(first + 1) * lanes..][..lanes * lanes];
            for quad in 0..lanes / 4 {
                let mut squares = [S::u64s::splat(simd, 0); 2];
                for i in 4 * quad..4 * quad + 4 {
                    total += columns[i];
                    total.store_slice(&mut rows[i * lanes..][..lanes]);
                    self.fine[first + i + 1] = total << SLOPE_BITS;
                    squares = add_wide::<S>(squares, multiply_wide::<S>(columns[i], columns[i]));
                }
                self.squares[first / 4 + quad] = squares;
            }
        }
    }

    /// Scores the blocks of `LEN` in the first `ROWS` rows. The window before must be half as long.
    #[inline(always)]
    fn score<const LEN: usize, const ROWS: usize>(&mut self, simd: S, rows: &[u32]) {
        let (window, slot, blocks) = (Window(LEN as u32), LEN.ilog2() as usize - 2, ROWS / LEN);
        if LEN > 4 {
            for block in 0..blocks {
                self.squares[block] = add_wide::<S>(self.squares[2 * block], self.squares[2 * block + 1]);
            }
        }
        if !self.wanted[slot] {
            return;
        }
        let rows = &rows[..(ROWS + 1) * S::u32s::LEN];
        for block in 0..blocks {
            let sum = row(simd, rows, (block + 1) * LEN) - row(simd, rows, block * LEN);
            let [even, odd] = self.squares[block];
            self.roots[block] = spread::<S>(window, sum, [even << LEN.ilog2(), odd << LEN.ilog2()]);
        }
        for block in 0..blocks {
            // The slow root has a unit to itself, so it comes free beside the range.
            self.roots[block] = self.roots[block].sqrt();
            let sum = row(simd, rows, (block + 1) * LEN) - row(simd, rows, block * LEN);
            let slope = match SLOPE_BITS.checked_sub(LEN.ilog2()) {
                Some(spare) => sum << spare,
                None => (sum + (LEN / PERIOD - 1) as u32) >> (LEN / PERIOD).ilog2(),
            };
            self.ranges[block] = if LEN <= LONGEST_FINE {
                fine_range::<S, LEN>(simd, &self.fine[block * LEN..], slope)
            } else {
                let (peak, trough) = extremes::<S, LEN>(simd, &rows[block * LEN * S::u32s::LEN..], slope);
                peak - trough
            };
        }
        let mut tally = self.tallies[slot];
        for block in 0..blocks {
            tally.add(score::<S>(window, self.ranges[block], self.roots[block]));
        }
        self.tallies[slot] = tally;
    }
}

/// The range of a block from its shifted running sums, which need no rounding until the end.
#[inline(always)]
fn fine_range<S: Simd, const LEN: usize>(simd: S, fine: &[S::u32s], slope: S::u32s) -> S::i32s {
    // Up to one period the slope is exact, so the path ends at zero.
    let end = if LEN <= PERIOD { LEN } else { LEN + 1 };
    // Rounding the trend down is rounding the path up.
    let mut trend = fine[0] - (PERIOD as u32 - 1);
    let mut peak = S::i32s::splat(simd, 0);
    let mut trough = peak;
    for &total in &fine[1..end] {
        trend += slope;
        let height = (total - trend).cast_signed();
        (peak, trough) = (peak.max(height), trough.min(height));
    }
    (peak >> SLOPE_BITS) - (trough >> SLOPE_BITS)
}

/// The peak and trough of the block that `rows` starts with.
#[inline(always)]
fn extremes<S: Simd, const LEN: usize>(simd: S, rows: &[u32], slope: S::u32s) -> (S::i32s, S::i32s) {
    let lanes = S::u32s::LEN;
    let mut rises = [slope; PERIOD];
    let mut multiple = S::u32s::splat(simd, 0);
    for rise in &mut rises {
        multiple += slope;
        *rise = multiple >> SLOPE_BITS;
    }
    let mut trend = row(simd, rows, 0);
    let mut peak = S::i32s::splat(simd, 0);
    let mut trough = peak;
    for period in rows[lanes..][..LEN * lanes].chunks_exact(PERIOD * lanes) {
        for t in (0..PERIOD).step_by(2) {
            let first = (row(simd, period, t) - rises[t] - trend).cast_signed();
            let second = (row(simd, period, t + 1) - rises[t + 1] - trend).cast_signed();
            (peak, trough) = (peak.max(first.max(second)), trough.min(first.min(second)));
        }
        trend += slope;
    }
    (peak, trough)
}

/// Replaces each lane's samples by their running sums, and adds its group to the outlines.
#[inline(always)]
fn record<S: Simd>(simd: S, rows: &[u32], squares: Wide<S>, groups: &mut [u32], outlines: &mut Outlines) {
    let lanes = S::u32s::LEN;
    for first in (0..GROUP).step_by(lanes) {
        let mut columns = [S::u32s::splat(simd, 0); MOST_LANES];
        for (i, column) in columns[..lanes].iter_mut().enumerate() {
            *column = row(simd, rows, first + i + 1);
        }
        store_columns::<S>(columns, &mut groups[first..], GROUP);
    }

    // A group's sum needs 33 bits, so it is kept as two halves.
    let early = row(simd, rows, GROUP / 2);
    let late = row(simd, rows, GROUP) - early;
    let (bits, mask) = ((GROUP / PERIOD).ilog2(), (GROUP / PERIOD - 1) as u32);
    let slope = (early >> bits) + (late >> bits) + (((early & mask) + (late & mask) + mask) >> bits);
    let (peak, trough) = extremes::<S, GROUP>(simd, rows, slope);
    for lane in 0..lanes {
        outlines.push(Group {
            sum: u64::from(early[lane]) + u64::from(late[lane]),
            squares: squares[lane % 2][lane / 2],
            peak: peak[lane],
            trough: trough[lane],
        });
    }
}
