//! Before an input is blamed for a failure, its likely other readings are tried.

use crate::empirical::Verdict;
use crate::run::plan::run::{Bounds, RunPlan};
use crate::run::plan::shell;
use crate::run::plan::subject::{Origin, Subject};
use crate::run::record::inputs::OtherReading;
use crate::run::record::report::Report;
use crate::source::{Input, Rereading, Source};

/// A wrong reading shows at once, so another one is tried on no more outputs than this.
const MOST_TRIED: u64 = 1 << 18;
/// A header of a binary file is taken to be no longer than this.
const HEADER_BYTES: u64 = 1024;

/// The first other reading in which the input passes the tests of `plan`, which it has `failed` as `source`.
/// `run` gives the report of a trial.
pub(super) fn other_reading(
    plan: &RunPlan,
    source: &Source,
    failed: &Report,
    run: &dyn Fn(RunPlan) -> Option<Report>,
) -> Option<OtherReading> {
    let input = plan.subject.only_input().filter(|_| plan.subject.modify.is_none())?;
    // What is skipped could hold the failure by chance, unless the rest is much longer than all that failed.
    let header = source.storage.first_byte.and(source.whole_bits()).filter(|bits| bits % 8 == 0);
    let header = header.filter(|_| 4 * failed.span() <= MOST_TRIED && source.stream_sets.is_empty());
    let skipping = header.map(|bits| (Rereading::default(), 8 * HEADER_BYTES / u64::from(bits)));
    let mut trials = input.rereadings().map(|rereading| (rereading, 0)).chain(skipping);
    trials.find_map(|(rereading, skip)| {
        let reread = |input: Input| {
            let origin = Origin::Inputs(vec![rereading.apply(input)]);
            let (modify, skip) = (rereading.modify.clone(), &plan.subject.skip + skip);
            RunPlan { subject: Subject { origin, modify, skip, ..plan.subject.clone() }, ..plan.clone() }
        };
        let samples = outputs_to_try(&reread(input.replayed()?).subject)?;
        if skip > 0 && samples < 4 * failed.span() {
            return None;
        }
        let bounds = Bounds { samples: Some(samples), alpha: plan.bounds.alpha, ..Bounds::default() };
        let report = run(RunPlan { bounds, ..reread(input.replayed()?) })?;
        let advised = reread(input.clone());
        let given = plan.subject.flags();
        let added = advised.subject.flags().into_iter().filter(|flag| !given.contains(flag));
        (report.verdict == Verdict::Pass && !report.interrupted).then(|| OtherReading {
            flags: shell::joined(&shell::arguments(added)),
            samples,
            command: advised.command(),
        })
    })
}

fn outputs_to_try(subject: &Subject) -> Option<u64> {
    let source = subject.open(None).ok()?.held(0..MOST_TRIED).ok()?;
    source.available(MOST_TRIED).ok().filter(|&outputs| outputs > 0)
}
