//! Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::generator::{Generator, LaneShader, Period};
use crate::gpu::{Shader, wgsl};
use crate::math::simd::multiply_halves;

const ROUNDS: u32 = 10;
const MULTIPLIERS: [u32; 2] = [0xD251_1F53, 0xCD9E_8D57];
const KEY_STEPS: [u32; 2] = [0x9E37_79B9, 0xBB67_AE85];

/// Vectors of counters in flight in the tuned loop, to hide the latency of a round.
const IN_FLIGHT: usize = 4;

pub(super) struct Philox4x32;

/// Philox's outputs under the key `seed`, to fill the states of generators with no seeding of their own.
pub(super) fn strong_words(seed: u64) -> impl Iterator<Item = u32> {
    let mut state = Philox4x32.seeded(seed);
    let next_block = move || {
        let mut block = [0; 4];
        Philox4x32.step(&mut state, &mut block);
        block
    };
    std::iter::repeat_with(next_block).flatten()
}

fn round_key(state: &[u32], round: u32) -> [u32; 2] {
    [0, 1].map(|i| state[4 + i].wrapping_add(KEY_STEPS[i].wrapping_mul(round)))
}

fn add_to_counter(state: &mut [u32], amount: &[u32]) {
    let mut carry = false;
    for (word, &term) in state[..4].iter_mut().zip(amount) {
        (*word, carry) = word.carrying_add(term, carry);
    }
}

impl Generator for Philox4x32 {
    fn range(&self) -> u64 {
        1 << 32
    }

    fn period(&self) -> Period {
        Period::Exact(BigUint::from(4_u32) << 128)
    }

    fn state_moduli(&self) -> Vec<u64> {
        vec![1 << 32; 6]
    }

    fn state_order(&self) -> &'static str {
        "four counter words, then two key words, least significant first"
    }

    fn broken_rule(&self, _: &[u32]) -> Option<&'static str> {
        None
    }

    fn default_state(&self) -> Vec<u32> {
        self.seeded(42)
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        0..=u64::MAX
    }

    fn seeded(&self, seed: u64) -> Vec<u32> {
        vec![0, 0, 0, 0, seed as u32, (seed >> 32) as u32]
    }

    fn outputs_per_step(&self) -> usize {
        4
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        let mut x = [state[0], state[1], state[2], state[3]];
        for round in 0..ROUNDS {
            let key = round_key(state, round);
            let (low0, high0) = x[0].carrying_mul(MULTIPLIERS[0], 0);
            let (low1, high1) = x[2].carrying_mul(MULTIPLIERS[1], 0);
            x = [high1 ^ x[1] ^ key[0], low1, high0 ^ x[3] ^ key[1], low0];
        }
        out.copy_from_slice(&x);
        add_to_counter(state, &[1, 0, 0, 0]);
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        steps.iter_u32_digits().chain([0; 4]).take(4).collect()
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        add_to_counter(state, leap);
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        // The tuned loop varies only the lowest word of the counter, so it stops before a carry.
        let blocks = (out.len() / 4).min((u32::MAX - state[0]) as usize);
        dispatch!(level, simd => fill(simd, state, &mut out[..4 * blocks]))
    }

    fn shader(&self) -> LaneShader {
        let shader = Shader::of(wgsl!("source/philox"))
            .constant("ROUNDS", ROUNDS)
            .constant("MULTIPLIER_0", MULTIPLIERS[0])
            .constant("MULTIPLIER_1", MULTIPLIERS[1])
            .constant("KEY_STEP_0", KEY_STEPS[0])
            .constant("KEY_STEP_1", KEY_STEPS[1]);
        LaneShader { shader, round: 16, output_cost: 50, jump_cost: 100 }
    }
}

/// Keeps each word in the low half of a 64-bit lane, where the widening multiplication wants it.
#[simd]
fn fill<S: Simd>(simd: S, state: &mut [u32], out: &mut [u32]) -> usize {
    let lanes = S::u64s::LEN;
    let keys: [[u32; 2]; ROUNDS as usize] = std::array::from_fn(|round| round_key(state, round as u32));
    let multipliers = MULTIPLIERS.map(|multiplier| S::u64s::splat(simd, multiplier.into()));
    let mut counter = [0, 1, 2, 3].map(|i| S::u64s::splat(simd, state[i].into()));
    counter[0] += S::u64s::from_fn(simd, |lane| lane as u64);
    let mut made = 0;
    for stretch in out.chunks_exact_mut(4 * lanes * IN_FLIGHT) {
        let mut blocks = [counter; IN_FLIGHT];
        for x in &mut blocks {
            *x = counter;
            counter[0] += lanes as u64;
        }
        for [key0, key1] in keys {
            for x in &mut blocks {
                let first = multiply_halves::<S>(x[0], multipliers[0]);
                let second = multiply_halves::<S>(x[2], multipliers[1]);
                *x = [
                    (second >> 32) ^ x[1] ^ u64::from(key0),
                    second,
                    (first >> 32) ^ x[3] ^ u64::from(key1),
                    first,
                ];
            }
        }
        for (x, place) in blocks.iter().zip(stretch.chunks_exact_mut(4 * lanes)) {
            let (early, late) =
                ((x[0] & 0xFFFF_FFFF) | (x[1] << 32)).interleave((x[2] & 0xFFFF_FFFF) | (x[3] << 32));
            early.bitcast::<S::u32s>().store_slice(&mut place[..2 * lanes]);
            late.bitcast::<S::u32s>().store_slice(&mut place[2 * lanes..]);
        }
        made += stretch.len();
    }
    state[0] += (made / 4) as u32;
    made
}
