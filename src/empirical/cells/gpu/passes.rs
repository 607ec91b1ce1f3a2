//! Generates the points of a replication on the device, batch by batch, for kernels to consume.

use std::collections::VecDeque;

use super::super::{Points, Space};
use super::ledger::Checked;
use super::{common_shader, wide};
use crate::empirical::Halt;
use crate::error::{Error, Result};
use crate::gpu::{Binding, Buffer, Gpu, Kernel, Pages, Shader, wgsl};
use crate::math::limbs;
use crate::progress::Watch;
use crate::source::{Feed, Receipt, Source};

const BATCHES_IN_FLIGHT: usize = 3;
/// Room for the longest point, and for the outputs before it in an aligned batch.
const SHORTEST_BATCH: u64 = 512;

/// Some consecutive points. Mirrors `Batch` in `shaders/empirical/cells/points.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Batch {
    divisions: [u32; 4],
    pub points: u32,
    /// Among the feed's samples: where the first point starts, and where the digits end.
    first_digit: u32,
    digits: u32,
    dimension: u32,
    stride: u32,
    digit_words: u32,
    padding: [u32; 2],
}

impl Batch {
    /// The same points, at most `longest` at a time.
    pub fn pieces(self, longest: u32) -> impl Iterator<Item = Self> {
        (0..self.points).step_by(longest as usize).map(move |start| Self {
            points: longest.min(self.points - start),
            first_digit: self.first_digit + start * self.stride,
            ..self
        })
    }

    /// Roughly the instructions that find one point's cell.
    pub fn point_cost(&self) -> u32 {
        20 + 30 * self.dimension
    }
}

/// How long the batches of a space are.
pub(super) struct Batching<'a> {
    pub gpu: &'a Gpu,
    source: &'a Source,
    space: Space,
    outputs: u64,
    /// The bytes that the feed holds on the device.
    pub memory: u64,
}

impl<'a> Batching<'a> {
    pub fn new(gpu: &'a Gpu, source: &'a Source, space: Space, budget: u64, longest: u64) -> Result<Self> {
        let words = space.scale(source).words() as u64;
        // One page, because the number of pages is part of a kernel's text.
        let longest = longest
            .min(space.outputs() + slack(&space))
            .min(Pages::page_words(gpu) / words)
            .max(SHORTEST_BATCH);
        let memory_for = |batch: u64| {
            Feed::memory(gpu, source, batch).map(|bytes| bytes * words).filter(|&bytes| bytes <= budget / 3)
        };
        let mut batches = std::iter::successors(Some(longest), |batch| Some(batch / 2))
            .take_while(|&batch| batch >= SHORTEST_BATCH);
        let (outputs, memory) = batches
            .find_map(|batch| Some((batch, memory_for(batch)?)))
            .ok_or_else(|| Error::usage("too little memory for a batch; raise --memory"))?;
        Ok(Self { gpu, source, space, outputs, memory })
    }
}

/// The outputs of a batch at which no point may start.
fn slack(space: &Space) -> u64 {
    Feed::ALIGNMENT + u64::from(space.dimension) + 4
}

pub(super) struct Passes<'a> {
    gpu: &'a Gpu,
    feed: Feed<'a>,
    /// What all batches have in common.
    template: Batch,
    points_per_batch: u64,
    /// The digits with which overlapping points close their circle.
    wrapped: Buffer,
}

impl<'a> Passes<'a> {
    pub fn new(Batching { gpu, source, space, outputs, .. }: Batching<'a>) -> Result<Self> {
        let scale = space.scale(source);
        Ok(Self {
            gpu,
            feed: Feed::new(gpu, source, Some(scale), outputs.next_multiple_of(4))?,
            template: Batch {
                divisions: wide(space.divisions),
                dimension: space.dimension,
                stride: space.stride() as u32,
                digit_words: scale.words() as u32,
                ..Batch::default()
            },
            points_per_batch: ((outputs - slack(&space)) / space.stride()).max(1),
            wrapped: gpu.storage("wrapped digits", 2 * u64::from(space.dimension))?,
        })
    }

    /// Compiles `shader`, which calls `cell_of` for cells of `key_words` words, and has `target` as binding 1
    /// of group 1.
    pub fn kernel(
        &self,
        label: &'static str,
        shader: Shader,
        key_words: u32,
        target: &Buffer,
    ) -> Result<Kernel> {
        let (load, samples) = self.feed.samples.for_reading();
        let shader = common_shader(key_words).file(wgsl!("empirical/cells/points")).join(load).join(shader);
        Kernel::new(
            self.gpu,
            label,
            shader,
            &[&[Binding::Read(&self.wrapped), Binding::Write(target)], &samples],
        )
    }

    /// Generates all the points, and lets `consume` dispatch its kernels on each batch.
    pub fn run(
        &mut self,
        checked: &mut Checked<'_>,
        points: &Points<'_>,
        watch: &dyn Watch,
        mut consume: impl FnMut(&mut Checked<'_>, Batch) -> Result<()>,
    ) -> Result<(), Halt> {
        let (space, stride) = (points.space, points.space.stride());
        if u64::from(space.dimension) > stride {
            let digits = points.wrapped_digits();
            let digits = digits.chunks(self.template.digit_words as usize);
            let words: Vec<u32> = digits.flat_map(|digit| wide::<2>(limbs::read(digit))).collect();
            self.gpu.write(&self.wrapped, 0, &words)?;
        }
        let mut under_way = VecDeque::<(Receipt, u64)>::new();
        let mut starts = (0..space.points).step_by(self.points_per_batch as usize);
        loop {
            while under_way.len() < BATCHES_IN_FLIGHT
                && let Some(start) = starts.next()
            {
                let count = self.points_per_batch.min(space.points - start);
                let position = points.first + start * stride;
                let origin = position / Feed::ALIGNMENT * Feed::ALIGNMENT;
                let end = (position + (count - 1) * stride + u64::from(space.dimension))
                    .min(points.first + space.outputs());
                let (first_digit, digits) = ((position - origin) as u32, (end - origin) as u32);

                let receipt = self.feed.generate(&mut checked.runner, origin, digits.next_multiple_of(4))?;
                consume(checked, Batch { points: count as u32, first_digit, digits, ..self.template })?;
                checked.end_batch()?;
                under_way.push_back((receipt, count));
            }
            let Some((receipt, count)) = under_way.pop_front() else { return Ok(()) };
            receipt.check(&checked.collect()?)?;
            watch.report(count * stride)?;
        }
    }
}
