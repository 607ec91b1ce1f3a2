//! The record of a battery's steps, and of alarms.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::empirical::Verdict;
use crate::source::Words;

/// How a battery went.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BatteryInfo {
    /// Its name, or its file's.
    pub name: String,
    /// The number of steps that every tail is corrected for, whether or not the run comes to them.
    pub planned_steps: u64,
    /// The steps and the retries, in order.
    pub steps: Vec<Step>,
    /// The outputs that they span together.
    pub samples: u64,
    /// Why there were no more.
    pub end: BatteryEnd,
    /// Every result that failed or was suspect: the failures first. Among those, the ones that name a cause
    /// lead, and the rest follow by strength.
    pub alarms: Vec<Alarm>,
    /// For a battery of consecutive tests, such as `crush`: its statistics as TestU01 lists them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub testu01: Vec<TestU01Statistic>,
}

/// One line of the summary that TestU01 would give.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TestU01Statistic {
    /// The number of its test in the battery, from 1.
    pub number: u64,
    /// TestU01's name for it.
    pub name: String,
    /// Its p-value by TestU01's law and convention. Values near 0 and near 1 both speak against the source.
    pub p: f64,
    /// Whether TestU01 would list it, because that p-value is outside [0.001, 0.999].
    pub flagged: bool,
    /// Our verdict on it, by our law and corrected for all the tails of the run, before any retry.
    pub verdict: Verdict,
    /// The index of its test's result in the report.
    pub result: usize,
    /// Its p-value on fresh outputs, if its test was run again.
    pub retry_p: Option<f64>,
    /// The words that it read, if the run tested all of them in turn.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub words: Option<Words>,
}

impl TestU01Statistic {
    /// Whether TestU01 would list a statistic with this p-value.
    pub(crate) fn flags(p: f64) -> bool {
        !(0.001..=0.999).contains(&p)
    }
}

impl BatteryInfo {
    /// For each test's spec, the indices of its results over all the steps.
    pub(crate) fn results_by_test(&self) -> IndexMap<&str, Vec<usize>> {
        let mut tests: IndexMap<&str, Vec<usize>> = IndexMap::new();
        for (spec, &index) in self.steps.iter().flat_map(|step| step.specs.iter().zip(&step.results)) {
            tests.entry(spec).or_default().push(index);
        }
        tests
    }
}

/// Results that were judged together.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// What its tests read.
    #[serde(default)]
    pub kind: StepKind,
    /// Where the stretch of outputs that it read starts, counted from where the run did.
    pub start: u64,
    /// Its length.
    pub samples: u64,
    /// Whether it repeats the suspect tests of the step before.
    pub retry: bool,
    /// The indices of its results in the report.
    pub results: Vec<usize>,
    /// The spec of each.
    pub specs: Vec<String>,
    /// The spec of the test with the smallest tail.
    pub worst: Option<String>,
    /// That tail, times those of the step and the planned steps.
    pub log10_p_corrected: Option<f64>,
    /// What that says.
    pub verdict: Verdict,
    /// The time from the start of the run to the end of the step.
    pub seconds: f64,
}

impl Step {
    /// How many outputs stand behind its results. For a look, that is all so far.
    pub(crate) fn extent(&self) -> u64 {
        if self.kind == StepKind::Look { self.start + self.samples } else { self.samples }
    }

    /// Whether it is one of the steps that double in size.
    pub(crate) fn is_doubling(&self) -> bool {
        matches!(self.kind, StepKind::Fresh | StepKind::Look) && !self.retry
    }
}

/// What the tests of a step read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StepKind {
    /// Only the step's own stretch, as in a battery file of version 1.
    #[default]
    Fresh,
    /// Streaming tests cover all outputs up to the end of the step's stretch. The others read only that stretch.
    Look,
    /// Suspect tests read the step's stretch, which is fresh to them.
    Retry,
    /// Tests that need their size beforehand read as many of the first outputs as they may.
    Whole,
    /// Parallel streams are compared with each other.
    Parallel,
    /// Each parallel stream is tested by itself. Of each test, only the worst stream's result is kept.
    EachStream,
    /// One test reads the outputs from where the test before it ended.
    Consecutive,
}

/// Why a battery stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BatteryEnd {
    /// It drew all that it was to draw.
    Complete,
    /// The source failed.
    Failure,
    /// The input ended.
    InputEnded,
    /// The time was up.
    Time,
    /// It was interrupted.
    Interrupted,
}

/// A result that speaks against the source.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alarm {
    /// Its index in the report.
    pub result: usize,
    /// [`Verdict::Fail`] or [`Verdict::Suspect`].
    pub verdict: Verdict,
    /// Whether it was suspect, and a retry on fresh outputs found nothing. It then has no part in the verdict.
    pub cleared: bool,
    /// What is wrong, with which bits and at what scale.
    pub explanation: String,
    /// A command line that repeats that test alone.
    pub command: String,
}
