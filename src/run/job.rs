//! A request to test a source, and its course from specs to report.

use std::path::PathBuf;
use std::time::Instant;

use super::Observer;
use super::engine::{Backend, Engine, Settings, Verify};
use super::notes::Notes;
use super::record::{Report, SourceInfo};
use super::round::Round;
use super::sizing::Task;
use super::subject::{Origin, Subject, quoted};
use crate::empirical::MOST_SAMPLES;
use crate::error::{Error, Result};
use crate::source::{Input, Source, Start};
use crate::spec::number;

const DEFAULT_ALPHA: f64 = 1e-10;

/// A source, the tests to run on it, and how. Each method mirrors the flag of its name.
/// Nothing is checked until it runs.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    subject: Subject,
    tests: Vec<String>,
    samples: Option<u64>,
    alpha: f64,
    pub(crate) settings: Settings,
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
            samples: None,
            alpha: DEFAULT_ALPHA,
            settings: Settings::default(),
        }
    }

    /// Adds a test by its spec, such as `rs:windows=4/64`. Each test sees the sequence from its start.
    pub fn test(mut self, spec: impl Into<String>) -> Self {
        self.tests.push(spec.into());
        self
    }

    /// The outputs to draw for each test whose spec gives no `n`. The default is 2^30, or less for the
    /// slowest tests; a file is used whole.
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

    /// The adapter to compute on, by its index or by part of its name.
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
        let began = Instant::now();
        self.check()?;
        let source = self.subject.open(self.settings.adapter.as_deref())?;
        self.check_tests(&source)?;
        let notes = Notes::new(observer);
        source.remarks.iter().for_each(|remark| notes.add(remark.clone()));
        let engine = Engine::start(&self.settings, &|text| notes.add(text))?;

        let Round { outcomes, .. } = Round::run(&engine, &source, &notes, 0, &self.tasks())?;
        Ok(Report {
            command: self.command(&source),
            seconds: began.elapsed().as_secs_f64(),
            notes: notes.all(),
            ..Report::of(SourceInfo::of(&self.subject, &source, &engine), &engine, self.alpha, outcomes)
        })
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
        if self.tests.is_empty() {
            return Err(Error::usage(
                "no test given; add --test rs (`gputest list tests` describes the tests)",
            ));
        }
        Ok(())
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

    /// The command line that gives the same result.
    fn command(&self, source: &Source) -> String {
        let mut command = format!("gputest{}", self.subject.flags(source));
        for spec in &self.tests {
            command += &format!(" --test {}", quoted(spec));
        }
        if let Some(samples) = self.samples {
            command += &format!(" --samples {}", number::compact(samples));
        }
        if self.alpha != DEFAULT_ALPHA {
            command += &format!(" --alpha {:e}", self.alpha);
        }
        command
    }
}
