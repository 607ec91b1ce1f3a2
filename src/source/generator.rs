//! What a generator supplies: its definition, its jump, its tuned loop and its shader.

use fearless_simd::Level;
use num_bigint::BigUint;

use super::{Algebra, Output, Period};
use crate::gpu::Shader;
use crate::math::limbs;

/// The most outputs that one step makes.
pub(super) const MOST_PER_STEP: usize = 16;

/// The outputs that a lane's neighbours store together: 64 bytes, a burst of a GPU's memory.
pub(super) const LONGEST_ROUND: usize = 16;

/// The fewest outputs that a jump on the device passes over.
pub(super) const SHORTEST_DEVICE_JUMP: u32 = 256;

/// Some drivers cut a shader short after 65,535 loop passes in all.
pub(super) const MOST_PASSES: u32 = 25_000;

/// An algorithm with its constants.
///
/// Users know its state as a list of numbers, its *values*. Here, and in the shader, the state is a
/// list of words: usually the limbs of those values.
pub(crate) trait Generator: Send + Sync {
    fn output(&self) -> Output;

    /// How many of an output's bits can vary freely.
    fn resolution(&self) -> f64 {
        self.output().native_bits()
    }

    /// What the constants alone show, without factoring.
    fn period(&self) -> Period {
        Period::AtMost(
            self.layout().into_iter().map(|largest| BigUint::from(largest) + 1_u32).product::<BigUint>()
                * self.outputs_per_step(),
        )
    }

    fn algebra(&self, values: &[u128]) -> Algebra;

    /// For each value of the state, the largest that it may be.
    fn layout(&self) -> Vec<u128>;

    /// What the values are, for the user.
    fn state_order(&self) -> String;

    /// Why these values are forbidden, if they are.
    fn broken_rule(&self, _values: &[u128]) -> Option<&'static str> {
        None
    }

    fn load(&self, values: &[u128]) -> Vec<u32> {
        let mut state = Vec::with_capacity(2 * values.len());
        for (&value, largest) in values.iter().zip(self.layout()) {
            state.extend((0..limbs::needed(largest)).map(|limb| (value >> (32 * limb)) as u32));
        }
        state
    }

    fn values(&self, mut state: &[u32]) -> Vec<u128> {
        let take = |largest| {
            limbs::read(state.split_off(..limbs::needed(largest)).expect("the state fills the layout"))
        };
        self.layout().into_iter().map(take).collect()
    }

    /// A power of two up to [`MOST_PER_STEP`].
    fn outputs_per_step(&self) -> usize {
        1
    }

    /// The plain definition, and the oracle of the other paths: one step and its outputs.
    fn step(&self, state: &mut [u32], out: &mut [u128]);

    /// The tuned path. Fills as much of the start of `out` as suits it with the limbs of outputs, in
    /// whole steps and perhaps none, and returns how many limbs that was.
    fn fill(&self, _level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        fill_by_steps(self, state, out)
    }

    fn jumps(&self) -> Option<&dyn Jump>;

    /// `None` if it must be generated on the host. A generator with a shader must have a jump.
    fn shader(&self) -> Option<LaneShader>;
}

/// [`Generator::fill`] for a generator whose steps cannot overlap.
#[inline(always)]
pub(super) fn fill_by_steps(
    generator: &(impl Generator + ?Sized),
    state: &mut [u32],
    out: &mut [u32],
) -> usize {
    let (width, count) = (generator.output().limbs(), generator.outputs_per_step());
    let mut outputs = [0; MOST_PER_STEP];
    for place in out.chunks_exact_mut(width * count) {
        generator.step(state, &mut outputs[..count]);
        place.chunks_exact_mut(width).zip(outputs).for_each(|(place, output)| limbs::write(output, place));
    }
    out.len() - out.len() % (width * count)
}

pub(crate) trait Jump: Sync {
    /// How it works, in a few words.
    fn method(&self) -> &'static str;

    /// Whatever `jump`, here and in the shader, needs to move any state on by `steps`.
    /// Its length does not depend on `steps`.
    fn leap(&self, steps: &BigUint) -> Vec<u32>;

    /// Leaves exactly the state that stepping would.
    fn jump(&self, state: &mut [u32], leap: &[u32]);
}

/// A generator in WGSL.
pub(crate) struct LaneShader {
    pub shader: Shader,
    /// What the jump kernel has in place of `shader`, or `None` if the host makes the jumps.
    pub jump: Option<Shader>,
    pub style: Style,
    /// Outputs from one round: 4, 8 or [`LONGEST_ROUND`], except in a team.
    pub round: u32,
    /// Loop passes inside one round.
    pub passes: u32,
    /// Rough instruction counts of one output and of one jump. A jump on the host counts as what
    /// the device could have done meanwhile.
    pub output_cost: u32,
    pub jump_cost: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// An invocation to a lane, with the state in registers; see `shaders/source/device/lanes.wgsl`.
    Registers,
    /// A workgroup to a lane, which needs a ring of this many words in the device's memory, perhaps
    /// none. The shader and the jump are whole kernels.
    Team { ring_words: u32 },
}

impl LaneShader {
    /// A shader with no loops of its own, whose jump takes the host about `nanoseconds`.
    pub fn placed(shader: Shader, round: usize, output_cost: u32, nanoseconds: u32) -> Self {
        // At this rate one host thread keeps up with some 10 billion outputs a second.
        let jump_cost = 160 * nanoseconds.max(100);
        Self {
            shader,
            jump: None,
            style: Style::Registers,
            round: round as u32,
            passes: 0,
            output_cost,
            jump_cost,
        }
    }

    /// A shader with no loops in its round, which also defines `jump`.
    pub fn jumping(shader: Shader, round: usize, output_cost: u32, jump_cost: u32) -> Self {
        let jump = Some(shader.clone());
        Self { shader, jump, style: Style::Registers, round: round as u32, passes: 0, output_cost, jump_cost }
    }
}
