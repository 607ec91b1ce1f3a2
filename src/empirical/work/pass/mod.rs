//! One pass: each batch is generated once, and read by all the streaming tests through their views.

mod cpu;
mod gpu;
mod readers;
mod verified;

pub(in crate::empirical) use cpu::CpuPass;
pub(in crate::empirical) use gpu::GpuPass;
pub(in crate::empirical) use readers::Readers;

use super::{Account, PipeUse, Processor, Turn, Work};
use crate::empirical::{Halt, OpenTest, Stretch, TestBody};
use crate::error::Result;
use crate::source::{Demand, Source};
use cpu::CpuPlan;

/// The CPU reads from a multiple of this, at which every view starts a cycle and generators are fastest.
const ALIGNMENT: u64 = 1 << 11;

/// The bytes that a streaming test needs on one thread, in batches of a usual length.
pub(super) fn usual_memory(test: &OpenTest) -> Option<u64> {
    let TestBody::Streaming(body) = &test.body else { return None };
    Some(body.cpu_memory(test.words_in(1 << 22)))
}

/// How many outputs around a stretch a test may read, on either backend.
pub(super) fn margin(test: &OpenTest) -> u64 {
    let TestBody::Streaming(body) = &test.body else { return 0 };
    Demand { packing: test.packing, look_back: body.look_back(1) }.margin() + 2 * ALIGNMENT
}

pub(super) struct Pass<'a> {
    accounts: &'a [Account<'a>],
}

impl<'a> Pass<'a> {
    pub fn new(accounts: &'a [Account<'a>]) -> Self {
        Self { accounts }
    }

    fn readers(&self, source: &Source) -> Result<Readers<'a>> {
        let units = || self.accounts.iter().map(|account| &account.units);
        let outputs = units().map(|units| units.start).min().unwrap_or(0)
            ..units().map(|units| units.end).max().unwrap_or(0);
        Readers::new(self.accounts.iter().map(|account| account.test), source, outputs)
    }
}

/// As much of each of the `stretches` as lies in `batch`.
fn within(stretches: &[Stretch], batch: &Stretch) -> Vec<Stretch> {
    let share =
        |own: &Stretch| own.start.clamp(batch.start, batch.end)..own.end.clamp(batch.start, batch.end);
    stretches.iter().map(share).collect()
}

fn outputs_in(shares: &[Stretch]) -> u64 {
    shares.iter().map(|share| share.end - share.start).sum()
}

impl Work for Pass<'_> {
    fn accounts(&self) -> &[Account<'_>] {
        self.accounts
    }

    fn memory(&self) -> Option<u64> {
        Some(0)
    }

    fn exceeds_buffers(&self, processor: &Processor, source: &Source) -> bool {
        let exceeds = |gpu| self.readers(source).is_ok_and(|readers| GpuPass::exceeds_buffers(&readers, gpu));
        processor.gpu.as_deref().is_some_and(exceeds)
    }

    fn pipe_use(&self, processor: &Processor, source: &Source, _: u64) -> Result<PipeUse> {
        let readers = self.readers(source)?;
        let at_once = match processor.gpu.as_ref().filter(|gpu| !GpuPass::exceeds_buffers(&readers, gpu)) {
            Some(device) => verified::MOST_BATCHES_HELD * GpuPass::plan_batch(&readers, processor, device)?,
            None => CpuPlan::new(&readers, processor, processor.batch)?.outputs_at_once(),
        };
        let margin = self.accounts.iter().map(|account| margin(account.test)).max().unwrap_or(0);
        Ok(PipeUse { reach: at_once + 2 * margin, passes: 1, is_parallel: true, is_verifiable: true })
    }

    fn take_turn(&self, processor: &Processor, source: &Source, turn: &Turn<'_>) -> Result<(), Halt> {
        let readers = self.readers(source)?;
        if let Some(verifier) = processor.verifier() {
            return Ok(verified::take_turn(&readers, self.accounts, processor, verifier, turn)?);
        }
        let plan = CpuPlan::new(&readers, processor, processor.batch)?;
        if plan.lacks_memory {
            let threads = plan.threads;
            turn.watch
                .note(&format!("the memory budget allows only {threads} of the threads; raise --memory"));
        }
        let claim = |length| {
            Some(within(
                &turn.queue.gaps,
                &source.cut(turn.claim_one_of(plan.threads as u64, length, length)?)?,
            ))
        };
        plan.run(&claim, &|shares, summaries| {
            turn.watch.advance(outputs_in(&shares));
            for ((account, share), summary) in self.accounts.iter().zip(shares).zip(summaries) {
                account.deliver([share], summary);
            }
        });
        Ok(())
    }
}
