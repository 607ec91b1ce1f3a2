//! Sources for tests: the catalogue's, and patterns as unlike random numbers as can be.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fearless_simd::Level;
use num_bigint::BigUint;

use super::generator::LaneShader;
use super::{CATALOGUE, Generator, Period, Source, Start};
use crate::gpu::Shader;

pub(crate) fn catalogue() -> impl Iterator<Item = Source> {
    CATALOGUE.iter().map(|entry| Source::open(entry.id, &Start::Default).unwrap())
}

/// Output n is `low` or `high` by bit `bit` of n, plus the bits of n * `slope` (or of its square) in `mask`.
/// All of that is in the state, so every pattern shares one shader.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pattern {
    pub low: u32,
    pub high: u32,
    pub bit: u32,
    pub slope: u32,
    pub mask: u32,
    pub squared: bool,
}

impl Pattern {
    pub fn source(self, name: &str) -> Source {
        let state = vec![0, self.low, self.high, self.bit, self.slope, self.mask, self.squared.into()];
        Source { id: name.to_owned(), generator: Arc::new(Patterns), state, seed: None }
    }
}

struct Patterns;

const PATTERN_WGSL: &str = "
fn next_round() {
    #for i in 0..$ROUND
    let ramp$i = state[0] * state[4] * select(1, state[0], state[6] == 1);
    emit(select(state[1], state[2], ((state[0] >> state[3]) & 1) == 1) + (ramp$i & state[5]), $i);
    state[0] += 1;
    #end
}

fn jump() {
    state[0] += leap(0);
}";

impl Generator for Patterns {
    fn range(&self) -> u64 {
        1 << 32
    }

    fn period(&self) -> Period {
        Period::AtLeast(1_u32.into())
    }

    fn state_moduli(&self) -> Vec<u64> {
        vec![1 << 32; 7]
    }

    fn state_order(&self) -> &'static str {
        "n, then the pattern"
    }

    fn broken_rule(&self, _: &[u32]) -> Option<&'static str> {
        None
    }

    fn default_state(&self) -> Vec<u32> {
        vec![0; 7]
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        0..=0
    }

    fn seeded(&self, _: u64) -> Vec<u32> {
        self.default_state()
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        let [n, low, high, bit, slope, mask, squared] = state[..].try_into().unwrap();
        let ramp = n.wrapping_mul(slope).wrapping_mul(if squared == 1 { n } else { 1 });
        out[0] = (if n >> bit & 1 == 1 { high } else { low }).wrapping_add(ramp & mask);
        state[0] = n.wrapping_add(1);
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        vec![steps.iter_u32_digits().next().unwrap_or(0)]
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        state[0] = state[0].wrapping_add(leap[0]);
    }

    fn fill(&self, _: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        out.chunks_mut(1).for_each(|output| self.step(state, output));
        out.len()
    }

    fn shader(&self) -> LaneShader {
        LaneShader { shader: Shader::of(PATTERN_WGSL), round: 4, output_cost: 10, jump_cost: 10 }
    }
}
