//! Times the host's share of a run on a GPU, with a device that does none of its own.

use std::sync::Arc;
use std::time::Instant;

use super::engine::{Backend, Engine, Settings};
use super::gpu::{SPOT_INTERVAL, plan_batch};
use crate::empirical::cells::{CellTest, Points, gpu_counter};
use crate::empirical::{AnyTest, GpuWorker, Test, Watch};
use crate::error::{Error, Result};
use crate::gpu::{Adapter, DryRun, Gpu, NO_ADAPTER_ADVICE, Sent};
use crate::source::{Source, Start};

/// The first rounds let the driver compile and the submissions grow.
const UNTIMED_ROUNDS: u64 = 8;
const TIMED_ROUNDS: u64 = 16;
const SAMPLES: u64 = 1 << 33;
const CHECKED_SAMPLES: u64 = 1 << 24;

/// In seconds of one core for each sample.
pub(crate) struct HostShare {
    /// Jumps, submissions, read-back and merging.
    pub feeding: f64,
    /// The batches that the CPU repeats.
    pub checking: f64,
    pub sent: Sent,
}

pub(crate) struct Stage {
    engine: Engine,
    gpu: Gpu,
}

impl Stage {
    pub fn open(settings: &Settings) -> Result<Self> {
        let engine =
            Engine::start(&Settings { backend: Backend::Cpu, threads: Some(1), ..settings.clone() }, &drop)?;
        let adapter = Adapter::choose(None)?;
        let mut gpu = Gpu::open(
            &adapter.ok_or_else(|| Error::device(format!("no GPU adapter found; {NO_ADAPTER_ADVICE}")))?,
        )?;
        (gpu.dry_run, gpu.host) = (Some(DryRun::default()), Some(Arc::clone(&engine.pool)));
        Ok(Self { engine, gpu })
    }

    pub fn rehearse(&self, generator: &str, spec: &str) -> Result<HostShare> {
        let source = Source::open(generator, &Start::Default)?;
        let (feeding, checking) = match AnyTest::open(spec, &source, Some(SAMPLES))? {
            AnyTest::Rs(test) => self.by_stretches(&test, &source)?,
            AnyTest::Tally(test) => self.by_stretches(&test, &source)?,
            // Its spot check takes a fixed number of outputs, however long the run.
            AnyTest::Cells(test) => (self.by_replications(&test, &source)?, 0.0),
            _ => return Err(Error::usage(format!("{spec} cannot be rehearsed"))),
        };
        let sent = self.gpu.dry_run.as_ref().map(DryRun::take).unwrap_or_default();
        Ok(HostShare { feeding, checking, sent })
    }

    fn by_stretches<T: Test>(&self, test: &T, source: &Source) -> Result<(f64, f64)> {
        let mut checker = test.cpu_worker(source, self.engine.level);
        let summary = checker(0..CHECKED_SAMPLES);
        let began = Instant::now();
        checker(0..CHECKED_SAMPLES);
        let checking = began.elapsed().as_secs_f64() / (CHECKED_SAMPLES * SPOT_INTERVAL as u64) as f64;

        let batch = plan_batch(&self.engine, &self.gpu, test, source)?;
        let (mut worker, mut total) = (test.gpu_worker(&self.gpu, source, batch)?, test.empty());
        let feeding = time_rounds(batch, |first| {
            worker.submit(first..first + batch)?;
            worker.collect()?;
            // The device's own summary is empty, and so too quick to weigh.
            std::hint::black_box(test.surprise(&summary));
            test.merge(&mut total, summary.clone());
            Ok(())
        })?;
        Ok((feeding, checking))
    }

    fn by_replications(&self, test: &CellTest, source: &Source) -> Result<f64> {
        let space = test.spaces()[0];
        let mut counter = gpu_counter(test.question(), space, &self.gpu, source, self.engine.memory, None)?;
        time_rounds(space.outputs(), |first| {
            // Its last step is to complain that nothing was counted.
            counter.answer(&Points { source, space, first }, Watch::NONE).ok();
            self.gpu.failure().map_or(Ok(()), |failure| Err(self.gpu.blame(failure)))
        })
    }
}

/// The seconds for each sample, where `round` takes so many `samples` from the output that it is given.
fn time_rounds(samples: u64, mut round: impl FnMut(u64) -> Result<()>) -> Result<f64> {
    let mut rounds =
        |numbers: std::ops::Range<u64>| numbers.into_iter().try_for_each(|number| round(number * samples));
    rounds(0..UNTIMED_ROUNDS)?;
    let began = Instant::now();
    rounds(UNTIMED_ROUNDS..UNTIMED_ROUNDS + TIMED_ROUNDS)?;
    Ok(began.elapsed().as_secs_f64() / (TIMED_ROUNDS * samples) as f64)
}
