//! Runs a test on the CPU: each thread takes the next batch until none is left.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::engine::{BATCHES, Engine};
use super::{halve_until, nth_batch};
use crate::empirical::{Stretch, Test};
use crate::error::Result;
use crate::source::Source;

/// Long enough that the jump to a batch costs nothing, short enough to answer Ctrl-C at once.
const USUAL_BATCH: u64 = 1 << 24;
const SHORTEST_USUAL_BATCH: u64 = 1 << 18;
/// A pipe must hold a batch for every thread, and cannot keep many threads busy.
const USUAL_PIPED_BATCH: u64 = 1 << 20;
const MOST_PIPED_THREADS: u64 = 8;

/// How the CPU divides a test's work.
pub(super) struct CpuPlan<'a, T> {
    engine: &'a Engine,
    test: &'a T,
    source: &'a Source,
    batch: u64,
    pub threads: usize,
    /// Whether the memory budget has lowered the number of threads.
    pub lacks_memory: bool,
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
        let (most_threads, usual) = if engine.in_one_pass {
            (MOST_PIPED_THREADS, USUAL_PIPED_BATCH)
        } else {
            (u64::MAX, USUAL_BATCH)
        };
        let threads = most_threads.min(engine.pool.current_num_threads() as u64);
        // Several batches a thread even out the end of a short run.
        let share = (samples / (4 * threads))
            .next_power_of_two()
            .min(usual / source.draws_per_output().next_power_of_two())
            .max(SHORTEST_USUAL_BATCH);
        let longest = batch.unwrap_or_else(|| test.efficient_batch(share).min(*BATCHES.end()));
        let batch = halve_until(longest, |batch| test.cpu_memory(batch) <= engine.memory)
            .ok_or_else(|| engine.too_little_memory(test.cpu_memory(longest)))?;
        let affordable = engine.memory / test.cpu_memory(batch);
        let (threads, lacks_memory) = (threads.min(affordable) as usize, affordable < threads);
        Ok(Self { engine, test, source, batch, threads, lacks_memory })
    }

    /// On a pipe, the threads finish so many outputs together before any goes further.
    pub fn round(&self) -> u64 {
        self.threads as u64 * self.batch
    }

    /// Each thread claims batches, by their longest length, and delivers their summaries.
    pub fn run(
        &self,
        claim: &(dyn Fn(u64) -> Option<Stretch> + Sync),
        deliver: &(dyn Fn(Stretch, T::Summary) + Sync),
    ) {
        // Returns whether there may be more.
        let work = |worker: &mut Option<_>| {
            while let Some(batch) = claim(self.batch) {
                let worker =
                    worker.get_or_insert_with(|| self.test.cpu_worker(self.source, self.engine.level));
                deliver(batch.clone(), worker(batch));
                if self.engine.in_one_pass {
                    return true;
                }
            }
            false
        };
        let mut workers: Vec<_> = (0..self.threads).map(|_| None).collect();
        while self
            .engine
            .pool
            .install(|| workers.par_iter_mut().with_max_len(1).map(work).reduce(|| true, |a, b| a && b))
        {
        }
    }

    pub fn summarise(&self, whole: &Stretch) -> T::Summary {
        let (claimed, total) = (AtomicU64::new(0), Mutex::new(self.test.empty()));
        self.run(&|batch| nth_batch(whole, batch, claimed.fetch_add(1, Ordering::Relaxed)), &|_, summary| {
            self.test.merge(&mut total.lock().unwrap_or_else(PoisonError::into_inner), summary);
        });
        total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
