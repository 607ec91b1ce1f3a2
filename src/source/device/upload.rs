//! Makes a batch on the host and uploads it. The device analyses earlier batches meanwhile.

use std::ops::Range;

use fearless_simd::Level;
use rayon::prelude::*;

use crate::error::Result;
use crate::gpu::{Gpu, Pages};
use crate::source::stream::TURN;
use crate::source::{Digits, Scale, Source, Stream};

/// The copies of a batch that wait in the driver while earlier ones are analysed.
pub(super) fn memory(capacity: u64) -> u64 {
    3 * 4 * capacity
}

pub(super) fn upload(
    gpu: &Gpu,
    source: &Source,
    scale: Option<Scale>,
    wanted: Range<u64>,
    samples: &Pages,
) -> Result<()> {
    let width = source.sample_words(scale) as u64;
    let make_turn = |turn: u64| {
        let (start, end) = (wanted.start.max(turn * TURN), wanted.end.min((turn + 1) * TURN));
        let mut words = vec![0; ((end - start) * width) as usize];
        match scale {
            Some(scale) => Digits::new(source, start, scale).fill(Level::new(), &mut words),
            None => Stream::new(source, start).fill(Level::new(), &mut words),
        }
        samples.write(gpu, (start - wanted.start) * width, &words)
    };
    // Without a jump, only turns of different streams can be made at once.
    let turns = wanted.start / TURN..wanted.end.div_ceil(TURN);
    if source.is_piped() {
        return turns.into_iter().try_for_each(make_turn);
    }
    let independent = if source.jump_method().is_some() {
        turns.end - turns.start
    } else {
        source.seek_caches.len() as u64
    };
    let make_every_nth =
        |first: u64| (turns.start + first..turns.end).step_by(independent as usize).try_for_each(make_turn);
    gpu.on_host(|| (0..independent).into_par_iter().try_for_each(make_every_nth))
}
