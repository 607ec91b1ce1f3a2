//! A source's sequence on the device, a batch at a time: generated there if it can be, else uploaded.

mod lanes;
mod placing;
mod shared;
mod upload;

pub(crate) use shared::{Demand, SharedBatch, SharedWords};

use super::generator::LaneShader;
use super::modifiers::Bits;
use super::root::Supply;
use super::shader::{ShaderKernel, ShaderSource};
use super::{Scale, Selection, Source};
use crate::error::{Error, Result};
use crate::gpu::{Binding, Gpu, Ledger, Pages, Runner, Shader, wgsl};
use lanes::{Geometry, Lanes};

const JUMPED_SLOT: u32 = 0;
const ROUNDS_SLOT: u32 = 1;
const JOINED_SLOT: u32 = 2;
/// A user's shader makes no jumps, and marks real outputs that are out of range there instead.
const STRAYS_SLOT: u32 = JUMPED_SLOT;

pub(super) fn ledger_slots() -> Shader {
    Shader::default()
        .constant("JUMPED_SLOT", JUMPED_SLOT)
        .constant("ROUNDS_SLOT", ROUNDS_SLOT)
        .constant("JOINED_SLOT", JOINED_SLOT)
        .constant("STRAYS_SLOT", STRAYS_SLOT)
}

/// Defines `sample_of(output)`, of so many `words`.
pub(super) fn sampling(scale: Option<Scale>, bits: Option<Bits>, words: u32) -> Shader {
    Shader::of(wgsl!("source/device/sample"))
        .join(scale.map(|scale| scale.shader(0)).unwrap_or_default())
        .join(bits.map(|bits| bits.shader()).unwrap_or_default())
        .constant("SCALED", scale.is_some())
        .constant("CHOOSES_BITS", bits.is_some())
        .constant("SAMPLE_WORDS", words)
}

/// What a batch's ledger must show for its samples to be trusted.
#[derive(Default)]
pub(crate) struct Receipt {
    jumps: u32,
    rounds: u32,
    lanes: u32,
    of_shader: bool,
}

impl Receipt {
    pub(super) fn of_shader(calls: u32, lanes: u32) -> Self {
        Self { jumps: 0, rounds: calls, lanes, of_shader: true }
    }

    pub fn check(&self, ledger: &Ledger<'_>) -> Result<()> {
        if self.of_shader {
            ledger.require(JOINED_SLOT, self.lanes.into(), "lanes whose loops were not cut short")?;
            ledger.require(ROUNDS_SLOT, self.rounds.into(), "calls of the shader")?;
            return match ledger.words[STRAYS_SLOT as usize] {
                0 => Ok(()),
                _ => Err(Error::usage(
                    "the shader returns a real outside [0, 1], or NaN; scale it, or return u32",
                )),
            };
        }
        ledger.require(JUMPED_SLOT, self.jumps.into(), "jumps")?;
        ledger.require(ROUNDS_SLOT, self.rounds.into(), "rounds generated")?;
        ledger.require(JOINED_SLOT, self.lanes.into(), "lanes that join up with their neighbours")
    }
}

impl Source {
    /// The shader and the selection, if the source can be generated on the device.
    fn on_device(&self) -> Option<(LaneShader, Selection)> {
        let selection = match self.modifiers.selections[..] {
            [] => Selection::ALL,
            [selection] if !selection.is_sparse() => selection,
            _ => return None,
        };
        let shader = self.generated()?.0.shader();
        Some((shader.filter(|_| self.jump_method().is_some() && self.seek_caches.len() == 1)?, selection))
    }

    /// The user's shader, if it can fill a batch directly.
    fn fused(&self) -> Option<&ShaderSource> {
        let Supply::Shader(shader) = &self.root.supply else { return None };
        (shader.is_seekable() && self.modifiers.selections.is_empty()).then_some(shader)
    }

    /// The words of a sample: a digit under `scale`, or without one, an output.
    pub fn sample_words(&self, scale: Option<Scale>) -> usize {
        scale.map_or(self.output.limbs(), |scale| scale.words())
    }

    pub fn is_made_on_device(&self) -> bool {
        self.on_device().is_some() || self.fused().is_some()
    }
}

pub(crate) struct Feed<'a> {
    source: &'a Source,
    scale: Option<Scale>,
    /// The latest batch, in the order of the sequence.
    pub samples: Pages,
    maker: Maker<'a>,
}

enum Maker<'a> {
    Lanes(Box<Lanes<'a>>),
    Shader(&'a ShaderSource, ShaderKernel),
    Upload,
    /// The batch is there already, for several tests.
    Shared(SharedWords),
}

impl<'a> Feed<'a> {
    /// Batches start at multiples of this.
    pub const ALIGNMENT: u64 = 256;
    /// The ledger's first words are the feed's.
    pub const LEDGER_WORDS: u32 = 3;

    /// The bytes of memory for batches of `capacity` digits, or `None` if `gpu` cannot hold one.
    pub fn memory(gpu: &Gpu, source: &Source, capacity: u64) -> Option<u64> {
        let extra = match (source.on_device(), source.fused()) {
            (Some((shader, selection)), _) => {
                Geometry::new(source, &shader, selection, capacity).memory(gpu)?
            }
            (_, Some(shader)) => shader.memory(gpu, capacity)?,
            _ => upload::memory(capacity),
        };
        (capacity <= Pages::most_words(gpu)).then_some(4 * capacity + extra)
    }

    /// Prepares batches of up to `capacity` digits under `scale`, or without one, of outputs as their limbs.
    pub fn new(gpu: &Gpu, source: &'a Source, scale: Option<Scale>, capacity: u64) -> Result<Self> {
        let width = source.sample_words(scale) as u64;
        let samples = Pages::new(gpu, capacity * width)?;
        let maker = match (source.on_device(), source.fused()) {
            (Some((shader, selection)), _) => {
                Maker::Lanes(Box::new(Lanes::new(gpu, source, shader, selection, scale, capacity, &samples)?))
            }
            (_, Some(shader)) => {
                let sampling = sampling(scale, source.modifiers.bits, width as u32);
                Maker::Shader(shader, shader.kernel(gpu, sampling, capacity, &samples)?)
            }
            _ => Maker::Upload,
        };
        Ok(Self { source, scale, maker, samples })
    }

    /// For a test that reads digits under `scale`: from the `shared` batch, or else from batches of its own.
    pub fn of_digits(
        gpu: &Gpu,
        source: &'a Source,
        shared: Option<SharedWords>,
        scale: Scale,
        capacity: u64,
    ) -> Result<Self> {
        let Some(shared) = shared else { return Self::new(gpu, source, Some(scale), capacity) };
        Ok(Self { source, scale: Some(scale), samples: shared.pages(), maker: Maker::Shared(shared) })
    }

    /// `load_word` and `load_quad`, which read the samples of the batch, and the bindings they need as group 2.
    pub fn for_reading(&self) -> (Shader, Vec<Binding<'_>>) {
        let (own, bindings) = self.samples.for_reading();
        match (&self.maker, self.scale) {
            (Maker::Shared(shared), Some(scale)) => (shared.loader(scale), bindings),
            _ => (own, bindings),
        }
    }

    /// Starts a batch with `count` samples from output `origin` on; `count` is a multiple of 4.
    pub fn generate(&mut self, runner: &mut Runner<'_>, origin: u64, count: u32) -> Result<Receipt> {
        assert!(origin.is_multiple_of(Self::ALIGNMENT) && count.is_multiple_of(4));
        match &mut self.maker {
            Maker::Lanes(lanes) => lanes.generate(runner, origin, count),
            Maker::Shader(shader, kernel) => {
                let position =
                    u64::try_from(&self.source.skipped + origin).expect("a shader refuses long skips");
                shader.generate(kernel, runner, position, count)
            }
            Maker::Shared(shared) => {
                runner.start_samples_at(shared.place_of(origin..origin + u64::from(count)));
                Ok(Receipt::default())
            }
            Maker::Upload => upload::upload(
                runner.gpu(),
                self.source,
                self.scale,
                origin..origin + u64::from(count),
                &self.samples,
            )
            .map(|()| Receipt::default()),
        }
    }

    /// Overwrites a word of the lanes' start states.
    #[cfg(test)]
    pub(super) fn corrupt_lane(&self, gpu: &Gpu) {
        let Maker::Lanes(lanes) = &self.maker else { panic!("it has no lanes") };
        gpu.write(&lanes.placing.states, 5, &[12345]).unwrap();
    }
}
