//! Batteries: many tests at doubling sizes, each size on fresh outputs, under one verdict.
//!
//! Every tail is multiplied by the tails of its step and by the steps that were planned. Those shares
//! add up to one wherever the run stops, so stopping at a failure or on time costs no validity.

mod file;
mod ladder;
mod record;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use file::{BUILT_IN, Battery};
pub use record::{Alarm, BatteryEnd, BatteryInfo, Step};

use super::engine::{Backend, Engine, Settings};
use super::journal::Journal;
use super::notes::Notes;
use super::record::{Report, SkipReason, SkippedTest, SourceInfo};
use super::round::{self, Outcome};
use super::sizing::Task;
use super::subject::Subject;
use super::{Observer, piped};
use crate::empirical::{Judge, MOST_SAMPLES, TestResult, Verdict};
use crate::error::Result;
use crate::source::{Period, Source};
use crate::spec::number;
use ladder::Ladder;

/// Below this, compiling a step's shaders would take longer than the CPU does.
pub(super) const SHORTEST_GPU_STEP: u64 = 1 << 24;
/// A retry clears a suspicion unless its own smallest tail, corrected for its own number, is below this.
const LOG10_STILL_SUSPECT: f64 = -2.0;

/// What ends a battery, in place of its own last step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bounds {
    pub samples: Option<u64>,
    pub time: Option<Duration>,
    /// Whether to go on after a failure.
    pub keep_going: bool,
}

pub(super) struct BatteryRun<'a> {
    pub battery: &'a Battery,
    pub subject: &'a Subject,
    /// It is [without its period](Source::without_period), which is here.
    pub source: &'a Source,
    pub period: &'a Period,
    pub journal: Option<Arc<Journal>>,
    pub settings: &'a Settings,
    pub notes: &'a Notes<'a>,
    pub bounds: Bounds,
    pub alpha: f64,
    pub began: Instant,
    /// The command line for one test on the outputs from some number on.
    pub command: &'a dyn Fn(u64, Task<'_>) -> String,
}

/// What the steps so far have found.
struct Course {
    info: BatteryInfo,
    results: Vec<TestResult>,
    skipped: Vec<SkippedTest>,
    verified: u64,
    cpu: Engine,
    /// The engine that the user asked for, once a step is long enough for it.
    chosen: Option<Engine>,
}

/// Adds the deadline to an observer, and keeps a round's notes back: most are about skipped tests.
pub(super) struct Timed<'a> {
    pub observer: &'a dyn Observer,
    pub deadline: Option<Instant>,
}

impl Observer for Timed<'_> {
    fn progress(&self, done: u64, total: u64) {
        self.observer.progress(done, total);
    }

    fn interrupted(&self) -> bool {
        self.observer.interrupted() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

impl<'a> BatteryRun<'a> {
    pub fn run(&self) -> Result<Report> {
        if self.is_file_used_whole() {
            round::measure(self.source)?;
        }
        let limit = self.bounds.samples.unwrap_or(MOST_SAMPLES);
        let sizes = self.sizes(limit);
        let mut course = self.start(sizes.len())?;
        let mut ladder = Ladder::new(self.battery, self.source);
        for size in sizes {
            let wanted = size.min(limit - course.info.samples);
            let available = self.available(course.info.samples, wanted)?;
            let tasks = ladder.climb(size, available);
            let suspects = self.step(&mut course, &tasks, available, false)?;
            if !suspects.is_empty() && !self.stops(&course) {
                self.retry(&mut course, &ladder, &suspects, limit)?;
            }
            let has_ended = self.source.length().is_some_and(|length| length <= course.info.samples);
            course.info.end = match () {
                () if self.stops(&course) => BatteryEnd::Failure,
                () if self.notes.observer.interrupted() => BatteryEnd::Interrupted,
                () if self.timed().interrupted() => BatteryEnd::Time,
                () if has_ended => BatteryEnd::InputEnded,
                () if course.info.samples >= limit => BatteryEnd::Complete,
                () => continue,
            };
            break;
        }
        if course.info.end != BatteryEnd::Failure {
            course.skipped.extend(ladder.unused());
        }
        Ok(self.report(course))
    }

    fn timed(&self) -> Timed<'a> {
        let deadline = self.bounds.time.and_then(|time| self.began.checked_add(time));
        Timed { observer: self.notes.observer, deadline }
    }

    fn stops(&self, course: &Course) -> bool {
        !self.bounds.keep_going && course.info.alarms.iter().any(|alarm| alarm.verdict == Verdict::Fail)
    }

    fn is_file_used_whole(&self) -> bool {
        self.bounds.samples.is_none() && self.source.is_file()
    }

    /// The sizes of the planned steps. A slow source gets fewer, so that the battery keeps to its time.
    fn sizes(&self, limit: u64) -> Vec<u64> {
        let Battery { first, last, .. } = *self.battery;
        let own = (last / self.source.draws_per_output().next_power_of_two())
            .min(self.source.most_by_default().unwrap_or(last));
        let whole_file = self.source.length().filter(|_| self.is_file_used_whole()).unwrap_or(0);
        let is_bounded = self.bounds.samples.is_some() || self.bounds.time.is_some();
        // The steps before this one span `size - first` outputs.
        let is_planned = |&size: &u64| {
            size - first < limit && (is_bounded || size <= own.max(first) || size - first < whole_file)
        };
        std::iter::successors(Some(first), |size| Some(2 * size)).take_while(is_planned).collect()
    }

    fn engine(&self, settings: &Settings) -> Result<Engine> {
        Ok(Engine { journal: self.journal.clone(), ..Engine::start(settings, &|text| self.notes.add(text))? })
    }

    fn start(&self, planned_steps: usize) -> Result<Course> {
        // A device that the user asked for is opened now, so that its absence is told at once.
        let is_chosen = self.settings.backend == Backend::Gpu || self.settings.adapter.is_some();
        let chosen = is_chosen.then(|| self.engine(self.settings)).transpose()?;
        if is_chosen {
            self.notes.add(format!(
                "steps of fewer than {} outputs run on the CPU",
                number::compact(SHORTEST_GPU_STEP)
            ));
        }
        let cpu = self.engine(&Settings { backend: Backend::Cpu, adapter: None, ..self.settings.clone() })?;
        let info = BatteryInfo {
            name: self.battery.id.clone(),
            planned_steps: planned_steps as u64,
            steps: Vec::new(),
            samples: 0,
            end: BatteryEnd::Complete,
            alarms: Vec::new(),
        };
        Ok(Course { info, results: Vec::new(), skipped: Vec::new(), verified: 0, cpu, chosen })
    }

    /// How many of `wanted` outputs from `start` on exist, as far as that can be known beforehand.
    fn available(&self, start: u64, wanted: u64) -> Result<u64> {
        let memory = self.settings.memory();
        piped::peek(&self.source.advanced(&start.into()), &self.timed(), memory, wanted)
    }

    /// Runs `tasks` on the next `size` outputs. Returns the suspect ones, each with its alarm's index.
    fn step(
        &self,
        course: &mut Course,
        tasks: &[Task<'a>],
        size: u64,
        retry: bool,
    ) -> Result<Vec<(usize, Task<'a>)>> {
        let start = course.info.samples;
        course.info.samples += size;
        let mut done = self.round(course, tasks, start, size)?;
        let tails: u64 = done.iter().map(|(_, result)| result.tails).sum();
        let judge = Judge { alpha: self.alpha, tails: tails * course.info.planned_steps };
        done.iter_mut().for_each(|(_, result)| result.judge(&judge));
        let strengths =
            done.iter().filter_map(|(task, result)| Some((result.smallest_tail()?, result, task.spec)));
        let Some((_, worst, spec)) = strengths.min_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(Vec::new());
        };
        let step = Step {
            start,
            samples: size,
            retry,
            results: (course.results.len()..).take(done.len()).collect(),
            specs: done.iter().map(|(task, _)| task.spec.to_owned()).collect(),
            worst: Some(spec.to_owned()),
            log10_p_corrected: worst.log10_p_corrected,
            verdict: worst.verdict,
            seconds: self.began.elapsed().as_secs_f64(),
        };
        self.notes.observer.step(&step);
        course.info.steps.push(step);

        let mut suspects = Vec::new();
        for (task, mut result) in done {
            if result.verdict == Verdict::Suspect {
                suspects.push((course.info.alarms.len(), task));
            }
            let repeating = |period| format!("the sequence repeats within {period} outputs");
            let explanation = result.explanation(self.source);
            match explanation.map(|own| self.period.outrun_by(result.samples).map_or(own, repeating)) {
                Some(explanation) => course.info.alarms.push(Alarm {
                    result: course.results.len(),
                    verdict: result.verdict,
                    cleared: false,
                    explanation,
                    command: (self.command)(start, task),
                }),
                None => result.drop_lists(),
            }
            course.results.push(result);
        }
        Ok(suspects)
    }

    /// The tests that ran to their end.
    fn round(
        &self,
        course: &mut Course,
        tasks: &[Task<'a>],
        start: u64,
        size: u64,
    ) -> Result<Vec<(Task<'a>, TestResult)>> {
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        let is_long = size >= SHORTEST_GPU_STEP && self.settings.backend != Backend::Cpu;
        if is_long && course.chosen.is_none() {
            course.chosen = Some(self.engine(self.settings)?);
        }
        let timed = self.timed();
        let (engine, held_back) =
            (course.chosen.as_ref().filter(|_| is_long).unwrap_or(&course.cpu), Notes::new(&timed));
        let outcomes = round::run(engine, self.source, &held_back, start, tasks)?;
        let (mut done, mut notes) = (Vec::new(), held_back.all());
        for (&task, outcome) in tasks.iter().zip(outcomes) {
            match outcome {
                Outcome::Done(outcome) if !outcome.interrupted => {
                    course.verified += outcome.verified;
                    done.push((task, outcome.result));
                }
                Outcome::Skipped(skipped) => {
                    notes.retain(|note| *note != skipped.to_string());
                    // Too few samples mean that the input has ended within the step, which the report says.
                    let is_told = course.skipped.iter().any(|earlier| earlier.test == skipped.test);
                    if skipped.reason == SkipReason::SecondPass && !is_told {
                        let size = number::compact(size);
                        let message = format!(
                            "from the step of {size} on, it would need a second pass over the pipe; raise --memory"
                        );
                        course.skipped.push(SkippedTest { message, ..skipped });
                    }
                }
                _ => {}
            }
        }
        if let Some(length) = self.source.length() {
            course.info.samples = course.info.samples.min(length);
        }
        notes.into_iter().for_each(|note| self.notes.add(note));
        Ok(done)
    }

    /// Runs the suspect tests again on fresh outputs, and clears those that then find nothing.
    fn retry(
        &self,
        course: &mut Course,
        ladder: &Ladder<'a>,
        suspects: &[(usize, Task<'a>)],
        limit: u64,
    ) -> Result<()> {
        let again = |available| {
            suspects.iter().filter_map(move |&(alarm, task)| Some((alarm, ladder.retry(task, available)?)))
        };
        let size = |available| again(available).map(|(_, (_, span))| span).max().unwrap_or(0);
        let available = self.available(course.info.samples, size(limit - course.info.samples))?;
        let (tasks, first): (Vec<_>, _) =
            (again(available).map(|(_, (task, _))| task).collect(), course.results.len());
        self.step(course, &tasks, size(available), true)?;
        let Some(step) = course.info.steps.last().filter(|_| course.results.len() > first) else {
            return Ok(());
        };
        for (spec, result) in step.specs.iter().zip(&course.results[first..]) {
            let own = result.smallest_tail().map(|tail| tail + libm::log10(result.tails as f64));
            for &(alarm, _) in suspects.iter().filter(|(_, task)| task.spec == spec) {
                course.info.alarms[alarm].cleared = own.is_some_and(|own| own >= LOG10_STILL_SUSPECT);
            }
        }
        Ok(())
    }

    fn report(&self, Course { mut info, results, skipped, verified, cpu, chosen }: Course) -> Report {
        let strength = |index: usize| results[index].log10_p_corrected.unwrap_or(0.0);
        info.alarms.sort_by(|a, b| {
            a.cleared.cmp(&b.cleared).then(strength(a.result).total_cmp(&strength(b.result)))
        });
        let counts = |index: &usize| !info.alarms.iter().any(|alarm| alarm.cleared && alarm.result == *index);
        let smallest = (0..results.len())
            .filter(counts)
            .filter_map(|index| results[index].log10_p_corrected)
            .reduce(f64::min);
        let (interrupted, verdict) =
            (info.end == BatteryEnd::Interrupted, Judge { alpha: self.alpha, tails: 1 }.verdict(smallest));
        let engine = chosen.as_ref().unwrap_or(&cpu);
        let mut report =
            Report::of(SourceInfo::of(self.subject, self.source, engine), engine, self.alpha, Vec::new());
        report.backend.verified_samples = verified;
        Report {
            // A failure stands whenever the run stopped; a pass is only for what the user asked.
            verdict: if interrupted && verdict != Verdict::Fail { Verdict::Inconclusive } else { verdict },
            log10_p_corrected: smallest,
            interrupted,
            results,
            skipped,
            battery: Some(info),
            ..report
        }
    }
}
