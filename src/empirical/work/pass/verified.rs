//! A device's turn at a pass, with the CPU checking its answers alongside.

use std::collections::VecDeque;
use std::sync::mpsc;

use super::cpu::CpuPlan;
use super::gpu::GpuPass;
use super::outputs_in;
use super::readers::{Readers, Summaries};
use crate::empirical::Stretch;
use crate::empirical::work::{Account, Processor, Turn, Verifier};
use crate::error::Result;
use crate::progress::Watch;

const BATCHES_IN_FLIGHT: usize = 3;
/// The queue is short, so a slow checker holds the device back instead of falling behind.
const BATCHES_QUEUED: usize = 1;
/// Those two, and the batch that is being checked.
pub(super) const MOST_BATCHES_HELD: u64 = (BATCHES_IN_FLIGHT + BATCHES_QUEUED + 1) as u64;
/// A ragged length, quick for the plain definitions, that reaches every kernel.
const KNOWN_ANSWER_OUTPUTS: u64 = 140_001;

/// Each test's share of a batch, and its summary.
type Batch = (Vec<Stretch>, Summaries);

/// Sums up the batches that it can claim, by their longest length. It delivers nothing until all checks are done.
pub(super) fn take_turn(
    readers: &Readers<'_>,
    accounts: &[Account<'_>],
    processor: &Processor,
    verifier: Verifier<'_>,
    turn: &Turn<'_>,
    claim: &dyn Fn(u64) -> Option<Vec<Stretch>>,
) -> Result<()> {
    let is_piped = readers.source.is_piped();
    let verifier = if is_piped { verifier.without_second_chance() } else { verifier };
    let batch = GpuPass::plan_batch(readers, processor, verifier.gpu)?;
    let checker = verifier.repeats(true).then(|| CpuPlan::for_stretches_of(batch, readers, processor, None));
    let (checker, mut pass) = (checker.transpose()?, GpuPass::new(readers, verifier.gpu, batch)?);

    // A pipe has let its first outputs go.
    let first = if is_piped { turn.units.start } else { 0 };
    let end = (first + KNOWN_ANSWER_OUTPUTS).min((first / batch + 1) * batch).min(readers.outputs.end);
    let sample = vec![first..end; accounts.len()];
    pass.submit(&sample)?;
    verifier.check_known_answer(pass.collect()?, processor.pool.install(|| readers.plain(&sample)))?;

    let (found, verified) = std::thread::scope(|scope| {
        let (to_check, checks) = mpsc::sync_channel::<Batch>(BATCHES_QUEUED);
        let checking = scope.spawn(move || {
            let mut verified = vec![0; accounts.len()];
            for (plan, (shares, summaries)) in checker.iter().cycle().zip(checks) {
                let longest =
                    shares.iter().max_by_key(|share| share.end - share.start).expect("there is a test");
                verifier.compare(format_args!("outputs {longest:?}"), summaries, plan.summarise(&shares))?;
                verified.iter_mut().zip(shares).for_each(|(all, share)| *all += share.end - share.start);
            }
            Ok(verified)
        });
        let found = keep_busy(readers, &mut pass, &|| claim(batch), verifier, turn.watch, to_check);
        let verified: Result<_> = checking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        verified.and_then(|verified| Ok((found?, verified)))
    })?;
    for (index, (account, summary)) in accounts.iter().zip(found.summaries).enumerate() {
        account.deliver(found.shares.iter().map(|shares| shares[index].clone()), summary);
        account.total().verified += verified[index];
    }
    Ok(())
}

struct Found {
    /// Of each batch.
    shares: Vec<Vec<Stretch>>,
    summaries: Summaries,
}

/// Merges the device's summaries, and passes those that the verifier picks to the checker. Stops early if
/// the checker has found a mismatch and gone.
fn keep_busy(
    readers: &Readers<'_>,
    pass: &mut GpuPass<'_>,
    claim: &dyn Fn() -> Option<Vec<Stretch>>,
    verifier: Verifier<'_>,
    watch: &dyn Watch,
    to_check: mpsc::SyncSender<Batch>,
) -> Result<Found> {
    let mut under_way = VecDeque::new();
    let mut found = Found { shares: Vec::new(), summaries: vec![None; readers.list.len()] };
    // A single bad batch that could change the verdict would stand out, so this one is checked too.
    let mut most_surprising: Option<(f64, Batch)> = None;
    loop {
        while under_way.len() < BATCHES_IN_FLIGHT
            && let Some(shares) = claim()
        {
            pass.submit(&shares)?;
            under_way.push_back(shares);
        }
        let Some(shares) = under_way.pop_front() else { break };
        let summaries = pass.collect()?;
        readers.merge(&mut found.summaries, summaries.clone());
        watch.advance(outputs_in(&shares));
        let is_spot = (found.shares.len() as u64).is_multiple_of(Verifier::SPOT_INTERVAL);
        found.shares.push(shares.clone());
        if verifier.repeats(is_spot) {
            if to_check.send((shares, summaries)).is_err() {
                return Ok(found);
            }
        } else if verifier.repeats(true) {
            let surprise = readers.surprise(&summaries);
            if most_surprising.as_ref().is_none_or(|(most, _)| surprise > *most) {
                most_surprising = Some((surprise, (shares, summaries)));
            }
        }
    }
    // If the checker has gone, its mismatch is reported anyway.
    most_surprising.map(|(_, batch)| to_check.send(batch));
    Ok(found)
}
