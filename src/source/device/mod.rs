//! A source's sequence on the device, a batch at a time: generated there if it can be, else uploaded.

mod lanes;
mod placing;
mod upload;

use super::generator::LaneShader;
use super::{Scale, Selection, Source};
use crate::error::Result;
use crate::gpu::{Gpu, Ledger, Pages, Runner};
use lanes::{Geometry, Lanes};

const JUMPED_SLOT: u32 = 0;
const ROUNDS_SLOT: u32 = 1;
const JOINED_SLOT: u32 = 2;

/// What a batch's ledger must show for its samples to be trusted.
#[derive(Default)]
pub(crate) struct Receipt {
    jumps: u32,
    rounds: u32,
    lanes: u32,
}

impl Receipt {
    pub fn check(&self, ledger: &Ledger<'_>) -> Result<()> {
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
            [selection] => selection,
            _ => return None,
        };
        let shader =
            self.generator.shader().filter(|_| self.jump_method().is_some() && self.tracks.len() == 1)?;
        Some((shader, selection))
    }

    /// The words of a sample: a digit under `scale`, or without one, an output.
    pub fn sample_words(&self, scale: Option<Scale>) -> usize {
        scale.map_or(self.output.limbs(), |scale| scale.words())
    }

    pub fn is_made_on_device(&self) -> bool {
        self.on_device().is_some()
    }
}

pub(crate) struct Feed<'a> {
    source: &'a Source,
    scale: Option<Scale>,
    /// The latest batch, in the order of the sequence.
    pub samples: Pages,
    lanes: Option<Lanes<'a>>,
}

impl<'a> Feed<'a> {
    /// Batches start at multiples of this.
    pub const ALIGNMENT: u64 = 256;
    /// The ledger's first words are the feed's.
    pub const LEDGER_WORDS: u32 = 3;

    /// The bytes of memory for batches of `capacity` digits, or `None` if `gpu` cannot hold one.
    pub fn memory(gpu: &Gpu, source: &Source, capacity: u64) -> Option<u64> {
        let extra = match source.on_device() {
            Some((shader, selection)) => Geometry::new(source, &shader, selection, capacity).memory(gpu)?,
            None => upload::memory(capacity),
        };
        (capacity <= Pages::most_words(gpu)).then_some(4 * capacity + extra)
    }

    /// Prepares batches of up to `capacity` digits under `scale`, or without one, of outputs as their limbs.
    pub fn new(gpu: &Gpu, source: &'a Source, scale: Option<Scale>, capacity: u64) -> Result<Self> {
        let width = source.sample_words(scale) as u64;
        let samples = Pages::new(gpu, capacity * width)?;
        let lanes = source
            .on_device()
            .map(|(shader, selection)| Lanes::new(gpu, source, shader, selection, scale, capacity, &samples));
        Ok(Self { source, scale, lanes: lanes.transpose()?, samples })
    }

    /// Starts a batch with `count` samples from output `origin` on; `count` is a multiple of 4.
    pub fn generate(&mut self, runner: &mut Runner<'_>, origin: u64, count: u32) -> Result<Receipt> {
        assert!(origin.is_multiple_of(Self::ALIGNMENT) && count.is_multiple_of(4));
        match &mut self.lanes {
            Some(lanes) => lanes.generate(runner, origin, count),
            None => upload::upload(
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
        gpu.write(&self.lanes.as_ref().unwrap().placing.states, 5, &[12345]).unwrap();
    }
}
