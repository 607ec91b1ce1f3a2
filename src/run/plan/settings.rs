//! Everything about a run that cannot change its result.

use crate::empirical::work::Verify;
use crate::gpu::Fault;
use crate::run::record::report::Backend;

const DEFAULT_MEMORY: u64 = 2 << 30;

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub backend: Backend,
    pub adapter: Option<String>,
    pub threads: Option<u64>,
    /// Bytes for the host's buffers, and as many for the device's.
    pub memory: Option<u64>,
    pub batch: Option<u64>,
    pub verify: Verify,
    /// The name of an instruction set to use in place of the best.
    pub simd: Option<String>,
    /// Leaves the adapter's optional features unused.
    pub baseline_wgsl: bool,
    /// Runs the kernels that a hardware GPU gets, even on a software adapter.
    pub as_on_hardware: bool,
    pub fault: Option<Fault>,
}

impl Settings {
    pub(in crate::run) fn memory(&self) -> u64 {
        self.memory.unwrap_or(DEFAULT_MEMORY)
    }

    /// Whether the user asked for a device, and so must be told at once if there is none.
    pub(in crate::run) fn insists_on_device(&self) -> bool {
        self.backend == Backend::Gpu || self.adapter.is_some()
    }
}
