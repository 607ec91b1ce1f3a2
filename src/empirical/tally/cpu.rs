//! Streams digits through the cache to a counter's tuned path.

use fearless_simd::Level;

use super::{Counter, Counts, Shape, Tally};
use crate::empirical::Stretch;
use crate::empirical::streaming::{CpuWorker, ItemCutter, Scratch, StreamingTest};

pub(super) struct Worker<'a> {
    test: &'a Tally,
    cutter: ItemCutter,
    running: Running<'a>,
}

/// The counts of the stretch under way.
struct Running<'a> {
    counter: &'a dyn Counter,
    level: Level,
    items: u64,
    /// Whether the next digits are the first of a replication.
    opens: bool,
    counters: Vec<u64>,
}

impl Running<'_> {
    fn count(&mut self, digits: &[u32]) {
        if std::mem::take(&mut self.opens) {
            self.counter.opening(&digits[..self.counter.shape().span - 1], &mut self.counters);
        }
        self.counter.items(self.level, digits, &mut self.counters);
    }
}

impl<'a> Worker<'a> {
    pub fn memory(shape: Shape) -> u64 {
        ItemCutter::memory(shape.span) + 40 * shape.counters as u64
    }

    pub fn new(test: &'a Tally, level: Level) -> Self {
        let (counter, Shape { scale, span, stride, counters }) =
            (test.counter.as_ref(), test.counter.shape());
        let running = Running { counter, level, items: 0, opens: false, counters: vec![0; counters] };
        Self { test, cutter: ItemCutter::new(level, scale, span, stride), running }
    }
}

impl CpuWorker<Counts> for Worker<'_> {
    fn begin(&mut self, stretch: Stretch) {
        let items = self.test.items_in(&stretch);
        self.cutter.restart(items.start - self.test.first_needed(&stretch));
        (self.running.items, self.running.opens) = (items.count, items.opens);
    }

    fn read(&mut self, outputs: &[u32], scratch: &mut Scratch) {
        self.cutter.push(outputs, scratch, |digits| self.running.count(digits));
    }

    fn finish(&mut self) -> Counts {
        self.cutter.flush(|digits| self.running.count(digits));
        let counters = self.running.counters.iter_mut().map(|counter| std::mem::take(counter).into());
        Counts { items: self.running.items, counters: counters.collect() }
    }
}
