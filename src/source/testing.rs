//! Sources for tests: patterns as unlike random numbers as can be.

use std::sync::Arc;

use num_bigint::BigUint;

use super::generator::{Jump, LaneShader};
use super::{Algebra, Generator, Modifiers, Output, Source};
use crate::gpu::Shader;
use crate::math::limbs;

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
        let values =
            [0, self.low, self.high, self.bit, self.slope, self.mask, self.squared.into()].map(u128::from);
        Source::new(
            name.to_owned(),
            Arc::new(Patterns),
            Modifiers::default(),
            Patterns.period(),
            values.to_vec(),
        )
        .unwrap()
    }
}

struct Patterns;

const PATTERN_WGSL: &str = "
fn next_round() {
    #for i in 0..$ROUND
    let ramp$i = state[0] * state[4] * select(1, state[0], state[6] == 1);
    emit_word(select(state[1], state[2], ((state[0] >> state[3]) & 1) == 1) + (ramp$i & state[5]), $i);
    state[0] += 1;
    #end
}

fn jump() {
    state[0] += leap(0);
}";

impl Generator for Patterns {
    fn output(&self) -> Output {
        Output::of_bits(32)
    }

    fn algebra(&self, _: &[u128]) -> Algebra {
        Algebra::Other("is a pattern")
    }

    fn layout(&self) -> Vec<u128> {
        vec![limbs::mask(32); 7]
    }

    fn state_order(&self) -> String {
        "n, then the pattern".to_owned()
    }

    fn step(&self, state: &mut [u32], out: &mut [u128]) {
        let [n, low, high, bit, slope, mask, squared] = state[..].try_into().unwrap();
        let ramp = n.wrapping_mul(slope).wrapping_mul(if squared == 1 { n } else { 1 });
        out[0] = (if n >> bit & 1 == 1 { high } else { low }).wrapping_add(ramp & mask).into();
        state[0] = n.wrapping_add(1);
    }

    fn jumps(&self) -> Option<&dyn Jump> {
        Some(self)
    }

    fn shader(&self) -> Option<LaneShader> {
        Some(LaneShader::jumping(Shader::of(PATTERN_WGSL), 4, 10, 10))
    }
}

impl Jump for Patterns {
    fn method(&self) -> &'static str {
        "counter"
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        limbs::of_big(steps, 1)
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        state[0] = state[0].wrapping_add(leap[0]);
    }
}
