//! The windows 4, 8, ..., 512 in one sweep. Each vector lane takes one group of 512 samples.
//!
//! All windows share the running sums, and a block's sum of squares is that of its two halves.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::long::{Group, History};
use super::scores::{LaneTally, score};
use super::{CHUNK, GROUP, Tally, Window};
use crate::math::simd::{MOST_LANES, Wide, add_wide, load_columns, multiply_wide, store_columns};

/// The windows 4 to 256. Window 512 comes from the history's groups.
pub(super) const WINDOWS: usize = 7;
/// Rows that are scored while they are still in registers or the nearest cache.
const SLAB: usize = 32;
/// Within a slab, the detrended path fits 32 bits even with this many fraction bits.
const FINE_BITS: u32 = 4;

/// Where `window` is in the arrays of a sweep.
pub(super) fn slot(window: Window) -> Option<usize> {
    window.0.is_power_of_two().then(|| window.0.ilog2() as usize - 2).filter(|&slot| slot < WINDOWS)
}

/// Tallies the `wanted` windows over `chunk`, and records its groups in `history`.
#[simd]
pub(super) fn sweep<S: Simd>(
    simd: S,
    chunk: &[u32],
    wanted: [bool; WINDOWS],
    rows: &mut [u32],
    mut history: Option<&mut History>,
) -> [Tally; WINDOWS] {
    let lanes = S::u32s::LEN;
    let zero = S::u32s::splat(simd, 0);
    // Row t holds each lane's sum of its first t samples, modulo 2^32.
    let rows = &mut rows[..(GROUP + 1) * lanes];
    rows[..lanes].fill(0);
    let mut tallies = [LaneTally::new(simd); WINDOWS];
    for groups in chunk.chunks_exact(lanes * GROUP) {
        let mut squares = [[zero.bitcast(); 2]; GROUP / SLAB];
        for (slab, squares) in squares.iter_mut().enumerate() {
            let rows = &mut rows[slab * SLAB * lanes..][..(SLAB + 1) * lanes];
            *squares = sweep_slab(simd, &groups[slab * SLAB..], rows, wanted, &mut tallies);
        }
        score_coarse::<S, 64>(simd, rows, &mut squares, wanted[4], &mut tallies[4]);
        score_coarse::<S, 128>(simd, rows, &mut squares, wanted[5], &mut tallies[5]);
        score_coarse::<S, 256>(simd, rows, &mut squares, wanted[6], &mut tallies[6]);
        if let Some(history) = history.as_deref_mut() {
            record(simd, rows, add_wide::<S>(squares[0], squares[1]), history);
        }
    }
    let mut totals = [Tally::default(); WINDOWS];
    for slot in (0..WINDOWS).filter(|&slot| wanted[slot]) {
        totals[slot] = tallies[slot].total(CHUNK >> (slot + 2));
    }
    totals
}

#[inline(always)]
fn row<S: Simd>(simd: S, rows: &[u32], index: usize) -> S::u32s {
    S::u32s::from_slice(simd, &rows[index * S::u32s::LEN..][..S::u32s::LEN])
}

/// Extends the running sums by one slab, scores windows 4 to 32, and returns the sum of squares.
#[inline(always)]
fn sweep_slab<S: Simd>(
    simd: S,
    samples: &[u32],
    rows: &mut [u32],
    wanted: [bool; WINDOWS],
    tallies: &mut [LaneTally<S>; WINDOWS],
) -> Wide<S> {
    let lanes = S::u32s::LEN;
    let mut total = row(simd, rows, 0);
    let mut fine = [total << FINE_BITS; SLAB + 1];
    let mut squares = [[S::u64s::splat(simd, 0); 2]; SLAB / 4];
    for first in (0..SLAB).step_by(lanes) {
        let columns = load_columns(simd, &samples[first..], GROUP);
        for (t, &x) in (first..).zip(&columns[..lanes]) {
            total += x;
            total.store_slice(&mut rows[(t + 1) * lanes..][..lanes]);
            fine[t + 1] = total << FINE_BITS;
            let square = multiply_wide::<S>(x, x);
            squares[t / 4] = if t % 4 == 0 { square } else { add_wide::<S>(squares[t / 4], square) };
        }
    }
    score_fine::<S, 4>(simd, rows, &fine, &mut squares, wanted[0], &mut tallies[0]);
    score_fine::<S, 8>(simd, rows, &fine, &mut squares, wanted[1], &mut tallies[1]);
    score_fine::<S, 16>(simd, rows, &fine, &mut squares, wanted[2], &mut tallies[2]);
    score_fine::<S, 32>(simd, rows, &fine, &mut squares, wanted[3], &mut tallies[3]);
    squares[0]
}

/// Turns the sums of squares of halves into those of blocks, in place, and returns one block's times `LEN`.
#[inline(always)]
fn merge_squares<S: Simd, const LEN: usize>(squares: &mut [Wide<S>], block: usize) -> Wide<S> {
    if LEN > 4 {
        squares[block] = add_wide::<S>(squares[2 * block], squares[2 * block + 1]);
    }
    [squares[block][0] << LEN.ilog2(), squares[block][1] << LEN.ilog2()]
}

/// With fraction bits to spare, the trend needs no separate fraction: four operations a sample.
#[inline(always)]
fn score_fine<S: Simd, const LEN: usize>(
    simd: S,
    rows: &[u32],
    fine: &[S::u32s; SLAB + 1],
    squares: &mut [Wide<S>],
    wanted: bool,
    tally: &mut LaneTally<S>,
) {
    // Rounding the trend down is rounding the path up.
    const ROUND_UP: u32 = (1 << FINE_BITS) - 1;
    for block in 0..SLAB / LEN {
        let scaled_squares = merge_squares::<S, LEN>(squares, block);
        if !wanted {
            continue;
        }
        let first = block * LEN;
        let sum = row(simd, rows, first + LEN) - row(simd, rows, first);
        // Window 32 is one bit short, so its trend rises by two steps in turn.
        let odd_step =
            if LEN > 1 << FINE_BITS { sum >> 1 } else { sum << (FINE_BITS - LEN.ilog2().min(FINE_BITS)) };
        let even_step = if LEN > 1 << FINE_BITS { sum - odd_step } else { odd_step };
        let mut trend = fine[first] - ROUND_UP;
        let mut peak = S::i32s::splat(simd, 0);
        let mut trough = peak;
        for t in 1..LEN {
            trend += if t % 2 == 1 { odd_step } else { even_step };
            let detrended = (fine[first + t] - trend).cast_signed();
            (peak, trough) = (peak.max(detrended), trough.min(detrended));
        }
        let range = ((peak >> FINE_BITS) - (trough >> FINE_BITS)).cast_unsigned();
        tally.add(score::<S>(Window(LEN as u32), range, sum, scaled_squares));
    }
}

#[inline(always)]
fn score_coarse<S: Simd, const LEN: usize>(
    simd: S,
    rows: &[u32],
    squares: &mut [Wide<S>],
    wanted: bool,
    tally: &mut LaneTally<S>,
) {
    for block in 0..GROUP / LEN {
        let scaled_squares = merge_squares::<S, LEN>(squares, block);
        if wanted {
            let rows = &rows[block * LEN * S::u32s::LEN..];
            let sum = row(simd, rows, LEN) - row(simd, rows, 0);
            let (peak, trough) = extremes::<S, LEN>(simd, rows, sum >> LEN.ilog2(), sum & (LEN as u32 - 1));
            tally.add(score::<S>(Window(LEN as u32), (peak - trough).cast_unsigned(), sum, scaled_squares));
        }
    }
}

/// The peak and trough of the block that `rows` starts with, whose mean is `whole + rest / LEN`.
#[inline(always)]
fn extremes<S: Simd, const LEN: usize>(
    simd: S,
    rows: &[u32],
    whole: S::u32s,
    rest: S::u32s,
) -> (S::i32s, S::i32s) {
    let lanes = S::u32s::LEN;
    let (mut trend, mut fraction) = (row(simd, rows, 0), S::u32s::splat(simd, 0));
    let (mut peak, mut trough) = (fraction.cast_signed(), fraction.cast_signed());
    for total in rows[lanes..][..LEN * lanes].chunks_exact(lanes) {
        trend += whole;
        fraction += rest;
        let detrended = (S::u32s::from_slice(simd, total) - trend - (fraction >> LEN.ilog2())).cast_signed();
        (peak, trough) = (peak.max(detrended), trough.min(detrended));
    }
    (peak, trough)
}

/// Hands each lane's group to the history: its running sums, in order again, and its outline.
#[inline(always)]
fn record<S: Simd>(simd: S, rows: &[u32], squares: Wide<S>, history: &mut History) {
    let lanes = S::u32s::LEN;
    let totals = history.room_for(lanes);
    for first in (0..GROUP).step_by(lanes) {
        let mut columns = [S::u32s::splat(simd, 0); MOST_LANES];
        for (i, column) in columns[..lanes].iter_mut().enumerate() {
            *column = row(simd, rows, first + i + 1);
        }
        store_columns::<S>(columns, &mut totals[first..], GROUP);
    }

    // A group's sum needs 33 bits, so it is kept as two halves.
    let early = row(simd, rows, GROUP / 2);
    let late = row(simd, rows, GROUP) - early;
    let (bits, mask) = (GROUP.ilog2(), GROUP as u32 - 1);
    let low = (early & mask) + (late & mask);
    let (peak, trough) =
        extremes::<S, GROUP>(simd, rows, (early >> bits) + (late >> bits) + (low >> bits), low & mask);
    for lane in 0..lanes {
        history.push(Group {
            sum: u64::from(early[lane]) + u64::from(late[lane]),
            squares: squares[lane % 2][lane / 2],
            peak: peak[lane],
            trough: trough[lane],
        });
    }
}
