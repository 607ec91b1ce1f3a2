//! Streams digits through the cache to a search's tuned path.

use fearless_simd::Level;

use super::{Search, Searching};
use crate::empirical::Stretch;
use crate::empirical::streaming::{CpuWorker, ItemCutter, Scratch, StreamingTest};

pub(super) struct Worker<'a, S: Search> {
    test: &'a Searching<S>,
    level: Level,
    cutter: ItemCutter,
    /// The number of the next item.
    next: u64,
    found: S::Found,
}

impl<'a, S: Search> Worker<'a, S> {
    pub fn new(test: &'a Searching<S>, level: Level) -> Self {
        let cutter = ItemCutter::new(level, test.search.scale(), test.search.span(), 1);
        Self { test, level, cutter, next: 0, found: S::Found::default() }
    }
}

impl<S: Search> CpuWorker<S::Found> for Worker<'_, S> {
    fn begin(&mut self, stretch: Stretch) {
        self.cutter.restart(0);
        self.next = self.test.first_needed(&stretch);
    }

    fn read(&mut self, outputs: &[u32], scratch: &mut Scratch) {
        let search = &self.test.search;
        // Items this short are passed on at once, so none is left over at the end.
        self.cutter.push(outputs, scratch, |digits| {
            search.tuned(self.level, self.next, digits, &mut self.found);
            self.next += (digits.len() + 1 - search.span()) as u64;
        });
    }

    fn finish(&mut self) -> S::Found {
        let mut all = S::Found::default();
        self.test.search.merge(&mut all, std::mem::take(&mut self.found));
        all
    }
}
