//! The empirical tests, and the one mechanism that they share.
//!
//! A test sums up any stretch of the sequence in integers. Summaries of disjoint stretches merge,
//! in any order, into the summary of their union, so a result cannot depend on how the work was
//! divided or where it was done.

pub(crate) mod cells;
mod result;
mod rs;

use fearless_simd::Level;

pub use cells::NullLaw;
pub(crate) use result::Judge;
pub use result::{Details, PValues, TestResult, Verdict, Withheld};
pub use rs::WindowResult;

use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::source::Source;
use crate::spec::Spec;

/// The most outputs that a test may draw. It keeps every count exact in a double, and so in JSON.
pub(crate) const MOST_SAMPLES: u64 = 1_000_000_000_000_000;

const DEFAULT_SAMPLES: u64 = 1 << 30;

/// Outputs `start..end` of a sequence. Its summary covers whatever ends in it, such as a block,
/// and may read back before `start` to do so.
pub(crate) type Stretch = std::ops::Range<u64>;

pub(crate) trait Summary: Clone + PartialEq + std::fmt::Debug + Send {
    fn merge(&mut self, other: &Self);
}

/// A test with its parameters. `batch` is the length of the stretches that it will be given:
/// none is longer, and each starts at a multiple of it.
pub(crate) trait Test: Sync {
    type Summary: Summary;

    /// How many outputs it draws.
    fn samples(&self) -> u64;

    /// The summary of no outputs.
    fn empty(&self) -> Self::Summary;

    /// The least batch, from `least` up, for which little work is done twice.
    fn efficient_batch(&self, least: u64) -> u64;

    /// The plain definition, and the oracle of the other two paths.
    fn plain(&self, source: &Source, stretch: Stretch) -> Self::Summary;

    /// The bytes that one CPU worker needs.
    fn cpu_memory(&self, batch: u64) -> u64;

    /// The tuned path for one thread.
    fn cpu_worker<'a>(&'a self, source: &'a Source, level: Level) -> impl FnMut(Stretch) -> Self::Summary;

    /// The bytes of device memory that the GPU worker needs, or `None` if `gpu` cannot hold a batch.
    fn gpu_memory(&self, gpu: &Gpu, source: &Source, batch: u64) -> Option<u64>;

    fn gpu_worker<'a>(
        &'a self,
        gpu: &'a Gpu,
        source: &'a Source,
        batch: u64,
    ) -> Result<impl GpuWorker<Self::Summary>>;

    /// The result for the first `samples` outputs, from their summary. It is not yet judged.
    fn conclude(&self, source: &Source, summary: &Self::Summary, samples: u64) -> TestResult;

    /// Grows with the evidence that the summary of one batch gives against the source.
    fn surprise(&self, summary: &Self::Summary) -> f64;
}

/// A test's kernels on one device. Several stretches may be under way at once.
pub(crate) trait GpuWorker<S> {
    fn submit(&mut self, stretch: Stretch) -> Result<()>;

    /// The summary of the oldest stretch under way, if the device proved that it did all its work.
    fn collect(&mut self) -> Result<S>;
}

/// What a test tells, and asks, as it works.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// Takes the number of outputs just finished.
    pub advance: &'a (dyn Fn(u64) + Sync),
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl Watch<'_> {
    pub const NONE: Self = Self { advance: &|_| {}, interrupted: &|| false };

    /// For work that is no part of the progress.
    pub fn silent(self) -> Self {
        Self { advance: Self::NONE.advance, ..self }
    }

    fn report(&self, outputs: u64) -> Result<(), Halt> {
        (self.advance)(outputs);
        if (self.interrupted)() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}

/// Why work stopped short.
#[derive(Debug)]
pub(crate) enum Halt {
    Interrupted,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(crate) enum AnyTest {
    Rs(rs::RescaledRange),
    Cells(Box<cells::CellTest>),
}

pub(crate) struct Entry {
    pub id: &'static str,
    pub summary: &'static str,
    pub citation: &'static str,
    /// Each key with its meaning.
    pub keys: &'static [(&'static str, &'static str)],
    /// Takes the number of samples to use if the spec gives none.
    build: fn(&Spec, &Source, u64) -> Result<AnyTest>,
}

pub(crate) const REGISTRY: &[Entry] =
    &[rs::ENTRY, cells::SERIAL, cells::COLLISION, cells::EMPTY_CELLS, cells::OPSO, cells::BIRTHDAY_SPACINGS];

impl AnyTest {
    pub fn open(spec: &str, source: &Source, samples: Option<u64>) -> Result<Self> {
        let spec = Spec::parse(spec)?;
        let entry = spec.lookup("test", REGISTRY, |entry| entry.id)?;
        spec.allow_keys(&entry.keys.iter().map(|&(key, _)| key).collect::<Vec<_>>())?;
        (entry.build)(&spec, source, samples.unwrap_or(DEFAULT_SAMPLES))
            .map_err(|error| error.about(entry.id))
    }

    /// How many outputs it draws.
    pub fn samples(&self) -> u64 {
        match self {
            Self::Rs(test) => test.samples(),
            Self::Cells(test) => test.samples(),
        }
    }
}
