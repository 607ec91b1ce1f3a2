//! The flags that say where a run computes.

use clap::Args;

use super::args::{any_u64, backend, verify};
use crate::empirical::work::Verify;
use crate::error::Result;
use crate::run::{Backend, Settings};
use crate::spec::number;

const COMPUTING: &str = "Computing (none of this changes a result)";

#[derive(Args, Clone)]
pub(super) struct ComputingFlags {
    /// Where to compute; auto shares the work between the CPU and a hardware GPU
    #[arg(long, default_value = "auto", value_parser = backend(), ignore_case = true, help_heading = COMPUTING)]
    pub backend: Backend,
    /// The adapter to use, by index or part of its name; several with commas; or all (see `list adapters`)
    #[arg(long, value_name = "NAME", help_heading = COMPUTING)]
    pub adapter: Option<String>,
    /// How much of the GPU's work the CPU computes again
    #[arg(long, default_value = "spot", value_parser = verify(), ignore_case = true, help_heading = COMPUTING)]
    pub verify: Verify,
    /// CPU threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = any_u64, help_heading = COMPUTING)]
    pub threads: Option<u64>,
    /// The most memory for buffers on the host, and again on the device [default: 2GiB, and 3/4 of a graphics card]
    #[arg(long, value_name = "SIZE", value_parser = number::size, help_heading = COMPUTING)]
    pub memory: Option<u64>,
    /// The most samples in one unit of work [default: suits the backend]
    #[arg(long, value_name = "N", value_parser = any_u64, help_heading = COMPUTING)]
    pub batch: Option<u64>,
}

impl ComputingFlags {
    pub fn into_settings(self) -> Result<Settings> {
        let Self { backend, adapter, verify, threads, memory, batch } = self;
        Ok(Settings { backend, adapter, threads, memory, batch, verify, ..super::diagnostics()? })
    }
}
