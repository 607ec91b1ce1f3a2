//! How far a source goes, and how a pipe is shared among its readers.

use std::ops::Range;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::input::ReadWindow;
use super::root::{Root, Supply};
use super::store::End;
use super::{Provenance, Source};
use crate::error::Result;

/// Seeding costs a thousand steps or more.
const USUAL_SAMPLES_OF_SEEDS: u64 = 1 << 24;

impl Source {
    /// Whether it is a file, a pipe or a generator of the library's caller.
    pub fn is_input(&self) -> bool {
        matches!(self.root.supply, Supply::Stored(_) | Supply::Piped(_))
    }

    /// Whether it is a file, whose end can be found without using it up.
    pub fn is_file(&self) -> bool {
        matches!(self.root.supply, Supply::Stored(_))
    }

    /// The same sequence, as if its period were not known. To a battery, a short one is a defect like any other.
    pub fn without_period(&self) -> Self {
        Self { period: super::Period::AtLeast(BigUint::ZERO), ..self.clone() }
    }

    /// How many outputs of the sequence that it was opened as lie before its first.
    pub fn position(&self) -> &BigUint {
        &self.skipped
    }

    /// Whether it can be read only once, through a [`Self::reader`].
    pub fn is_piped(&self) -> bool {
        self.lease().is_some()
    }

    /// The most outputs that a test should draw unless it is told to: more would take too long, or
    /// would surely repeat.
    pub fn most_by_default(&self) -> Option<u64> {
        match self.root.supply {
            Supply::Seeds(_) => Some(self.length().unwrap_or(u64::MAX).min(USUAL_SAMPLES_OF_SEEDS)),
            Supply::Shader(_) | Supply::Interleaved { .. } => self.period.outrun_by(1 << 32),
            _ => None,
        }
    }

    /// Where a shader runs, and what checks it.
    pub fn provenance(&self) -> Option<Provenance> {
        if let Supply::Shader(shader) = &self.root.supply { Some(shader.provenance()) } else { None }
    }

    /// How many outputs there are, if their end has been seen.
    pub fn length(&self) -> Option<u64> {
        self.end().filter(|end| end.cause.is_ok()).map(|end| end.at)
    }

    /// What there is to say about the end, such as a partial word, once it has been seen.
    pub fn remark_on_end(&self) -> Option<String> {
        self.end()?.cause.ok()?
    }

    /// How many of the first `wanted` outputs exist, or the error among them. It reads as far as it
    /// must to know; a pipe, only as far as is [planned](Self::plan).
    pub fn available(&self, wanted: u64) -> Result<u64> {
        self.root.store().inspect(|store| store.explore(self.root_outputs(wanted)));
        self.valid_prefix_len(wanted)
    }

    /// Like [`Self::available`], but from what has been read already.
    pub fn valid_prefix_len(&self, wanted: u64) -> Result<u64> {
        match self.end() {
            Some(End { at, cause }) if at < wanted => cause.map(|_| at),
            _ => Ok(wanted),
        }
    }

    /// As much of `stretch` as exists, once that is known; `None` if nothing does.
    pub fn cut(&self, stretch: Range<u64>) -> Option<Range<u64>> {
        Some(stretch.start..self.available(stretch.end).ok()?).filter(|stretch| !stretch.is_empty())
    }

    fn end(&self) -> Option<End> {
        let End { at, cause } = match &self.root.supply {
            Supply::Shader(shader) => End { at: 0, cause: Err(shader.fault()?) },
            _ => self.root.store()?.end()?,
        };
        let kept =
            self.modifiers.selections.iter().fold(at, |outputs, selection| selection.kept_among(outputs));
        Some(End { at: kept.saturating_sub(self.skipped.to_u64().unwrap_or(u64::MAX)), cause })
    }

    /// How many outputs of the root it takes to give the first `outputs`.
    fn root_outputs(&self, outputs: u64) -> u64 {
        let end = &self.skipped + outputs;
        if end == BigUint::ZERO {
            return 0;
        }
        let selections = self.modifiers.selections.iter().rev();
        let last = selections.fold(end - 1_u32, |index, selection| selection.source_index(&index));
        (last + 1_u32).to_u64().unwrap_or(u64::MAX)
    }

    fn lease(&self) -> Option<&ReadWindow> {
        if let Supply::Piped(lease) = &self.root.supply { Some(lease) } else { None }
    }

    /// The same sequence for one more reader. A pipe keeps whatever any of its readers may still want,
    /// so each must read on or be dropped.
    pub fn reader(&self) -> Result<Self> {
        let Some(lease) = self.lease() else { return Ok(self.clone()) };
        lease.another(self.root_outputs(0)).map(|lease| self.under(lease))
    }

    /// One more reader with the same [plan](Self::plan) as this one, which must not have begun.
    pub fn second_reader(&self) -> Self {
        self.lease().map_or_else(|| self.clone(), |lease| self.under(lease.copy()))
    }

    fn under(&self, lease: ReadWindow) -> Self {
        let root = Root { supply: Supply::Piped(Arc::new(lease)), ..self.root.clone() };
        self.rebuilt(root, self.modifiers.clone()).advanced(&self.skipped)
    }

    /// Tells a pipe that this reader wants `samples` outputs, and will go back by at most `reach`
    /// from the furthest that it has read.
    pub fn plan(&self, samples: u64, reach: u64) {
        self.lease().inspect(|lease| {
            lease.plan(self.root_outputs(samples), reach.saturating_mul(self.draws_per_output()))
        });
    }

    /// The bytes in which a pipe holds `outputs` outputs.
    pub fn bytes_to_hold(&self, outputs: u64) -> u64 {
        outputs.saturating_mul(self.draws_per_output() * 4 * self.root.output.limbs() as u64)
    }

    /// Whether this reader of a pipe went back further than it planned, and so got no data.
    pub fn went_back_too_far(&self) -> bool {
        self.lease().is_some_and(ReadWindow::missed)
    }

    /// Tells a pipe that this reader wants no more, so that the others do not wait for it.
    pub fn stop_reading(&self) {
        self.lease().inspect(|lease| lease.release());
    }

    /// Ends a pipe where it is, so that nothing waits for it any more.
    pub fn stop_waiting(&self) {
        self.lease().inspect(|lease| lease.close_pipe());
    }
}
