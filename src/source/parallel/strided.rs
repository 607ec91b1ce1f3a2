//! One of a source's parallel streams, as a source of its own.

use std::sync::Arc;

use fearless_simd::Level;

use super::StreamSet;
use crate::error::{Error, Result};
use crate::source::modifiers::Modifiers;
use crate::source::root::{Root, Supply};
use crate::source::store::{End, Store};
use crate::source::{Source, Storage, Stream};

/// Outputs of the whole source that are read at once.
const PIECE: u64 = 1 << 14;

/// The outputs of `whole` at `first`, `first + step`, and so on.
struct Strided {
    whole: Source,
    first: u64,
    step: u64,
    length: u64,
}

impl Store for Strided {
    fn read(&self, position: u64, out: &mut [u32]) {
        let (width, step) = (self.whole.output.limbs(), self.step as usize);
        let count = self.length.saturating_sub(position).min((out.len() / width) as u64);
        let (out, beyond) = out.split_at_mut(count as usize * width);
        beyond.fill(0);
        let (at_once, mut outputs) = ((PIECE / self.step).max(1) as usize, Vec::new());
        for (index, piece) in (position..).step_by(at_once).zip(out.chunks_mut(at_once * width)) {
            outputs.resize((piece.len() - width) * step + width, 0);
            Stream::new(&self.whole, self.first + index * self.step).fill(Level::new(), &mut outputs);
            for (place, output) in piece.chunks_exact_mut(width).zip(outputs.chunks(step * width)) {
                place.copy_from_slice(&output[..width]);
            }
        }
    }

    fn comes_only_once(&self) -> bool {
        self.whole.comes_only_once()
    }

    fn end(&self) -> Option<End> {
        let whole = self
            .whole
            .end()
            .map(|End { at, cause }| End { at: at.saturating_sub(self.first).div_ceil(self.step), cause });
        whole.filter(|end| end.at < self.length).or(Some(End { at: self.length, cause: Ok(None) }))
    }
}

impl Source {
    /// The one of its likeliest parallel streams that the user chose.
    pub fn chosen_stream(&self, stream: u64) -> Result<Self> {
        let refuse = |complaint: String| Err(Error::usage(complaint).about("--stream"));
        match self.stream_sets.first() {
            None => refuse(
                "there are no parallel streams; give a 2-D array, several --input, or --streams".to_owned(),
            ),
            Some(set) if stream >= set.count() => refuse(format!(
                "the {}s are numbered from 0 to {}; give one of those",
                set.noun,
                set.count().saturating_sub(1)
            )),
            Some(_) if self.is_piped() => {
                refuse("a pipe cannot be read by streams; save it to a file".to_owned())
            }
            Some(set) => Ok(self.stream(set, stream)),
        }
    }

    /// The stream with this number in `set`. The source must be one that can be read again.
    pub fn stream(&self, set: &StreamSet, stream: u64) -> Self {
        let first = set.position(stream, 0);
        let strided = Strided {
            whole: self.clone(),
            first,
            step: set.position(stream, 1) - first,
            length: set.length(stream),
        };
        let root = Root {
            resolution: self.resolution(),
            ..Root::of(Supply::Stored(Arc::new(strided)), self.output)
        };
        let description = self.description.as_ref().map(|whole| format!("{} of {whole}", set.name(stream)));
        Self {
            description,
            storage: Storage { first_byte: None, table: None, ..self.storage },
            stream_sets: Vec::new(),
            ..self.rebuilt(root, Modifiers::default())
        }
    }
}
