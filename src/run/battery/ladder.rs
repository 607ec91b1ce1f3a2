//! Which tests a battery runs at each size.

use std::collections::BTreeSet;

use super::file::Battery;
use crate::empirical::{AnyTest, with_plain_keys};
use crate::error::{Error, Misfit};
use crate::run::record::{SkipReason, SkippedTest};
use crate::run::sizing::Task;
use crate::source::Source;

pub(super) struct Ladder<'a> {
    source: &'a Source,
    rungs: Vec<Rung<'a>>,
}

struct Rung<'a> {
    spec: &'a str,
    divisor: u64,
    up_to: u64,
    /// The most outputs that it has been given.
    reached: u64,
    /// Why it last did not fit.
    misfit: Option<Error>,
}

impl Rung<'_> {
    fn samples(&self, step: u64) -> u64 {
        (step / self.divisor).clamp(1, self.up_to)
    }
}

impl<'a> Ladder<'a> {
    /// Leaves out tests that are the same on this source, as those of both ends of a short word are.
    pub fn new(battery: &'a Battery, source: &'a Source) -> Self {
        let mut seen = BTreeSet::new();
        let members =
            battery.members.iter().filter(|member| seen.insert(with_plain_keys(&member.spec, source)));
        let rungs = members.map(|member| Rung {
            spec: &member.spec,
            divisor: member.divisor,
            up_to: member.up_to,
            reached: 0,
            misfit: None,
        });
        Self { source, rungs: rungs.collect() }
    }

    /// The tests for a step of `size` outputs, of which only `available` exist: those that fit, and
    /// would draw more than they have before.
    pub fn climb(&mut self, size: u64, available: u64) -> Vec<Task<'a>> {
        let task = |rung: &mut Rung<'a>| {
            let span = |step: u64| {
                AnyTest::open(rung.spec, self.source, Some(rung.samples(step))).map(|test| test.span())
            };
            let whole = span(size);
            if whole.as_ref().is_ok_and(|&span| span <= rung.reached) {
                return None;
            }
            match if available == size { whole } else { span(available) } {
                Ok(span) if span <= available => {
                    rung.reached = rung.reached.max(span);
                    return Some(Task { spec: rung.spec, samples: Some(rung.samples(available)) });
                }
                Ok(_) => rung.misfit = Some(Error::unfit(Misfit::Samples, "it needs a longer step")),
                Err(error) => rung.misfit = Some(error),
            }
            None
        };
        self.rungs.iter_mut().filter_map(task).collect()
    }

    /// `task` again, on up to twice as many outputs and no more than `available`, with how many that is.
    pub fn retry(&self, task: Task<'a>, available: u64) -> Option<(Task<'a>, u64)> {
        let up_to = self.rungs.iter().find(|rung| rung.spec == task.spec)?.up_to;
        [2, 1].into_iter().find_map(|factor| {
            let samples = Some((factor * task.samples?).min(up_to));
            let span = AnyTest::open(task.spec, self.source, samples).ok()?.span();
            (span <= available).then_some((Task { samples, ..task }, span))
        })
    }

    /// The tests that never fitted.
    pub fn unused(&self) -> impl Iterator<Item = SkippedTest> {
        self.rungs.iter().filter(|rung| rung.reached == 0).filter_map(|rung| {
            let (task, error) = (Task { spec: rung.spec, samples: None }, rung.misfit.as_ref()?);
            Some(match error.misfit() {
                Some(Misfit::Samples) => {
                    task.skipped(SkipReason::Samples, "no step was long enough for it".to_owned())
                }
                _ => task.refused(SkipReason::Resolution, error),
            })
        })
    }
}
