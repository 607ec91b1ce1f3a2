//! Puts each lane in its start state.
//!
//! The first batch doubles the lanes up from one state; each later batch moves them all by one jump.
//! Where the shader can jump, the host so computes only a leap or two for a batch. Otherwise its
//! threads make the same jumps, and upload the states.

use num_bigint::BigUint;
use rayon::prelude::*;

use super::lanes::Geometry;
use crate::error::Result;
use crate::gpu::{Buffer, Gpu, Kernel, Piece, Runner};
use crate::source::Source;
use crate::source::generator::Jump;

pub(super) struct Placing<'a> {
    source: &'a Source,
    jumps: &'a dyn Jump,
    geometry: Geometry,
    /// Word w of lane i is at w * most_lanes + i, so that neighbouring lanes read neighbouring words.
    pub states: Buffer,
    /// The batch's first state, then the leap from the batch before, then the leaps over 2^k lanes.
    pub table: Buffer,
    doublings: Vec<Vec<u32>>,
    kernel: Option<Kernel>,
    jump_cost: u32,
    /// The lanes' states one after another, if the host makes the jumps.
    on_host: Vec<u32>,
    /// The output at which the latest batch started, and how many lanes hold their start in it.
    placed: Option<(BigUint, u32)>,
    /// The latest distance between batches, and its leap.
    stride: Option<(BigUint, Vec<u32>)>,
}

impl<'a> Placing<'a> {
    pub fn new(gpu: &Gpu, source: &'a Source, geometry: Geometry, jump_cost: u32) -> Result<Self> {
        let jumps = source.generator().jumps().expect("a generator with a shader can jump");
        let steps = u64::from(geometry.lane_length) / source.generator().outputs_per_step() as u64;
        let levels = (0..=geometry.most_lanes.ilog2()).into_par_iter();
        let doublings: Vec<Vec<u32>> =
            gpu.on_host(|| levels.map(|level| jumps.leap(&(steps << level).into())).collect());
        let leaps_at = geometry.state_words + doublings[0].len() as u32;
        let table =
            gpu.storage("leaps", u64::from(leaps_at) + (doublings.len() * doublings[0].len()) as u64)?;
        gpu.write(&table, leaps_at, &doublings.concat())?;
        let states = gpu.storage("states", geometry.most_lanes * u64::from(geometry.state_words))?;
        Ok(Self {
            source,
            jumps,
            geometry,
            states,
            table,
            doublings,
            kernel: None,
            jump_cost,
            on_host: Vec::new(),
            placed: None,
            stride: None,
        })
    }

    /// Leaves the jumps to the device.
    pub fn jump_with(&mut self, kernel: Kernel) {
        self.kernel = Some(kernel);
    }

    fn leap(&self, outputs: &BigUint) -> Vec<u32> {
        self.jumps.leap(&(outputs / self.source.generator().outputs_per_step()))
    }

    fn state_at(&self, output: &BigUint) -> Vec<u32> {
        let mut state = self.source.state().to_vec();
        self.jumps.jump(&mut state, &self.leap(output));
        state
    }

    /// Places at least `lanes` lanes from the generator's output `start` on. Returns the device's jumps.
    pub fn place(&mut self, runner: &mut Runner<'_>, start: BigUint, lanes: u32) -> Result<u32> {
        let reusable = self.placed.take().filter(|(previous, placed)| *previous <= start && lanes <= *placed);
        if let Some((previous, _)) = &reusable {
            let distance = &start - previous;
            if self.stride.as_ref().is_none_or(|(known, _)| *known != distance) {
                self.stride = Some((distance.clone(), self.leap(&distance)));
            }
        }
        let (advance, lanes) = (reusable.is_some(), reusable.map_or(lanes, |(_, placed)| placed));
        let jumps = match &self.kernel {
            Some(kernel) => self.place_on_device(runner, kernel, &start, lanes, advance)?,
            None => self.place_on_host(runner.gpu(), &start, lanes, advance).map(|()| 0)?,
        };
        self.placed = Some((start, lanes));
        Ok(jumps)
    }

    fn stride_leap(&self) -> &[u32] {
        &self.stride.as_ref().expect("an advance has its stride").1
    }

    fn place_on_device(
        &self,
        runner: &mut Runner<'_>,
        kernel: &Kernel,
        start: &BigUint,
        lanes: u32,
        advance: bool,
    ) -> Result<u32> {
        let (gpu, stride, first_state) =
            (runner.gpu(), self.geometry.most_lanes as u32, self.state_at(start));
        gpu.write(&self.table, 0, &first_state)?;
        // Jumps the first `count` lanes' states by leap number `leap`, and stores them `offset` lanes on.
        let mut jump = |count: u32, offset: u32, leap: u32| {
            let leap_at = self.geometry.state_words + leap * self.doublings[0].len() as u32;
            runner.dispatch(
                kernel,
                &[stride, count, offset, leap_at],
                &[Piece::of_lanes(count, self.jump_cost)],
            )
        };
        if advance {
            gpu.write(&self.table, self.geometry.state_words, self.stride_leap())?;
            return jump(lanes, 0, 0).map(|()| lanes);
        }
        for (word, &value) in (0..).zip(&first_state) {
            gpu.write(&self.states, word * stride, &[value])?;
        }
        for level in 0..lanes.next_power_of_two().ilog2() {
            jump((lanes - (1 << level)).min(1 << level), 1 << level, level + 1)?;
        }
        Ok(lanes - 1)
    }

    fn place_on_host(&mut self, gpu: &Gpu, start: &BigUint, lanes: u32, advance: bool) -> Result<()> {
        let (words, lanes, jumps) = (self.geometry.state_words as usize, lanes as usize, self.jumps);
        let jump_all = |states: &mut [u32], leap: &[u32]| {
            gpu.on_host(|| states.par_chunks_mut(words).for_each(|state| jumps.jump(state, leap)));
        };
        let mut states = std::mem::take(&mut self.on_host);
        if advance {
            jump_all(&mut states, self.stride_leap());
        } else {
            states = self.state_at(start);
            for leap in &self.doublings {
                let placed = states.len();
                states.extend_from_within(..placed.min(lanes * words - placed));
                jump_all(&mut states[placed..], leap);
            }
        }

        let stride = self.geometry.most_lanes as usize;
        let mut by_word = vec![0; words * stride];
        for (lane, state) in states.chunks_exact(words).enumerate() {
            by_word[lane..].iter_mut().step_by(stride).zip(state).for_each(|(place, &word)| *place = word);
        }
        gpu.write(&self.states, 0, &by_word)?;
        gpu.write(&self.table, 0, &states[..words])?;
        self.on_host = states;
        Ok(())
    }
}
