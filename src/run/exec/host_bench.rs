//! Sets up a device that does no work, so that the host's share of a run can be timed.

use std::sync::Arc;

use super::engine::Engine;
use crate::empirical::work::{HostBench, HostShare};
use crate::error::{Error, Result};
use crate::gpu::{Adapter, DryRun, Gpu, NO_ADAPTER_ADVICE};
use crate::run::plan::settings::Settings;
use crate::run::record::report::Backend;
use crate::source::{Source, Start};

/// Times each generator with each test, and passes the figures to `tell`.
pub(crate) fn time_host(
    settings: &Settings,
    generators: &[&str],
    tests: &[&str],
    mut tell: impl FnMut(&str, &str, HostShare) -> Result<()>,
) -> Result<()> {
    let engine =
        Engine::start(&Settings { backend: Backend::Cpu, threads: Some(1), ..settings.clone() }, None, &())?;
    let adapter = Adapter::choose(None)?
        .ok_or_else(|| Error::device(format!("no GPU adapter found; {NO_ADAPTER_ADVICE}")))?;
    let mut gpu = Gpu::open(&adapter)?;
    (gpu.dry_run, gpu.host) = (Some(DryRun::default()), Some(Arc::clone(&engine.cpu.pool)));
    let bench = HostBench { processor: &engine.cpu, gpu: &gpu };
    for generator in generators {
        let source = Source::open(generator, &Start::Default)?;
        tests.iter().try_for_each(|test| tell(generator, test, bench.time(&source, test)?))?;
    }
    Ok(())
}
