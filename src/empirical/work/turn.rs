//! The queue from which threads and devices claim units, for one turn of about a minute.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::Account;
use crate::progress::Watch;

/// A turn ends with everything verified and delivered. Units that a failed device had claimed are
/// simply still to be done in the next.
pub(crate) struct Turn<'a> {
    pub watch: &'a dyn Watch,
    /// For each of the work's accounts, the units that it lacks. Some may be empty.
    pub(super) gaps: Vec<Range<u64>>,
    /// From the first of those to the last.
    pub(in crate::empirical) units: Range<u64>,
    next: AtomicU64,
    ends: Option<Instant>,
}

impl<'a> Turn<'a> {
    /// `None` if nothing is left to do.
    pub fn new(accounts: &[Account<'_>], ends: Option<Instant>, watch: &'a dyn Watch) -> Option<Self> {
        let gaps: Vec<Range<u64>> = accounts.iter().map(Account::first_gap).collect();
        let open = || gaps.iter().filter(|gap| !gap.is_empty());
        let units = open().map(|gap| gap.start).min()?..open().map(|gap| gap.end).max()?;
        Some(Self { watch, next: units.start.into(), gaps, units, ends })
    }

    /// The next units, up to a multiple of `length`. There is always a first claim, so work goes on
    /// however short the turns are.
    pub(in crate::empirical) fn claim(&self, length: u64) -> Option<Range<u64>> {
        let end = |start: u64| ((start / length + 1) * length).min(self.units.end);
        let is_over = self.watch.must_stop();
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
}
