//! Where a run computes: its threads, its devices and its journal. All of a run's work shares one engine.

use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use fearless_simd::Level;

use super::devices::DevicePool;
use super::journal::store::Journal;
use crate::empirical::work::{BATCHES, Processor};
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::math::simd::levels;
use crate::progress::Watch;
use crate::run::plan::settings::Settings;
use crate::run::plan::shard::Shard;
use crate::run::record::report::{Backend, BackendInfo};
use crate::spec::number;

const THREADS: RangeInclusive<u64> = 1..=1024;
/// On fewer outputs than this, compiling shaders would take longer than the CPU does.
pub(in crate::run) const FEWEST_OUTPUTS_FOR_DEVICES: u64 = 1 << 24;

pub(in crate::run) struct Engine {
    pub settings: Settings,
    pub cpu: Processor,
    /// The name of the CPU's instruction set.
    simd: &'static str,
    /// Empty until a device is first wanted, and `None` if there is none to use.
    devices: OnceLock<Option<DevicePool>>,
    pub journal: Option<Journal>,
}

impl Engine {
    /// Starts the threads. It opens devices now only if the user insists on them.
    pub fn start(settings: &Settings, journal: Option<Journal>, watch: &dyn Watch) -> Result<Self> {
        let checked = |value: Option<u64>, range, name: &str| {
            value.map(|value| number::check(value, range).map_err(|error| error.about(name))).transpose()
        };
        let batch = checked(settings.batch, BATCHES, "batch")?;
        let pool = thread_pool(checked(settings.threads, THREADS, "threads")?.unwrap_or(0) as usize)?;
        let (simd, level) = instruction_set(settings.simd.as_deref())?;
        let cpu =
            Processor { pool, level, gpu: None, memory: settings.memory(), batch, verify: settings.verify };
        let engine = Self { settings: settings.clone(), cpu, simd, devices: OnceLock::new(), journal };
        if settings.insists_on_device() {
            engine.open_devices(watch)?;
        }
        Ok(engine)
    }

    /// Opens the devices that the settings call for, unless that has been done.
    pub fn open_devices(&self, watch: &dyn Watch) -> Result<()> {
        if self.devices.get().is_none() {
            let devices = DevicePool::open(&self.settings, &self.cpu, watch)?;
            self.devices.get_or_init(|| devices);
        }
        Ok(())
    }

    pub(super) fn devices(&self) -> Option<&DevicePool> {
        self.devices.get()?.as_ref()
    }

    /// A processor for each open device that still works, or else the CPU.
    pub fn processors(&self) -> Vec<Processor> {
        let working = self.devices().map(DevicePool::processors).filter(|working| !working.is_empty());
        working.unwrap_or_else(|| vec![self.cpu.clone()])
    }

    /// The best open device that still works.
    pub fn gpu(&self) -> Option<Arc<Gpu>> {
        self.processors().swap_remove(0).gpu
    }

    /// The part of the run that is to be done, if it is not all. A shard has no results.
    pub fn shard(&self) -> Option<Shard> {
        self.journal.as_ref()?.shard
    }

    pub fn describe(&self, verified_samples: u64) -> BackendInfo {
        let (working, devices) = (self.gpu(), self.devices());
        BackendInfo {
            kind: if working.is_some() { Backend::Gpu } else { Backend::Cpu },
            adapter: working.map(|gpu| gpu.info.clone()),
            adapters: devices.map(|devices| devices.adapters.clone()).unwrap_or_default(),
            threads: self.cpu.threads(),
            simd: self.simd.to_owned(),
            verify: devices.map(|_| self.settings.verify),
            verified_samples,
        }
    }
}

/// With 0, a thread for each core.
pub(super) fn thread_pool(threads: usize) -> Result<Arc<rayon::ThreadPool>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map(Arc::new)
        .map_err(|error| Error::usage(format!("cannot start the threads ({error}); lower --threads")))
}

fn instruction_set(wanted: Option<&str>) -> Result<(&'static str, Level)> {
    let levels = levels();
    levels.iter().copied().find(|(name, _)| wanted.is_none_or(|wanted| wanted == *name)).ok_or_else(|| {
        let names: Vec<&str> = levels.iter().map(|&(name, _)| name).collect();
        Error::usage(format!("this CPU has no '{}'; it has {}", wanted.unwrap_or_default(), names.join(", ")))
    })
}
