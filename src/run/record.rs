//! The record of a run, from which the text and the JSON are both made.

use serde::Serialize;

use super::engine::{Backend, Engine, Verify};
use crate::empirical::{TestResult, Verdict};
use crate::gpu::AdapterInfo;
use crate::source::{Period, Source};

/// Everything that a run found. `Display` gives the readable form; serialising gives the JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of the JSON format.
    pub schema: u32,
    /// The version of gputest.
    pub version: String,
    /// A command line that repeats the run.
    pub command: String,
    /// What was tested.
    pub source: SourceInfo,
    /// Where it was computed.
    pub backend: BackendInfo,
    /// The verdict over all the tests.
    pub verdict: Verdict,
    /// The corrected tail probability below which the source fails.
    pub alpha: f64,
    /// The logarithm of the run's smallest tail, times the number of tails looked at.
    pub log10_p_corrected: Option<f64>,
    /// Whether the run was stopped early. The results then cover the samples drawn by then.
    pub interrupted: bool,
    /// The wall-clock time, start-up included.
    pub seconds: f64,
    /// What the user was told on the way.
    pub notes: Vec<String>,
    /// One result for each test that was begun, in the order given.
    pub results: Vec<TestResult>,
}

impl Report {
    pub(super) const SCHEMA: u32 = 1;
}

/// The sequence that was tested.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SourceInfo {
    /// The generator's spec.
    pub id: String,
    /// Its state before the first output, in decimal.
    pub state: Vec<String>,
    /// The seed that gave the state, in decimal, if one was given or drawn.
    pub seed: Option<String>,
    /// The period in decimal, if it is known exactly.
    pub period: Option<String>,
}

impl SourceInfo {
    pub(super) fn of(source: &Source) -> Self {
        Self {
            id: source.id.clone(),
            state: source.values.iter().map(u128::to_string).collect(),
            seed: source.seed.map(|seed| seed.to_string()),
            period: matches!(source.period, Period::Exact(_)).then(|| source.period.value().to_string()),
        }
    }
}

/// Where a run was computed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BackendInfo {
    /// [`Backend::Gpu`] or [`Backend::Cpu`].
    pub kind: Backend,
    /// The adapter that ran the shaders, if any did.
    pub adapter: Option<AdapterInfo>,
    /// The CPU threads on hand, for the work or for checking it.
    pub threads: usize,
    /// The vector instructions that they used.
    pub simd: String,
    /// How much of the GPU's work the CPU was to repeat.
    pub verify: Option<Verify>,
    /// The samples whose analysis it did repeat.
    pub verified_samples: u64,
}

impl BackendInfo {
    pub(super) fn of(engine: &Engine, verified_samples: u64) -> Self {
        Self {
            kind: if engine.gpu.is_some() { Backend::Gpu } else { Backend::Cpu },
            adapter: engine.gpu.as_ref().map(|gpu| gpu.info.clone()),
            threads: engine.pool.current_num_threads(),
            simd: engine.simd.to_owned(),
            verify: engine.gpu.as_ref().map(|_| engine.verify),
            verified_samples,
        }
    }
}
