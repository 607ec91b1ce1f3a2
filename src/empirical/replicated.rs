//! Replications of a test that sums up stretches. They are such a test themselves: the summary holds
//! the values of the finished replications, and the summaries of those that are still open.

use std::collections::{BTreeMap, VecDeque};

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

use super::design::Design;
use super::{GpuWorker, Stretch, Test, TestResult};
use crate::dist::normal_score;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::source::Source;

/// A test whose workers also take the pieces into which the replications cut a batch.
pub(crate) trait Replicable: Test {
    fn design(&self) -> &Design;

    /// What has the design's null law, from the summary of a whole replication.
    fn values(&self, summary: &Self::Summary) -> Vec<f64>;

    /// The bytes that each piece under way on the device adds.
    fn piece_memory(&self) -> u64;
}

pub(crate) struct Replicated<T>(pub T);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Replicates<S> {
    /// By the replication's number: how many of its outputs are covered, and their summary.
    open: BTreeMap<u64, (u64, S)>,
    finished: BTreeMap<u64, Vec<f64>>,
}

impl<T: Replicable> Replicated<T> {
    fn pieces(&self, stretch: Stretch) -> impl Iterator<Item = Stretch> + use<T> {
        let length = self.0.design().outputs;
        (stretch.start / length..stretch.end.div_ceil(length))
            .map(move |rep| stretch.start.max(rep * length)..stretch.end.min((rep + 1) * length))
    }

    fn add(&self, all: &mut Replicates<T::Summary>, rep: u64, mut covered: u64, mut summary: T::Summary) {
        if let Some((before, earlier)) = all.open.remove(&rep) {
            covered += before;
            self.0.merge(&mut summary, earlier);
        }
        if covered == self.0.design().outputs {
            all.finished.insert(rep, self.0.values(&summary));
        } else {
            all.open.insert(rep, (covered, summary));
        }
    }

    fn gather(
        &self,
        stretch: Stretch,
        mut summarise: impl FnMut(Stretch) -> Result<T::Summary>,
    ) -> Result<Replicates<T::Summary>> {
        let mut all = self.empty();
        for piece in self.pieces(stretch) {
            self.add(
                &mut all,
                piece.start / self.0.design().outputs,
                piece.end - piece.start,
                summarise(piece)?,
            );
        }
        Ok(all)
    }
}

impl<T: Replicable> Test for Replicated<T> {
    type Summary = Replicates<T::Summary>;

    fn samples(&self) -> u64 {
        self.0.design().samples()
    }

    fn empty(&self) -> Self::Summary {
        Replicates { open: BTreeMap::new(), finished: BTreeMap::new() }
    }

    fn merge(&self, all: &mut Self::Summary, part: Self::Summary) {
        all.finished.extend(part.finished);
        for (rep, (covered, summary)) in part.open {
            self.add(all, rep, covered, summary);
        }
    }

    fn can_grow(&self) -> bool {
        false
    }

    fn efficient_batch(&self, least: u64) -> u64 {
        self.0.efficient_batch(least)
    }

    fn reach(&self) -> u64 {
        self.0.reach()
    }

    fn plain(&self, source: &Source, stretch: Stretch) -> Self::Summary {
        self.gather(stretch, |piece| Ok(self.0.plain(source, piece))).expect("no piece fails")
    }

    fn cpu_memory(&self, batch: u64) -> u64 {
        self.0.cpu_memory(batch)
    }

    fn cpu_worker<'a>(
        &'a self,
        source: &'a Source,
        level: Level,
    ) -> impl FnMut(Stretch) -> Self::Summary + Send {
        let mut worker = self.0.cpu_worker(source, level);
        move |stretch| self.gather(stretch, |piece| Ok(worker(piece))).expect("no piece fails")
    }

    fn gpu_memory(&self, gpu: &Gpu, source: &Source, batch: u64) -> Option<u64> {
        let pieces = batch.min(self.samples()) / self.0.design().outputs;
        Some(self.0.gpu_memory(gpu, source, batch)? + pieces * self.0.piece_memory())
    }

    fn gpu_worker<'a>(
        &'a self,
        gpu: &'a Gpu,
        source: &'a Source,
        batch: u64,
    ) -> Result<impl GpuWorker<Self::Summary>> {
        Ok(Worker { test: self, inner: self.0.gpu_worker(gpu, source, batch)?, under_way: VecDeque::new() })
    }

    fn conclude(&self, source: &Source, summary: &Self::Summary, _: u64) -> TestResult {
        let (design, finished) = (self.0.design(), summary.finished.values());
        design.combined(source, &design.null, &finished.map(Vec::as_slice).collect::<Vec<_>>())
    }

    fn surprise(&self, summary: &Self::Summary) -> f64 {
        let law = &self.0.design().null.law;
        let values = || summary.finished.values().flatten().copied();
        let extremes = [values().reduce(f64::min), values().reduce(f64::max)].into_iter().flatten();
        let open = summary.open.values().map(|(_, summary)| self.0.surprise(summary));
        extremes.map(|value| normal_score(law.tails(value)).abs()).chain(open).fold(0.0, f64::max)
    }
}

struct Worker<'a, T, W> {
    test: &'a Replicated<T>,
    inner: W,
    under_way: VecDeque<Stretch>,
}

impl<T: Replicable, W: GpuWorker<T::Summary>> GpuWorker<Replicates<T::Summary>> for Worker<'_, T, W> {
    fn submit(&mut self, stretch: Stretch) -> Result<()> {
        self.inner.submit_pieces(&self.test.pieces(stretch.clone()).collect::<Vec<_>>())?;
        self.under_way.push_back(stretch);
        Ok(())
    }

    fn collect(&mut self) -> Result<Replicates<T::Summary>> {
        let stretch = self.under_way.pop_front().expect("a stretch is under way");
        self.test.gather(stretch, |_| self.inner.collect())
    }
}
