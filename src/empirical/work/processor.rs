//! What takes a turn at some work: the CPU's threads, or one device.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fearless_simd::Level;

use super::{Verifier, Verify};
use crate::error::Error;
use crate::gpu::Gpu;

pub(crate) const BATCHES: RangeInclusive<u64> = 1000..=1 << 28;

#[derive(Clone)]
pub(crate) struct Processor {
    /// A device has the threads too, to feed it and to check it.
    pub pool: Arc<rayon::ThreadPool>,
    pub level: Level,
    pub gpu: Option<Arc<Gpu>>,
    /// Bytes for the host's buffers, and as many for the device's.
    pub memory: u64,
    /// The most outputs in one unit of work, if the user said.
    pub batch: Option<u64>,
    pub verify: Verify,
}

impl Processor {
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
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
