//! Starts a sweep, or the sweeps of a paper, on one engine.

use super::checkpoint::CheckpointOptions;
use crate::error::Result;
use crate::progress::Watch;
use crate::run::exec::engine::Engine;
use crate::run::exec::journal::contents::Plan;
use crate::run::observer::{Notes, Observed, Observer};
use crate::run::plan::settings::Settings;
use crate::run::plan::sweep::Sweep;
use crate::run::suite::paper::record::PaperReport;
use crate::run::suite::paper::reproduction::Reproduction;
use crate::run::suite::sweep::execute::OpenSweep;
use crate::run::suite::sweep::record::SweepReport;

pub(crate) fn sweep(
    sweep: &Sweep,
    settings: &Settings,
    checkpointing: &CheckpointOptions,
    observer: &dyn Observer,
) -> Result<SweepReport> {
    let observed = Observed::new(observer);
    let notes = Notes::new(&observed);
    let mut sweep = sweep.clone();
    // A stored sweep goes on reading its shaders as it began to.
    sweep.shader.measures_floats = match checkpointing.earlier()?.map(|header| header.plan) {
        Some(Plan::Sweep(earlier)) => earlier.shader.measures_floats,
        _ => !sweep.shaders.is_empty(),
    };
    let opened = OpenSweep::new(&sweep, settings, &notes)?;
    let journal = checkpointing.journal(Plan::Sweep(sweep), None, &opened.changeable_sources(), &notes)?;
    let engine = Engine::start(settings, journal, &notes)?;
    notes.expect(opened.outputs());
    let report = opened.run(&engine, &notes);
    let is_complete = report.as_ref().is_ok_and(|report| !report.interrupted);
    engine.journal.iter().for_each(|journal| journal.close(is_complete, &notes));
    Ok(SweepReport { notes: notes.all(), ..report? })
}

pub(crate) fn reproduce(
    reproduction: &Reproduction<'_>,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<PaperReport> {
    let observed = Observed::new(observer);
    let notes = Notes::new(&observed);
    let report = reproduction.run(&Engine::start(settings, None, &notes)?, &notes)?;
    Ok(PaperReport { notes: notes.all(), ..report })
}
