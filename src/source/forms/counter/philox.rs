//! Philox with four words (Salmon, Moraes, Dror and Shaw 2011).

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;

use super::super::Built;
use super::{Cipher, CounterMode, Shape, rounds};
use crate::gpu::{Shader, wgsl};
use crate::math::limbs;
use crate::math::simd::multiply_halves;
use crate::spec::Spec;

// The two multipliers, then the two steps of the key.
const CONSTANTS_32: [u64; 4] = [0xD251_1F53, 0xCD9E_8D57, 0x9E37_79B9, 0xBB67_AE85];
const CONSTANTS_64: [u64; 4] =
    [0xD2E7_470E_E14C_6C93, 0xCA5A_8263_9512_1157, 0x9E37_79B9_7F4A_7C15, 0xBB67_AE85_84CA_A73B];

/// Vectors of counters in flight in the tuned loop, to hide the latency of a round.
const IN_FLIGHT: usize = 4;

pub(in crate::source) fn philox(spec: &Spec) -> Built {
    let rounds = rounds(spec, "10")?;
    Ok(match spec.choice("w", &[("32", 32), ("64", 64)])? {
        32 => CounterMode::build(Philox::<32> { rounds }, Shape::counter_first(32, 4, 2)),
        _ => CounterMode::build(Philox::<64> { rounds }, Shape::counter_first(64, 4, 2)),
    })
}

/// Philox4x64-10 under `key`, to fill the states of generators that have no seeding of their own.
pub(in crate::source) fn strong_words(key: [u64; 2]) -> impl Iterator<Item = u128> {
    (0..).map(move |counter| {
        let [low, high, ..] = Philox::<64> { rounds: 10 }.encipher([counter, 0, 0, 0], key);
        u128::from(low) | u128::from(high) << 64
    })
}

struct Philox<const BITS: u32> {
    rounds: u32,
}

impl<const BITS: u32> Philox<BITS> {
    const CONSTANTS: [u64; 4] = if BITS == 32 { CONSTANTS_32 } else { CONSTANTS_64 };
    const MASK: u64 = limbs::mask(BITS) as u64;

    #[inline(always)]
    fn next_key(key: [u64; 2]) -> [u64; 2] {
        [
            key[0].wrapping_add(Self::CONSTANTS[2]) & Self::MASK,
            key[1].wrapping_add(Self::CONSTANTS[3]) & Self::MASK,
        ]
    }

    #[inline(always)]
    fn encipher(&self, mut x: [u64; 4], mut key: [u64; 2]) -> [u64; 4] {
        let multiply = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            (product as u64 & Self::MASK, (product >> BITS) as u64)
        };
        for _ in 0..self.rounds {
            let ((low0, high0), (low1, high1)) =
                (multiply(x[0], Self::CONSTANTS[0]), multiply(x[2], Self::CONSTANTS[1]));
            x = [high1 ^ x[1] ^ key[0], low1, high0 ^ x[3] ^ key[1], low0];
            key = Self::next_key(key);
        }
        x
    }

    fn counter_and_key(state: &[u32]) -> ([u64; 4], [u64; 2]) {
        let word =
            |index: usize| limbs::read(&state[index * BITS as usize / 32..][..BITS as usize / 32]) as u64;
        ([0, 1, 2, 3].map(word), [4, 5].map(word))
    }
}

impl<const BITS: u32> Cipher for Philox<BITS> {
    fn block(&self, state: &[u32], out: &mut [u128]) {
        let (counter, key) = Self::counter_and_key(state);
        out.copy_from_slice(&self.encipher(counter, key).map(u128::from));
    }

    fn fill(&self, level: Level, state: &[u32], out: &mut [u32]) -> usize {
        let (mut counter, key) = Self::counter_and_key(state);
        if BITS == 32 {
            return dispatch!(level, simd => fill_32(simd, self.rounds, counter, key, out));
        }
        // No vector instruction gives the high half of a 64-bit product.
        for block in out.chunks_exact_mut(8) {
            block
                .chunks_exact_mut(2)
                .zip(self.encipher(counter, key))
                .for_each(|(place, word)| limbs::write(word.into(), place));
            counter[0] += 1;
        }
        out.len()
    }

    fn shader(&self) -> (Shader, u32) {
        let constants = Self::CONSTANTS.into_iter().flat_map(|constant| limbs::of(constant.into(), 2));
        let shader = Shader::of(wgsl!("source/forms/philox"))
            .table("CONSTANTS", constants)
            .constant("ROUNDS", self.rounds);
        (shader, self.rounds * if BITS == 32 { 20 } else { 120 })
    }
}

/// Keeps each word in the low half of a 64-bit lane, where the widening multiplication wants it.
#[simd]
fn fill_32<S: Simd>(simd: S, rounds: u32, counter: [u64; 4], first_key: [u64; 2], out: &mut [u32]) -> usize {
    let lanes = S::u64s::LEN;
    let multipliers = [0, 1].map(|index| S::u64s::splat(simd, CONSTANTS_32[index]));
    let mut counter = counter.map(|word| S::u64s::splat(simd, word));
    counter[0] += S::u64s::from_fn(simd, |lane| lane as u64);
    let mut made = 0;
    for stretch in out.chunks_exact_mut(4 * lanes * IN_FLIGHT) {
        let (mut blocks, mut key) = ([counter; IN_FLIGHT], first_key);
        for x in &mut blocks {
            *x = counter;
            counter[0] += lanes as u64;
        }
        for _ in 0..rounds {
            for x in &mut blocks {
                let first = multiply_halves::<S>(x[0], multipliers[0]);
                let second = multiply_halves::<S>(x[2], multipliers[1]);
                *x = [(second >> 32) ^ x[1] ^ key[0], second, (first >> 32) ^ x[3] ^ key[1], first];
            }
            key = Philox::<32>::next_key(key);
        }
        for (x, place) in blocks.iter().zip(stretch.chunks_exact_mut(4 * lanes)) {
            let (early, late) =
                ((x[0] & 0xFFFF_FFFF) | (x[1] << 32)).interleave((x[2] & 0xFFFF_FFFF) | (x[3] << 32));
            early.bitcast::<S::u32s>().store_slice(&mut place[..2 * lanes]);
            late.bitcast::<S::u32s>().store_slice(&mut place[2 * lanes..]);
        }
        made += stretch.len();
    }
    made
}
