//! Several inputs as one source, each after the one before.

use std::sync::Arc;

use fearless_simd::Level;

use super::{Layout, StreamSet};
use crate::error::{Error, Result};
use crate::source::modifiers::Modifiers;
use crate::source::root::{Root, Supply};
use crate::source::store::{End, Store};
use crate::source::{Input, Source, Storage, Stream};

/// A pipe among several inputs is held in memory, up to so many outputs.
const MOST_HELD: u64 = 1 << 24;
/// More names than this do not make a title.
const MOST_IN_ID: usize = 3;

struct Joined {
    parts: Vec<Source>,
    streams: StreamSet,
}

impl Store for Joined {
    fn read(&self, mut position: u64, mut out: &mut [u32]) {
        let width = self.parts[0].output.limbs();
        while !out.is_empty() && position < self.streams.outputs() {
            let (part, index) = self.streams.locate(position);
            let count = (self.streams.length(part) - index).min((out.len() / width) as u64);
            let piece = out.split_off_mut(..count as usize * width).expect("the count fits");
            Stream::new(&self.parts[part as usize], index).fill(Level::new(), piece);
            position += count;
        }
        out.fill(0);
    }

    fn comes_only_once(&self) -> bool {
        self.parts.iter().any(Source::comes_only_once)
    }

    fn end(&self) -> Option<End> {
        // A bad value in a binary file shows only when it is read.
        let fault = |(stream, part): (u64, &Source)| {
            let End { at, cause } = part.end().filter(|end| end.cause.is_err())?;
            Some(End {
                at: self.streams.position(stream, at),
                cause: cause.map_err(|error| error.about(&part.id)),
            })
        };
        (0..).zip(&self.parts).find_map(fault).or(Some(End { at: self.streams.outputs(), cause: Ok(None) }))
    }
}

impl Source {
    /// One input, or several that are each a stream.
    pub fn open_inputs(inputs: &[Input]) -> Result<Self> {
        match inputs {
            [] => return Err(Error::usage("there is no input; give one or more")),
            [input] => return Self::open_input(input),
            _ if inputs.iter().filter(|input| input.is_standard_input()).count() > 1 => {
                return Err(Error::usage("the standard input can be read only once; give - at most once"));
            }
            _ => {}
        }
        let (mut parts, mut ends, mut end) = (Vec::<Self>::new(), Vec::new(), 0);
        for input in inputs {
            let part = Self::open_input(input)?.held_whole(MOST_HELD)?;
            let length = part.measure()?.filter(|&length| length > 0).ok_or_else(|| {
                Error::usage("is empty or has no end, so it cannot be one of several; leave it out")
                    .about(&part.id)
            })?;
            if let Some(first) = parts.first().filter(|first| first.output != part.output) {
                let kind = |source: &Self| source.description.clone().unwrap_or_default();
                return Err(Error::usage(format!(
                    "{} holds {}, but {} holds {}; declare one range for all with --bits or --range",
                    first.id,
                    kind(first),
                    part.id,
                    kind(&part)
                )));
            }
            end += length;
            ends.push((part.id.clone(), end));
            parts.push(part);
        }
        let remarks_of = |part: &Self| {
            let on_end = part.remark_on_end().map(|remark| format!("{}: {remark}", part.id));
            part.remarks.clone().into_iter().chain(on_end)
        };
        let remarks = parts.iter().flat_map(remarks_of).collect();
        let id = match parts.len() {
            ..=MOST_IN_ID => Vec::from_iter(parts.iter().map(|part| part.id.as_str())).join(", "),
            count => format!("{} and {} more", parts[0].id, count - 1),
        };
        let (first, streams) =
            (parts[0].clone(), StreamSet { noun: "input", layout: Layout::Named(ends.into()) });
        let supply = Supply::Stored(Arc::new(Joined { parts, streams: streams.clone() }));
        Ok(Self {
            description: first.description,
            remarks,
            storage: Storage { first_byte: None, table: None, ..first.storage },
            stream_sets: vec![streams],
            ..Self::over(id, Root::of(supply, first.output), Modifiers::default())
        })
    }
}
