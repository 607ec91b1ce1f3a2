//! The one place that decides which of a device's answers the CPU checks, and that compares them.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::empirical::TestResult;
use crate::error::Result;
use crate::gpu::Gpu;

/// A result with a tail below this is computed again, whole, before it can speak against the source.
const LOG10_CONFIRMED_BELOW: f64 = -3.0;

/// Which of the GPU's batches the CPU computes again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verify {
    /// The first, one in 64 after it, and the one that speaks most against the source.
    #[default]
    Spot,
    /// Every one.
    Full,
    /// None. The known-answer check and the counts of work on every batch remain.
    Off,
}

#[derive(Clone, Copy)]
pub(crate) struct Verifier<'a> {
    pub gpu: &'a Gpu,
    pub mode: Verify,
}

impl Verifier<'_> {
    /// Of so many batches, a spot check takes the first.
    pub const SPOT_INTERVAL: u64 = 64;

    /// For work that cannot be gone over again later. What deserves a check is then not known in time.
    pub fn without_second_chance(self) -> Self {
        Self { mode: if self.mode == Verify::Off { Verify::Off } else { Verify::Full }, ..self }
    }

    /// Whether the CPU is to repeat a piece of work, given whether a spot check would pick it.
    pub fn repeats(self, is_spot: bool) -> bool {
        self.mode == Verify::Full || (self.mode == Verify::Spot && is_spot)
    }

    /// Whether the CPU must repeat all that is behind a result, of which it has checked only a spot.
    pub fn must_confirm(self, result: &TestResult) -> bool {
        self.mode == Verify::Spot && result.smallest_tail().is_some_and(|tail| tail < LOG10_CONFIRMED_BELOW)
    }

    /// Holds the device's answer on a short stretch to the plain definition's.
    pub fn check_known_answer<T: PartialEq>(self, found: T, known: T) -> Result<()> {
        if found == known { Ok(()) } else { Err(self.gpu.blame("it fails the known-answer check")) }
    }

    /// Holds the device's result for `what` to the CPU's.
    pub fn compare<T: PartialEq>(self, what: impl Display, found: T, on_cpu: T) -> Result<()> {
        if found == on_cpu {
            return Ok(());
        }
        Err(self.gpu.blame(format_args!("its result for {what} differs from the CPU's")))
    }
}
