//! Streams digits through the cache to a counter's tuned path.

use fearless_simd::Level;

use super::{Counts, Items, Shape, Tally};
use crate::source::{Digits, Source};

/// Digits made at once. Generators are fastest for whole multiples of it.
const CHUNK: usize = 1 << 13;

pub(super) struct Worker<'a> {
    test: &'a Tally,
    source: &'a Source,
    level: Level,
    buffer: Vec<u32>,
    /// The stream where the last piece left it, which is where the next replication starts.
    resting: Option<(u64, Digits<'a>)>,
}

/// Long enough that little is moved from one round to the next.
fn round(shape: Shape) -> usize {
    (2 * shape.span).next_multiple_of(CHUNK)
}

impl<'a> Worker<'a> {
    pub fn memory(shape: Shape) -> u64 {
        (8 * (round(shape) + shape.span) + 40 * shape.counters) as u64
    }

    pub fn new(test: &'a Tally, source: &'a Source, level: Level) -> Self {
        let shape = test.counter.shape();
        Self { test, source, level, buffer: vec![0; round(shape) + shape.span], resting: None }
    }

    pub fn count(&mut self, items: Items) -> Counts {
        let (counter, shape) = (&self.test.counter, self.test.counter.shape());
        self.test.counts(items, |counters| {
            if items.count == 0 {
                return;
            }
            let resting = self.resting.take().filter(|&(position, _)| position == items.start);
            let mut stream =
                resting.map_or_else(|| Digits::new(self.source, items.start, shape.scale), |found| found.1);
            let (mut left, mut held, mut opens) = (shape.digits(items.count), 0, items.opens);
            while left > 0 {
                let fresh = left.min(round(shape) as u64) as usize;
                stream.fill(self.level, &mut self.buffer[held..held + fresh]);
                (left, held) = (left - fresh as u64, held + fresh);
                if std::mem::take(&mut opens) {
                    counter.opening(&self.buffer[..shape.span - 1], counters);
                }
                let whole = shape.items(held as u64);
                counter.items(self.level, &self.buffer[..shape.digits(whole) as usize], counters);
                let used = whole as usize * shape.stride;
                self.buffer.copy_within(used..held, 0);
                held -= used;
            }
            self.resting = Some((items.start + shape.digits(items.count), stream));
        })
    }
}
