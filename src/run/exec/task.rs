//! What a round is asked to do for one test, and what comes of it.

use std::ops::Range;

use crate::empirical::work::{AnySummary, Processor};
use crate::empirical::{OpenTest, Stretch, TestResult};

#[derive(Clone)]
pub(in crate::run) struct Task<'a> {
    pub test: &'a OpenTest,
    /// The output of the source at which the test starts.
    pub origin: u64,
    /// For a test that can grow: the outputs to sum up, counted from its origin, in place of all it draws.
    pub stretch: Option<Stretch>,
    pub share: Share,
    /// Whether the source has failed this test earlier in the run. The CPU has then seen that failure, and need
    /// not repeat a device's later ones.
    pub has_failed_before: bool,
}

/// How much of a task falls to a shard. A run that is no shard does all.
#[derive(Clone)]
pub(in crate::run) enum Share {
    /// Its even part of the units.
    Even,
    /// These units.
    Units(Range<u64>),
    /// All the units, and the result too. Every shard needs it to know where the next task starts.
    Everywhere,
}

impl Share {
    pub const ALL: Self = Self::Units(0..u64::MAX);
    pub const NONE: Self = Self::Units(0..0);
}

impl<'a> Task<'a> {
    /// The whole test, from this output on.
    pub fn at(origin: u64, test: &'a OpenTest) -> Self {
        Self { test, origin, stretch: None, share: Share::Even, has_failed_before: false }
    }

    /// The outputs of the source that it may read.
    pub fn outputs_read(&self) -> Stretch {
        let own = self.test.outputs_read(self.stretch.as_ref().unwrap_or(&(0..self.test.span())));
        self.origin + own.start..self.origin + own.end
    }
}

pub(in crate::run) struct Outcome {
    pub end: TaskEnd,
    /// Of as much as was done; it is not yet judged. A shard has none, and neither has a stretch.
    pub result: Option<TestResult>,
    /// Only a stretch has one.
    pub summary: Option<StretchSummary>,
    /// The samples that the CPU computed again.
    pub verified: u64,
    /// Whether some of the result or the summary comes from a device alone.
    pub rests_on_device: bool,
}

pub(in crate::run) struct StretchSummary {
    pub summary: AnySummary,
    /// The output after the last that it covers.
    pub covered: u64,
}

impl Outcome {
    /// With nothing to show.
    pub fn empty(end: TaskEnd) -> Self {
        Self { end, result: None, summary: None, verified: 0, rests_on_device: false }
    }

    /// The outcomes of so many `tasks`, from those that were `found`, each with its index. The others were stopped.
    pub(super) fn in_order(tasks: usize, found: Vec<(usize, Self)>) -> Vec<Self> {
        let mut outcomes: Vec<Self> = (0..tasks).map(|_| Self::empty(TaskEnd::Stopped)).collect();
        found.into_iter().for_each(|(index, outcome)| outcomes[index] = outcome);
        outcomes
    }
}

pub(in crate::run) enum TaskEnd {
    Complete,
    /// The watch stopped it, perhaps before it began.
    Stopped,
    /// The input has only so many outputs from the origin on.
    InputEnded(u64),
    /// On this processor it would have to read a pipe so many times. It was not begun.
    NeedsPasses(u64, Processor),
    /// It turned out to need outputs that a pipe had let go.
    WentBack,
}
