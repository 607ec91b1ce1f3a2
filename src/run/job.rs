//! A request to test a source, and its course from specs to report.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::battery::{Battery, BatteryRun, Bounds};
use super::engine::{Backend, Engine, Settings, Verify};
use super::journal::Journal;
use super::notes::Notes;
use super::record::{Report, SourceInfo};
use super::resuming::Keeping;
use super::sizing::Task;
use super::subject::{Origin, Subject, joined};
use super::{Observer, round};
use crate::empirical::MOST_SAMPLES;
use crate::error::{Error, Result};
use crate::source::{Input, Source, Start};
use crate::spec::number;

const DEFAULT_ALPHA: f64 = 1e-10;
const DEFAULT_BATTERY: &str = "standard";

/// A source, the tests to run on it, and how. Each method mirrors the flag of its name.
/// Nothing is checked until it runs.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    subject: Subject,
    tests: Vec<String>,
    battery: Option<String>,
    samples: Option<u64>,
    time: Option<Duration>,
    keep_going: bool,
    alpha: f64,
    pub(crate) settings: Settings,
    pub(crate) keeping: Keeping,
}

impl Job {
    /// A job for the generator with this spec, such as `tt800`, in its default state.
    pub fn new(generator: impl Into<String>) -> Self {
        Self::of(Subject::new(Origin::Generator(generator.into())))
    }

    /// A job for the generator in this WGSL file: a `hash`, or an `init` and a `step`.
    pub fn shader(path: impl Into<PathBuf>) -> Self {
        Self::of(Subject::new(Origin::Shader(path.into())))
    }

    /// A job for a file, a pipe, or a generator written in Rust.
    pub fn input(input: Input) -> Self {
        Self::of(Subject::new(Origin::Input(input)))
    }

    pub(crate) fn of(subject: Subject) -> Self {
        Self {
            subject,
            tests: Vec::new(),
            battery: None,
            samples: None,
            time: None,
            keep_going: false,
            alpha: DEFAULT_ALPHA,
            settings: Settings::default(),
            keeping: Keeping::default(),
        }
    }

    /// Adds a test by its spec, such as `rs:windows=4/64`. Each test sees the sequence from its start.
    pub fn test(mut self, spec: impl Into<String>) -> Self {
        self.tests.push(spec.into());
        self
    }

    /// Runs a battery in place of single tests: `quick`, `standard`, `deep`, or a TOML file. A job with
    /// no test runs `standard`.
    pub fn battery(mut self, name: impl Into<String>) -> Self {
        self.battery = Some(name.into());
        self
    }

    /// Lets a battery run for this long, in place of up to its own last step.
    pub fn time(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    /// Lets a battery go on after a failure.
    pub fn keep_going(mut self, keep_going: bool) -> Self {
        self.keep_going = keep_going;
        self
    }

    /// The outputs to draw for each test whose spec gives no `n`. The default is 2^30, or less for the
    /// slowest tests; a file is used whole. For a battery, the outputs of all its steps together.
    pub fn samples(mut self, samples: u64) -> Self {
        self.samples = Some(samples);
        self
    }

    /// Starts the generator from a seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.subject.start = Start::Seed(seed);
        self
    }

    /// Starts the generator from its full state, as comma-separated numbers.
    pub fn state(mut self, state: impl Into<String>) -> Self {
        self.subject.start = Start::State(state.into());
        self
    }

    /// Interleaves the streams that start in these states.
    pub fn states(mut self, states: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.subject.states = states.into_iter().map(Into::into).collect();
        self
    }

    /// Interleaves so many streams: those of consecutive seeds, unless there is a [spacing](Self::spacing).
    pub fn interleave(mut self, streams: u64) -> Self {
        self.subject.interleave = Some(streams);
        self
    }

    /// Starts the interleaved streams so many outputs apart in one sequence.
    pub fn spacing(mut self, outputs: u128) -> Self {
        self.subject.spacing = Some(outputs.into());
        self
    }

    /// Takes so many outputs from each seed, one seed after another.
    pub fn first_outputs(mut self, outputs: u64) -> Self {
        self.subject.first_outputs = Some(outputs);
        self
    }

    /// Chooses outputs or bits of any source, as in `bits=0..31,reverse=1`.
    pub fn modify(mut self, keys: impl Into<String>) -> Self {
        self.subject.modify = Some(keys.into());
        self
    }

    /// Leaves out the first outputs.
    pub fn skip(mut self, outputs: u128) -> Self {
        self.subject.skip = outputs.into();
        self
    }

    /// The corrected tail probability below which the source fails. The default is 1e-10.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.alpha = alpha;
        self
    }

    /// Where to compute.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.settings.backend = backend;
        self
    }

    /// The adapter to compute on, by its index or by part of its name; several with commas; or `all`.
    pub fn adapter(mut self, adapter: impl Into<String>) -> Self {
        self.settings.adapter = Some(adapter.into());
        self
    }

    /// The number of CPU threads. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads as u64);
        self
    }

    /// The most bytes for buffers on the host, and again on the device. The default is 2 GiB.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.settings.memory = Some(bytes);
        self
    }

    /// The most samples in one unit of work. The default suits the backend and the test.
    pub fn batch(mut self, samples: u64) -> Self {
        self.settings.batch = Some(samples);
        self
    }

    /// How much of the GPU's work the CPU repeats.
    pub fn verify(mut self, verify: Verify) -> Self {
        self.settings.verify = verify;
        self
    }

    /// Keeps the work so far in this file, and takes it up if it is there.
    pub fn checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.keeping.checkpoint = Some(path.into());
        self
    }

    /// How often the checkpoint is written. The default is a minute.
    pub fn checkpoint_every(mut self, interval: Duration) -> Self {
        self.keeping.checkpoint_every = Some(interval);
        self
    }

    /// Runs the tests to their end.
    ///
    /// # Errors
    ///
    /// If the request or its input is invalid, or the GPU is missing or at fault. A failing source is no error.
    pub fn run(&self) -> Result<Report> {
        self.run_observed(&())
    }

    /// Like [`Self::run`], with an observer that gets notes and progress and may interrupt.
    pub fn run_observed(&self, observer: &dyn Observer) -> Result<Report> {
        let run = || self.run_with(observer, None).map(|(report, _)| report);
        if rayon::current_thread_index().is_none() {
            return run();
        }
        // While it waited for our threads, one of the caller's would start job after job, until its stack overflowed.
        std::thread::scope(|scope| scope.spawn(run).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Finds whatever can be known to be wrong before the work starts.
    pub(crate) fn rehearse(&self) -> Result<()> {
        let (_, source) = self.open()?;
        self.journal(&source, None, &Notes::new(&())).map(drop)
    }

    fn open(&self) -> Result<(Option<Battery>, Source)> {
        self.check()?;
        let battery = self.battery_name().map(Battery::open).transpose()?;
        let subject = Subject { start: self.keeping.start(&self.subject.start)?, ..self.subject.clone() };
        let source = subject.open(self.settings.adapter.as_deref())?;
        self.check_tests(&source)?;
        Ok((battery, source))
    }

    fn journal(
        &self,
        source: &Source,
        merged: Option<Journal>,
        notes: &Notes<'_>,
    ) -> Result<Option<Arc<Journal>>> {
        Ok(self
            .keeping
            .journal([self.arguments(source), self.bounds()], source, merged, notes)?
            .map(Arc::new))
    }

    /// Starts from the `merged` journal of its shards, if given. Also returns its journal, if it kept one.
    pub(crate) fn run_with(
        &self,
        observer: &dyn Observer,
        merged: Option<Journal>,
    ) -> Result<(Report, Option<Arc<Journal>>)> {
        let began = Instant::now();
        let ((battery, source), notes) = (self.open()?, Notes::new(observer));
        source.remarks.iter().for_each(|remark| notes.add(remark.clone()));
        let journal = self.journal(&source, merged, &notes)?;
        let report = match &battery {
            Some(battery) => BatteryRun {
                battery,
                subject: &self.subject,
                source: &source.without_period(),
                period: &source.period,
                journal: journal.clone(),
                settings: &self.settings,
                notes: &notes,
                bounds: Bounds { samples: self.samples, time: self.time, keep_going: self.keep_going },
                alpha: self.alpha,
                began,
                command: &|start, task| self.alone(start, task).command(&source),
            }
            .run(),
            None => self.run_tests(&source, &notes, journal.clone()),
        };
        let is_complete = report.as_ref().is_ok_and(|report| !report.interrupted);
        journal.iter().for_each(|journal| journal.close(is_complete, &|text| notes.add(text)));
        let mut report = Report { command: self.command(&source), notes: notes.all(), ..report? };
        (report.source.period, report.seconds) =
            (SourceInfo::period_of(&source), began.elapsed().as_secs_f64());
        Ok((report, journal))
    }

    fn run_tests(&self, source: &Source, notes: &Notes<'_>, journal: Option<Arc<Journal>>) -> Result<Report> {
        let engine = Engine { journal, ..Engine::start(&self.settings, &|text| notes.add(text))? };
        let outcomes = round::run(&engine, source, notes, 0, &self.tasks())?;
        Ok(Report::of(SourceInfo::of(&self.subject, source, &engine), &engine, self.alpha, outcomes))
    }

    fn battery_name(&self) -> Option<&str> {
        self.battery.as_deref().or(self.tests.is_empty().then_some(DEFAULT_BATTERY))
    }

    /// The job of one of a battery's tests, on the outputs from number `start` on.
    fn alone(&self, start: u64, task: Task<'_>) -> Self {
        let subject = Subject { skip: &self.subject.skip + start, ..self.subject.clone() };
        Self { samples: task.samples, alpha: self.alpha, ..Self::of(subject).test(task.spec) }
    }

    fn check(&self) -> Result<()> {
        if let Some(samples) = self.samples {
            number::check(samples, 1..=MOST_SAMPLES).map_err(|error| error.about("samples"))?;
        }
        if !(self.alpha > 0.0 && self.alpha < 1.0) {
            return Err(Error::usage(format!(
                "alpha: {} is not a probability; give one like 1e-10",
                self.alpha
            )));
        }
        let problem = match () {
            () if self.tests.is_empty() && self.keeping.shard.is_some() => {
                "each step of a battery depends on the last, so it has no shards; give --test, or use --checkpoint"
            }
            () if self.tests.is_empty() => return Ok(()),
            () if self.battery.is_some() => "--test and --battery each choose the tests; give one of them",
            () if self.time.is_some() || self.keep_going => {
                "--time and --keep-going are for batteries; drop them, or drop --test"
            }
            () => return Ok(()),
        };
        Err(Error::usage(problem))
    }

    /// A generator of the catalogue has as many outputs as are asked for, and a known resolution, so
    /// a test that does not fit it is a mistake in the request. For other sources it is skipped.
    fn check_tests(&self, source: &Source) -> Result<()> {
        if !matches!(self.subject.origin, Origin::Generator(_)) {
            return Ok(());
        }
        self.tasks().into_iter().try_for_each(|task| task.open(source, None).0.map(drop))
    }

    fn tasks(&self) -> Vec<Task<'_>> {
        self.tests.iter().map(|spec| Task { spec, samples: self.samples }).collect()
    }

    /// The arguments that name the source and the tests.
    fn arguments(&self, source: &Source) -> Vec<String> {
        let tests = self.tests.iter().map(|spec| ["--test", spec]);
        let chosen = tests.chain(self.battery_name().map(|name| ["--battery", name]));
        self.subject.arguments(source).into_iter().chain(chosen.flatten().map(str::to_owned)).collect()
    }

    /// The others that bear on the result.
    fn bounds(&self) -> Vec<String> {
        let valued = [
            ("--samples", self.samples.map(number::compact)),
            ("--time", self.time.map(|time| format!("{}s", time.as_secs_f64()))),
            ("--alpha", (self.alpha != DEFAULT_ALPHA).then(|| format!("{:e}", self.alpha))),
        ];
        let valued = valued.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?]));
        valued.flatten().chain(self.keep_going.then(|| "--keep-going".to_owned())).collect()
    }

    /// The command line that gives the same result.
    fn command(&self, source: &Source) -> String {
        format!("gputest {}", joined(&[self.arguments(source), self.bounds()].concat()))
    }
}
