//! Runs a shader of 32-bit integers on the CPU, many lanes at a time, as a GPU would.
//!
//! Integer WGSL has one right answer, so this is an implementation that owes nothing to a driver.

mod arithmetic;
mod expressions;
mod machine;
mod translate;

use fearless_simd::Level;

pub(super) use machine::LANES;

use super::layout::{CallGrid, Layout};
use super::program::{self, Program};
use crate::error::{Error, Result};
use crate::math::limbs;
use machine::{Machine, Op, Register};

/// What keeps a shader from being emulated: a phrase that follows "does not emulate".
pub(super) type Obstacle = &'static str;

pub(super) struct Emulator {
    /// The value of each register that is a constant.
    registers: Vec<Option<u32>>,
    masks: usize,
    /// Gives the private variables their initial values.
    reset: Vec<Op>,
    start: Vec<Op>,
    advance: Vec<Op>,
    seed: Register,
    state: Vec<Register>,
    outputs: Vec<Register>,
}

impl Emulator {
    pub fn new(program: &Program) -> Result<Result<Self, Obstacle>> {
        let (module, info) = program::parse("the shader with its glue", &program.text)?;
        let emulator = translate::translate(&module, &info, &program.state);
        // A loop without end is better found here than by a watchdog.
        if let Ok(emulator) = &emulator {
            let layout = Layout::Turns { outputs: 4, seed: 1 };
            emulator.sweep(
                Level::new(),
                program,
                layout,
                layout.sweep(program, 0, 64),
                &mut [],
                &mut [0; 64],
            )?;
        }
        Ok(emulator)
    }

    /// See [`Host::sweep`](super::Host::sweep).
    pub fn sweep(
        &self,
        level: Level,
        program: &Program,
        layout: Layout,
        sweep: CallGrid,
        states: &mut [u32],
        out: &mut [u32],
    ) -> Result<()> {
        let mut run = Run {
            emulator: self,
            machine: Machine::new(level, &self.registers, self.masks),
            program,
            layout,
            sweep,
        };
        let ended = if program.is_hash() { run.hash(states, out) } else { run.steps(states, out) };
        ended.ok_or_else(|| {
            Error::usage(format!(
                "a call of the shader loops more than {} times; shorten its loops",
                machine::MOST_PASSES
            ))
        })
    }
}

struct Run<'a> {
    emulator: &'a Emulator,
    machine: Machine,
    program: &'a Program,
    layout: Layout,
    sweep: CallGrid,
}

impl Run<'_> {
    /// Stores the outputs of `lane`, which made that call of that stream.
    #[inline]
    fn store(&self, lane: usize, stream: usize, call: usize, out: &mut [u32]) {
        let words = self.program.call_words as usize;
        for (number, &register) in (call * words..).zip(&self.emulator.outputs[..words]) {
            let index = match self.layout {
                Layout::Interleaved { streams } => number * streams as usize + stream,
                Layout::Turns { outputs, .. } if number < outputs as usize => {
                    stream * outputs as usize + number
                }
                Layout::Turns { .. } => return,
            };
            out[index] = self.machine.registers[register][lane];
        }
    }

    fn hash(&mut self, starts: &[u32], out: &mut [u32]) -> Option<()> {
        let (CallGrid { streams, calls, seed, first_call, .. }, words) =
            (self.sweep, self.program.state_words as usize);
        let start_of = |stream: usize| match starts {
            [] => u128::from(seed.wrapping_add(stream as u32)) << (32 * (words - 1)),
            _ => limbs::read(&starts[stream * words..][..words]).wrapping_add(first_call.into()),
        };
        self.machine.run(&self.emulator.reset, LANES)?;
        if (calls as usize) < LANES {
            let mut items =
                (0..streams as usize).flat_map(|stream| (0..calls as usize).map(move |call| (stream, call)));
            let mut group = Vec::new();
            loop {
                group.splice(.., items.by_ref().take(LANES));
                if group.is_empty() {
                    return Some(());
                }
                self.set_counters(
                    group.iter().map(|&(stream, call)| start_of(stream).wrapping_add(call as u128)),
                );
                self.machine.run(&self.emulator.advance, group.len())?;
                group
                    .iter()
                    .enumerate()
                    .for_each(|(lane, &(stream, call))| self.store(lane, stream, call, out));
            }
        }
        for first in (0..calls as usize).step_by(LANES) {
            let lanes = LANES.min(calls as usize - first);
            for stream in 0..streams as usize {
                self.count_from(start_of(stream).wrapping_add(first as u128));
                self.machine.run(&self.emulator.advance, lanes)?;
                match (self.layout, self.program.call_words as usize) {
                    (Layout::Interleaved { streams: 1 }, words) => {
                        for (word, &register) in self.emulator.outputs[..words].iter().enumerate() {
                            let places = out[first * words + word..].iter_mut().step_by(words);
                            places
                                .zip(self.machine.registers[register].iter())
                                .for_each(|(place, &output)| *place = output);
                        }
                    }
                    _ => (0..lanes).for_each(|lane| self.store(lane, stream, first + lane, out)),
                }
            }
        }
        Some(())
    }

    fn set_counters(&mut self, counters: impl Iterator<Item = u128>) {
        for (lane, counter) in counters.enumerate() {
            for (word, &register) in self.emulator.state.iter().enumerate() {
                self.machine.registers[register][lane] = (counter >> (32 * word)) as u32;
            }
        }
    }

    /// Gives the lanes consecutive counters.
    fn count_from(&mut self, first: u128) {
        if (first as u32).checked_add(LANES as u32).is_none() {
            return self.set_counters((0..LANES as u128).map(|lane| first.wrapping_add(lane)));
        }
        for (word, &register) in self.emulator.state.iter().enumerate() {
            let (base, slope) = ((first >> (32 * word)) as u32, u32::from(word == 0));
            *self.machine.registers[register] = std::array::from_fn(|lane| base + slope * lane as u32);
        }
    }

    fn steps(&mut self, states: &mut [u32], out: &mut [u32]) -> Option<()> {
        let (CallGrid { streams, calls, seed, .. }, emulator) = (self.sweep, self.emulator);
        let words = emulator.state.len();
        for first in (0..streams as usize).step_by(LANES) {
            let lanes = LANES.min(streams as usize - first);
            let kept = states.get_mut(first * words..(first + lanes) * words).unwrap_or_default();
            self.machine.run(&emulator.reset, LANES)?;
            if kept.is_empty() || calls == 0 {
                *self.machine.registers[emulator.seed] =
                    std::array::from_fn(|lane| seed.wrapping_add((first + lane) as u32));
                self.machine.run(&emulator.start, lanes)?;
            } else {
                for (at, &word) in kept.iter().enumerate() {
                    self.machine.registers[emulator.state[at % words]][at / words] = word;
                }
            }
            for call in 0..calls as usize {
                self.machine.run(&emulator.advance, lanes)?;
                (0..lanes).for_each(|lane| self.store(lane, first + lane, call, out));
            }
            for (at, word) in kept.iter_mut().enumerate() {
                *word = self.machine.registers[emulator.state[at % words]][at / words];
            }
        }
        Some(())
    }
}
