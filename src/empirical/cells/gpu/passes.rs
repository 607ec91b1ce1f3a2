//! Generates the points of a replication on the device, batch by batch, for a kernel to consume.

use std::collections::VecDeque;

use super::super::{Points, Space};
use super::table::Table;
use super::{
    BINS, BINS_SLOT, CLAIMED_SLOT, HOMELESS_SLOT, ITEMS_PER_LANE, MARKED_SLOT, Params, SEEN_SLOT,
    common_shader,
};
use crate::empirical::Halt;
use crate::error::{Error, Result};
use crate::gpu::{Binding, Buffer, Gpu, Kernel, Ledger, Piece, Runner, Shader, wgsl};
use crate::math::limbs;
use crate::progress::Watch;
use crate::source::{Feed, Receipt, Source};

const BATCHES_IN_FLIGHT: usize = 3;
/// Room for the longest point, and for the outputs before it in an aligned batch.
const SHORTEST_BATCH: u64 = 512;

/// What the kernels of a pass counted.
#[derive(Default)]
pub(super) struct Totals {
    pub homeless: u64,
    pub claimed: u64,
    pub marked: u64,
}

impl Totals {
    /// Adds a batch's, if it went through all its `items`.
    pub fn add(&mut self, ledger: &Ledger<'_>, items: u32) -> Result<()> {
        ledger.require(SEEN_SLOT, items.into(), "items counted")?;
        self.homeless += u64::from(ledger.words[HOMELESS_SLOT as usize]);
        self.claimed += u64::from(ledger.words[CLAIMED_SLOT as usize]);
        self.marked += u64::from(ledger.words[MARKED_SLOT as usize]);
        Ok(())
    }
}

/// A kernel that consumes points, and the grid that it needs for so many.
pub(super) struct Consumer {
    pub kernel: Kernel,
    pub grid: fn(u32, u32) -> Piece,
}

/// The grid of a kernel whose lanes take `ITEMS_PER_LANE` items, with a random access to memory for each.
pub(super) fn item_grid(items: u32, dimension: u32) -> Piece {
    Piece::of_lanes(items.div_ceil(ITEMS_PER_LANE), ITEMS_PER_LANE * (300 + 30 * dimension))
}

pub(super) struct Passes<'a> {
    pub runner: Runner<'a>,
    /// Its points may be fewer than planned.
    pub space: Space,
    /// The bytes that it holds on the device.
    pub memory: u64,
    feed: Feed<'a>,
    digit_words: u32,
    points_per_batch: u64,
    /// The digits with which overlapping points close their circle.
    wrapped: Buffer,
}

impl<'a> Passes<'a> {
    pub fn new(
        gpu: &'a Gpu,
        source: &'a Source,
        space: Space,
        budget: u64,
        longest_batch: u64,
    ) -> Result<Self> {
        let scale = space.scale(source);
        let (words, slack) = (scale.words() as u64, Feed::ALIGNMENT + u64::from(space.dimension) + 4);
        // One page, so that a kernel has bindings to spare for its tables.
        let longest = longest_batch
            .min(space.outputs() + slack)
            .min(gpu.largest_binding / 8 / words)
            .max(SHORTEST_BATCH);
        let memory_for = |batch: u64| {
            Feed::memory(gpu, source, batch).map(|bytes| bytes * words).filter(|&bytes| bytes <= budget / 3)
        };
        let mut batches = std::iter::successors(Some(longest), |batch| Some(batch / 2))
            .take_while(|&batch| batch >= SHORTEST_BATCH);
        let (batch, memory) = batches
            .find_map(|batch| Some((batch, memory_for(batch)?)))
            .ok_or_else(|| Error::usage("too little memory for a batch; raise --memory"))?;
        Ok(Self {
            runner: Runner::new(gpu, BINS_SLOT + BINS)?,
            space,
            memory,
            feed: Feed::new(gpu, source, Some(scale), batch.next_multiple_of(4))?,
            digit_words: words as u32,
            points_per_batch: ((batch - slack) / space.stride()).max(1),
            wrapped: gpu.storage("wrapped digits", u64::from(space.dimension) * words)?,
        })
    }

    /// Compiles `shader`, which calls `key_of` for the cells of points. It has `table` as group 3, and
    /// `bitmap` as binding 1 of group 1.
    pub fn kernel(
        &self,
        label: &'static str,
        shader: Shader,
        table: &Table,
        bitmap: Option<&Buffer>,
    ) -> Result<Kernel> {
        let ((load, samples), (update, records)) = (self.feed.samples.for_reading(), table.for_updating(3));
        let shader = (common_shader()
            .file(wgsl!("empirical/cells/keys_of_points"))
            .join(self.space.slice.shader())
            .join(load)
            .join(update)
            .join(shader))
        .table("DIVISIONS", limbs::of(self.space.divisions, 3))
        .constant("DIMENSION", self.space.dimension)
        .constant("STRIDE", self.space.stride() as u32)
        .constant("DIGIT_WORDS", self.digit_words)
        .constant("CELL_WORDS", self.space.cell_words() as u32);
        let own: Vec<Binding<'_>> =
            [Binding::Read(&self.wrapped)].into_iter().chain(bitmap.map(Binding::Write)).collect();
        Kernel::new(self.runner.gpu(), label, shader, &[&own, &samples, &records])
    }

    /// Runs `consumer` on all the points, or until a key finds no place in `table`.
    pub fn run(
        &mut self,
        points: &Points<'_>,
        consumer: &Consumer,
        table: &mut Table,
        params: Params,
        watch: &dyn Watch,
    ) -> Result<Totals, Halt> {
        let (space, stride) = (points.space, points.space.stride());
        self.runner.gpu().write(&self.wrapped, 0, &points.wrapped_digits())?;
        let (mut totals, mut under_way) = (Totals::default(), VecDeque::<(Receipt, u32)>::new());
        let mut starts = (0..space.points).step_by(self.points_per_batch as usize);
        loop {
            while under_way.len() < BATCHES_IN_FLIGHT
                && totals.homeless == 0
                && let Some(start) = starts.next()
            {
                let items = self.points_per_batch.min(space.points - start);
                let position = points.first + start * stride;
                let origin = position / Feed::ALIGNMENT * Feed::ALIGNMENT;
                let end = (position + (items - 1) * stride + u64::from(space.dimension))
                    .min(points.first + space.outputs());
                let (items, first_digit, digits) =
                    (items as u32, (position - origin) as u32, (end - origin) as u32);

                let receipt = self.feed.generate(&mut self.runner, origin, digits.next_multiple_of(4))?;
                let params =
                    table.admit(&mut self.runner, Params { items, first_digit, digits, ..params })?;
                self.runner.dispatch(
                    &consumer.kernel,
                    params.words(),
                    &[(consumer.grid)(items, space.dimension)],
                )?;
                self.runner.end_batch()?;
                under_way.push_back((receipt, items));
            }
            let Some((receipt, items)) = under_way.pop_front() else { return Ok(totals) };
            let ledger = self.runner.collect()?;
            receipt.check(&ledger)?;
            totals.add(&ledger, items)?;
            watch.report(u64::from(items) * stride)?;
        }
    }
}
