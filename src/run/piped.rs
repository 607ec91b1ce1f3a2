//! Runs several tests in one pass over a pipe.
//!
//! A stretch that is short enough is held in memory, and is then as good as a file. On a longer one the
//! tests run side by side, each on threads of its own, since a thread that waits for the pipe must
//! never be one that a slower test needs.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::Observer;
use super::engine::Engine;
use super::lane::{Lane, Planner};
use super::notes::Notes;
use super::round::{Attempt, Fit, Outcome, Progress, fit_all, one_by_one, span_of};
use super::sizing::Task;
use crate::error::Result;
use crate::source::Source;

/// The part of the memory in which outputs are held.
const HELD_SHARE: u64 = 8;
/// Tests that go by stretches lose nothing by running side by side, so little is held for them.
const MOST_HELD_FOR_STRETCHES: u64 = 1 << 24;

pub(super) fn run(
    engine: &Engine,
    source: &Source,
    notes: &Notes<'_>,
    tasks: &[Task<'_>],
) -> Result<Vec<Outcome>> {
    interruptibly(source, notes.observer, || hold_or_share(engine, source, notes, tasks))
}

/// How many of the first `wanted` outputs exist. A pipe is read that far only if `memory` can hold them.
pub(super) fn peek(source: &Source, observer: &dyn Observer, memory: u64, wanted: u64) -> Result<u64> {
    let available = match source.is_piped() {
        false => source.available(wanted),
        true if wanted > memory / HELD_SHARE / source.bytes_to_hold(1) => source.valid_prefix_len(wanted),
        true => {
            let holder = source.reader()?;
            holder.plan(wanted, wanted);
            interruptibly(source, observer, || holder.available(wanted))
        }
    };
    available.map_err(|error| error.about(&source.id))
}

/// An interruption must also reach threads that wait for a silent pipe.
pub(super) fn interruptibly<T>(source: &Source, observer: &dyn Observer, work: impl FnOnce() -> T) -> T {
    std::thread::scope(|scope| {
        let (_running, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            while finished.recv_timeout(Duration::from_millis(200)) == Err(RecvTimeoutError::Timeout) {
                if observer.interrupted() {
                    source.stop_waiting();
                }
            }
        });
        work()
    })
}

fn hold_or_share(
    engine: &Engine,
    source: &Source,
    notes: &Notes<'_>,
    tasks: &[Task<'_>],
) -> Result<Vec<Outcome>> {
    let planned: Vec<Fit> = tasks.iter().map(|task| task.fit(source, None)).collect::<Result<_>>()?;
    let mut most_held = engine.memory / HELD_SHARE / source.bytes_to_hold(1);
    if planned.iter().all(|fit| fit.as_ref().is_ok_and(|fitted| fitted.test.goes_by_stretches())) {
        most_held = most_held.min(MOST_HELD_FOR_STRETCHES);
    }
    // A test that does not fit at its default size may fit the input's.
    let waits_for_length =
        tasks.iter().zip(&planned).any(|(task, fit)| task.samples.is_none() && fit.is_err());
    let wanted = if waits_for_length { u64::MAX } else { span_of(&planned) };
    drop(planned);

    let holder = source.reader()?;
    let mut whole = None;
    if wanted <= most_held || tasks.iter().any(|task| task.samples.is_none()) {
        // One more tells whether an input of just that length goes on.
        let held = wanted.min(most_held + 1);
        holder.plan(held, held);
        let available = holder.available(held).map_err(|error| error.about(&source.id))?;
        whole = (available < held).then_some(available);
    }
    if notes.observer.interrupted() {
        return Ok(tasks.iter().map(|_| Outcome::Missed).collect());
    }
    let fitted = fit_all(source, notes, tasks, whole)?;
    drop(holder);
    if span_of(&fitted) > most_held {
        return side_by_side(engine, notes, tasks, fitted, most_held);
    }
    fitted.iter().flatten().for_each(|fitted| fitted.read().plan(fitted.test.samples(), u64::MAX));
    one_by_one(engine, notes, tasks, fitted)
}

fn side_by_side<'a>(
    engine: &Engine,
    notes: &Notes<'_>,
    tasks: &[Task<'a>],
    fitted: Vec<Fit>,
    most_held: u64,
) -> Result<Vec<Outcome>> {
    let tests = fitted.iter().flatten().map(|fitted| &fitted.test);
    let planner = Planner::new(engine, tests, engine.memory - engine.memory / HELD_SHARE, most_held);
    let plan = |(&task, fit): (&Task<'_>, Fit)| match fit {
        Ok(fitted) => Ok(planner.lanes(task, fitted)?.inspect_err(|skipped| notes.add(skipped.to_string()))),
        Err(skipped) => Ok(Err(skipped)),
    };
    let lanes: Vec<_> = tasks.iter().zip(fitted).map(plan).collect::<Result<_>>()?;
    let tests = || lanes.iter().flatten().map(|lanes| &lanes[0].fitted.test);
    let progress = Progress::new(notes, tests());

    let (failed, progress) = (&AtomicBool::new(false), &progress);
    // A lane is dropped as it ends, which lets the pipe move on.
    let run = move |task: Task<'_>, is_checker: bool, Lane { engine, fitted }| {
        let advance = |outputs| progress.add(if is_checker { 0 } else { outputs });
        let outcome = Attempt { engine: &engine, notes, task, fitted: &fitted }
            .run(&advance, &|| failed.load(Ordering::Relaxed));
        failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
        outcome
    };
    let outcomes = std::thread::scope(|scope| {
        let spawn = |(&task, lanes): (&Task<'a>, Result<Vec<Lane>, _>)| {
            lanes.map(|lanes| {
                let spawn = |(index, lane)| scope.spawn(move || run(task, index > 0, lane));
                lanes.into_iter().enumerate().map(spawn).collect::<Vec<_>>()
            })
        };
        let running: Vec<_> = tasks.iter().zip(lanes).map(spawn).collect();
        let finish = |threads: Result<Vec<std::thread::ScopedJoinHandle<'_, _>>, _>| match threads {
            Err(skipped) => Ok(Outcome::Skipped(skipped)),
            Ok(threads) => {
                let joined = threads
                    .into_iter()
                    .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
                checked(engine, joined.collect::<Result<_>>()?).inspect(|outcome| outcome.announce(notes))
            }
        };
        running.into_iter().map(finish).collect::<Result<_>>()
    })?;
    Ok(outcomes)
}

/// A test's outcome, if the CPU's repetition of it agrees.
fn checked(engine: &Engine, mut outcomes: Vec<Outcome>) -> Result<Outcome> {
    let mut outcome = outcomes.remove(0);
    match (&mut outcome, outcomes.pop(), &engine.gpu) {
        (Outcome::Done(done), Some(Outcome::Done(again)), Some(gpu))
            if !done.interrupted && !again.interrupted =>
        {
            if done.result != again.result {
                return Err(
                    gpu.blame(format_args!("its result for {} differs from the CPU's", done.result.test))
                );
            }
            done.verified = again.result.samples;
        }
        (Outcome::Done(done), Some(Outcome::Done(_) | Outcome::Missed), _) => done.interrupted = true,
        // Crowded points may call for a second pass on one backend only. The CPU's word is final.
        (Outcome::Done(_), Some(on_cpu), _) | (Outcome::Skipped(_), Some(on_cpu @ Outcome::Done(_)), _) => {
            return Ok(on_cpu);
        }
        _ => {}
    }
    Ok(outcome)
}
