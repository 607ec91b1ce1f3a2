//! Berlekamp and Massey's algorithm, 63 bits at a time, for CPUs with a carry-less product.
//!
//! The first word of the errors decides the next 63 steps. Each step only shifts the errors, adds them and swaps
//! them, so together the steps are a matrix of four polynomials, which one pass applies to all the other words.

use std::arch::x86_64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Avx512, Level, kernel, u64x8};

use crate::empirical::Halt;
use crate::progress::Watch;

const STEPS: u64 = 63;
const LANES: usize = 8;

/// What the present errors and the earlier ones each add to a sequence. Bit 63 - i adds them shifted by i.
type Row = [u64; 2];

/// The widest carry-less product that this CPU has.
#[derive(Clone, Copy)]
pub(super) struct Multiplier(Option<Avx512>);

impl Multiplier {
    /// `None` if it has none, or if the `level` asks for older instructions.
    pub fn of(level: Level) -> Option<Self> {
        let has_product = level.as_avx2().is_some() && is_x86_feature_detected!("pclmulqdq");
        has_product.then(|| Self(level.as_avx512()))
    }

    /// Replaces the two sequences by what the two rows make of them. Their last `LANES` words are only read.
    #[expect(unsafe_code, reason = "no level of fearless_simd below AVX-512 includes the carry-less product")]
    fn apply(self, rows: [Row; 2], errors: &mut [u64], earlier: &mut [u64]) {
        match self.0 {
            Some(token) => apply_to_vectors(token, rows, errors, earlier),
            // SAFETY: `Multiplier::of` has found both AVX2 and the carry-less product.
            None => unsafe { apply_to_pairs(rows, errors, earlier) },
        }
    }
}

pub(super) fn complexity(
    multiplier: Multiplier,
    mut errors: Vec<u64>,
    bits: u64,
    watch: &dyn Watch,
) -> Result<u64, Halt> {
    let padded = |bits: u64| (bits.div_ceil(64) as usize).next_multiple_of(LANES) + LANES;
    errors.resize(padded(bits), 0);
    let (mut earlier, mut length) = (super::first_earlier_errors(&errors), 0);
    for done in (0..bits).step_by(STEPS as usize) {
        watch.check()?;
        // Each is a first word, and the row that makes the rest.
        let (mut present, mut before) = ((errors[0], [1 << 63, 0]), (earlier[0], [0, 1 << 63]));
        for at in done..bits.min(done + STEPS) {
            let (word, row) = present;
            if word & 1 == 1 {
                present = (word ^ before.0, [row[0] ^ before.1[0], row[1] ^ before.1[1]]);
                if 2 * length <= at {
                    (length, before) = (at + 1 - length, (word, row));
                }
            }
            present = (present.0 >> 1, present.1.map(|polynomial| polynomial >> 1));
        }
        let words = padded(bits - done);
        multiplier.apply([present.1, before.1], &mut errors[..words], &mut earlier[..words]);
    }
    Ok(length)
}

kernel!(
    fn apply_to_vectors(token: Avx512, rows: [Row; 2], errors: &mut [u64], earlier: &mut [u64]) {
        // For each row, the low and the high words of the products with one vector of each sequence.
        let products = |errors: &[u64], earlier: &[u64]| {
            let a: __m512i = u64x8::from_slice(token, &errors[..LANES]).into();
            let b: __m512i = u64x8::from_slice(token, &earlier[..LANES]).into();
            let of_row = |row: Row| {
                let (x, y) =
                    (_mm512_set1_epi64(row[0].cast_signed()), _mm512_set1_epi64(row[1].cast_signed()));
                let even = _mm512_xor_si512(
                    _mm512_clmulepi64_epi128::<0>(a, x),
                    _mm512_clmulepi64_epi128::<0>(b, y),
                );
                let odd = _mm512_xor_si512(
                    _mm512_clmulepi64_epi128::<1>(a, x),
                    _mm512_clmulepi64_epi128::<1>(b, y),
                );
                (_mm512_unpacklo_epi64(even, odd), _mm512_unpackhi_epi64(even, odd))
            };
            [of_row(rows[0]), of_row(rows[1])]
        };
        let mut these = products(errors, earlier);
        for at in (0..errors.len() - LANES).step_by(LANES) {
            let next = products(&errors[at + LANES..], &earlier[at + LANES..]);
            for (row, sequence) in [&mut *errors, &mut *earlier].into_iter().enumerate() {
                let (low, high) = these[row];
                let above = _mm512_xor_si512(high, _mm512_alignr_epi64::<1>(next[row].0, low));
                let words: u64x8<Avx512> =
                    _mm512_xor_si512(_mm512_srli_epi64::<63>(low), _mm512_slli_epi64::<1>(above))
                        .simd_into(token);
                sequence[at..at + LANES].copy_from_slice(words.as_slice());
            }
            these = next;
        }
    }
);

/// The same, two words at a time.
#[target_feature(enable = "avx2,pclmulqdq")]
fn apply_to_pairs(rows: [Row; 2], errors: &mut [u64], earlier: &mut [u64]) {
    let rows: [__m128i; 2] = bytemuck::cast(rows);
    let products = |errors: [u64; 2], earlier: [u64; 2]| {
        let (a, b): (__m128i, __m128i) = (bytemuck::cast(errors), bytemuck::cast(earlier));
        let of_row = |row: __m128i| {
            let even =
                _mm_xor_si128(_mm_clmulepi64_si128::<0x00>(a, row), _mm_clmulepi64_si128::<0x10>(b, row));
            let odd =
                _mm_xor_si128(_mm_clmulepi64_si128::<0x01>(a, row), _mm_clmulepi64_si128::<0x11>(b, row));
            (_mm_unpacklo_epi64(even, odd), _mm_unpackhi_epi64(even, odd))
        };
        [of_row(rows[0]), of_row(rows[1])]
    };
    let (errors, earlier) = (errors.as_chunks_mut().0, earlier.as_chunks_mut().0);
    let mut these = products(errors[0], earlier[0]);
    for at in 0..errors.len() - LANES / 2 {
        let next = products(errors[at + 1], earlier[at + 1]);
        for (row, pair) in [&mut errors[at], &mut earlier[at]].into_iter().enumerate() {
            let (low, high) = these[row];
            let above = _mm_xor_si128(high, _mm_alignr_epi8::<8>(next[row].0, low));
            *pair = bytemuck::cast(_mm_xor_si128(_mm_srli_epi64::<63>(low), _mm_slli_epi64::<1>(above)));
        }
        these = next;
    }
}
