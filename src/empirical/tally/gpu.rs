//! Runs a counter's kernel on batches. Each piece of a batch has its own counters in the ledger.

use std::collections::VecDeque;

use fearless_simd::Level;

use super::{Counts, Items, Shape, Stages, Tally};
use crate::empirical::Stretch;
use crate::empirical::streaming::{GpuWorker, StreamingTest};
use crate::error::Result;
use crate::gpu::{Binding, Gpu, Kernel, Piece, Runner, Shader, wgsl};
use crate::source::{Digits, Feed, Receipt, SharedWords, Source};

/// Workgroups that keep counters in their memory must be large, since few of them fit.
pub(super) const LANES: u32 = 256;
/// Fills the 16 KiB of workgroup memory that every adapter has.
const MOST_SHARED_WORDS: u32 = 4096;
const DONE_SLOT: u32 = Feed::LEDGER_WORDS;
const COUNTERS_SLOT: u32 = DONE_SLOT + 1;
/// If the pieces of a batch need more, it is generated in parts.
const LEDGER_WORDS: u64 = 1 << 20;

/// A kernel with stages works on as many items at once as fit so many words, or else on one.
const USUAL_WORK_WORDS: u32 = 1 << 22;

fn items_at_once(stages: &Stages) -> u32 {
    (USUAL_WORK_WORDS / stages.words).max(1)
}

pub(super) fn work_words(stages: &Stages) -> u64 {
    (items_at_once(stages) * stages.words).into()
}

pub(super) struct Worker<'a> {
    test: &'a Tally,
    source: &'a Source,
    runner: Runner<'a>,
    feed: Feed<'a>,
    kernel: Kernel,
    items_per_group: u32,
    item_cost: u32,
    stages: Option<Stages>,
    /// For each counter.
    words: usize,
    pieces_at_once: usize,
    /// The pieces that share each ledger under way.
    under_way: VecDeque<(Receipt, Vec<Items>)>,
    /// The pieces of the latest ledger that are still to be collected, and their words.
    read: VecDeque<(Items, Vec<u32>)>,
}

impl<'a> Worker<'a> {
    /// Three batches are under way at once, and each has a copy of its ledger.
    pub fn piece_memory(shape: Shape) -> u64 {
        4 * 8 * shape.counters as u64
    }

    pub fn new(
        test: &'a Tally,
        gpu: &'a Gpu,
        source: &'a Source,
        shared: Option<SharedWords>,
        batch: u64,
    ) -> Result<Self> {
        let (shape, own) = (test.counter.shape(), test.counter.kernel());
        let words = 1 + usize::from(own.is_wide);
        let piece_words = (words * shape.counters) as u64;
        let pieces = (batch / test.design.outputs + 2).min(test.design.replications());
        let pieces_at_once = pieces.min(LEDGER_WORDS / piece_words).max(1);
        let feed = Feed::of_digits(gpu, source, shared, shape.scale, test.gpu_capacity(batch))?;
        let (load, pages) = feed.for_reading();
        let shader = Shader::of(wgsl!("empirical/tally/common"))
            .constant("LANES", LANES)
            .constant("SPAN", shape.span as u32)
            .constant("STRIDE", shape.stride as u32)
            .constant("COUNTERS", shape.counters as u32)
            .constant("WIDE", own.is_wide)
            .constant("SHARED", piece_words <= (MOST_SHARED_WORDS - test.counter.workgroup_words()).into())
            .constant("GROUP_ITEMS", own.items_per_group)
            .constant("DONE_SLOT", DONE_SLOT)
            .join(load)
            .join(own.shader);
        let stages = test.counter.stages();
        let work = stages.as_ref().map(|stages| gpu.storage("work", work_words(stages))).transpose()?;
        Ok(Self {
            test,
            source,
            runner: Runner::new(gpu, COUNTERS_SLOT + (pieces_at_once * piece_words) as u32)?,
            kernel: Kernel::new(
                gpu,
                test.design.id,
                shader,
                &[work.as_ref().map(Binding::Write).as_slice(), &pages],
            )?,
            feed,
            items_per_group: own.items_per_group,
            item_cost: own.item_cost,
            stages,
            words,
            pieces_at_once: pieces_at_once as usize,
            under_way: VecDeque::new(),
            read: VecDeque::new(),
        })
    }

    fn piece_words(&self) -> usize {
        self.words * self.test.counter.shape().counters
    }

    /// Counts so many `items`, whose digits start at `first` in the batch, into the ledger from `slot` on.
    fn dispatch(&mut self, first: u32, items: u32, slot: u32) -> Result<()> {
        let cost = u64::from(self.items_per_group) * u64::from(self.item_cost);
        let Some(stages) = &self.stages else {
            let grid = Piece::of_groups(items.div_ceil(self.items_per_group), cost);
            return self.runner.dispatch(&self.kernel, &[first, items, slot], &[grid]);
        };
        let (at_once, stride) = (items_at_once(stages), self.test.counter.shape().stride as u32);
        for done in (0..items).step_by(at_once as usize) {
            let count = at_once.min(items - done);
            for (stage, groups) in (0..).zip(&stages.groups) {
                let grid = Piece::of_groups(count * groups, cost);
                self.runner.dispatch(&self.kernel, &[first + done * stride, count, slot, stage], &[grid])?;
            }
        }
        Ok(())
    }

    fn read_ledger(&mut self) -> Result<()> {
        let (receipt, pieces) = self.under_way.pop_front().expect("a stretch is under way");
        let ledger = self.runner.collect()?;
        receipt.check(&ledger)?;
        let stages = self.stages.as_ref().map_or(1, |stages| stages.groups.len() as u64);
        ledger.require(DONE_SLOT, pieces.iter().map(|items| stages * items.count).sum(), "items counted")?;
        let words = ledger.words[COUNTERS_SLOT as usize..].chunks_exact(self.piece_words());
        self.read.extend(pieces.into_iter().zip(words.map(<[u32]>::to_vec)));
        Ok(())
    }
}

impl GpuWorker<Counts> for Worker<'_> {
    fn submit(&mut self, stretch: Stretch) -> Result<()> {
        self.submit_pieces(&[stretch])
    }

    fn submit_pieces(&mut self, pieces: &[Stretch]) -> Result<()> {
        for pieces in pieces.chunks(self.pieces_at_once) {
            // The same look-back every time keeps the batches evenly spaced, so one jump serves for all.
            let origin = self.test.first_needed(&pieces[0]) / Feed::ALIGNMENT * Feed::ALIGNMENT;
            let length = (pieces[pieces.len() - 1].end - origin).next_multiple_of(4);
            let receipt = self.feed.generate(&mut self.runner, origin, length as u32)?;
            let pieces: Vec<Items> = pieces.iter().map(|piece| self.test.items_in(piece)).collect();
            for (slot, items) in (COUNTERS_SLOT..).step_by(self.piece_words()).zip(&pieces) {
                self.dispatch((items.start - origin) as u32, items.count as u32, slot)?;
            }
            self.under_way.push_back((receipt, pieces));
            self.runner.end_batch()?;
        }
        Ok(())
    }

    fn collect(&mut self) -> Result<Counts> {
        if self.read.is_empty() {
            self.read_ledger()?;
        }
        let (items, words) = self.read.pop_front().expect("a ledger has a piece");
        let shape = self.test.counter.shape();
        let found = words.chunks_exact(self.words).map(crate::math::limbs::read);
        // Items that do not overlap have no opening, so they need no stream on the host.
        if !items.opens || shape.span <= shape.stride {
            return Ok(Counts { items: items.count, counters: found.collect() });
        }
        Ok(self.test.counts(items, |counters| {
            counters.iter_mut().zip(found).for_each(|(counter, found)| *counter = found as u64);
            let mut digits = vec![0; shape.span - 1];
            Digits::new(self.source, items.start, shape.scale).fill(Level::new(), &mut digits);
            self.test.counter.opening(&digits, counters);
        }))
    }
}
