//! Knuth's subtractive lagged Fibonacci generator, as `ran3` of Numerical Recipes.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::generator::{Generator, LaneShader, Period};
use crate::gpu::{Shader, wgsl};
use crate::math::modular::{Recurrence, shoup_factor};

const MODULUS: u32 = 1_000_000_000;
const LONG_LAG: usize = 55;
const SHORT_LAG: usize = 24;
/// Implementations disagree about larger seeds.
const LARGEST_SEED: u32 = 161_803_398;

pub(super) struct Ran3(Recurrence);

impl Ran3 {
    pub fn new() -> Self {
        Self(Recurrence::new(MODULUS, &[(LONG_LAG, 1), (SHORT_LAG, -1)]))
    }
}

impl Generator for Ran3 {
    fn range(&self) -> u64 {
        MODULUS.into()
    }

    fn period(&self) -> Period {
        Period::AtLeast(((1_u64 << LONG_LAG) - 1).into())
    }

    fn state_moduli(&self) -> Vec<u64> {
        vec![self.range(); LONG_LAG]
    }

    fn state_order(&self) -> &'static str {
        "55 words, oldest first"
    }

    fn broken_rule(&self, state: &[u32]) -> Option<&'static str> {
        state.iter().all(|word| word % 2 == 0).then_some("all words are even")
    }

    fn default_state(&self) -> Vec<u32> {
        self.seeded(1)
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        1..=LARGEST_SEED.into()
    }

    fn seeded(&self, seed: u64) -> Vec<u32> {
        let mut state = vec![0; LONG_LAG];
        let (mut value, mut next) = (LARGEST_SEED - seed as u32, 1);
        for i in 0..LONG_LAG {
            state[(21 * i + LONG_LAG - 1) % LONG_LAG] = value;
            (value, next) = (next, (value + MODULUS - next) % MODULUS);
        }
        for _ in 0..4 * LONG_LAG {
            self.0.step(&mut state);
        }
        state
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        out[0] = self.0.step(state);
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        self.0.leap(steps).into_iter().flat_map(|weight| shoup_factor(weight, MODULUS)).collect()
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        let weights: Vec<u32> = leap.iter().step_by(2).copied().collect();
        self.0.jump(state, &weights);
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        dispatch!(level, simd => fill(simd, state, out))
    }

    fn shader(&self) -> LaneShader {
        let shader = Shader::of(wgsl!("source/fibonacci"))
            .file(wgsl!("math/modular"))
            .constant("MODULUS", MODULUS)
            .constant("SHORT_LAG", SHORT_LAG as u32);
        LaneShader { shader, round: 4 * LONG_LAG as u32, output_cost: 8, jump_cost: 40_000 }
    }
}

/// Keeps the last 64 words in registers: reloading words just stored, at an offset, would stall.
#[simd]
fn fill<S: Simd>(simd: S, state: &mut [u32], out: &mut [u32]) -> usize {
    const UNUSED: usize = 64 - LONG_LAG;
    let mut words = [0; 64];
    words[UNUSED..].copy_from_slice(state);
    let mut recent = [0, 16, 32, 48].map(|at| u32x16::from_slice(simd, &words[at..at + 16]));
    let vectors = out.as_chunks_mut::<16>().0;
    for vector in vectors.iter_mut() {
        let [a, b, c, d] = recent;
        let difference = a.slide::<UNUSED>(b) - c.slide::<{ 32 - SHORT_LAG }>(d);
        let next = difference.min(difference + MODULUS);
        next.store_slice(vector);
        recent = [b, c, d, next];
    }
    for (vector, place) in recent.iter().zip(words.chunks_mut(16)) {
        vector.store_slice(place);
    }
    state.copy_from_slice(&words[UNUSED..]);
    16 * vectors.len()
}
