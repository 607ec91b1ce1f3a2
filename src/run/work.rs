//! Drives any test's work to its end: from a checkpoint, within a shard, over all devices, past their faults.
//!
//! The work is numbered units whose sums merge in any order. It goes in turns, and each turn ends with
//! everything verified and recorded. Units that a failed device had claimed are simply still to be done.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::engine::Engine;
use super::journal::{Entry, Journal};
use super::ranges::Ranges;
use super::single::SingleRun;
use crate::empirical::{Halt, Watch};
use crate::error::{Error, Result};

/// Without a checkpoint, this is the most work that a lost device can take with it.
const USUAL_TURN: Duration = Duration::from_secs(60);

pub(super) trait Work: Sync + Sized {
    type Sum: Serialize + DeserializeOwned + Send;

    fn units(&self) -> u64;

    /// The outputs that it reads.
    fn samples(&self) -> u64;

    /// What all its units add to the progress.
    fn progress(&self) -> u64 {
        self.samples()
    }

    /// How many units a replication is cut into, if that was a choice.
    fn slices(&self) -> u64 {
        1
    }

    /// Whether it has shaders.
    fn uses_devices(&self) -> bool {
        true
    }

    fn empty(&self) -> Self::Sum;

    fn merge(&self, all: &mut Self::Sum, part: Self::Sum);

    /// Claims units and delivers their sums until the turn has none to give, or the watch interrupts.
    fn take_turn(&self, engine: &Engine, turn: &Turn<'_, Self>) -> Result<(), Halt>;
}

/// What has been done.
pub(super) struct Total<S> {
    pub sum: S,
    pub done: Ranges,
    /// The samples that the CPU computed again.
    pub verified: u64,
}

pub(super) struct Turn<'a, W: Work> {
    work: &'a W,
    pub watch: Watch<'a>,
    units: Range<u64>,
    next: AtomicU64,
    ends: Option<Instant>,
    total: &'a Mutex<Total<W::Sum>>,
}

impl<W: Work> Turn<'_, W> {
    /// The next units, up to a multiple of `length`. There is always a first claim, so work goes on
    /// however short the turns are.
    pub fn claim(&self, length: u64) -> Option<Range<u64>> {
        let end = |start: u64| ((start / length + 1) * length).min(self.units.end);
        let is_over = (self.watch.interrupted)();
        let is_late = self.ends.is_some_and(|ends| Instant::now() >= ends);
        let claim = |start| {
            (start < self.units.end && !is_over && (!is_late || start == self.units.start))
                .then(|| end(start))
        };
        self.next
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim)
            .ok()
            .map(|start| start..end(start))
    }

    /// Adds the sum of units that are finished and, as far as they are to be, verified.
    pub fn deliver(&self, units: impl IntoIterator<Item = Range<u64>>, sum: W::Sum) {
        let mut total = self.total.lock().unwrap_or_else(PoisonError::into_inner);
        assert!(units.into_iter().all(|units| total.done.insert(units)), "no unit is claimed twice");
        self.work.merge(&mut total.sum, sum);
    }

    pub fn count_verified(&self, samples: u64) {
        self.total.lock().unwrap_or_else(PoisonError::into_inner).verified += samples;
    }
}

impl SingleRun<'_> {
    /// `key` names the work in the journal. The total lacks units if the run is a shard, or was
    /// interrupted, or if its input has ended.
    pub(super) fn drive<W: Work>(&self, work: &W, key: &str) -> Result<Total<W::Sum>> {
        let journal = self.engine.journal.as_deref();
        let wanted =
            journal.and_then(|journal| journal.shard).map_or(0..work.units(), |shard| shard.of(work.units()));
        let mut total = Mutex::new(self.restore(work, key)?);
        let done = |total: &mut Mutex<Total<_>>| {
            total.get_mut().unwrap_or_else(PoisonError::into_inner).done.clone()
        };
        let spared = work.units() - (wanted.end - wanted.start) + done(&mut total).count();
        (self.watch.advance)(
            (u128::from(spared) * u128::from(work.progress()) / u128::from(work.units().max(1))) as u64,
        );

        let length =
            journal.filter(|journal| journal.is_saved()).map_or(USUAL_TURN, |journal| journal.interval);
        while let before = done(&mut total)
            && let Some(units) = before.first_gap(&wanted)
        {
            // A pipe cannot be gone over again.
            let ends = Instant::now().checked_add(length).filter(|_| !self.engine.in_one_pass);
            let turn = Turn { work, watch: self.watch, next: units.start.into(), units, ends, total: &total };
            let outcome = self.on_every_device(&turn);
            let total = total.get_mut().unwrap_or_else(PoisonError::into_inner);
            if let Some(journal) = journal.filter(|_| total.done != before && self.is_sound(work)) {
                let sum = serde_json::value::to_raw_value(&total.sum).expect("its keys are numbers");
                journal.record(
                    Entry { key: key.to_owned(), slices: work.slices(), done: total.done.clone(), sum },
                    self.note,
                );
            }
            if (!outcome? && total.done == before)
                || (self.watch.interrupted)()
                || self.engine.in_one_pass
                || !self.is_sound(work)
            {
                break;
            }
        }
        Ok(total.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whether the source has supplied all that was read, as far as is known.
    fn is_sound(&self, work: &impl Work) -> bool {
        self.source.valid_prefix_len(work.samples()).is_ok_and(|outputs| outputs == work.samples())
    }

    fn restore<W: Work>(&self, work: &W, key: &str) -> Result<Total<W::Sum>> {
        let mut total = Total { sum: work.empty(), done: Ranges::default(), verified: 0 };
        let Some(journal) = self.engine.journal.as_deref() else { return Ok(total) };
        for entry in journal.entries(key) {
            let sum = serde_json::from_str(entry.sum.get()).ok().filter(|_| entry.slices == work.slices());
            let Some(sum) = sum.filter(|_| entry.done.iter().all(|units| total.done.insert(units))) else {
                return Err(refusal(
                    journal,
                    key,
                    "is not one that this test makes; remove the file, and run again",
                ));
            };
            work.merge(&mut total.sum, sum);
        }
        if total.done.end() > work.units() {
            let cure = format!(
                "has {} samples already, and cannot be cut back; ask for as many or more",
                total.done.end()
            );
            return Err(refusal(journal, key, &cure));
        }
        Ok(total)
    }

    /// Returns whether a device failed and was replaced.
    fn on_every_device<W: Work>(&self, turn: &Turn<'_, W>) -> Result<bool> {
        let engines =
            if turn.work.uses_devices() { self.engine.at_work() } else { vec![self.engine.on_cpu()] };
        let take = |engine: &Engine| turn.work.take_turn(engine, turn);
        let outcomes: Vec<Result<(), Halt>> = std::thread::scope(|scope| {
            let others: Vec<_> =
                engines[1..].iter().map(|engine| scope.spawn(move || take(engine))).collect();
            let joined = others
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            [take(&engines[0])].into_iter().chain(joined).collect()
        });
        let mut has_recovered = false;
        for (engine, outcome) in engines.into_iter().zip(outcomes) {
            if let Err(Halt::Failed(error)) = outcome {
                engine.recover(error, self.note)?;
                has_recovered = true;
            }
        }
        Ok(has_recovered)
    }
}

fn refusal(journal: &Journal, key: &str, complaint: &str) -> Error {
    Error::usage(format!("its sum for `{key}` {complaint}")).about(journal.name())
}
