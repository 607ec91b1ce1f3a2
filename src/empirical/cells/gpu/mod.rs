//! The GPU path. By the number of cells, it counts in one of four ways:
//!
//! - few cells: histograms in workgroup memory, added to counters;
//! - dense points: a counter for every cell;
//! - sparse points: a hash table that holds their whole cell numbers;
//! - in between: a bit for every cell, and such a table for the repeats alone.
//!
//! Birthday spacings use a table that keeps the cells in order, and a second one for the spacings.

mod birthday;
mod counts;
mod passes;
mod table;

use super::{CellCounter, Question, Space};
use crate::error::Result;
use crate::gpu::{Gpu, Shader, wgsl};
use crate::source::{Feed, Source};

// The ledger: the feed's words, these counts, then the bins of the occupancy counts.
/// Items that a kernel went through.
const SEEN_SLOT: u32 = Feed::LEDGER_WORDS;
/// Keys that found no place within the probes allowed.
const HOMELESS_SLOT: u32 = SEEN_SLOT + 1;
/// Keys that took a free slot.
const CLAIMED_SLOT: u32 = SEEN_SLOT + 2;
/// Cells whose bit was set.
const MARKED_SLOT: u32 = SEEN_SLOT + 3;
/// Cells too full for a bin.
const CROWDED_SLOT: u32 = SEEN_SLOT + 4;
const BINS_SLOT: u32 = SEEN_SLOT + 5;
const BINS: u32 = 256;

/// Items that one lane goes through.
const ITEMS_PER_LANE: u32 = 16;

/// Sizes that only tests shrink, to reach in moments what takes billions of points.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// The bits of a count's low word.
    pub count_bits: u32,
    /// The highest ticket that a table gives out.
    pub last_ticket: u32,
    /// The most outputs in a batch.
    pub batch: u64,
}

pub(super) const USUAL_LIMITS: Limits = Limits { count_bits: 32, last_ticket: u32::MAX, batch: 1 << 24 };

pub(crate) fn gpu_counter<'a>(
    question: Question,
    space: Space,
    gpu: &'a Gpu,
    source: &'a Source,
    memory: u64,
    batch: Option<u64>,
) -> Result<Box<dyn CellCounter + 'a>> {
    with_limits(
        question,
        space,
        gpu,
        source,
        memory,
        Limits { batch: batch.unwrap_or(u64::MAX).min(gpu.usual_batch()), ..USUAL_LIMITS },
    )
}

pub(super) fn with_limits<'a>(
    question: Question,
    space: Space,
    gpu: &'a Gpu,
    source: &'a Source,
    memory: u64,
    limits: Limits,
) -> Result<Box<dyn CellCounter + 'a>> {
    let passes = passes::Passes::new(gpu, source, space, memory, limits.batch)?;
    let memory = memory - passes.memory;
    Ok(match question {
        Question::Counts => Box::new(counts::Counts::new(passes, memory, limits)?),
        Question::Spacings => Box::new(birthday::Birthday::new(passes, memory, limits)?),
    })
}

fn common_shader() -> Shader {
    Shader::of(wgsl!("empirical/cells/common"))
        .constant("SEEN_SLOT", SEEN_SLOT)
        .constant("HOMELESS_SLOT", HOMELESS_SLOT)
        .constant("CLAIMED_SLOT", CLAIMED_SLOT)
        .constant("MARKED_SLOT", MARKED_SLOT)
        .constant("CROWDED_SLOT", CROWDED_SLOT)
        .constant("BINS_SLOT", BINS_SLOT)
        .constant("BINS", BINS)
        .constant("ITEMS_PER_LANE", ITEMS_PER_LANE)
}

/// Mirrors `Params` in `shaders/empirical/cells/common.wgsl`, which says what each field means.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Params {
    items: u32,
    first_digit: u32,
    digits: u32,
    slots: u32,
    tickets: u32,
    slice: u32,
    slices: u32,
    order_shift: u32,
    order_factor: u32,
    first: [u32; 2],
    reach: [u32; 2],
}

impl Params {
    /// For the keys from `first` to `last`.
    fn of_range(first: u64, last: u64) -> Self {
        let [first, reach] = [first, last - first].map(|value| [value as u32, (value >> 32) as u32]);
        Self { first, reach, ..Self::default() }
    }

    fn words(&self) -> &[u32] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }
}
