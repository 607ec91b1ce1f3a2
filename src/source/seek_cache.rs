//! Reaches any position of one sequence from any thread, by remembering where others have been.
//!
//! Without a jump, the first thread to need a position runs up to it and leaves a bookmark. So such a
//! source needs no scheduling of its own, and costs at most twice its generation.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::cursor::Cursor;

/// Bookmarks kept whatever their spacing, and again as many spread over the whole past.
const BOOKMARKS: usize = 128;

pub(super) struct SeekCache {
    jumps: bool,
    /// There is always one at 0.
    bookmarks: Mutex<BTreeMap<u64, Box<dyn Cursor>>>,
}

impl SeekCache {
    pub fn new(start: Box<dyn Cursor>, jumps: bool) -> Self {
        Self { jumps, bookmarks: Mutex::new(BTreeMap::from([(0, start)])) }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u64, Box<dyn Cursor>>> {
        self.bookmarks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn cursor_at(&self, position: u64) -> Box<dyn Cursor> {
        let mut bookmarks = self.lock();
        let (&nearest, cursor) = bookmarks.range(..=position).next_back().expect("there is a bookmark at 0");
        let mut cursor = cursor.fork();
        cursor.skip(&(position - nearest).into());
        self.keep(&mut bookmarks, position, cursor.fork());
        cursor
    }

    /// Offers a cursor that has read up to `position`.
    pub fn leave(&self, position: u64, cursor: &dyn Cursor) {
        if !self.jumps {
            self.keep(&mut self.lock(), position, cursor.fork());
        }
    }

    fn keep(&self, bookmarks: &mut BTreeMap<u64, Box<dyn Cursor>>, position: u64, cursor: Box<dyn Cursor>) {
        if self.jumps {
            bookmarks.retain(|&at, _| at == 0);
        } else if bookmarks.len() > 3 * BOOKMARKS {
            let recent = bookmarks.keys().nth_back(BOOKMARKS).copied().unwrap_or(0);
            let mut next_wanted = 0;
            bookmarks.retain(|&at, _| {
                let wanted = at >= next_wanted.min(recent);
                next_wanted = if wanted { at + recent / BOOKMARKS as u64 } else { next_wanted };
                wanted
            });
        }
        bookmarks.insert(position, cursor);
    }
}
