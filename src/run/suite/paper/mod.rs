//! Reruns a paper's experiments, which are sweeps and theoretical tests, and judges its findings by them.

mod figure;
pub(in crate::run) mod file;
pub(in crate::run) mod record;
pub(in crate::run) mod reproduction;
mod rule;

pub(crate) use file::Paper;
pub(crate) use record::{ComparedValue, Comparison, ExperimentReport, Finding, Outcome, PaperReport};
pub(crate) use reproduction::Reproduction;
