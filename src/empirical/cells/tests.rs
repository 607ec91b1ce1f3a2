//! The three implementations against each other, by every method and in many slices.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use fearless_simd::Level;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::cpu::CpuCounter;
use super::gpu::{Limits, USUAL_LIMITS, with_limits};
use super::occupancy::plain_answer;
use super::*;
use crate::gpu::testing::{gpus, translate_kernels};
use crate::gpu::{DryRun, Gpu, Sent};
use crate::math::simd::levels;
use crate::progress::Watch;
use crate::source::testing::Pattern;
use crate::source::{Source, Start};

const AMPLE: u64 = 1 << 30;
const TIGHT: u64 = 1 << 19;

/// The tests share their devices, and so compile each kernel once.
static GPUS: LazyLock<Vec<Gpu>> = LazyLock::new(gpus);

/// The device that is used as a hardware GPU would be, if there is one.
fn best_gpu() -> &'static [Gpu] {
    &GPUS[GPUS.len().saturating_sub(1)..]
}

fn named(id: &str) -> Source {
    Source::open(id, &Start::Default).unwrap()
}

fn space(points: u64, divisions: u128, dimension: u32) -> Space {
    Space { points, divisions, dimension, dropped: 0, overlap: false, slice: Slice::Whole }
}

fn overlapping(space: Space) -> Space {
    Space { overlap: true, ..space }
}

/// Sources that pile their points into one cell, a few cells, one corner, or pairs.
fn skewed_sources() -> Vec<Source> {
    let plain = Pattern::default();
    let noise = Pattern { slope: 0x9E37_79B9, mask: u32::MAX, squared: true, ..plain };
    vec![
        Pattern { low: u32::MAX, high: u32::MAX, ..plain }.source("all ones"),
        Pattern { high: u32::MAX, bit: 4, ..plain }.source("square wave"),
        Pattern { slope: 1, mask: u32::MAX, ..plain }.source("slow counter"),
        Pattern { slope: 1 << 16, mask: u32::MAX, ..plain }.source("short cycle"),
        Pattern { mask: 0x00FF_FFFF, low: 1 << 31, high: 1 << 31, ..noise }.source("narrow noise"),
    ]
}

fn answer_of(mut counter: Box<dyn CellCounter + '_>, points: &Points<'_>) -> (Answer, u64) {
    (counter.answer(points, &()).unwrap(), counter.passes())
}

fn on_cpu(question: Question, points: &Points<'_>, level: Level, memory: u64) -> (Answer, u64) {
    answer_of(Box::new(CpuCounter::new(question, &points.space, level, 3, memory).unwrap()), points)
}

fn on_gpu(gpu: &Gpu, question: Question, points: &Points<'_>, memory: u64, limits: Limits) -> (Answer, u64) {
    answer_of(with_limits(question, points.space, gpu, points.source, memory, limits).unwrap(), points)
}

/// Returns the passes that the CPU and each GPU took.
fn assert_all_agree(gpus: &[Gpu], question: Question, points: &Points<'_>, memory: u64) -> Vec<u64> {
    let expected = plain_answer(question, points);
    let cpu = [("CPU", on_cpu(question, points, Level::new(), memory))];
    let limits = Limits { batch: 50_000, ..USUAL_LIMITS };
    let devices = gpus.iter().map(|gpu| ("GPU", on_gpu(gpu, question, points, memory, limits)));
    let check = |(path, (answer, passes)): (&str, (Answer, u64))| {
        assert_eq!(answer, expected, "{path}, {}, {:?}, {memory} bytes", points.source.id, points.space);
        passes
    };
    cpu.into_iter().chain(devices).map(check).collect()
}

/// One for each method of either backend, and for each width of key.
fn counting_spaces() -> [Space; 6] {
    [
        space(100_003, 10, 3),
        overlapping(space(700_001, 550, 2)),
        space(200_000, 1 << 11, 2),
        space(100_000, 1000, 3),
        overlapping(space(100_000, 1 << 32, 2)),
        space(70_000, 1 << 32, 4),
    ]
}

#[test]
fn every_method_agrees_whole_and_in_slices() {
    let (source, gpus) = (named("philox4x32"), &GPUS[..]);
    for (index, space) in counting_spaces().into_iter().enumerate() {
        let points = Points { source: &source, space, first: (1 << 40) + 7 };
        assert!(assert_all_agree(gpus, Question::Counts, &points, AMPLE).iter().all(|&passes| passes == 1));
        let passes = assert_all_agree(&gpus[..gpus.len().min(1)], Question::Counts, &points, TIGHT);
        assert!(passes.iter().all(|&passes| (passes > 1) == (index > 0)), "{space:?}: {passes:?}");
    }
}

#[test]
fn slices_of_the_cells_agree_and_add_up_to_the_whole() {
    let gpus = best_gpu();
    for (source, index) in [(named("philox4x32"), 0), (skewed_sources().remove(2), 2)] {
        for whole in [counting_spaces()[1], counting_spaces()[2], counting_spaces()[5]] {
            let points = |slice| Points { source: &source, space: Space { slice, ..whole }, first: 7 };
            assert_all_agree(gpus, Question::Counts, &points(Slice::new(&whole, index, 3)), AMPLE);
            let occupancy = |slice| match on_cpu(Question::Counts, &points(slice), Level::new(), TIGHT).0 {
                Answer::Counts(occupancy) => occupancy,
                Answer::Spacings(_) => unreachable!(),
            };
            let parts = (0..3).map(|index| occupancy(Slice::new(&whole, index, 3)));
            assert_eq!(
                parts.fold(OccupancyCounts::default(), OccupancyCounts::merged),
                occupancy(Slice::Whole),
                "{whole:?}"
            );
        }
    }
}

#[test]
fn piled_up_points_are_counted_exactly() {
    let gpus = best_gpu();
    for source in skewed_sources() {
        for space in counting_spaces() {
            for memory in [AMPLE, TIGHT] {
                assert_all_agree(
                    gpus,
                    Question::Counts,
                    &Points { source: &source, space, first: 0 },
                    memory,
                );
            }
        }
    }
}

#[test]
fn spacings_agree_whole_and_in_slices() {
    let gpus = best_gpu();
    for source in skewed_sources().into_iter().chain([named("minstd")]) {
        for space in
            [space(50_000, 1 << 32, 2), space(40_000, 1000, 3), space(30_000, 1 << 14, 1), space(2, 3, 1)]
        {
            let points = Points { source: &source, space, first: 3 };
            assert_all_agree(gpus, Question::Spacings, &points, AMPLE);
            let passes = assert_all_agree(gpus, Question::Spacings, &points, 3 * TIGHT / 2);
            assert!(space.points < 50_000 || passes.iter().all(|&passes| passes > 1), "{passes:?}");
        }
    }
}

#[test]
fn wide_and_low_digits_agree() {
    let (source, gpus) = (named("splitmix64"), &GPUS[..]);
    for space in [
        space(30_000, 1 << 64, 1),
        overlapping(space(30_000, 1 << 64, 2)),
        Space { dropped: 10, ..space(30_000, 10_u128.pow(12), 3) },
        Space { dropped: 60, ..overlapping(space(30_000, 16, 5)) },
        overlapping(space(30_000, 2, 128)),
    ] {
        let points = Points { source: &source, space, first: 1 };
        assert_all_agree(&gpus[..gpus.len().min(1)], Question::Counts, &points, AMPLE);
        if space.dimension == 1 {
            assert_all_agree(gpus, Question::Spacings, &points, AMPLE);
        }
    }
}

#[test]
fn any_space_agrees_at_every_vector_level() {
    let (mut rng, source) = (ChaCha8Rng::seed_from_u64(1), named("mrg32k3a"));
    for _ in 0..60 {
        let (dimension, bits) = (rng.random_range(1..7), rng.random_range(1..11));
        let points = rng.random_range(6..200_000) >> rng.random_range(0..2);
        let space = Space {
            dropped: rng.random_range(0..8),
            overlap: dimension > 1 && rng.random(),
            ..space(points + 3, rng.random_range(2..=1 << bits), dimension)
        };
        let points = Points { source: &source, space, first: rng.random_range(0..1 << 50) };
        let question = if rng.random() { Question::Counts } else { Question::Spacings };
        let (expected, memory) = (plain_answer(question, &points), 1 << rng.random_range(21..26));
        for (name, level) in levels() {
            assert_eq!(on_cpu(question, &points, level, memory).0, expected, "{space:?} with {name}");
        }
    }
}

/// With these limits a count carries after 2^15 hits, and a workgroup of the sort takes many tiles.
#[test]
fn counts_carry_and_blocks_hold_many_tiles() {
    let Some(gpu) = GPUS.last() else { return };
    let limits = Limits { count_bits: 15, blocks: 5, batch: 1 << 15 };
    for source in skewed_sources().into_iter().skip(1).step_by(3) {
        for space in counting_spaces() {
            let points = Points { source: &source, space, first: 0 };
            let found = on_gpu(gpu, Question::Counts, &points, AMPLE, limits).0;
            assert_eq!(found, plain_answer(Question::Counts, &points), "{}, {space:?}", source.id);
        }
    }
}

/// Each of these needs more than eight buffers of the size that the adapter is given.
#[test]
fn a_table_may_span_any_number_of_buffers() {
    let Some(mut gpu) = gpus().pop() else { return };
    gpu.largest_binding = 1 << 16;
    let source = named("minstd");
    for (question, space) in [
        (Question::Counts, space(200_000, 400, 2)),
        (Question::Counts, space(80_000, 1 << 20, 2)),
        (Question::Spacings, space(40_000, 1 << 20, 2)),
    ] {
        let points = Points { source: &source, space, first: 0 };
        assert_eq!(
            on_gpu(&gpu, question, &points, AMPLE, USUAL_LIMITS),
            (plain_answer(question, &points), 1)
        );
    }
}

/// Counts the outputs that a counter reports.
#[derive(Default)]
struct Generated(AtomicU64);

impl Watch for Generated {
    fn advance(&self, outputs: u64) {
        self.0.fetch_add(outputs, Ordering::Relaxed);
    }
}

/// Checks the answer in little memory. Returns the passes that were planned, and those that were made.
fn passes_taken(gpu: &Gpu, question: Question, source: &Source, count: u64) -> (u64, u64) {
    let (space, generated) = (space(count, 1 << 20, 2), Generated::default());
    let points = Points { source, space, first: 0 };
    let mut counter = with_limits(question, space, gpu, source, TIGHT / 2, USUAL_LIMITS).unwrap();
    assert_eq!(
        counter.answer(&points, &generated).unwrap(),
        plain_answer(question, &points),
        "{}",
        source.id
    );
    (counter.passes(), generated.0.into_inner() / space.outputs())
}

#[test]
fn the_passes_of_spacings_grow_with_the_points_and_not_with_their_square() {
    let Some(gpu) = GPUS.last() else { return };
    let [fewer, more] =
        [40_000, 80_000].map(|count| passes_taken(gpu, Question::Spacings, &named("philox4x32"), count));
    assert_eq!((fewer.0, more.0), (fewer.1, more.1));
    assert!(fewer.1 > 1 && more.1 <= 2 * fewer.1, "{fewer:?} and then {more:?}");
}

#[test]
fn crowded_points_take_few_more_passes() {
    let Some(gpu) = GPUS.last() else { return };
    for source in skewed_sources() {
        for question in [Question::Counts, Question::Spacings] {
            let (planned, made) = passes_taken(gpu, question, &source, 40_000);
            assert!(made <= 4 * planned, "{}: {made} for {planned}", source.id);
        }
    }
}

/// All the points overflow one range. Only the first sweep may spend a pass on finding that out.
#[test]
fn a_later_sweep_keeps_the_ranges_of_the_first() {
    let Some(gpu) = GPUS.last() else { return };
    let (source, space, generated) = (&skewed_sources()[0], space(50_000, 1 << 32, 2), Generated::default());
    let mut counter =
        with_limits(Question::Spacings, space, gpu, source, 3 * TIGHT / 2, USUAL_LIMITS).unwrap();
    assert_eq!(counter.answer(&Points { source, space, first: 0 }, &generated).unwrap(), Answer::Spacings(2));
    // Two sweeps of two passes are planned. The first takes three, and the second has only one range left.
    assert_eq!((counter.passes(), generated.0.into_inner() / space.outputs()), (4, 3 + 1));
}

fn dry_answer(gpu: &Gpu, question: Question, space: Space, source: &Source, memory: u64) -> Sent {
    on_gpu(gpu, question, &Points { source, space, first: 0 }, memory, USUAL_LIMITS);
    gpu.dry_run.as_ref().unwrap().take()
}

/// The first spaces need every kernel, and so the later ones must compile none.
#[test]
fn all_spaces_share_kernels_that_translate_for_vulkan_metal_and_directx() {
    let source = named("minstd");
    let kernels = translate_kernels(|gpu| {
        gpu.dry_run = Some(DryRun::new(None).into());
        for memory in [AMPLE, TIGHT] {
            for space in counting_spaces() {
                dry_answer(gpu, Question::Counts, space, &source, memory);
            }
            let sent = dry_answer(gpu, Question::Spacings, space(80_000, 1 << 20, 2), &source, memory);
            assert!(["scatter", "spacings", "runs"].iter().all(|&label| sent.widest.contains_key(label)));
        }
        for (question, whole) in [
            (Question::Counts, space(5000, 2, 9)),
            (Question::Counts, Space { dropped: 20, ..overlapping(space(1 << 20, 4, 9)) }),
            (Question::Counts, space(1 << 15, 1 << 10, 2)),
            (Question::Counts, space(1 << 19, 1 << 13, 3)),
            (Question::Spacings, space(1 << 12, 256, 8)),
        ] {
            let count = if question == Question::Counts { 3 } else { 1 };
            for space in [whole, Space { slice: Slice::new(&whole, count - 1, count), ..whole }] {
                let mut compiled = dry_answer(gpu, question, space, &source, AMPLE).compiled;
                // These are the generator's own.
                compiled.retain(|label| label != "fill" && label != "jump");
                assert!(compiled.is_empty(), "{space:?}: {compiled:?}");
            }
        }
    });
    // Three for counters, one for spacings, and six for each width of key.
    assert!(kernels >= 2 * (3 + 1 + 3 * 6), "{kernels}");
}
