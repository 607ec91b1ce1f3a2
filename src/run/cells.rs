//! The work of a cell test. A unit is a slice of the cells of one replication, in one of its spaces.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::engine::{Engine, Verify};
use super::single::SingleRun;
use super::work::{Turn, Work};
use crate::empirical::cells::{
    Answer, CellCounter, CellTest, CpuCounter, Findings, Points, Question, Slice, Space, gpu_counter,
    plain_answer, short_answers,
};
use crate::empirical::{Halt, TestResult, Watch};
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::source::Source;

/// Quick for the plain definition.
const KNOWN_ANSWER_OUTPUTS: u64 = 100_000;
const SPOT_OUTPUTS: u64 = 1 << 24;
/// A result with a tail below this is computed again, whole, before it can speak against the source.
const LOG10_CONFIRMED_BELOW: f64 = -3.0;
/// Shorter replications are not worth dividing among threads, so each thread takes whole ones.
const SHORTEST_DIVIDED_REPLICATION: u64 = 1 << 18;
/// Up to this, replications are sorted, and this many of them share a stream.
const MOST_SORTED_POINTS: u64 = 2048;
const SORTED_TOGETHER: u64 = 256;
/// Each slice makes all the points, so more would gain nothing.
const MOST_SLICES: u64 = 4096;

/// Whether the threads share a replication of so many outputs, and so read only one at a time.
pub(super) fn divides(outputs: u64) -> bool {
    outputs >= SHORTEST_DIVIDED_REPLICATION
}

/// How often `engine` would read a replication for one of so many `slices`, in the space that needs most.
pub(super) fn passes(engine: &Engine, test: &CellTest, source: &Source, slices: u64) -> Result<u64> {
    let engine = &engine.at_work()[0];
    let passes = |space: Space| match &engine.gpu {
        Some(gpu) => gpu_counter(test.question(), space, gpu, source, engine.memory, engine.batch)
            .map(|counter| counter.passes()),
        None => cpu_counter(engine, test, &space, 1).map(|counter| counter.passes()),
    };
    let sliced = |space: Space| Space { slice: Slice::new(&space, 0, slices), ..space };
    test.spaces().into_iter().try_fold(1, |most, space| Ok(passes(sliced(space))?.max(most)))
}

/// One of `side_by_side` that share the threads and the memory.
fn cpu_counter(engine: &Engine, test: &CellTest, space: &Space, side_by_side: usize) -> Result<CpuCounter> {
    let (threads, memory) =
        (engine.pool.current_num_threads() / side_by_side, engine.memory / side_by_side as u64);
    CpuCounter::new(test.question(), space, engine.level, threads, memory)
}

/// Returns the result, and how many of its samples the CPU computed again.
pub(super) fn run(run: &SingleRun<'_>, test: &CellTest) -> Result<(TestResult, u64)> {
    let blank = test.conclude(run.source, &vec![Findings::default(); test.spaces().len()]);
    let (key, used_gpu) = (run.key("slices", &blank, false), AtomicBool::new(false));
    let slices = choose_slices(run, test, &key);
    let count = |run: &SingleRun<'_>, slices: u64| {
        let in_space = |run: &SingleRun<'_>, space: Space| {
            run.drive(
                &InSpace { run, test, space, slices, used_gpu: &used_gpu },
                &format!("{key} t={}", space.dimension),
            )
        };
        let totals = match test.spaces()[..] {
            // Each space then needs a reader and threads of its own, to go through the pipe at once.
            [lower, own] if run.engine.in_one_pass => {
                let (engine, source) = (
                    run.engine.with_threads(run.engine.pool.current_num_threads())?,
                    run.source.second_reader(),
                );
                std::thread::scope(|scope| {
                    let lower = scope.spawn(move || {
                        in_space(&SingleRun { engine: &engine, source: &source, ..*run }, lower)
                    });
                    let own = in_space(run, own);
                    run.source.stop_reading();
                    Ok(vec![lower.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?, own?])
                })?
            }
            ref spaces => spaces.iter().map(|&space| in_space(run, space)).collect::<Result<Vec<_>>>()?,
        };
        let verified = totals.iter().map(|total| total.verified).sum::<u64>().min(test.samples());
        let findings: Vec<Findings> = totals.into_iter().map(|total| total.sum).collect();
        if findings.iter().any(|findings| findings.is_miscounted) {
            return Err(Error::device(
                "the slices of the cells do not add up to the points; run `gputest selftest`",
            ));
        }
        Ok((test.conclude(run.source, &findings), verified))
    };
    let (result, verified) = count(run, slices)?;
    let is_alarming = result.smallest_tail().is_some_and(|tail| tail < LOG10_CONFIRMED_BELOW);
    let is_unconfirmed = used_gpu.load(Ordering::Relaxed)
        && run.engine.verify == Verify::Spot
        && result.samples == test.samples();
    if run.is_shard() || !is_alarming || !is_unconfirmed {
        return Ok((if run.is_shard() { blank } else { result }, verified));
    }
    (run.note)(format!(
        "{} speaks against the source, so the CPU repeats it all; --verify off skips that",
        result.test
    ));
    let engine = Engine { journal: None, ..run.engine.on_cpu() };
    let (again, _) = count(&SingleRun { engine: &engine, watch: run.watch.silent(), ..*run }, 1)?;
    if again.samples == result.samples && again != result {
        let complaint = format!("its result for {} differs from the CPU's", result.test);
        run.engine.journal.as_ref().inspect(|journal| journal.forget(&key));
        return Err(run.engine.at_work()[0]
            .gpu
            .as_ref()
            .map_or(Error::device(&complaint), |gpu| gpu.blame(&complaint)));
    }
    // If that was interrupted, the run counts as interrupted.
    let verified = again.samples;
    Ok((again, verified))
}

/// Enough slices to give every shard or device a unit, and a checkpoint after every pass. A journal's
/// own number stands, and a shard's depends on nothing that could differ between machines.
fn choose_slices(run: &SingleRun<'_>, test: &CellTest, key: &str) -> u64 {
    let (engine, journal) = (run.engine, run.engine.journal.as_deref());
    let first_key = format!("{key} t={}", test.spaces()[0].dimension);
    if let Some(entry) = journal.and_then(|journal| journal.entries(&first_key).pop()) {
        return entry.slices.clamp(1, MOST_SLICES);
    }
    let slices = match journal.map(|journal| journal.shard) {
        _ if test.question() == Question::Spacings || engine.in_one_pass => 1,
        Some(Some(shard)) => shard.count.div_ceil(test.reps),
        saved => {
            // Whatever is wrong here recurs in the work, where a device's failure can be got round.
            let passes = |slices| passes(engine, test, run.source, slices).unwrap_or(1);
            let least = if saved.is_some() { passes(1) } else { 1 };
            let needed =
                (least..2 * least).find(|&slices| least == 1 || passes(slices) == 1).unwrap_or(least);
            needed.max((engine.at_work().len() as u64).div_ceil(test.reps))
        }
    };
    slices.min(MOST_SLICES).min(u64::try_from(test.spaces()[0].last_cell()).unwrap_or(u64::MAX)).max(1)
}

struct InSpace<'a> {
    run: &'a SingleRun<'a>,
    test: &'a CellTest,
    space: Space,
    slices: u64,
    used_gpu: &'a AtomicBool,
}

impl Work for InSpace<'_> {
    type Sum = Findings;

    fn units(&self) -> u64 {
        self.test.reps * self.slices
    }

    fn samples(&self) -> u64 {
        self.test.samples()
    }

    fn progress(&self) -> u64 {
        self.test.samples() / self.test.spaces().len() as u64
    }

    fn slices(&self) -> u64 {
        self.slices
    }

    fn empty(&self) -> Findings {
        Findings::default()
    }

    fn merge(&self, all: &mut Findings, part: Findings) {
        self.test.merge(&self.space, self.slices, all, part);
    }

    fn take_turn(&self, engine: &Engine, turn: &Turn<'_, Self>) -> Result<(), Halt> {
        match &engine.gpu {
            Some(gpu) => self.on_gpu(engine, gpu, turn),
            None => self.on_cpu(engine, turn),
        }
    }
}

impl InSpace<'_> {
    fn points(&self, unit: u64) -> Points<'_> {
        let space = Space { slice: Slice::new(&self.space, unit % self.slices, self.slices), ..self.space };
        Points { source: self.run.source, space, first: unit / self.slices * space.outputs() }
    }

    fn deliver(&self, turn: &Turn<'_, Self>, first: u64, answers: Vec<Answer>) {
        let (mut findings, units) = (Findings::default(), first..first + answers.len() as u64);
        for (unit, answer) in units.clone().zip(answers) {
            self.test.record(&self.space, self.slices, unit / self.slices, answer, &mut findings);
        }
        turn.deliver([units], findings);
    }

    /// Says how many passes there will be, and returns the share of the progress that each output is.
    fn announce(&self, passes_each: u64) -> u64 {
        let passes = passes_each * self.slices;
        if passes_each > 1 {
            let made = if self.run.source.is_input() { "read" } else { "generated" };
            (self.run.note)(format!(
                "the points do not fit the memory or the buffers at once, so they are {made} {passes} times"
            ));
        }
        passes * self.test.spaces().len() as u64
    }

    fn on_cpu(&self, engine: &Engine, turn: &Turn<'_, Self>) -> Result<(), Halt> {
        let (space, threads) = (&self.space, engine.pool.current_num_threads());
        let is_sorted = space.points <= MOST_SORTED_POINTS && !space.overlap && self.slices == 1;
        let side_by_side = if divides(space.outputs()) { 1 } else { threads.min(self.units() as usize) };
        let counter = |unit| cpu_counter(engine, self.test, &self.points(unit).space, side_by_side);
        let share = self.announce(if is_sorted { 1 } else { counter(0)?.passes() });
        let watch = Watch { advance: &|outputs| (turn.watch.advance)(outputs / share), ..turn.watch };
        let work = |_| {
            while let Some(units) = turn.claim(if is_sorted { SORTED_TOGETHER } else { 1 }) {
                let points = self.points(units.start);
                let answers = match is_sorted {
                    true => short_answers(
                        self.test.question(),
                        &points,
                        units.end - units.start,
                        engine.level,
                        watch,
                    )?,
                    false => vec![counter(units.start)?.answer(&points, watch)?],
                };
                self.deliver(turn, units.start, answers);
            }
            Ok(())
        };
        engine.pool.install(|| (0..side_by_side).into_par_iter().with_max_len(1).try_for_each(work))
    }

    fn on_gpu(&self, engine: &Engine, gpu: &Gpu, turn: &Turn<'_, Self>) -> Result<(), Halt> {
        let mut equipped: Option<(Slice, Box<dyn CellCounter>)> = None;
        let mut checked = Vec::new();
        while let Some(units) = turn.claim(1) {
            let points = self.points(units.start);
            // A slice is part of the kernels. The old buffers go before the new ones come.
            let counter = match equipped.take().filter(|(slice, _)| *slice == points.space.slice) {
                Some((_, counter)) => counter,
                None => gpu_counter(
                    self.test.question(),
                    points.space,
                    gpu,
                    points.source,
                    engine.memory,
                    engine.batch,
                )?,
            };
            let counter = &mut equipped.insert((points.space.slice, counter)).1;
            if !checked.contains(&points.space.slice) {
                self.check(engine, gpu, counter.as_mut(), &points, turn)?;
                checked.push(points.space.slice);
            }
            let share = self.announce(counter.passes());
            let answer = counter.answer(
                &points,
                Watch { advance: &|outputs| (turn.watch.advance)(outputs / share), ..turn.watch },
            )?;
            let is_early = points.first + points.space.outputs() <= SPOT_OUTPUTS;
            if engine.verify == Verify::Full || (engine.verify == Verify::Spot && is_early) {
                self.verify(engine, gpu, &points, &answer, turn)?;
            }
            self.used_gpu.store(true, Ordering::Relaxed);
            self.deliver(turn, units.start, vec![answer]);
        }
        Ok(())
    }

    /// Whether `counter` counts the first of the `points` rightly.
    fn check(
        &self,
        engine: &Engine,
        gpu: &Gpu,
        counter: &mut dyn CellCounter,
        points: &Points<'_>,
        turn: &Turn<'_, Self>,
    ) -> Result<(), Halt> {
        let (question, space, watch) = (self.test.question(), points.space, turn.watch.silent());
        let first = |outputs: u64| Points {
            space: Space { points: space.points.min(outputs / space.stride()), ..space },
            ..*points
        };
        let sample = first(KNOWN_ANSWER_OUTPUTS);
        if counter.answer(&sample, watch)? != plain_answer(question, &sample) {
            return Err(gpu.blame("it fails the known-answer check").into());
        }
        let spot = first(SPOT_OUTPUTS);
        if engine.verify == Verify::Spot && spot.space.points < space.points {
            self.verify(engine, gpu, &spot, &counter.answer(&spot, watch)?, turn)?;
        }
        Ok(())
    }

    fn verify(
        &self,
        engine: &Engine,
        gpu: &Gpu,
        points: &Points<'_>,
        answer: &Answer,
        turn: &Turn<'_, Self>,
    ) -> Result<(), Halt> {
        let (mut counter, watch) = (cpu_counter(engine, self.test, &points.space, 1)?, turn.watch.silent());
        if *answer != engine.pool.install(|| counter.answer(points, watch))? {
            return Err(gpu.blame("its count of the points differs from the CPU's").into());
        }
        turn.count_verified(points.space.outputs() / self.slices);
        Ok(())
    }
}
