//! What a generator supplies: its definition, its jump, its tuned loop and its shader.

use std::ops::RangeInclusive;

use fearless_simd::Level;
use num_bigint::BigUint;
use num_traits::ToPrimitive;

use crate::gpu::Shader;

/// An algorithm with its constants. Its state is a list of words, the same on host and device.
pub(crate) trait Generator: Send + Sync {
    /// Native outputs z lie below this, which is at most 2^32, and stand for u = z / range.
    fn range(&self) -> u64;

    fn period(&self) -> Period;

    /// For each word of the state, the number that it lies below.
    fn state_moduli(&self) -> Vec<u64>;

    /// What the words of the state are, for the user.
    fn state_order(&self) -> &'static str;

    /// Why `state` is forbidden, if it is.
    fn broken_rule(&self, state: &[u32]) -> Option<&'static str>;

    fn default_state(&self) -> Vec<u32>;

    fn seeds(&self) -> RangeInclusive<u64>;

    fn seeded(&self, seed: u64) -> Vec<u32>;

    /// A divisor of [`Lanes::ALIGNMENT`](super::Lanes::ALIGNMENT).
    fn outputs_per_step(&self) -> usize {
        1
    }

    /// The plain definition, and the oracle of the other paths: one step and its outputs.
    fn step(&self, state: &mut [u32], out: &mut [u32]);

    /// Whatever `jump`, here and in the shader, needs to move any state on by `steps`.
    /// Its length does not depend on `steps`.
    fn leap(&self, steps: &BigUint) -> Vec<u32>;

    fn jump(&self, state: &mut [u32], leap: &[u32]);

    /// The tuned path. Fills as much of the start of `out` as suits it, in whole steps and perhaps
    /// none, and returns how much.
    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize;

    fn shader(&self) -> LaneShader;
}

/// A generator in WGSL; `shaders/source/lanes.wgsl` says what it must define.
pub(crate) struct LaneShader {
    pub shader: Shader,
    /// Outputs from one `next_round`, a multiple of 4.
    pub round: u32,
    /// Rough instruction counts of one output and of one jump.
    pub output_cost: u32,
    pub jump_cost: u32,
}

/// The number of outputs after which the sequence repeats.
pub(crate) enum Period {
    Exact(BigUint),
    AtLeast(BigUint),
}

impl Period {
    /// The period, if it is known and `samples` outputs would repeat it.
    pub fn outrun_by(&self, samples: u64) -> Option<u64> {
        match self {
            Self::Exact(period) => period.to_u64().filter(|&period| samples > period),
            Self::AtLeast(_) => None,
        }
    }
}
