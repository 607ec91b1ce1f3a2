//! A request to test a generator, and its course from specs to report.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::engine::{Backend, Engine, Settings, Verify};
use super::record::{BackendInfo, Report, SourceInfo};
use super::single::SingleRun;
use super::{Observer, Watch};
use crate::empirical::{AnyTest, Judge, MOST_SAMPLES, TestResult, Verdict};
use crate::error::{Error, Result};
use crate::source::{Source, Start};
use crate::spec::number;

const DEFAULT_ALPHA: f64 = 1e-10;

/// A generator, the tests to run on it, and how. Each method mirrors the flag of its name.
/// Nothing is checked until it runs.
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    generator: String,
    tests: Vec<String>,
    samples: Option<u64>,
    alpha: f64,
    pub(crate) start: Start,
    pub(crate) settings: Settings,
}

impl Job {
    /// A job for the generator with this spec, such as `tt800`, in its default state.
    pub fn new(generator: impl Into<String>) -> Self {
        Self {
            generator: generator.into(),
            tests: Vec::new(),
            samples: None,
            alpha: DEFAULT_ALPHA,
            start: Start::Default,
            settings: Settings::default(),
        }
    }

    /// Adds a test by its spec, such as `rs:windows=4/64`. Each test sees the sequence from its start.
    pub fn test(mut self, spec: impl Into<String>) -> Self {
        self.tests.push(spec.into());
        self
    }

    /// The outputs to draw for each test whose spec gives no `n`. The default is 2^30, or less for the slowest tests.
    pub fn samples(mut self, samples: u64) -> Self {
        self.samples = Some(samples);
        self
    }

    /// Starts the generator from a seed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.start = Start::Seed(seed);
        self
    }

    /// Starts the generator from its full state, as comma-separated numbers.
    pub fn state(mut self, state: impl Into<String>) -> Self {
        self.start = Start::State(state.into());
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
    /// If the request is invalid, or the GPU is missing or at fault. A failing source is no error.
    pub fn run(&self) -> Result<Report> {
        self.run_observed(&())
    }

    /// Like [`Self::run`], with an observer that gets notes and progress and may interrupt.
    pub fn run_observed(&self, observer: &dyn Observer) -> Result<Report> {
        let began = Instant::now();
        let source = Source::open(&self.generator, &self.start)?;
        let tests = self.open_tests(&source)?;
        let notes = Notes { observer, given: Mutex::default() };
        let engine = Engine::start(&self.settings, &|text| notes.add(text))?;

        let total = tests.iter().map(AnyTest::samples).sum();
        let run = Run {
            engine: &engine,
            source: &source,
            notes: &notes,
            total,
            done: AtomicU64::new(0),
            verified: AtomicU64::new(0),
        };
        let mut results = Vec::new();
        for test in &tests {
            if results.is_empty() || !observer.interrupted() {
                results.push(run.test(test)?);
            }
        }

        let judge = Judge { alpha: self.alpha, tails: results.iter().map(|result| result.tails).sum() };
        results.iter_mut().for_each(|result| result.judge(&judge));
        let smallest = results.iter().filter_map(|result| result.log10_p_corrected).reduce(f64::min);
        let interrupted = results.iter().map(|result| result.samples).sum::<u64>() < total;
        Ok(Report {
            schema: Report::SCHEMA,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            command: self.command(&source),
            source: SourceInfo::of(&source),
            backend: BackendInfo::of(&engine, run.verified.into_inner()),
            // Stopping at a moment of one's choosing voids the p-values' guarantee.
            verdict: if interrupted { Verdict::Inconclusive } else { judge.verdict(smallest) },
            alpha: self.alpha,
            log10_p_corrected: smallest,
            interrupted,
            seconds: began.elapsed().as_secs_f64(),
            notes: notes.given.into_inner().unwrap_or_default(),
            results,
        })
    }

    fn open_tests(&self, source: &Source) -> Result<Vec<AnyTest>> {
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
        self.tests.iter().map(|spec| AnyTest::open(spec, source, self.samples)).collect()
    }

    /// The command line that gives the same result.
    fn command(&self, source: &Source) -> String {
        let mut command = format!("gputest --gen {}", quoted(&source.id));
        if let Some(seed) = source.seed {
            command += &format!(" --seed {seed}");
        } else if matches!(self.start, Start::State(_)) {
            command += &format!(" --state {}", SourceInfo::of(source).state.join(","));
        }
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

/// A spec as a shell reads it. A valid one holds no quotes.
fn quoted(spec: &str) -> String {
    if spec.contains(|c: char| c.is_whitespace() || "*()".contains(c)) {
        format!("'{spec}'")
    } else {
        spec.to_owned()
    }
}

/// Notes go to the observer at once, and into the report; each only once.
struct Notes<'a> {
    observer: &'a dyn Observer,
    given: Mutex<Vec<String>>,
}

impl Notes<'_> {
    fn add(&self, text: String) {
        if let Ok(mut given) = self.given.lock()
            && !given.contains(&text)
        {
            self.observer.note(&text);
            given.push(text);
        }
    }
}

/// What the tests of one run share.
struct Run<'a> {
    engine: &'a Engine,
    source: &'a Source,
    notes: &'a Notes<'a>,
    total: u64,
    done: AtomicU64,
    verified: AtomicU64,
}

impl Run<'_> {
    fn test(&self, test: &AnyTest) -> Result<TestResult> {
        let Run { engine, source, notes, .. } = *self;
        let watch = Watch {
            advance: &|length| {
                notes.observer.progress(self.done.fetch_add(length, Ordering::Relaxed) + length, self.total)
            },
            interrupted: &|| notes.observer.interrupted(),
        };
        let (result, verified) =
            SingleRun { engine, source, watch, note: &|text| notes.add(text) }.run(test)?;
        self.verified.fetch_add(verified, Ordering::Relaxed);
        Ok(result)
    }
}
