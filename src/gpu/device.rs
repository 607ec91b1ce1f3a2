//! An open device, whose failures all become errors.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};

use super::{Adapter, AdapterInfo, DryRun, Fault};
use crate::error::{Error, Result};

pub(super) const OUT_OF_MEMORY: &str = "it ran out of memory";
pub(super) const TIMED_OUT: &str = "it did not answer in time";

/// For a device with its own memory, and for one that shares the host's.
const DISCRETE_BATCH: u64 = 1 << 27;
const SHARED_BATCH: u64 = 1 << 24;

pub(crate) struct Gpu {
    pub info: AdapterInfo,
    /// The largest buffer that a kernel can bind, in bytes.
    pub largest_binding: u64,
    /// Whether kernels multiply through 64-bit integers, which is faster but optional in WGSL.
    pub native_u64: bool,
    /// The fewest lanes that a subgroup may have, or 1 if kernels cannot use subgroups.
    pub subgroup_lanes: u32,
    /// Whether neighbouring lanes must store together to be fast. A software adapter gains nothing by that.
    pub stores_in_bursts: bool,
    pub fault: Option<Fault>,
    /// With this, no kernel runs and no count of work is checked.
    pub dry_run: Option<DryRun>,
    /// The threads for the host's share of the work, if not rayon's global ones.
    pub host: Option<Arc<rayon::ThreadPool>>,
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    /// Compiled kernels, by their source.
    pub(super) pipelines: Mutex<HashMap<String, wgpu::ComputePipeline>>,
    /// The first failure that the device reported.
    failure: Arc<OnceLock<String>>,
}

impl Gpu {
    pub fn open(adapter: &Adapter) -> Result<Self> {
        let limits = adapter.handle.limits();
        let features = adapter.handle.features() & (wgpu::Features::SHADER_INT64 | wgpu::Features::SUBGROUP);
        let request = adapter.handle.request_device(&wgpu::DeviceDescriptor {
            required_features: features,
            required_limits: limits.clone(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        });
        let (device, queue) = pollster::block_on(request).map_err(|error| {
            Error::device(format!(
                "cannot open {}: {error}; choose another --adapter or use --backend cpu",
                adapter.info.name
            ))
        })?;

        let failure = Arc::new(OnceLock::new());
        let on_error = Arc::clone(&failure);
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
                other => other.to_string().trim().to_owned(),
            });
        }));
        let on_loss = Arc::clone(&failure);
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the device was lost ({reason:?}) {message}").trim().to_owned());
        });

        Ok(Self {
            info: adapter.info.clone(),
            largest_binding: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size),
            native_u64: features.contains(wgpu::Features::SHADER_INT64),
            subgroup_lanes: if features.contains(wgpu::Features::SUBGROUP) {
                adapter.handle.get_info().subgroup_min_size.max(1)
            } else {
                1
            },
            stores_in_bursts: !adapter.info.software,
            fault: None,
            dry_run: None,
            host: None,
            device,
            queue,
            pipelines: Mutex::default(),
            failure,
        })
    }

    /// The samples in a batch that is long enough to fill it.
    pub fn usual_batch(&self) -> u64 {
        if self.info.class == "discrete" { DISCRETE_BATCH } else { SHARED_BATCH }
    }

    /// Runs `work`, whose parallel iterators then use the host's threads.
    pub fn on_host<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.host {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// An error that blames the device for `what`, and not the source under test.
    pub fn blame(&self, what: impl std::fmt::Display) -> Error {
        Error::device(format!(
            "device fault on {}: {what}. This says nothing about the generator; \
             update the driver, choose another --adapter or use --backend cpu",
            self.info.name
        ))
    }

    /// Likewise, for a failure after which the device is of no more use, though another may be.
    pub(super) fn fail(&self, what: impl std::fmt::Display) -> Error {
        self.blame(self.failure.get_or_init(|| what.to_string()))
    }

    /// That failure, if there was one. A wrong answer is none.
    pub fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    pub(super) fn fault_in(&self, batch: u64) -> Option<super::fault::Kind> {
        self.fault.filter(|fault| fault.batch == batch).map(|fault| fault.kind)
    }

    /// Runs calls into wgpu, which reports some failures by callback and others by panicking.
    pub(super) fn guarded<T>(&self, calls: impl FnOnce() -> T) -> Result<T> {
        let outcome = catch_unwind(AssertUnwindSafe(calls));
        match self.failure.get() {
            Some(failure) => Err(self.blame(failure)),
            None => outcome.map_err(|_| self.fail("the driver failed")),
        }
    }

    /// A zeroed storage buffer of `words` 32-bit words.
    pub fn storage(&self, label: &str, words: u64) -> Result<wgpu::Buffer> {
        use wgpu::BufferUsages as Usage;
        self.buffer(label, words, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)
    }

    pub(super) fn buffer(&self, label: &str, words: u64, usage: wgpu::BufferUsages) -> Result<wgpu::Buffer> {
        // Every binding must hold at least one element of its array.
        let size = (4 * words).next_multiple_of(16).max(64);
        let descriptor =
            wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.guarded(|| self.device.create_buffer(&descriptor))
    }

    /// Writes `words` from word `at` on, ahead of everything that is not yet submitted.
    pub fn write(&self, buffer: &wgpu::Buffer, at: u32, words: &[u32]) -> Result<()> {
        self.guarded(|| self.queue.write_buffer(buffer, 4 * u64::from(at), bytemuck::cast_slice(words)))
    }

    pub(super) fn poll(&self, how: wgpu::PollType) -> Result<()> {
        self.guarded(|| self.device.poll(how))?.map(drop).map_err(|error| match error {
            wgpu::PollError::Timeout => self.fail(TIMED_OUT),
            other => self.fail(other),
        })
    }
}
