//! What takes a turn at some work: the CPU's threads, or one device.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fearless_simd::Level;

use super::verifier::SpotBudget;
use super::{Verifier, Verify};
use crate::error::Error;
use crate::gpu::Gpu;

pub(crate) const BATCHES: RangeInclusive<u64> = 1000..=1 << 28;

#[derive(Clone)]
pub(crate) struct Processor {
    /// A device has threads of its own, to feed it and to check it.
    pub pool: Arc<rayon::ThreadPool>,
    pub level: Level,
    pub gpu: Option<Arc<Gpu>>,
    /// Bytes for its buffers, which are the device's if it has one.
    pub memory: u64,
    /// Bytes for the buffers of the threads that check a device.
    pub host_memory: u64,
    /// The most outputs in one unit of work, if the user said.
    pub batch: Option<u64>,
    pub verify: Verify,
    pub spots: Arc<Spots>,
}

/// Passes and cell tests each earn their own spot checks, so that neither uses up the other's.
#[derive(Default)]
pub(crate) struct Spots {
    pub(in crate::empirical) passes: SpotBudget,
    pub(in crate::empirical) cells: SpotBudget,
}

impl Processor {
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Its threads without its device.
    pub fn host(&self) -> Self {
        Self { gpu: None, memory: self.host_memory, ..self.clone() }
    }

    /// In a dry run, the threads that compute what the device would have.
    pub(in crate::empirical) fn stand_in(&self) -> Option<Self> {
        Some(Self {
            pool: Arc::clone(self.gpu.as_ref()?.dry_run.as_ref()?.stand_in.as_ref()?),
            ..self.host()
        })
    }

    /// `None` on the CPU.
    pub fn verifier(&self) -> Option<Verifier<'_>> {
        self.gpu.as_deref().map(|gpu| Verifier { gpu, mode: self.verify })
    }

    /// The error for a test that needs `bytes` at the very least.
    pub(in crate::empirical) fn too_little_memory(&self, bytes: u64) -> Error {
        let needed = bytes.div_ceil(1 << 20);
        Error::usage(format!("this test needs at least {needed} MiB; give --memory {needed}MiB or more"))
    }
}

/// The longest batch among `longest` and its halves that `fits`.
pub(crate) fn halve_until(longest: u64, fits: impl Fn(u64) -> bool) -> Option<u64> {
    let halves = std::iter::successors(Some(longest), |length| Some(length / 2));
    halves.take_while(|&length| length >= *BATCHES.start()).find(|&length| fits(length))
}
