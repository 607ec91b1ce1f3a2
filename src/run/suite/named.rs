//! A run of the tests that the user named. Each sees the source from its start.

use super::findings::Findings;
use super::verdict;
use crate::empirical::OpenTest;
use crate::empirical::work::{self, Processor};
use crate::error::Result;
use crate::progress::Watch;
use crate::run::exec::pipe;
use crate::run::exec::round::Round;
use crate::run::exec::task::{Task, TaskEnd};
use crate::run::plan::run::RunPlan;
use crate::run::plan::sizing::TestRequest;
use crate::run::record::battery::Alarm;
use crate::run::record::report::{SkipReason, SkippedTest};
use crate::source::{Period, Source};
use crate::spec::number;

pub(in crate::run) struct NamedTests<'a> {
    plan: &'a RunPlan,
    source: &'a Source,
    /// Each test of the plan, or why it does not fit.
    fitted: Vec<Result<OpenTest, SkippedTest>>,
}

pub(in crate::run) fn requests(plan: &RunPlan) -> impl Iterator<Item = TestRequest<'_>> {
    plan.tests.iter().map(|spec| TestRequest { spec, samples: plan.bounds.samples })
}

impl<'a> NamedTests<'a> {
    /// Sizes the tests. Without `--samples` an input is used whole, and so is a pipe that ends within what
    /// `memory` can hold.
    pub fn fit(plan: &'a RunPlan, source: &'a Source, memory: u64) -> Result<Self> {
        let fit_all =
            |whole| requests(plan).map(|request| request.fit(source, whole)).collect::<Result<Vec<_>>>();
        let whole = match plan.bounds.samples {
            None if source.is_piped() => length_if_short(source, &fit_all(None)?, memory)?,
            None if source.is_input() => source.measure()?,
            _ => None,
        };
        Ok(Self { plan, source, fitted: fit_all(whole)? })
    }

    /// Tells the user now of the tests that will have no part in the verdict.
    pub fn announce(&self, watch: &dyn Watch) {
        let Source { id, period, .. } = self.source;
        for fitted in &self.fitted {
            match fitted.as_ref().map(|test| (test.samples(), test.outrun_period(self.source))) {
                Err(skipped) => watch.note(&skipped.to_string()),
                Ok((samples, Some(outrun))) => watch.note(&format!(
                    "{samples} samples are more than the period of {id}, {}{outrun}: the sequence repeats, so no \
                     p-value is valid and there will be no verdict; give --samples {outrun} or fewer, and no larger n",
                    if *period == Period::Exact(outrun.into()) { "" } else { "at most " }
                )),
                Ok(_) => {}
            }
        }
    }

    pub fn run(&self, round: &Round<'_>, memory: u64) -> Result<Findings> {
        let tasks: Vec<Task<'_>> = self.fitted.iter().flatten().map(|test| Task::at(0, test)).collect();
        let mut outcomes = round.run(self.source, &tasks)?.into_iter();
        let (mut findings, mut done) = (Findings::default(), Vec::new());
        for (request, fitted) in requests(self.plan).zip(&self.fitted) {
            let Ok(test) = fitted.as_ref().map_err(|skipped| findings.skipped.push(skipped.clone())) else {
                continue;
            };
            let outcome = outcomes.next().expect("each task has an outcome");
            if let Some(skipped) = self.skipped(request, test, &outcome.end, outcome.result.is_some(), memory)
            {
                findings.skipped.push(skipped);
                continue;
            }
            findings.interrupted |= matches!(outcome.end, TaskEnd::Stopped);
            findings.verified += outcome.verified;
            done.extend(outcome.result.as_ref().map(|_| (request, test)));
            findings.results.extend(outcome.result);
        }
        verdict::judge(&mut findings.results, 0, 1, self.plan.bounds.alpha);
        let alarm = |(index, (result, (request, test))): (usize, (_, (TestRequest<'_>, &OpenTest)))| {
            let explanation = test.explain(result, self.source)?;
            let command = self.plan.alone(request.spec, 0, request.samples).command();
            Some(Alarm { result: index, verdict: result.verdict, cleared: false, explanation, command })
        };
        findings.alarms = findings.results.iter().zip(done).enumerate().filter_map(alarm).collect();
        Ok(findings)
    }

    /// Why a test that ended so has no part in the verdict, if it has none.
    fn skipped(
        &self,
        request: TestRequest<'_>,
        test: &OpenTest,
        end: &TaskEnd,
        has_result: bool,
        memory: u64,
    ) -> Option<SkippedTest> {
        let message = match end {
            TaskEnd::Complete | TaskEnd::Stopped => return None,
            &TaskEnd::InputEnded(available)
                if has_result && request.would_shrink_to(self.source, available) =>
            {
                return None;
            }
            &TaskEnd::InputEnded(available) => return Some(request.too_short(test.span(), available)),
            TaskEnd::NeedsPasses(passes, processor) => {
                let cure = match self.samples_for_one_pass(request, test, processor, memory) {
                    Some(samples) => format!("give --samples {}", number::compact(samples)),
                    None => "lower n".to_owned(),
                };
                format!(
                    "it needs {passes} passes, and a pipe gives one; {cure}, raise --memory, add reps, or test a file"
                )
            }
            TaskEnd::WentBack => {
                "its points crowd together, far more than chance explains, so that it needs a \
                                  second pass over the pipe; draw fewer with --samples, or test a file"
                    .to_owned()
            }
        };
        Some(SkippedTest::new(request.spec, SkipReason::SecondPass, message))
    }

    /// The most samples, a power of two, with which the test would read the pipe only once.
    fn samples_for_one_pass(
        &self,
        request: TestRequest<'_>,
        test: &OpenTest,
        processor: &Processor,
        memory: u64,
    ) -> Option<u64> {
        let most_held = pipe::most_held(self.source, memory);
        let reads_once = |test: &OpenTest| {
            let Ok(accounts) = test.accounts(self.source, None, |_| 1) else { return false };
            let passes = |work: &dyn work::Work| {
                work.pipe_use(processor, self.source, most_held).map(|usage| usage.passes)
            };
            work::works(&accounts).iter().all(|work| passes(work.as_ref()).is_ok_and(|passes| passes == 1))
        };
        let halves = (1..64).rev().map(|power| 1 << power).filter(|&samples| samples < test.samples());
        let mut smaller = halves.map_while(|samples| {
            let smaller = OpenTest::new(request.spec, self.source, Some(samples)).ok()?;
            (smaller.samples() <= samples).then_some((samples, smaller))
        });
        smaller.find(|(_, smaller)| reads_once(smaller)).map(|(samples, _)| samples)
    }
}

/// The length of a pipe, if it ends within what the tests want at their default sizes and can be held.
fn length_if_short(
    pipe: &Source,
    at_default_size: &[Result<OpenTest, SkippedTest>],
    memory: u64,
) -> Result<Option<u64>> {
    let mut most_held = pipe::most_held(pipe, memory);
    if at_default_size.iter().all(|fitted| fitted.as_ref().is_ok_and(OpenTest::is_streaming)) {
        most_held = most_held.min(pipe::MOST_HELD_FOR_STREAMING);
    }
    // A test that does not fit at its default size may fit the input's.
    let wanted = at_default_size.iter().map(|fitted| fitted.as_ref().map_or(u64::MAX, OpenTest::span)).max();
    // One more tells whether an input of just that length goes on.
    let held = wanted.unwrap_or(0).min(most_held + 1);
    let available = pipe.held(0..held)?.valid_prefix_len(held).map_err(|error| error.about(&pipe.id))?;
    Ok((available < held).then_some(available))
}
