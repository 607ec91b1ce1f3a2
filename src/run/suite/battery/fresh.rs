//! The course of a battery of version 1: every step is twice as long as the last, and has fresh outputs.

use super::request::BatteryRequest;
use super::schedule::Schedule;
use super::state::{BatteryState, StepPlan};
use crate::error::Result;
use crate::run::plan::battery::file::Role;
use crate::run::record::battery::{BatteryEnd, StepKind};
use crate::run::suite::findings::Findings;

pub(super) fn run(request: &BatteryRequest<'_>) -> Result<Findings> {
    let (source, limit, sizes) = (request.source, request.limit(), step_sizes(request));
    let mut state = BatteryState::new(request, sizes.len() as u64, limit.min(sizes.iter().sum()));
    let mut schedule = Schedule::new(request.members(Role::Fresh), source);
    let mut end = BatteryEnd::Complete;
    for size in sizes {
        let start = state.info.samples;
        let available = state.available(start, size.min(limit - start))?;
        let trials = schedule.next_step(start, size, available);
        let round = state.round(if trials.is_empty() { 0 } else { available })?;
        let measured = state.measure(&round, source, trials)?;
        state.use_up(available);
        let step = StepPlan::new(StepKind::Fresh, start, available);
        let suspects = state.judge(step, measured, |_| source.advanced(&start.into()));
        if !suspects.is_empty() && !state.has_failed() {
            state.retry_afterwards(&suspects)?;
        }
        end = match state.early_end() {
            Some(early) => early,
            None if state.has_input_ended() => BatteryEnd::InputEnded,
            None if state.info.samples >= limit => BatteryEnd::Complete,
            None => continue,
        };
        break;
    }
    Ok(state.finish(end, schedule.unused()))
}

fn step_sizes(request: &BatteryRequest<'_>) -> Vec<u64> {
    let first = request.battery.first;
    let whole_file = request.source.length().filter(|_| request.is_file_used_whole()).unwrap_or(0);
    // The steps before this one span `size - first` outputs.
    let is_planned = |&size: &u64| {
        size - first < request.limit()
            && (request.is_bounded() || size <= request.own_last() || size - first < whole_file)
    };
    std::iter::successors(Some(first), |size| Some(2 * size)).take_while(is_planned).collect()
}
