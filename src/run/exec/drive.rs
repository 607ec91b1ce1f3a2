//! Drives any work to its end: from a checkpoint, over all devices, past their faults.
//!
//! The work goes in turns, and each turn ends with everything verified and recorded.

use std::time::{Duration, Instant};

use super::engine::Engine;
use super::journal::contents::JournalEntry;
use super::journal::store::Journal;
use crate::empirical::Halt;
use crate::empirical::work::{Account, Processor, Turn, Work};
use crate::error::{Error, Result};
use crate::progress::Watch;
use crate::source::Source;

/// Without a checkpoint, this is the most work that a lost device can take with it.
const USUAL_TURN: Duration = Duration::from_secs(60);

/// Where work is done.
#[derive(Clone)]
pub(in crate::run) enum Placement {
    /// On the engine's devices, of which a failed one is replaced; or on the CPU if it has none.
    Devices,
    /// On this processor, whatever happens to it.
    Only(Processor),
}

#[derive(Clone)]
pub(super) struct Driver<'a> {
    pub engine: &'a Engine,
    pub placement: Placement,
    pub journal: Option<&'a Journal>,
    pub watch: &'a dyn Watch,
}

impl Driver<'_> {
    /// Those that take a turn at work which `has_shader` or not.
    pub fn processors(&self, has_shader: bool) -> Vec<Processor> {
        match &self.placement {
            Placement::Devices if has_shader => self.engine.processors(),
            Placement::Devices => vec![self.engine.cpu.clone()],
            Placement::Only(processor) if has_shader => vec![processor.clone()],
            Placement::Only(processor) => vec![Processor { gpu: None, ..processor.clone() }],
        }
    }

    /// Its accounts lack some wanted units afterwards only if the watch stopped it, or its input has ended.
    pub fn drive(&self, work: &dyn Work, source: &Source) -> Result<()> {
        let accounts = work.accounts();
        accounts.iter().try_for_each(|account| self.restore(account))?;
        if self.engine.shard().is_none() {
            match work.prepare(&self.processors(false)[0], self.watch) {
                Err(Halt::Interrupted) => return Ok(()),
                Err(Halt::Failed(error)) => return Err(error),
                Ok(()) => {}
            }
        }
        let length =
            self.journal.filter(|journal| journal.is_saved()).map_or(USUAL_TURN, |journal| journal.interval);
        // A pipe cannot be gone over again, so it has one turn of any length.
        let deadline = || Instant::now().checked_add(length).filter(|_| !source.is_piped());
        let units_done = || Vec::from_iter(accounts.iter().map(|account| account.total().done.count()));
        while let Some(turn) = Turn::new(accounts, deadline(), self.watch) {
            let before = units_done();
            let has_recovered = self.on_every_processor(work, source, &turn);
            let (after, is_sound) =
                (units_done(), accounts.iter().all(|account| has_all_outputs(source, account)));
            if let Some(journal) = self.journal.filter(|_| is_sound) {
                let changed = accounts
                    .iter()
                    .zip(before.iter().zip(&after))
                    .filter(|(_, (before, after))| before != after);
                journal.record(changed.map(|(account, _)| JournalEntry::of(account)), self.watch);
            }
            if (!has_recovered? && after == before)
                || self.watch.must_stop()
                || source.is_piped()
                || !is_sound
            {
                break;
            }
        }
        Ok(())
    }

    /// Fills the account from the journal, and counts all that this run need not do as progress.
    fn restore(&self, account: &Account<'_>) -> Result<()> {
        if let Some(journal) = self.journal {
            let refuse = |complaint: String| {
                Err(Error::usage(format!("its sum for `{}` {complaint}", account.key)).about(journal.name()))
            };
            if !journal
                .entries(&account.key)
                .iter()
                .all(|entry| account.restore(entry.slices, &entry.done, &entry.sum))
            {
                return refuse("is not one that this test makes; remove the file, and run again".to_owned());
            }
            let end = account.total().done.end();
            if end > account.units.end {
                return refuse(format!(
                    "has {end} samples already, and cannot be cut back; ask for as many or more"
                ));
            }
        }
        let length = |units: &std::ops::Range<u64>| units.end - units.start;
        let spared = length(&account.units) - length(&account.wanted) + account.total().done.count();
        let share =
            u128::from(spared) * u128::from(account.progress()) / u128::from(length(&account.units).max(1));
        self.watch.advance(share as u64);
        Ok(())
    }

    /// Returns whether a device failed and was replaced.
    fn on_every_processor(&self, work: &dyn Work, source: &Source, turn: &Turn<'_>) -> Result<bool> {
        let processors = self.processors(work.accounts()[0].test.has_shader());
        let outcomes = side_by_side(&processors, |processor| work.take_turn(processor, source, turn));
        let mut has_recovered = false;
        for (processor, outcome) in processors.into_iter().zip(outcomes) {
            let Err(Halt::Failed(error)) = outcome else { continue };
            match (&self.placement, self.engine.devices()) {
                (Placement::Devices, Some(devices)) => devices.recover(processor, error, self.watch)?,
                _ => return Err(error),
            }
            has_recovered = true;
        }
        Ok(has_recovered)
    }
}

/// Whether the source has supplied all that the account covers, as far as is known.
pub(super) fn has_all_outputs(source: &Source, account: &Account<'_>) -> bool {
    source.valid_prefix_len(account.outputs().end).is_ok_and(|outputs| outputs == account.outputs().end)
}

/// Runs `work` on all the `items` at once, each on a thread of its own.
pub(super) fn side_by_side<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
) -> Vec<U> {
    let (mut items, work) = (items.into_iter(), &work);
    let own = items.next();
    std::thread::scope(|scope| {
        let others: Vec<_> = items.map(|item| scope.spawn(move || work(item))).collect();
        let joined = others
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        own.map(work).into_iter().chain(joined).collect()
    })
}
