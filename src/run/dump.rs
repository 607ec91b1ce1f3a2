//! Produces a generator's outputs, on either backend.

use std::ops::ControlFlow;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::engine::{Engine, Settings};
use super::{Observer, nth_batch};
use crate::error::Result;
use crate::gpu::{Gpu, Runner};
use crate::source::{Lanes, Scale, Source, Stream};

const CPU_BATCH: u64 = 1 << 16;
/// Fits one page on any adapter.
const GPU_BATCH: u64 = 1 << 22;
const KNOWN_ANSWERS: usize = 1 << 14;

/// Passes `count` scaled outputs, after the first `skip`, to `sink` in pieces, until it breaks.
pub(crate) fn dump(
    source: &Source,
    scale: Scale,
    skip: &BigUint,
    count: u64,
    settings: &Settings,
    observer: &dyn Observer,
    mut sink: impl FnMut(&[u32]) -> ControlFlow<()>,
) -> Result<()> {
    let engine = Engine::start(settings, &|text| observer.note(&text))?;
    // Jumping most of the way leaves a sequence whose batches are aligned.
    let lead_in = (skip % Lanes::ALIGNMENT).to_u64().expect("a remainder is small");
    let source = source.skipped(&(skip - lead_in));
    let wanted = lead_in..lead_in + count;
    if let Some(gpu) = &engine.gpu {
        return dump_from_gpu(gpu, &source, scale, wanted, sink);
    }

    let mut stream = Stream::new(&source, wanted.start, scale);
    let mut buffer = vec![0; CPU_BATCH as usize];
    for batch in (0..).map_while(|index| nth_batch(&wanted, CPU_BATCH, index)) {
        let outputs = &mut buffer[..(batch.end - batch.start) as usize];
        stream.fill(engine.level, outputs);
        if sink(outputs).is_break() {
            break;
        }
    }
    Ok(())
}

fn dump_from_gpu(
    gpu: &Gpu,
    source: &Source,
    scale: Scale,
    wanted: std::ops::Range<u64>,
    mut sink: impl FnMut(&[u32]) -> ControlFlow<()>,
) -> Result<()> {
    let mut lanes = Lanes::new(gpu, source, scale, GPU_BATCH.min(wanted.end.next_multiple_of(4)).max(4))?;
    let mut runner = Runner::new(gpu, Lanes::LEDGER_WORDS)?;
    for batch in (0..).map_while(|index| nth_batch(&(0..wanted.end), GPU_BATCH, index)) {
        let length = (batch.end - batch.start) as u32;
        let receipt = lanes.generate(&mut runner, batch.start, length.next_multiple_of(4))?;
        runner.end_batch()?;
        receipt.check(&runner.collect()?)?;
        let outputs = runner.download(&lanes.samples.buffers()[0], length)?;
        if batch.start == 0
            && Stream::new(source, 0, scale)
                .zip(&outputs)
                .take(KNOWN_ANSWERS)
                .any(|(known, &made)| known != made)
        {
            return Err(gpu.blame("it fails the known-answer check"));
        }
        if sink(&outputs[wanted.start.saturating_sub(batch.start) as usize..]).is_break() {
            break;
        }
    }
    Ok(())
}
