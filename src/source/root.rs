//! A source's sequence before its modifiers, whatever supplies it.

use std::sync::Arc;

use super::cursor::{Cursor, Unmodified};
use super::input::ReadWindow;
use super::jumper::Jumper;
use super::shader::ShaderSource;
use super::store::{Store, StoreCursor};
use super::view::ViewCursor;
use super::{Generator, Output, Packing, Period, Source, seeding};
use crate::error::Result;

#[derive(Clone)]
pub(super) struct Root {
    pub supply: Supply,
    pub output: Output,
    pub resolution: f64,
    pub period: Period,
}

#[derive(Clone)]
pub(super) enum Supply {
    /// With the start state of each of its streams.
    Generator {
        jumper: Arc<Jumper>,
        states: Arc<[Vec<u32>]>,
    },
    Interleaved {
        start: Arc<dyn Cursor>,
        jump_method: Option<&'static str>,
    },
    /// The first outputs of one seed after another.
    Seeds(Arc<dyn Store>),
    Shader(Arc<ShaderSource>),
    /// An input that can be read anywhere.
    Stored(Arc<dyn Store>),
    Piped(Arc<ReadWindow>),
    /// The words of a view of another source.
    Viewed(Arc<Source>, Packing),
}

impl Root {
    pub fn of_generator(
        generator: Arc<dyn Generator>,
        values: &[u128],
        streams: usize,
        period: Period,
    ) -> Result<Self> {
        let state = |stream: usize| match stream {
            0 => Ok(generator.load(values)),
            _ => seeding::of_stream(generator.as_ref(), values, stream).map(|values| generator.load(&values)),
        };
        let states: Arc<[Vec<u32>]> = (0..streams.max(1)).map(state).collect::<Result<_>>()?;
        let (output, resolution) = (generator.output(), generator.resolution());
        let jumper = Arc::new(Jumper::new(generator, states[0].clone()));
        Ok(Self { supply: Supply::Generator { jumper, states }, output, resolution, period })
    }

    /// For a supply of which nothing is known but its range.
    pub fn of(supply: Supply, output: Output) -> Self {
        Self { supply, output, resolution: output.native_bits(), period: Period::UNKNOWN }
    }

    /// The start of each stream.
    pub fn cursors(&self) -> Vec<Box<dyn Cursor>> {
        let stored = |store| Box::new(StoreCursor::new(store, self.output.limbs())) as Box<dyn Cursor>;
        match &self.supply {
            Supply::Generator { jumper, states } => {
                let cursor = |state: &Vec<u32>| Unmodified::sharing(Arc::clone(jumper), state.clone());
                states.iter().map(|state| Box::new(cursor(state)) as Box<dyn Cursor>).collect()
            }
            Supply::Interleaved { start, .. } => vec![start.fork()],
            Supply::Shader(shader) => vec![shader.cursor()],
            Supply::Seeds(store) | Supply::Stored(store) => vec![stored(Arc::clone(store))],
            Supply::Piped(window) => vec![stored(Arc::clone(window) as Arc<dyn Store>)],
            Supply::Viewed(source, packing) => vec![Box::new(ViewCursor::new(Arc::clone(source), *packing))],
        }
    }

    pub fn jump_method(&self) -> Option<&'static str> {
        match &self.supply {
            Supply::Generator { jumper, .. } => jumper.generator.jumps().map(|jumps| jumps.method()),
            Supply::Interleaved { jump_method, .. } => *jump_method,
            Supply::Shader(shader) => shader.is_seekable().then_some("position"),
            Supply::Seeds(_) | Supply::Stored(_) | Supply::Piped(_) | Supply::Viewed(..) => Some("position"),
        }
    }

    pub fn store(&self) -> Option<&dyn Store> {
        match &self.supply {
            Supply::Seeds(store) | Supply::Stored(store) => Some(store.as_ref()),
            Supply::Piped(window) => Some(window.as_ref()),
            _ => None,
        }
    }
}
