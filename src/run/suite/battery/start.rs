//! Runs a battery as the version of its file says.

use super::request::BatteryRequest;
use super::state::SHORTEST_STEP_FOR_DEVICES;
use super::{consecutive, cumulative, fresh};
use crate::error::Result;
use crate::run::exec::engine::FEWEST_OUTPUTS_FOR_DEVICES;
use crate::run::plan::battery::file::Course;
use crate::run::suite::findings::Findings;
use crate::spec::number;

pub(in crate::run) fn run(request: &BatteryRequest<'_>) -> Result<Findings> {
    if request.is_file_used_whole() {
        request.source.measure()?;
    }
    if request.engine.settings.insists_on_device() && request.battery.course != Course::Consecutive {
        let [run, step] = [FEWEST_OUTPUTS_FOR_DEVICES, SHORTEST_STEP_FOR_DEVICES].map(number::compact);
        request.watch.note(&format!(
            "steps of fewer than {step} fresh outputs run on the CPU, as does a battery of up to {run} in all"
        ));
    }
    match request.battery.course {
        Course::Fresh => fresh::run(request),
        Course::Cumulative => cumulative::run(request),
        Course::Consecutive => consecutive::run(request),
    }
}
