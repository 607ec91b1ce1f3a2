//! `Window::score` and `Tally::add` for a vector of short blocks.

use fearless_simd::prelude::*;

use super::{Tally, Window};
use crate::math::simd::{Wide, multiply_wide};

/// A whole number below this, put in its low bits, is added to it exactly.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;

/// The spread as a float. `scaled_squares` is the window times the sum of the squares.
#[inline(always)]
pub(super) fn spread<S: Simd>(window: Window, sum: S::u32s, scaled_squares: Wide<S>) -> S::f32s {
    let [even, odd] = multiply_wide::<S>(sum, sum);
    let even = exact_double::<S>((scaled_squares[0] - even) >> window.spread_shift());
    let odd = exact_double::<S>((scaled_squares[1] - odd) >> window.spread_shift());
    let (low, high) = even.interleave(odd);
    low.narrow(high).max(1.0)
}

/// No range or score of a short block reaches 2^31, and signed conversions are the quick ones.
#[inline(always)]
pub(super) fn score<S: Simd>(window: Window, range: S::i32s, spread_root: S::f32s) -> S::u32s {
    let ratio = range.to_float::<S::f32s>() / spread_root;
    (ratio * (1 << window.ratio_shift()) as f32).round_ties_even().to_int::<S::i32s>().cast_unsigned()
}

#[inline(always)]
fn exact_double<S: Simd>(value: S::u64s) -> S::f64s {
    S::f64s::from_bits(value | TWO_TO_52.to_bits()) - TWO_TO_52
}

/// A tally in every lane. It cannot overflow within a chunk.
#[derive(Clone, Copy)]
pub(super) struct LaneTally<S: Simd> {
    scored: S::u32s,
    /// Pairs of scores added as one 64-bit number, and the upper ones alone.
    pairs: S::u64s,
    upper: S::u64s,
    squares: S::u64s,
}

impl<S: Simd> LaneTally<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = S::u64s::splat(simd, 0);
        Self { scored: zero.bitcast(), pairs: zero, upper: zero, squares: zero }
    }

    #[inline(always)]
    pub fn add(&mut self, scores: S::u32s) {
        let [even, odd] = multiply_wide::<S>(scores, scores);
        self.scored += scores.min(1);
        self.pairs += scores.bitcast::<S::u64s>();
        self.upper += scores.bitcast::<S::u64s>() >> 32;
        self.squares += even + odd;
    }

    /// The total, given the number of blocks. Idle lanes must have added 0.
    #[inline(always)]
    pub fn total(&self, blocks: usize) -> Tally {
        Tally {
            blocks: blocks as u64,
            flat: blocks as u64 - u64::from(self.scored.reduce_sum()),
            sum: (self.pairs - (self.upper << 32) + self.upper).reduce_sum().into(),
            squares: self.squares.reduce_sum().into(),
        }
    }
}
