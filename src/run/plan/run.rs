//! Everything that bears on the result of a run. Checkpoints and shards store it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::shell;
use super::subject::Subject;
use crate::empirical::MOST_SAMPLES;
use crate::error::{Error, Result};
use crate::spec::number;

pub(in crate::run) const DEFAULT_ALPHA: f64 = 1e-10;
const DEFAULT_BATTERY: &str = "standard";

/// Each field mirrors the flag of its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::run) struct RunPlan {
    pub subject: Subject,
    pub tests: Vec<String>,
    pub battery: Option<String>,
    pub bounds: Bounds,
}

/// How far a run goes and how it is judged. A checkpoint may be resumed with other bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::run) struct Bounds {
    pub samples: Option<u64>,
    pub time: Option<Duration>,
    pub keep_going: bool,
    pub alpha: f64,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { samples: None, time: None, keep_going: false, alpha: DEFAULT_ALPHA }
    }
}

impl Bounds {
    pub fn check(self) -> Result<()> {
        let Self { samples, alpha, .. } = self;
        if let Some(samples) = samples {
            number::check(samples, 1..=MOST_SAMPLES).map_err(|error| error.about("samples"))?;
        }
        if !(alpha > 0.0 && alpha < 1.0) {
            return Err(Error::usage(format!("alpha: {alpha} is not a probability; give one like 1e-10")));
        }
        Ok(())
    }
}

impl RunPlan {
    pub fn of(subject: Subject) -> Self {
        Self { subject, tests: Vec::new(), battery: None, bounds: Bounds::default() }
    }

    /// The plan of one test alone, on the outputs from number `start` on.
    pub fn alone(&self, spec: &str, start: u64, samples: Option<u64>) -> Self {
        Self {
            subject: Subject { skip: &self.subject.skip + start, ..self.subject.clone() },
            tests: vec![spec.to_owned()],
            battery: None,
            bounds: Bounds { samples, alpha: self.bounds.alpha, ..Bounds::default() },
        }
    }

    pub fn battery_name(&self) -> Option<&str> {
        self.battery.as_deref().or(self.tests.is_empty().then_some(DEFAULT_BATTERY))
    }

    pub fn check(&self) -> Result<()> {
        self.bounds.check()?;
        let Bounds { time, keep_going, .. } = self.bounds;
        let problem = match () {
            () if self.tests.is_empty() => return Ok(()),
            () if self.battery.is_some() => "--test and --battery each choose the tests; give one of them",
            () if time.is_some() || keep_going => {
                "--time and --keep-going are for batteries; drop them, or drop --test"
            }
            () => return Ok(()),
        };
        Err(Error::usage(problem))
    }

    /// The arguments that name the source and the tests. They tell one run from another.
    pub fn identity(&self) -> Vec<String> {
        let tests = self.tests.iter().map(|spec| ("test", spec.clone()));
        let battery = self.battery_name().map(|name| ("battery", name.to_owned()));
        let mut arguments = shell::arguments(self.subject.flags());
        arguments.extend(self.subject.shader.uv.then(|| "--uv".to_owned()));
        arguments.extend(shell::arguments(tests.chain(battery)));
        arguments
    }

    /// The command line that gives the same result.
    pub fn command(&self) -> String {
        let Bounds { samples, time, keep_going, alpha } = self.bounds;
        let bounds = [
            ("samples", samples.map(number::compact)),
            ("time", time.map(|time| format!("{}s", time.as_secs_f64()))),
            ("alpha", (alpha != DEFAULT_ALPHA).then(|| format!("{alpha:e}"))),
        ];
        let mut arguments = self.identity();
        arguments
            .extend(shell::arguments(bounds.into_iter().filter_map(|(flag, value)| Some((flag, value?)))));
        arguments.extend(keep_going.then(|| "--keep-going".to_owned()));
        format!("gputest {}", shell::joined(&arguments))
    }
}
