//! Sources of numbers: the generators, and their one sequence on the host and on the device.

mod catalogue;
mod cursor;
mod device;
mod forms;
mod generator;
mod modifiers;
mod output;
mod period;
mod scale;
mod seeding;
mod stream;
mod structure;
mod track;

use std::ops::RangeInclusive;
use std::sync::Arc;

use num_bigint::BigUint;

pub(crate) use catalogue::{Kind, Listing, listings};
pub(crate) use device::{Feed, Receipt};
use generator::Generator;
pub(crate) use modifiers::{MODIFIERS, Selection};
pub(crate) use output::Output;
pub(crate) use period::Period;
pub(crate) use scale::Scale;
pub(crate) use stream::{Digits, Stream};
pub(crate) use structure::{Algebra, BinaryComponent, Congruence, Structure};

use crate::error::{Error, Result};
use crate::spec::{Spec, number};
use catalogue::Recipe;
use cursor::Unmodified;
use modifiers::Modifiers;
use track::Track;

#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

/// The most outputs that a source with no jump makes just to leave them out: up to a minute's worth.
const LONGEST_SKIP_WITHOUT_JUMP: u64 = 10_000_000_000;
/// A jump takes time in proportion to the bits of its length.
const LONGEST_JUMP_BITS: u64 = 1024;
/// The most for a source of several streams, whose positions are 64-bit.
const LONGEST_SKIP_OF_STREAMS: u64 = 1 << 62;

/// Where a generator's sequence starts.
#[derive(Clone, Debug, Default)]
pub(crate) enum Start {
    /// The published default state, or the default seed.
    #[default]
    Default,
    Seed(u64),
    RandomSeed,
    /// The values of the state, comma-separated.
    State(String),
}

/// A generator, its modifiers and a state: one definite sequence, whose outputs are numbered from 0.
pub(crate) struct Source {
    /// The spec.
    pub id: String,
    /// The generator's state at the start, as the user knows it.
    pub values: Vec<u128>,
    /// The seed that gave it, if the user gave one or had one drawn.
    pub seed: Option<u64>,
    pub output: Output,
    pub period: Period,
    /// The seeds that it takes.
    pub seeds: RangeInclusive<u64>,
    generator: Arc<dyn Generator>,
    modifiers: Modifiers,
    state: Vec<u32>,
    /// Outputs that [`Self::skip`] has left out by a jump. The tracks start after them.
    skipped: BigUint,
    /// One for each stream.
    tracks: Vec<Track>,
}

impl Source {
    pub fn open(spec: &str, start: &Start) -> Result<Self> {
        let spec = Spec::parse(spec)?;
        let Recipe { generator, modifiers, period, origin } = Recipe::of(&spec)?;
        let (values, seed) = origin.values(generator.as_ref(), start, &spec.name)?;
        Ok(Self {
            seed,
            seeds: origin.seeds(generator.as_ref()),
            ..Self::new(spec.to_string(), generator, modifiers, period, values)?
        })
    }

    fn new(
        id: String,
        generator: Arc<dyn Generator>,
        modifiers: Modifiers,
        period: Period,
        values: Vec<u128>,
    ) -> Result<Self> {
        let jumps = generator.jumps().is_some() && modifiers.shuffle.is_none();
        let track = |stream: usize| {
            let values = if stream == 0 {
                values.clone()
            } else {
                seeding::of_stream(generator.as_ref(), &values, stream)?
            };
            let cursor = Box::new(Unmodified::new(Arc::clone(&generator), generator.load(&values)));
            Ok(Track::new(modifiers.wrap(cursor, generator.output()), jumps))
        };
        Ok(Self {
            id,
            seed: None,
            seeds: 0..=0,
            output: modifiers.output(generator.output()),
            period: modifiers.period(period),
            state: generator.load(&values),
            skipped: BigUint::ZERO,
            tracks: (0..modifiers.streams.max(1)).map(track).collect::<Result<_>>()?,
            values,
            generator,
            modifiers,
        })
    }

    /// The source that keeps only every `step`-th output of this one, which must have skipped nothing.
    pub fn decimated(&self, step: u32) -> Result<Self> {
        let selection = Selection { first: step - 1, keep: 1, of: step };
        let mut modifiers = self.modifiers.clone();
        modifiers.selections.push(selection);
        if modifiers.shuffle.is_some() || modifiers.streams > 1 || modifiers.effort() > Selection::MOST_EFFORT
        {
            return Err(Error::usage(format!(
                "{} cannot be decimated so; decimate in its own spec",
                self.id
            )));
        }
        let source = Self::new(
            self.id.clone(),
            Arc::clone(&self.generator),
            modifiers,
            self.period.clone(),
            self.values.clone(),
        )?;
        Ok(Self { period: self.period.clone().selected(selection), ..source })
    }

    /// What the values of its state are.
    pub fn state_order(&self) -> String {
        self.generator.state_order()
    }

    /// How it reaches a far position, if not by making every output before it.
    pub fn jump_method(&self) -> Option<&'static str> {
        self.generator.jumps().filter(|_| self.modifiers.shuffle.is_none()).map(|jumps| jumps.method())
    }

    /// How many of an output's bits can vary freely.
    pub fn resolution(&self) -> f64 {
        self.generator.resolution().min(self.output.native_bits())
    }

    /// How many of the generator's outputs are made for each of the source's, rounded up.
    pub fn effort(&self) -> u64 {
        self.modifiers.effort()
    }

    /// Prepares to read on from output number `outputs`, and returns the position to read from.
    pub fn skip(&mut self, outputs: &BigUint) -> Result<u64> {
        let longest = match (self.jump_method(), self.tracks.as_mut_slice()) {
            (Some(_), [track]) => {
                if outputs.bits() > LONGEST_JUMP_BITS {
                    return Err(Error::usage(format!(
                        "a jump must be below 2^{LONGEST_JUMP_BITS}; skip fewer"
                    )));
                }
                let mut cursor = track.cursor_at(0);
                cursor.skip(outputs);
                *track = Track::new(cursor, true);
                self.skipped += outputs;
                return Ok(0);
            }
            (Some(_), _) => LONGEST_SKIP_OF_STREAMS,
            (None, _) => LONGEST_SKIP_WITHOUT_JUMP / self.effort(),
        };
        u64::try_from(outputs).ok().filter(|&outputs| outputs <= longest).ok_or_else(|| {
            Error::usage(format!("{} cannot jump so far; skip at most {}", self.id, number::compact(longest)))
        })
    }

    pub fn structure(&self) -> Structure {
        let algebra = match self.modifiers {
            Modifiers { shuffle: Some(_), .. } => Algebra::Other("is shuffled"),
            Modifiers { bits: Some(_), .. } => Algebra::Other("has its bits rearranged"),
            Modifiers { streams: 2.., .. } => Algebra::Other("is made of several streams"),
            _ => self.generator.algebra(&self.values),
        };
        Structure { algebra, selections: self.modifiers.selections.clone() }
    }
}
