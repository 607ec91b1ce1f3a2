//! Sources of numbers: the generators, and their one sequence on the host and on the device.

mod catalogue;
mod fibonacci;
mod generator;
mod lanes;
mod lehmer;
mod mrg;
mod philox;
mod scale;
mod stream;
mod twisted;

use std::sync::Arc;

use num_bigint::BigUint;

pub(crate) use catalogue::{CATALOGUE, Entry};
pub(crate) use generator::{Generator, Period};
pub(crate) use lanes::{Lanes, Receipt};
pub(crate) use scale::Scale;
pub(crate) use stream::Stream;

use crate::error::{Error, Result};
use crate::spec::{Spec, number};

#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

/// Where a generator's sequence starts.
#[derive(Clone, Debug, Default)]
pub(crate) enum Start {
    /// The published default state, or the default seed.
    #[default]
    Default,
    Seed(u64),
    RandomSeed,
    /// The words of the state, comma-separated.
    State(String),
}

/// A generator and a state: one definite sequence, whose outputs are numbered from 0.
#[derive(Clone)]
pub(crate) struct Source {
    pub id: String,
    pub generator: Arc<dyn Generator>,
    pub state: Vec<u32>,
    /// The seed that gave `state`, if the user gave one or had one drawn.
    pub seed: Option<u64>,
}

impl Source {
    pub fn open(spec: &str, start: &Start) -> Result<Self> {
        let spec = Spec::parse(spec)?;
        let entry = spec.lookup("generator", CATALOGUE, |entry| entry.id)?;
        spec.allow_keys(&[])?;
        let generator = (entry.build)();
        let seed = match *start {
            Start::Seed(seed) => Some(
                number::check(seed, generator.seeds())
                    .map_err(|error| error.about(format_args!("seed of {}", entry.id)))?,
            ),
            Start::RandomSeed => Some(random_seed(generator.as_ref())?),
            Start::Default | Start::State(_) => None,
        };
        let state = match (start, seed) {
            (Start::State(text), _) => parse_state(generator.as_ref(), text)
                .map_err(|error| error.about(format_args!("state of {}", entry.id)))?,
            (_, Some(seed)) => generator.seeded(seed),
            (_, None) => generator.default_state(),
        };
        Ok(Self { id: spec.name, generator, state, seed })
    }

    /// The sequence that starts `outputs` later, a whole number of the generator's steps.
    pub fn skipped(&self, outputs: &BigUint) -> Self {
        Self { state: self.state_at(outputs), seed: None, ..self.clone() }
    }

    /// The state in the step that makes output number `position`.
    fn state_at(&self, position: &BigUint) -> Vec<u32> {
        let mut state = self.state.clone();
        self.generator.jump(&mut state, &self.leap(position));
        state
    }

    fn leap(&self, outputs: &BigUint) -> Vec<u32> {
        self.generator.leap(&(outputs / self.generator.outputs_per_step()))
    }
}

fn random_seed(generator: &dyn Generator) -> Result<u64> {
    let drawn = getrandom::u64()
        .map_err(|error| Error::usage(format!("the system gives no random seed ({error}); give a number")))?;
    let (least, most) = generator.seeds().into_inner();
    Ok((most - least).checked_add(1).map_or(drawn, |count| least + drawn % count))
}

fn parse_state(generator: &dyn Generator, text: &str) -> Result<Vec<u32>> {
    let moduli = generator.state_moduli();
    let given: Vec<&str> = text.split(',').collect();
    if given.len() != moduli.len() {
        return Err(Error::usage(format!(
            "{} given, but it takes {}, comma-separated: {}",
            given.len(),
            moduli.len(),
            generator.state_order()
        )));
    }
    let word = |(index, (text, modulus)): (usize, (&str, u64))| {
        number::within(text, 0..=modulus - 1)
            .map(|value| value as u32)
            .map_err(|error| error.about(format_args!("word {}", index + 1)))
    };
    let state: Vec<u32> = given.into_iter().zip(moduli).enumerate().map(word).collect::<Result<_>>()?;
    match generator.broken_rule(&state) {
        Some(rule) => Err(Error::usage(format!("forbidden, because {rule}; give another, or use --seed"))),
        None => Ok(state),
    }
}
