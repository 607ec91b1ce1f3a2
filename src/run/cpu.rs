//! Runs a test on the CPU: each thread takes the next batch until none is left.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::engine::{BATCHES, Engine};
use super::{Covered, Watch, halve_until, nth_batch};
use crate::empirical::{Stretch, Test};
use crate::error::Result;
use crate::source::Source;

/// Long enough that the jump to a batch costs nothing, short enough to answer Ctrl-C at once.
const USUAL_BATCH: u64 = 1 << 24;
const SHORTEST_USUAL_BATCH: u64 = 1 << 18;

/// How the CPU divides a test's work.
pub(super) struct CpuPlan<'a, T> {
    engine: &'a Engine,
    test: &'a T,
    source: &'a Source,
    batch: u64,
    pub threads: usize,
}

impl<'a, T: Test> CpuPlan<'a, T> {
    /// Plans for stretches of about `samples` outputs, in batches no longer than `batch` if given.
    pub fn new(
        engine: &'a Engine,
        test: &'a T,
        source: &'a Source,
        samples: u64,
        batch: Option<u64>,
    ) -> Result<Self> {
        let threads = engine.pool.current_num_threads() as u64;
        // Several batches a thread even out the end of a short run.
        let share = (samples / (4 * threads))
            .next_power_of_two()
            .min(USUAL_BATCH / source.effort().next_power_of_two())
            .max(SHORTEST_USUAL_BATCH);
        let longest = batch.unwrap_or_else(|| test.efficient_batch(share).min(*BATCHES.end()));
        let batch = halve_until(longest, |batch| test.cpu_memory(batch) <= engine.memory)
            .ok_or_else(|| engine.too_little_memory(test.cpu_memory(longest)))?;
        let threads = threads.min(engine.memory / test.cpu_memory(batch)) as usize;
        Ok(Self { engine, test, source, batch, threads })
    }

    /// Batches are claimed in order and always finished, so an interrupted run covers a prefix.
    pub fn summarise(&self, whole: &Stretch, watch: Watch<'_>) -> Covered<T::Summary> {
        let claimed = AtomicU64::new(0);
        let claim = || match (watch.interrupted)() {
            true => None,
            false => nth_batch(whole, self.batch, claimed.fetch_add(1, Ordering::Relaxed)),
        };
        // One total, so that replications are finished and dropped as soon as they can be.
        let total = Mutex::new(Covered { summary: self.test.empty(), samples: 0 });
        let work = |_| {
            let mut worker = None;
            while let Some(batch) = claim() {
                let length = batch.end - batch.start;
                let worker =
                    worker.get_or_insert_with(|| self.test.cpu_worker(self.source, self.engine.level));
                let summary = worker(batch);
                let mut total = total.lock().unwrap_or_else(PoisonError::into_inner);
                self.test.merge(&mut total.summary, summary);
                total.samples += length;
                drop(total);
                (watch.advance)(length);
            }
        };
        self.engine.pool.install(|| (0..self.threads).into_par_iter().with_max_len(1).for_each(work));
        total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
