//! The devices of a run, and what is done when one of them fails.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::empirical::work::{BATCHES, Processor};
use crate::error::{Error, Result};
use crate::gpu::{Adapter, AdapterInfo, Gpu, NO_ADAPTER_ADVICE};
use crate::progress::Watch;
use crate::run::plan::settings::Settings;
use crate::run::record::report::Backend;

/// A device that fails so often is given up.
const MOST_FAILURES: u32 = 4;
/// Each failure shortens the batches, from this, and the memory, by this factor.
const BATCH_AFTER_FAILURE: u64 = 1 << 24;
const SHRINKING: u64 = 2;
const LEAST_MEMORY: u64 = 64 << 20;

pub(super) struct DevicePool {
    settings: Settings,
    /// Its threads feed the devices and check them.
    host: Processor,
    /// Every adapter that it began with.
    pub adapters: Vec<AdapterInfo>,
    devices: Mutex<Vec<Device>>,
}

struct Device {
    gpu: Arc<Gpu>,
    failures: u32,
}

impl DevicePool {
    /// `None` if the run is on the CPU.
    pub fn open(settings: &Settings, host: &Processor, watch: &dyn Watch) -> Result<Option<Self>> {
        let wanted = settings.adapter.as_deref();
        if settings.backend == Backend::Cpu {
            let useless = || Error::usage("--adapter has no use with --backend cpu; drop one of them");
            return wanted.map_or(Ok(None), |_| Err(useless()));
        }
        let adapters = Adapter::choose_all(wanted)?;
        let pool = Self {
            settings: settings.clone(),
            host: host.clone(),
            adapters: adapters.iter().map(|adapter| adapter.info.clone()).collect(),
            devices: Mutex::default(),
        };
        let open_all = || {
            let open = |adapter| pool.device(adapter, 0).map(|device| pool.devices().push(device));
            adapters.iter().try_for_each(open)
        };
        let is_chosen = settings.insists_on_device();
        let obstacle = match adapters.first() {
            None if is_chosen => {
                return Err(Error::device(format!("no GPU adapter found; {NO_ADAPTER_ADVICE}")));
            }
            Some(_) if is_chosen => {
                for info in pool.adapters.iter().filter(|info| info.software) {
                    watch.note(&format!(
                        "{} is a software adapter: the shaders run on the CPU, not on a GPU",
                        info.name
                    ));
                }
                return open_all().map(|()| Some(pool));
            }
            None => "no GPU found".to_owned(),
            Some(adapter) if adapter.info.software => "no hardware GPU found".to_owned(),
            Some(_) if open_all().is_ok() => return Ok(Some(pool)),
            Some(adapter) => format!("cannot open {} (--backend gpu tells why)", adapter.info.name),
        };
        watch.note(&format!("{obstacle}; running on the CPU"));
        Ok(None)
    }

    fn device(&self, adapter: &Adapter, failures: u32) -> Result<Device> {
        let mut gpu = Gpu::open(adapter)?;
        gpu.native_u64 &= !self.settings.baseline_wgsl;
        gpu.stores_in_bursts |= self.settings.as_on_hardware;
        gpu.fault = self.settings.fault.filter(|fault| failures < fault.times);
        gpu.host = Some(Arc::clone(&self.host.pool));
        Ok(Device { gpu: Arc::new(gpu), failures })
    }

    fn devices(&self) -> MutexGuard<'_, Vec<Device>> {
        self.devices.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One for each device that still works, the best first.
    pub fn processors(&self) -> Vec<Processor> {
        let with_device = |Device { gpu, failures }: &Device| {
            let mut processor = Processor { gpu: Some(Arc::clone(gpu)), ..self.host.clone() };
            if *failures > 0 {
                let (factor, Processor { batch, memory, .. }) = (SHRINKING.pow(*failures), &self.host);
                processor.batch = Some((batch.unwrap_or(BATCH_AFTER_FAILURE) / factor).max(*BATCHES.start()));
                processor.memory = (memory / factor).max(LEAST_MEMORY.min(*memory));
            }
            processor
        };
        self.devices().iter().map(with_device).collect()
    }

    /// Replaces or drops the processor's device, if `error` came from its loss, a timeout or its lack of
    /// memory. A device that gave a wrong answer is never trusted again, so that error stands.
    pub fn recover(&self, processor: Processor, error: Error, watch: &dyn Watch) -> Result<()> {
        let Some(gpu) = processor.gpu else { return Err(error) };
        let Some(failure) = gpu.failure().map(str::to_owned) else { return Err(error) };
        let mut devices = self.devices();
        let Some(index) = devices.iter().position(|device| Arc::ptr_eq(&device.gpu, &gpu)) else {
            return Err(error);
        };
        let (failures, info) = (devices.remove(index).failures + 1, gpu.info.clone());
        // Its memory must be free before another is opened.
        drop(gpu);
        let again = (failures < MOST_FAILURES).then(|| Adapter::find_again(&info)).flatten();
        let remedy = match again.and_then(|adapter| self.device(&adapter, failures).ok()) {
            Some(device) => {
                devices.insert(index, device);
                format!("retry {failures} is on a new device, with smaller batches")
            }
            None if !devices.is_empty() => "the other devices take over its work".to_owned(),
            None if self.settings.backend == Backend::Auto => "finishing on the CPU".to_owned(),
            None => return Err(error),
        };
        watch.note(&format!("{}: {failure}; {remedy}", info.name));
        Ok(())
    }
}
