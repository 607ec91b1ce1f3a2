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
            .min(usual / source.effort().next_power_of_two())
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

    /// Batches are claimed in order and always finished, so a run that is interrupted, or whose input
    /// ends, covers a prefix.
    pub fn summarise(&self, whole: &Stretch, watch: Watch<'_>) -> Covered<T::Summary> {
        // One total, so that replications are finished and dropped as soon as they can be.
        let total = Mutex::new(Covered { summary: self.test.empty(), samples: 0 });
        let work = |worker: &mut Option<_>, round: &Stretch, claimed: &AtomicU64| {
            while !(watch.interrupted)()
                && let Some(batch) = nth_batch(round, self.batch, claimed.fetch_add(1, Ordering::Relaxed))
                && let Some(batch) = self.source.cut(batch)
            {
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
        let round = if self.engine.in_one_pass { self.round() } else { whole.end - whole.start };
        let mut workers: Vec<_> = (0..self.threads).map(|_| None).collect();
        for round in (0..).map_while(|index| nth_batch(whole, round, index)) {
            let claimed = AtomicU64::new(0);
            let workers = workers.par_iter_mut().with_max_len(1);
            self.engine.pool.install(|| workers.for_each(|worker| work(worker, &round, &claimed)));
            if total.lock().is_ok_and(|total| whole.start + total.samples < round.end) {
                break;
            }
        }
        total.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
