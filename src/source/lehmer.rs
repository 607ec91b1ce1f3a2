//! Multiplicative congruential generators: x = a x mod m.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::generator::{Generator, LaneShader, Period};
use crate::gpu::{Shader, wgsl};
use crate::math::modular::shoup_factor;
use crate::math::simd::{high_words, multiply_wide};

/// Outputs in flight in the tuned loop: enough to hide the latency of a multiplication.
const STRIDE: usize = 128;

/// `modulus` is a prime below 2^31, and `multiplier` a primitive root of it.
pub(super) struct Lehmer {
    modulus: u32,
    multiplier: u32,
}

impl Lehmer {
    pub const MINSTD: Self = Self { modulus: (1 << 31) - 1, multiplier: 16807 };

    fn multiply(&self, a: u32, b: u32) -> u32 {
        (u64::from(a) * u64::from(b) % u64::from(self.modulus)) as u32
    }
}

impl Generator for Lehmer {
    fn range(&self) -> u64 {
        self.modulus.into()
    }

    fn period(&self) -> Period {
        Period::Exact((self.modulus - 1).into())
    }

    fn state_moduli(&self) -> Vec<u64> {
        vec![self.range()]
    }

    fn state_order(&self) -> &'static str {
        "x"
    }

    fn broken_rule(&self, state: &[u32]) -> Option<&'static str> {
        (state[0] == 0).then_some("x = 0 gives only zeros")
    }

    fn default_state(&self) -> Vec<u32> {
        self.seeded(1)
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        1..=self.range() - 1
    }

    fn seeded(&self, seed: u64) -> Vec<u32> {
        vec![seed as u32]
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        state[0] = self.multiply(state[0], self.multiplier);
        out[0] = state[0];
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        let power = (0..steps.bits()).rev().fold(1, |power, bit| {
            self.multiply(self.multiply(power, power), if steps.bit(bit) { self.multiplier } else { 1 })
        });
        shoup_factor(power, self.modulus).to_vec()
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        state[0] = self.multiply(state[0], leap[0]);
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        let length = out.len() / STRIDE * STRIDE;
        if length == 0 {
            return 0;
        }
        let out = &mut out[..length];
        // Doubling makes the first stride with independent multiplications.
        self.step(state, out);
        let (mut made, mut power) = (1, self.multiplier);
        while made < STRIDE {
            for i in 0..made {
                out[made + i] = self.multiply(out[i], power);
            }
            (made, power) = (2 * made, self.multiply(power, power));
        }
        dispatch!(level, simd => extend(simd, shoup_factor(power, self.modulus), self.modulus, out));
        state[0] = out[length - 1];
        length
    }

    fn shader(&self) -> LaneShader {
        let [multiplier, quotient] = shoup_factor(self.multiplier, self.modulus);
        let shader = Shader::of(wgsl!("source/lehmer"))
            .file(wgsl!("math/modular"))
            .constant("MODULUS", self.modulus)
            .constant("MULTIPLIER", multiplier)
            .constant("MULTIPLIER_QUOTIENT", quotient);
        LaneShader { shader, round: 32, output_cost: 15, jump_cost: 100 }
    }
}

/// Makes each output past the first `STRIDE` from the one `STRIDE` before it.
#[simd]
fn extend<S: Simd>(simd: S, [factor, quotient]: [u32; 2], modulus: u32, out: &mut [u32]) {
    let lanes = S::u32s::LEN;
    let quotient = S::u32s::splat(simd, quotient);
    for at in (STRIDE..out.len()).step_by(lanes) {
        let earlier = S::u32s::from_slice(simd, &out[at - STRIDE..][..lanes]);
        let rest = earlier * factor - high_words::<S>(multiply_wide::<S>(earlier, quotient)) * modulus;
        rest.min(rest - modulus).store_slice(&mut out[at..][..lanes]);
    }
}
