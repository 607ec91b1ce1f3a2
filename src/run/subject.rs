//! What is to be tested, as the user names it, and the source that that opens.

use std::path::PathBuf;

use num_bigint::BigUint;

use crate::error::{Error, Result};
use crate::source::{Between, Input, Source, Start};
use crate::spec::number;

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Generator(String),
    Shader(PathBuf),
    Input(Input),
}

/// Each field mirrors the flag of its name.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    pub origin: Origin,
    pub start: Start,
    /// Several, to be interleaved.
    pub states: Vec<String>,
    pub interleave: Option<u64>,
    pub spacing: Option<BigUint>,
    pub first_outputs: Option<u64>,
    pub modify: Option<String>,
    pub skip: BigUint,
}

impl Subject {
    pub fn new(origin: Origin) -> Self {
        Self {
            origin,
            start: Start::Default,
            states: Vec::new(),
            interleave: None,
            spacing: None,
            first_outputs: None,
            modify: None,
            skip: BigUint::ZERO,
        }
    }

    fn between(&self) -> Result<Option<Between>> {
        Ok(Some(match (&self.states[..], self.interleave, self.spacing.clone(), self.first_outputs) {
            ([], None, None, None) => return Ok(None),
            ([], Some(streams), None, None) => Between::Seeds(streams),
            ([], Some(streams), Some(distance), None) => Between::Jumps { streams, distance },
            ([], None, None, Some(outputs)) => Between::FirstOutputs(outputs),
            (states, count, None, None) if count.is_none_or(|count| count == states.len() as u64) => {
                Between::States(states.to_vec())
            }
            (_, None, Some(_), _) => {
                return Err(Error::usage("--spacing needs a number of streams; add --interleave K"));
            }
            _ => {
                return Err(Error::usage(
                    "--interleave, --first-outputs and a repeated --state each choose the streams; give one",
                ));
            }
        }))
    }

    /// `adapter` is where a shader runs if the CPU cannot emulate it.
    pub fn open(&self, adapter: Option<&str>) -> Result<Source> {
        let source = match (&self.origin, self.between()?) {
            (Origin::Generator(spec), None) => Source::open(spec, &self.start),
            (Origin::Generator(spec), Some(between)) => Source::open_between(spec, &self.start, &between),
            (Origin::Shader(path), between) => {
                Source::open_shader(path, &self.start, between.as_ref(), adapter)
            }
            (Origin::Input(input), None) if matches!(self.start, Start::Default) => Source::open_input(input),
            (Origin::Input(_), _) => {
                Err(Error::usage("an input has no seeds, states or streams; drop those flags"))
            }
        }?;
        self.modify.as_ref().map_or(Ok(source.clone()), |keys| source.modified(keys))?.after(&self.skip)
    }

    /// The arguments that open the same sequence as `source` again.
    pub fn arguments(&self, source: &Source) -> Vec<String> {
        let mut flags = match &self.origin {
            Origin::Generator(_) => vec![("gen", source.id.clone())],
            Origin::Shader(_) => vec![("shader", source.id.clone())],
            Origin::Input(input) => [vec![("input", input.path())], input.flags()].concat(),
        };
        let words = || source.values.iter().map(u128::to_string).collect::<Vec<_>>().join(",");
        let compact = |number: &BigUint| match u64::try_from(number) {
            Ok(small) => number::compact(small),
            Err(_) if number.count_ones() == 1 => format!("2^{}", number.bits() - 1),
            Err(_) => number.to_string(),
        };
        flags.extend(self.states.iter().map(|state| ("state", state.clone())));
        let optional = [
            ("seed", source.seed.map(|seed| seed.to_string())),
            ("state", matches!(self.start, Start::State(_)).then(words)),
            ("interleave", self.interleave.map(number::compact)),
            ("spacing", self.spacing.as_ref().map(compact)),
            ("first-outputs", self.first_outputs.map(number::compact)),
            ("modify", self.modify.clone()),
            ("skip", (self.skip != BigUint::ZERO).then(|| compact(&self.skip))),
        ];
        flags.extend(optional.into_iter().filter_map(|(flag, value)| Some((flag, value?))));
        flags.into_iter().flat_map(|(flag, value)| [format!("--{flag}"), value]).collect()
    }
}

/// Arguments as a shell reads them.
pub(crate) fn joined(arguments: &[String]) -> String {
    arguments.iter().map(|argument| quoted(argument)).collect::<Vec<_>>().join(" ")
}

fn quoted(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+^=:,./".contains(c)) {
        text.to_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
