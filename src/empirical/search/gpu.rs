//! Runs a search's kernel on batches.

use std::collections::VecDeque;

use fearless_simd::Level;

use super::{Search, Searching};
use crate::empirical::Stretch;
use crate::empirical::streaming::{GpuWorker, StreamingTest, summarise_alone};
use crate::error::Result;
use crate::gpu::{Gpu, Kernel, Piece, Runner, Shader, wgsl};
use crate::source::{Feed, Receipt, SharedWords, Source};

const LANES: u32 = 256;
/// One lane may walk back over all of a workgroup's items, so they stay within the drivers' limit on loops.
pub(super) const GROUP_ITEMS: u64 = 1 << 14;
const DONE_SLOT: u32 = Feed::LEDGER_WORDS;
const FOUND_SLOT: u32 = DONE_SLOT + 1;

impl super::Kernel {
    pub(super) fn ledger_words(&self, batch: u64) -> u32 {
        FOUND_SLOT + (self.words + self.words_per_group * batch.div_ceil(GROUP_ITEMS)) as u32
    }
}

pub(super) struct Worker<'a, S> {
    test: &'a Searching<S>,
    source: &'a Source,
    runner: Runner<'a>,
    feed: Feed<'a>,
    kernel: Kernel,
    item_cost: u32,
    under_way: VecDeque<(Receipt, Stretch)>,
}

impl<'a, S: Search> Worker<'a, S> {
    pub fn new(
        test: &'a Searching<S>,
        gpu: &'a Gpu,
        source: &'a Source,
        shared: Option<SharedWords>,
        batch: u64,
    ) -> Result<Self> {
        let (own, search) = (test.search.kernel(), &test.search);
        let feed = Feed::of_digits(gpu, source, shared, search.scale(), test.gpu_capacity(batch))?;
        let runner = Runner::new(gpu, own.ledger_words(batch))?;
        let (load, pages) = feed.for_reading();
        let shader = Shader::of(wgsl!("empirical/search/common"))
            .constant("LANES", LANES)
            .constant("SPAN", search.span() as u32)
            .constant("GROUP_ITEMS", GROUP_ITEMS as u32)
            .constant("DONE_SLOT", DONE_SLOT)
            .constant("FOUND_SLOT", FOUND_SLOT)
            .join(load)
            .join(own.shader);
        let kernel = Kernel::new(gpu, test.design.id, shader, &[&[], &pages])?;
        Ok(Self { test, source, runner, feed, kernel, item_cost: own.item_cost, under_way: VecDeque::new() })
    }

    /// The number of the first item that ends in `stretch`, and how many do.
    fn items_in(&self, stretch: &Stretch) -> (u64, u64) {
        let first = self.test.first_needed(stretch);
        (first, (stretch.end - first).saturating_sub(self.test.look_back(1)))
    }
}

impl<S: Search> GpuWorker<S::Found> for Worker<'_, S> {
    fn submit(&mut self, stretch: Stretch) -> Result<()> {
        let (first, items) = self.items_in(&stretch);
        let origin = first / Feed::ALIGNMENT * Feed::ALIGNMENT;
        let receipt = self.feed.generate(
            &mut self.runner,
            origin,
            (stretch.end - origin).next_multiple_of(4) as u32,
        )?;
        let params = [(first - origin) as u32, items as u32, first as u32, (first >> 32) as u32];
        let grid =
            Piece::of_groups(items.div_ceil(GROUP_ITEMS) as u32, GROUP_ITEMS * u64::from(self.item_cost));
        self.runner.dispatch(&self.kernel, &params, &[grid])?;
        self.under_way.push_back((receipt, stretch));
        self.runner.end_batch()
    }

    fn collect(&mut self) -> Result<S::Found> {
        let (receipt, stretch) = self.under_way.pop_front().expect("a stretch is under way");
        let ((first, items), ledger) = (self.items_in(&stretch), self.runner.collect()?);
        receipt.check(&ledger)?;
        ledger.require(DONE_SLOT, items, "items searched")?;
        if items == 0 {
            return Ok(self.test.empty());
        }
        // The start of a sequence, or a source that repeats itself, can give more finds than a ledger holds.
        let found = self.test.search.decode(first, items, &ledger.words[FOUND_SLOT as usize..]);
        Ok(found.unwrap_or_else(|| summarise_alone(self.test, self.source, Level::new(), stretch)))
    }
}
