//! Streaming tests of any type behind one interface, so that one pass can hold a list of them.

use std::marker::PhantomData;

use fearless_simd::Level;

use super::{CpuWorker, GpuWorker, Scratch, StreamingTest};
use crate::empirical::work::{AnySummary, Summary};
use crate::empirical::{Stretch, TestResult};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::source::{SharedWords, Source};

pub(in crate::empirical) type AnyCpuWorker<'a> = Box<dyn CpuWorker<AnySummary> + 'a>;
pub(in crate::empirical) type AnyGpuWorker<'a> = Box<dyn GpuWorker<AnySummary> + 'a>;

/// Each method is that of [`StreamingTest`].
pub(in crate::empirical) trait AnyStreamingTest: Send + Sync {
    fn samples(&self) -> u64;
    fn empty(&self) -> AnySummary;
    fn merge(&self, all: &mut AnySummary, part: AnySummary);
    fn can_grow(&self) -> bool;
    fn efficient_batch(&self, least: u64) -> u64;
    fn look_back(&self, batch: u64) -> u64;
    fn first_needed(&self, stretch: &Stretch) -> u64;
    fn plain(&self, source: &Source, stretch: Stretch) -> AnySummary;
    fn cpu_memory(&self, batch: u64) -> u64;
    fn cpu_worker<'a>(&'a self, source: &'a Source, level: Level) -> AnyCpuWorker<'a>;
    fn gpu_capacity(&self, batch: u64) -> u64;
    fn gpu_memory(&self, gpu: &Gpu, batch: u64) -> Option<u64>;
    fn gpu_worker<'a>(
        &'a self,
        gpu: &'a Gpu,
        source: &'a Source,
        shared: Option<SharedWords>,
        batch: u64,
    ) -> Result<AnyGpuWorker<'a>>;
    fn conclude(&self, source: &Source, summary: &AnySummary, samples: u64) -> TestResult;
}

impl<T: StreamingTest> AnyStreamingTest for T {
    fn samples(&self) -> u64 {
        StreamingTest::samples(self)
    }

    fn empty(&self) -> AnySummary {
        AnySummary::new(StreamingTest::empty(self))
    }

    fn merge(&self, all: &mut AnySummary, part: AnySummary) {
        StreamingTest::merge(self, all.get_mut(), part.into_inner());
    }

    fn can_grow(&self) -> bool {
        StreamingTest::can_grow(self)
    }

    fn efficient_batch(&self, least: u64) -> u64 {
        StreamingTest::efficient_batch(self, least)
    }

    fn look_back(&self, batch: u64) -> u64 {
        StreamingTest::look_back(self, batch)
    }

    fn first_needed(&self, stretch: &Stretch) -> u64 {
        StreamingTest::first_needed(self, stretch)
    }

    fn plain(&self, source: &Source, stretch: Stretch) -> AnySummary {
        AnySummary::new(StreamingTest::plain(self, source, stretch))
    }

    fn cpu_memory(&self, batch: u64) -> u64 {
        StreamingTest::cpu_memory(self, batch)
    }

    fn cpu_worker<'a>(&'a self, source: &'a Source, level: Level) -> AnyCpuWorker<'a> {
        Box::new(Erased(StreamingTest::cpu_worker(self, source, level), PhantomData))
    }

    fn gpu_capacity(&self, batch: u64) -> u64 {
        StreamingTest::gpu_capacity(self, batch)
    }

    fn gpu_memory(&self, gpu: &Gpu, batch: u64) -> Option<u64> {
        StreamingTest::gpu_memory(self, gpu, batch)
    }

    fn gpu_worker<'a>(
        &'a self,
        gpu: &'a Gpu,
        source: &'a Source,
        shared: Option<SharedWords>,
        batch: u64,
    ) -> Result<AnyGpuWorker<'a>> {
        Ok(Box::new(Erased(StreamingTest::gpu_worker(self, gpu, source, shared, batch)?, PhantomData)))
    }

    fn conclude(&self, source: &Source, summary: &AnySummary, samples: u64) -> TestResult {
        StreamingTest::conclude(self, source, summary.get(), samples)
    }
}

/// A worker whose summaries are of type `S`.
struct Erased<W, S>(W, PhantomData<S>);

impl<S: Summary, W: CpuWorker<S>> CpuWorker<AnySummary> for Erased<W, S> {
    fn begin(&mut self, stretch: Stretch) {
        self.0.begin(stretch);
    }

    fn read(&mut self, outputs: &[u32], scratch: &mut Scratch) {
        self.0.read(outputs, scratch);
    }

    fn finish(&mut self) -> AnySummary {
        AnySummary::new(self.0.finish())
    }
}

impl<S: Summary, W: GpuWorker<S>> GpuWorker<AnySummary> for Erased<W, S> {
    fn submit(&mut self, stretch: Stretch) -> Result<()> {
        self.0.submit(stretch)
    }

    fn collect(&mut self) -> Result<AnySummary> {
        self.0.collect().map(AnySummary::new)
    }
}
