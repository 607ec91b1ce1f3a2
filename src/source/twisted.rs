//! T800 and TT800, the twisted generalised feedback shift registers of Matsumoto and Kurita.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::generator::{Generator, LaneShader, Period};
use crate::gpu::{Shader, wgsl};
use crate::math::gf2::{self, Polynomial};

const WORDS: usize = 25;
/// x[n] depends on x[n - WORDS] and x[n - WORDS + MIDDLE].
const MIDDLE: usize = 7;
const TWIST: u32 = 0x8EBF_D028;
const TEMPER_7: u32 = 0x2B5B_2500;
const TEMPER_15: u32 = 0xDB8B_0000;

const PUBLISHED_STATE: [u32; WORDS] = [
    0x95F2_4DAB,
    0x0B68_5215,
    0xE76C_CAE7,
    0xAF3E_C239,
    0x715F_AD23,
    0x24A5_90AD,
    0x69E4_B5EF,
    0xBF45_6141,
    0x96BC_1B7B,
    0xA7BD_F825,
    0xC1DE_75B7,
    0x8858_A9C9,
    0x2DA8_7693,
    0xB657_F9DD,
    0xFFDC_8A9F,
    0x8121_DA71,
    0x8B82_3ECB,
    0x885D_05F5,
    0x4E20_CD47,
    0x5A9A_D5D9,
    0x512C_0C03,
    0xEA85_7CCD,
    0x4CC1_D30F,
    0x8891_A8A1,
    0xA6B7_AADB,
];

pub(super) struct Twisted800 {
    tempered: bool,
    characteristic: gf2::Modulus,
}

impl Twisted800 {
    pub fn untempered() -> Self {
        let twist = Polynomial::from(1_u64 << 32 | u64::from(TWIST.reverse_bits()));
        let lags = Polynomial::from(1_u32 << WORDS | 1 << MIDDLE);
        Self { tempered: false, characteristic: gf2::Modulus::new(&gf2::compose(&twist, &lags)) }
    }

    pub fn tempered() -> Self {
        Self { tempered: true, ..Self::untempered() }
    }
}

fn advance(state: &mut [u32]) {
    let oldest = state[0];
    state[0] = state[MIDDLE] ^ (oldest >> 1) ^ ((oldest & 1) * TWIST);
    state.rotate_left(1);
}

impl Generator for Twisted800 {
    fn range(&self) -> u64 {
        1 << 32
    }

    fn period(&self) -> Period {
        Period::Exact((BigUint::from(1_u32) << (32 * WORDS)) - 1_u32)
    }

    fn state_moduli(&self) -> Vec<u64> {
        vec![1 << 32; WORDS]
    }

    fn state_order(&self) -> &'static str {
        "25 words, oldest first"
    }

    fn broken_rule(&self, state: &[u32]) -> Option<&'static str> {
        state.iter().all(|&word| word == 0).then_some("all words are zero")
    }

    fn default_state(&self) -> Vec<u32> {
        PUBLISHED_STATE.to_vec()
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        0..=u32::MAX.into()
    }

    /// GSL's rule, in which seed 0 stands for the published state.
    fn seeded(&self, seed: u64) -> Vec<u32> {
        if seed == 0 {
            return self.default_state();
        }
        std::iter::successors(Some(seed as u32), |word| Some(word.wrapping_mul(69069))).take(WORDS).collect()
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        let mut word = state[0];
        if self.tempered {
            word ^= (word << 7) & TEMPER_7;
            word ^= (word << 15) & TEMPER_15;
            word ^= word >> 16;
        }
        out[0] = word;
        advance(state);
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        self.characteristic.power_of_t(steps)
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        let mut moving = state.to_vec();
        state.fill(0);
        for power in 0..32 * WORDS {
            if leap[power / 32] >> (power % 32) & 1 == 1 {
                state.iter_mut().zip(&moving).for_each(|(sum, word)| *sum ^= word);
            }
            advance(&mut moving);
        }
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        dispatch!(level, simd => fill(simd, self.tempered, state, out))
    }

    fn shader(&self) -> LaneShader {
        let shader = Shader::of(wgsl!("source/twisted"))
            .constant("MIDDLE", MIDDLE as u32)
            .constant("TWIST", TWIST)
            .constant("TEMPERED", self.tempered.into())
            .constant("TEMPER_7", TEMPER_7)
            .constant("TEMPER_15", TEMPER_15);
        LaneShader { shader, round: 4 * WORDS as u32, output_cost: 15, jump_cost: 15_000 }
    }
}

/// Keeps the last 32 words in registers: reloading words just stored, at an offset, would stall.
#[simd]
fn fill<S: Simd>(simd: S, tempered: bool, state: &mut [u32], out: &mut [u32]) -> usize {
    const UNUSED: usize = 32 - WORDS;
    let mut recent = [0; 32];
    recent[UNUSED..].copy_from_slice(state);
    let mut older = u32x16::from_slice(simd, &recent[..16]);
    let mut newer = u32x16::from_slice(simd, &recent[16..]);
    let vectors = out.as_chunks_mut::<16>().0;
    for vector in vectors.iter_mut() {
        let mut words = older.slide::<UNUSED>(newer);
        let odd = ((words << 31).cast_signed() >> 31).cast_unsigned();
        let next = older.slide::<{ UNUSED + MIDDLE }>(newer) ^ (words >> 1) ^ (odd & TWIST);
        (older, newer) = (newer, next);
        if tempered {
            words ^= (words << 7) & TEMPER_7;
            words ^= (words << 15) & TEMPER_15;
            words ^= words >> 16;
        }
        words.store_slice(vector);
    }
    older.store_slice(&mut recent[..16]);
    newer.store_slice(&mut recent[16..]);
    state.copy_from_slice(&recent[UNUSED..]);
    16 * vectors.len()
}
