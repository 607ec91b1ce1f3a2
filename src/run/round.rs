//! Runs a list of tests on one stretch of a source. Each test sees that stretch from its start.

use std::sync::atomic::{AtomicU64, Ordering};

use super::engine::Engine;
use super::notes::Notes;
use super::record::{SkipReason, SkippedTest};
use super::single::SingleRun;
use super::sizing::{Fitted, Task};
use super::{Watch, piped};
use crate::empirical::{AnyTest, MOST_SAMPLES, TestResult};
use crate::error::{Error, Result};
use crate::source::{Source, Stream};

pub(super) enum Outcome {
    Done(Box<Done>),
    Skipped(SkippedTest),
    /// An interruption left it with nothing to show.
    Missed,
}

impl Outcome {
    /// Tells the user if the test was skipped.
    pub fn announce(&self, notes: &Notes<'_>) {
        if let Self::Skipped(skipped) = self {
            notes.add(skipped.to_string());
        }
    }
}

pub(super) struct Done {
    /// It is not yet judged.
    pub result: TestResult,
    /// The samples that the CPU computed again.
    pub verified: u64,
    /// Whether an interruption cut it short.
    pub interrupted: bool,
}

/// Runs `tasks` on the outputs of `source` from number `first` on. A pipe gives every output once,
/// so the next round on it must start after the outputs of the longest test.
pub(super) fn run(
    engine: &Engine,
    source: &Source,
    notes: &Notes<'_>,
    first: u64,
    tasks: &[Task<'_>],
) -> Result<Vec<Outcome>> {
    let source = source.advanced(&first.into());
    let round = if source.is_piped() {
        piped::run(engine, &source, notes, tasks)
    } else {
        let is_used_whole = source.is_input() && tasks.iter().any(|task| task.samples.is_none());
        let whole = is_used_whole.then(|| measure(&source)).transpose()?.flatten();
        let fitted = fit_all(&source, notes, tasks, whole)?;
        one_by_one(engine, notes, tasks, fitted)
    };
    if let Some(remark) = source.remark_on_end() {
        notes.add(format!("{}: {remark}", source.id));
    }
    round
}

/// The length of an input, unless it is endless. Its last values are checked here, since a test may leave
/// them over.
pub(super) fn measure(source: &Source) -> Result<Option<u64>> {
    const LAST_VALUES: u64 = 1 << 16;
    let named = |error: Error| error.about(&source.id);
    source.available(MOST_SAMPLES).map_err(named)?;
    let Some(length) = source.length() else { return Ok(None) };
    Stream::new(source, length.saturating_sub(LAST_VALUES))
        .take(length.min(LAST_VALUES) as usize)
        .for_each(drop);
    source.valid_prefix_len(length).map(Some).map_err(named)
}

pub(super) type Fit = Result<Fitted, SkippedTest>;

pub(super) fn fit_all(
    source: &Source,
    notes: &Notes<'_>,
    tasks: &[Task<'_>],
    whole: Option<u64>,
) -> Result<Vec<Fit>> {
    let fitted: Vec<Fit> = tasks.iter().map(|task| task.fit(source, whole)).collect::<Result<_>>()?;
    fitted.iter().filter_map(|fit| fit.as_ref().err()).for_each(|skipped| notes.add(skipped.to_string()));
    Ok(fitted)
}

pub(super) fn span_of(fitted: &[Fit]) -> u64 {
    fitted.iter().flatten().map(|fitted| fitted.test.span()).max().unwrap_or(0)
}

pub(super) fn one_by_one(
    engine: &Engine,
    notes: &Notes<'_>,
    tasks: &[Task<'_>],
    fitted: Vec<Fit>,
) -> Result<Vec<Outcome>> {
    let progress = Progress::new(notes, fitted.iter().flatten().map(|fitted| &fitted.test));
    let mut is_first = true;
    let run = |(&task, fit): (&Task<'_>, Fit)| match fit {
        Err(skipped) => Ok(Outcome::Skipped(skipped)),
        Ok(_) if !std::mem::take(&mut is_first) && notes.observer.interrupted() => Ok(Outcome::Missed),
        Ok(fitted) => Attempt { engine, notes, task, fitted: &fitted }
            .run(&|outputs| progress.add(outputs), &|| false)
            .inspect(|outcome| outcome.announce(notes)),
    };
    tasks.iter().zip(fitted).map(run).collect()
}

pub(super) struct Progress<'a> {
    notes: &'a Notes<'a>,
    done: AtomicU64,
    total: u64,
}

impl<'a> Progress<'a> {
    pub fn new<'t>(notes: &'a Notes<'a>, tests: impl Iterator<Item = &'t AnyTest>) -> Self {
        Self { notes, done: AtomicU64::new(0), total: tests.map(AnyTest::samples).sum() }
    }

    pub fn add(&self, outputs: u64) {
        self.notes.observer.progress(self.done.fetch_add(outputs, Ordering::Relaxed) + outputs, self.total);
    }
}

/// One test on a source that may run dry, or turn out to be faulty, on the way.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub engine: &'a Engine,
    pub notes: &'a Notes<'a>,
    pub task: Task<'a>,
    pub fitted: &'a Fitted,
}

impl Attempt<'_> {
    /// It stops early once `abandoned`.
    pub fn run(
        &self,
        advance: &(dyn Fn(u64) + Sync),
        abandoned: &(dyn Fn() -> bool + Sync),
    ) -> Result<Outcome> {
        let (Self { engine, notes, task, .. }, Fitted { test, source, .. }) = (*self, self.fitted);
        let (read, wanted) = (self.fitted.read(), test.samples());
        // A test that goes by stretches stops at the last output by itself.
        let is_futile = || {
            read.went_back_too_far()
                || (!test.goes_by_stretches() && read.valid_prefix_len(wanted).ok() != Some(wanted))
        };
        let watch =
            Watch { advance, interrupted: &|| notes.observer.interrupted() || abandoned() || is_futile() };
        let run = SingleRun { engine, source, watch, note: &|text| notes.add(text) };
        let outcome = run.run(test);

        // Whatever the test made of outputs that were not there is void, even an error.
        let available = read.valid_prefix_len(wanted).map_err(|error| error.about(&source.id))?;
        let skipped = match outcome {
            _ if read.went_back_too_far() => task.skipped(
                SkipReason::SecondPass,
                "its points crowd together, far more than chance explains, so that it needs a second pass over \
                 the pipe; draw fewer with --samples, or test a file"
                    .to_owned(),
            ),
            outcome if available == wanted => {
                let (result, verified) = outcome?;
                let interrupted = if run.is_shard() { notes.observer.interrupted() } else { result.samples < wanted };
                return Ok(Outcome::Done(Box::new(Done { interrupted, result, verified })));
            }
            Ok((result, verified)) if notes.observer.interrupted() && result.samples <= available => {
                return Ok(Outcome::Done(Box::new(Done { result, verified, interrupted: true })));
            }
            _ if notes.observer.interrupted() => return Ok(Outcome::Missed),
            Ok((result, verified))
                if test.goes_by_stretches() && result.samples == available && task.would_shrink_to(source, available) =>
            {
                return Ok(Outcome::Done(Box::new(Done { result, verified, interrupted: false })));
            }
            _ => task.too_short(test.span(), source.valid_prefix_len(test.span())?),
        };
        Ok(Outcome::Skipped(skipped))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::{Backend, Settings};
    use crate::source::{Input, Start};

    #[test]
    fn later_rounds_read_fresh_outputs_until_the_input_ends() {
        const LENGTH: usize = 3_100_000;
        let settings = Settings { backend: Backend::Cpu, memory: Some(32 << 20), ..Settings::default() };
        let (engine, notes) = (Engine::start(&settings, &drop).unwrap(), Notes::new(&()));
        let generator = Source::open("ran2", &Start::Default).unwrap();
        let bytes: Vec<u8> =
            Stream::new(&generator, 0).take(LENGTH).flat_map(|z| (z as u32).to_le_bytes()).collect();
        let input = Input::reader(std::io::Cursor::new(bytes))
            .range(format!("0..{}", generator.output.range.largest));
        let pipe = Source::open_input(&input).unwrap();

        // The last rounds are too long to hold.
        let mut first = 0;
        for samples in [100_000, 200_000, 400_000, 2_000_000, 4_000_000] {
            let tasks = ["rs:windows=100", "serial"].map(|spec| Task { spec, samples: Some(samples) });
            let [expected, found] =
                [&generator, &pipe].map(|source| run(&engine, source, &notes, first, &tasks).unwrap());
            for pair in expected.iter().zip(&found) {
                match pair {
                    (Outcome::Done(expected), Outcome::Done(found)) => {
                        assert_eq!(expected.result, found.result)
                    }
                    (_, Outcome::Skipped(skipped)) => {
                        assert_eq!((skipped.needed, skipped.available), (Some(4_000_000), Some(400_000)))
                    }
                    _ => panic!("nothing interrupted it"),
                }
            }
            first += samples;
        }
        assert_eq!(pipe.length(), Some(LENGTH as u64));
    }
}
