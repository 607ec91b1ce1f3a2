//! What a run has done so far. Saved at intervals, it is a checkpoint; of one part, it is a shard; and
//! the journals of all parts together are a run with nothing left to do.

mod file;
mod merge;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

pub(super) use file::Entry;
pub(crate) use file::{Contents, Identity, check_writable, write_atomically};

use super::subject::joined;
use crate::error::{Error, Result};
use crate::spec::number;
use file::Body;

/// Part `index` of `count`, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub const MOST: u64 = 1_000_000;

    pub fn parse(text: &str) -> Result<Self> {
        let (index, count) =
            text.split_once('/').ok_or_else(|| Error::usage("give a part and their number, as in 3/8"))?;
        let count = number::within(count, 1..=Self::MOST)?;
        let index =
            number::within(index, 1..=count).map_err(|error| error.about("shards are numbered from 1"))?;
        Ok(Self { index, count })
    }

    /// Its part of so many units. Long parts end at round numbers, where batches do.
    pub(super) fn of(self, units: u64) -> Range<u64> {
        let grain = 1 << (units / self.count / 64).max(1).ilog2();
        let end = |index: u64| match index == self.count {
            true => units,
            false => (u128::from(units) * u128::from(index) / u128::from(self.count)) as u64 / grain * grain,
        };
        end(self.index - 1)..end(self.index)
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

pub(crate) struct Journal {
    /// Where it is saved, if anywhere.
    path: Option<PathBuf>,
    pub(super) interval: Duration,
    pub(super) shard: Option<Shard>,
    body: Mutex<Body>,
    saved: Mutex<Instant>,
    /// Whether this run has changed its entries.
    has_news: AtomicBool,
}

impl Journal {
    fn new(body: Body, path: Option<PathBuf>, interval: Duration) -> Self {
        Self {
            path,
            interval,
            shard: body.job.shard,
            body: Mutex::new(body),
            saved: Mutex::new(Instant::now()),
            has_news: false.into(),
        }
    }

    /// The job of the checkpoint at `path`, if there is a file.
    pub fn job_at(path: &Path) -> Result<Option<Contents>> {
        path.exists().then(|| file::read(path).map(|body| body.job)).transpose()
    }

    /// Takes up the checkpoint at `path` if there is one, and makes sure that it can be written.
    pub fn open(
        job: Contents,
        path: Option<&Path>,
        interval: Duration,
        note: &dyn Fn(String),
    ) -> Result<Self> {
        let mut entries = Vec::new();
        if let Some(path) = path {
            if path.exists() {
                let found = file::read(path)?;
                let refuse = |difference| {
                    Error::usage(format!("{difference}; repeat that run, or give another checkpoint"))
                };
                difference(&found.job, &job)
                    .map_or(Ok(()), |found| Err(refuse(found).about(path.display())))?;
                let caveat = if found.job.bounds == job.bounds {
                    ""
                } else {
                    "; a test that cannot be extended starts afresh"
                };
                note(format!("resuming from {}{caveat}", path.display()));
                entries = found.entries;
            }
            check_writable(path)?;
        }
        Ok(Self::new(Body { job, entries }, path.map(Path::to_owned), interval))
    }

    fn body(&self) -> MutexGuard<'_, Body> {
        self.body.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// What it is called in an error.
    pub(super) fn name(&self) -> String {
        self.path.as_ref().map_or("a shard".to_owned(), |path| path.display().to_string())
    }

    pub(super) fn is_saved(&self) -> bool {
        self.path.is_some()
    }

    /// Drops the entries whose keys start so, when they have turned out to be wrong.
    pub(super) fn forget(&self, key: &str) {
        self.body().entries.retain(|entry| !entry.key.starts_with(key));
        self.has_news.store(true, Ordering::Relaxed);
    }

    /// Refuses shards of a file or a shader that has changed since.
    pub(super) fn of_same_source(self, identity: &Identity) -> Result<Self> {
        let is_same = self.body().job.identity.fingerprint == identity.fingerprint;
        let changed = || {
            Error::usage("the source has changed since the shards were made; restore it, or run them again")
        };
        is_same.then_some(self).ok_or_else(changed)
    }

    /// One from a checkpoint, or one from each shard.
    pub(super) fn entries(&self, key: &str) -> Vec<Entry> {
        self.body().entries.iter().filter(|entry| entry.key == key).cloned().collect()
    }

    /// Puts `entry` in place of those with its key, and saves if that is due. A run is worth more than
    /// its checkpoint, so a failure is only told.
    pub(super) fn record(&self, entry: Entry, note: &dyn Fn(String)) {
        let mut body = self.body();
        body.entries.retain(|earlier| earlier.key != entry.key);
        body.entries.push(entry);
        drop(body);
        self.has_news.store(true, Ordering::Relaxed);
        if self.saved.lock().is_ok_and(|saved| saved.elapsed() >= self.interval) {
            self.save(note);
        }
    }

    /// Returns whether the checkpoint is up to date.
    fn save(&self, note: &dyn Fn(String)) -> bool {
        let Some(path) = &self.path else { return false };
        let written = write_atomically(path, &self.text());
        *self.saved.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        written.map_err(|error| note(format!("{error}. Any earlier checkpoint there is still whole"))).is_ok()
    }

    /// At the end of a run, however it ended. One that was refused leaves the file as it was.
    pub(super) fn close(&self, complete: bool, note: &dyn Fn(String)) {
        self.body().job.complete = complete;
        let is_saved = (complete || self.has_news.load(Ordering::Relaxed)) && self.save(note);
        if is_saved && !complete {
            note(format!("the work so far is in {}; the same command resumes it", self.name()));
        }
    }

    /// As its file has it.
    pub fn text(&self) -> String {
        file::encode(&self.body())
    }
}

/// How the job that a file is of differs from the `wanted` one, if it does.
fn difference(found: &Contents, wanted: &Contents) -> Option<String> {
    let command = || {
        let shard = found.shard.map(|shard| format!(" --shard {shard}")).unwrap_or_default();
        format!("gputest {}{shard}", joined(&[&found.identity.arguments[..], &found.bounds].concat()))
    };
    // A shard's part moves with the bounds.
    let has_moved = found.shard != wanted.shard || (found.shard.is_some() && found.bounds != wanted.bounds);
    match () {
        () if found.identity.arguments != wanted.identity.arguments || has_moved => {
            Some(format!("it belongs to another run, `{}`", command()))
        }
        () if found.identity != wanted.identity => {
            Some(format!("it belongs to other outputs of `{}`: the source has changed", command()))
        }
        () => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_cover_every_unit_once_and_evenly() {
        for (units, count) in [(0, 3), (2, 5), (1000, 7), (1 << 30, 3), (1_000_000_000_000_000, 1000)] {
            let parts: Vec<_> = (1..=count).map(|index| Shard { index, count }.of(units)).collect();
            assert_eq!((parts[0].start, parts[count as usize - 1].end), (0, units));
            assert!(parts.windows(2).all(|pair| pair[0].end == pair[1].start));
            assert!(
                parts.iter().all(|part| part.end - part.start <= units / count * 33 / 32 + 1),
                "{parts:?}"
            );
        }
    }
}
