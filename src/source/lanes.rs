//! A source's sequence on the device: thousands of lanes, each making one contiguous piece of a batch.
//!
//! The lanes' start states are made on the device too. The first batch doubles them up from one
//! state; each later batch moves them all by one jump, so the host computes a jump or two a batch.

use super::{Scale, Source};
use crate::error::Result;
use crate::gpu::{Binding, Gpu, Kernel, Ledger, Pages, Piece, Runner, wgsl};

const JUMPED_SLOT: u32 = 0;
const OUTPUTS_SLOT: u32 = 1;
const JOINED_SLOT: u32 = 2;

const MOST_LANES: u32 = 1 << 17;
/// A lane is at least long enough that its jump costs this many instructions an output.
const JUMP_COST_PER_OUTPUT: u32 = 10;
const SHORTEST_LANE: u32 = 256;

/// What a batch's ledger must show for its samples to be trusted.
pub(crate) struct Receipt {
    jumps: u32,
    lanes: u32,
    outputs: u32,
}

impl Receipt {
    pub fn check(&self, ledger: &Ledger<'_>) -> Result<()> {
        ledger.require(JUMPED_SLOT, self.jumps.into(), "jumps")?;
        ledger.require(OUTPUTS_SLOT, self.outputs.into(), "outputs generated")?;
        ledger.require(JOINED_SLOT, self.lanes.into(), "lanes that join up with their neighbours")
    }
}

pub(crate) struct Lanes<'a> {
    source: &'a Source,
    /// The latest batch, in the order of the sequence.
    pub samples: Pages,
    states: wgpu::Buffer,
    /// The batch's first state, then the leap from the batch before, then the leaps over 2^k lanes.
    table: wgpu::Buffer,
    leap_words: u32,
    jump: Kernel,
    fill: Kernel,
    lane_length: u32,
    most_lanes: u32,
    output_cost: u32,
    jump_cost: u32,
    /// Where the latest batch started, and how many lanes hold their start in it.
    placed: Option<(u64, u32)>,
    /// The distance whose leap is in the table.
    stride: Option<u64>,
}

impl<'a> Lanes<'a> {
    /// Batches start at multiples of this.
    pub const ALIGNMENT: u64 = 256;
    /// The ledger's first words are the lanes'.
    pub const LEDGER_WORDS: u32 = 3;

    /// Device memory for batches of `capacity` samples, in bytes.
    pub fn memory(source: &Source, capacity: u64) -> u64 {
        let lanes = capacity.div_ceil(lane_length(source, capacity).into());
        4 * (capacity + lanes * source.state.len() as u64)
    }

    /// Prepares batches of up to `capacity` digits under `scale`.
    pub fn new(gpu: &Gpu, source: &'a Source, scale: Scale, capacity: u64) -> Result<Self> {
        let generator = source.generator.shader();
        let state_words = source.state.len() as u32;
        let lane_length = lane_length(source, capacity);
        let most_lanes = capacity.div_ceil(lane_length.into()) as u32;

        let leap_over = |lanes: u32| source.leap(&(u64::from(lanes) * u64::from(lane_length)).into());
        let doublings: Vec<Vec<u32>> = (0..=most_lanes.ilog2()).map(|level| leap_over(1 << level)).collect();
        let leap_words = doublings[0].len() as u32;
        let table = gpu.storage("leaps", (state_words + (1 + doublings.len() as u32) * leap_words).into())?;
        gpu.write(&table, state_words + leap_words, &doublings.concat())?;
        let states = gpu.storage("states", (most_lanes * state_words).into())?;
        let samples = Pages::new(gpu, capacity)?;

        let (store, pages) = samples.for_writing();
        let common = (generator.shader.file(wgsl!("source/lanes")).join(scale.shader()).join(store))
            .constant("STATE_WORDS", state_words)
            .constant("ROUND", generator.round)
            .constant("JUMPED_SLOT", JUMPED_SLOT)
            .constant("OUTPUTS_SLOT", OUTPUTS_SLOT)
            .constant("JOINED_SLOT", JOINED_SLOT);
        let groups: [&[Binding<'_>]; 2] = [&[Binding::Write(&states), Binding::Read(&table)], &pages];
        let jump = Kernel::new(gpu, "jump", common.clone().file(wgsl!("source/lanes_jump")), &groups)?;
        let fill = Kernel::new(gpu, "fill", common.file(wgsl!("source/lanes_fill")), &groups)?;

        Ok(Self {
            source,
            samples,
            states,
            table,
            leap_words,
            jump,
            fill,
            lane_length,
            most_lanes,
            output_cost: generator.output_cost,
            jump_cost: generator.jump_cost,
            placed: None,
            stride: None,
        })
    }

    /// Starts a batch with the outputs from `origin` on; `count` is a multiple of 4.
    pub fn generate(&mut self, runner: &mut Runner<'_>, origin: u64, count: u32) -> Result<Receipt> {
        assert!(origin.is_multiple_of(Self::ALIGNMENT) && count.is_multiple_of(4));
        let lanes = count.div_ceil(self.lane_length);
        let first_state = self.source.state_at(&origin.into());
        runner.gpu().write(&self.table, 0, &first_state)?;
        let jumps = match self.placed {
            Some((previous, placed)) if previous <= origin && lanes <= placed => {
                self.placed = Some((origin, placed));
                self.advance(runner, origin - previous, placed)?
            }
            _ => {
                self.placed = Some((origin, lanes));
                self.spread(runner, &first_state, lanes)?
            }
        };
        let params = [self.most_lanes, lanes, self.lane_length, count];
        runner.dispatch(
            &self.fill,
            &params,
            &[Piece::of_lanes(lanes, self.lane_length * self.output_cost)],
        )?;
        Ok(Receipt { jumps, lanes, outputs: lanes * self.lane_length })
    }

    #[cfg(test)]
    pub(super) fn states(&self) -> &wgpu::Buffer {
        &self.states
    }

    /// Moves `lanes` lanes on by `distance` outputs, and returns the number of jumps.
    fn advance(&mut self, runner: &mut Runner<'_>, distance: u64, lanes: u32) -> Result<u32> {
        let leap_at = self.source.state.len() as u32;
        if self.stride != Some(distance) {
            runner.gpu().write(&self.table, leap_at, &self.source.leap(&distance.into()))?;
            self.stride = Some(distance);
        }
        self.jump_lanes(runner, lanes, 0, leap_at)
    }

    /// Places `lanes` lanes from the batch's first state, and returns the number of jumps.
    fn spread(&self, runner: &mut Runner<'_>, first_state: &[u32], lanes: u32) -> Result<u32> {
        for (word, &value) in (0..).zip(first_state) {
            runner.gpu().write(&self.states, word * self.most_lanes, &[value])?;
        }
        let mut leap_at = self.source.state.len() as u32;
        let mut placed = 1;
        while placed < lanes {
            leap_at += self.leap_words;
            placed += self.jump_lanes(runner, placed.min(lanes - placed), placed, leap_at)?;
        }
        Ok(lanes - 1)
    }

    /// Jumps the first `count` lanes' states and stores them `offset` lanes further on.
    fn jump_lanes(&self, runner: &mut Runner<'_>, count: u32, offset: u32, leap_at: u32) -> Result<u32> {
        let params = [self.most_lanes, count, offset, leap_at];
        runner.dispatch(&self.jump, &params, &[Piece::of_lanes(count, self.jump_cost)])?;
        Ok(count)
    }
}

fn lane_length(source: &Source, capacity: u64) -> u32 {
    let generator = source.generator.shader();
    let shortest = SHORTEST_LANE.max(generator.jump_cost / JUMP_COST_PER_OUTPUT);
    let length = shortest.max(capacity.div_ceil(MOST_LANES.into()) as u32);
    // An odd number of rounds: lanes a power of two apart would all write to one memory channel.
    (length.div_ceil(generator.round) | 1) * generator.round
}
