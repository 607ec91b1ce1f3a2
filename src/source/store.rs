//! Outputs that are looked up by their position, and that may come to an end.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fearless_simd::Level;
use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::cursor::Cursor;
use crate::error::Result;
use crate::math::limbs;

/// Where the outputs stop, and why: at an error, or at their proper end, perhaps with a remark.
#[derive(Clone, Debug)]
pub(super) struct End {
    pub at: u64,
    pub cause: Result<Option<String>>,
}

pub(super) trait Store: Send + Sync {
    /// The limbs of the outputs from `position` on. Workers read ahead, so places beyond the end are
    /// no error here. They hold no data, and a result that depends on them must be thrown away.
    fn read(&self, position: u64, out: &mut [u32]);

    /// Looks far enough to tell whether the end comes before output `wanted`.
    fn explore(&self, _wanted: u64) {}

    /// Whether another run could not read the same outputs, because they came from a pipe.
    fn comes_only_once(&self) -> bool {
        false
    }

    /// The end, if it has been seen.
    fn end(&self) -> Option<End>;
}

/// The earliest of the ends that threads have come upon.
#[derive(Default)]
pub(super) struct EarliestEnd(Mutex<Option<End>>);

impl EarliestEnd {
    pub fn at(end: Option<End>) -> Self {
        Self(Mutex::new(end))
    }

    pub fn report(&self, end: End) {
        let mut earliest = lock(&self.0);
        if earliest.as_ref().is_none_or(|earliest| end.at < earliest.at) {
            *earliest = Some(end);
        }
    }

    pub fn get(&self) -> Option<End> {
        lock(&self.0).clone()
    }
}

/// A panic elsewhere is passed on by its own thread.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct StoreCursor {
    store: Arc<dyn Store>,
    limbs: usize,
    position: u64,
    /// Outputs from `ahead_from` on, so that single ones do not each cost a look-up.
    ahead: Vec<u32>,
    ahead_from: u64,
}

impl StoreCursor {
    pub fn new(store: Arc<dyn Store>, limbs: usize) -> Self {
        Self { store, limbs, position: 0, ahead: Vec::new(), ahead_from: 0 }
    }
}

impl Cursor for StoreCursor {
    fn fork(&self) -> Box<dyn Cursor> {
        Box::new(Self { position: self.position, ..Self::new(Arc::clone(&self.store), self.limbs) })
    }

    fn limbs(&self) -> usize {
        self.limbs
    }

    fn next(&mut self) -> u128 {
        const AHEAD: usize = 256;
        if self.ahead.is_empty() || self.position - self.ahead_from >= AHEAD as u64 {
            self.ahead.resize(AHEAD * self.limbs, 0);
            self.store.read(self.position, &mut self.ahead);
            self.ahead_from = self.position;
        }
        let at = (self.position - self.ahead_from) as usize * self.limbs;
        self.position += 1;
        limbs::read(&self.ahead[at..][..self.limbs])
    }

    fn fill(&mut self, _: Level, out: &mut [u32]) {
        self.store.read(self.position, out);
        self.position += (out.len() / self.limbs) as u64;
    }

    fn skip(&mut self, outputs: &BigUint) {
        self.position += outputs.to_u64().expect("a store refuses long skips");
    }
}
