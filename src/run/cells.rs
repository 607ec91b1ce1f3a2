//! Runs a cell test: each replication in each of its spaces, with the CPU checking the GPU.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::engine::{Engine, Verify};
use crate::empirical::cells::{
    Answer, CellTest, Counter, CpuCounter, Findings, Points, Space, gpu_counter, plain_answer, short_answers,
};
use crate::empirical::{Halt, TestResult, Watch};
use crate::error::Result;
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

#[derive(Clone, Copy)]
pub(super) struct CellRun<'a> {
    pub engine: &'a Engine,
    pub test: &'a CellTest,
    pub source: &'a Source,
    pub watch: Watch<'a>,
    pub note: &'a (dyn Fn(String) + Sync),
}

impl CellRun<'_> {
    /// Returns the result, and how many of its samples the CPU computed again.
    pub fn run(&self) -> Result<(TestResult, u64)> {
        let Some(gpu) = &self.engine.gpu else {
            return Ok((self.conclude(|run, space, findings| run.on_cpu(space, run.watch, findings))?, 0));
        };
        let verified = AtomicU64::new(0);
        let result = self.conclude(|run, space, findings| run.on_gpu(gpu, space, findings, &verified))?;
        let is_alarming = [result.p.log10_p_left, result.p.log10_p_right]
            .into_iter()
            .flatten()
            .any(|tail| tail < LOG10_CONFIRMED_BELOW);
        if self.engine.verify != Verify::Spot || !is_alarming || result.samples < self.test.samples() {
            return Ok((result, verified.into_inner().min(self.test.samples())));
        }
        (self.note)(format!(
            "{} speaks against the source, so the CPU repeats it all; --verify off skips that",
            result.test
        ));
        let again = self.conclude(|run, space, findings| run.on_cpu(space, run.watch.silent(), findings))?;
        if again.samples == result.samples && again != result {
            return Err(gpu.blame(format_args!("its result for {} differs from the CPU's", result.test)));
        }
        // If that was interrupted, the run counts as interrupted.
        Ok((again, self.test.samples()))
    }

    /// Whether the threads share a replication of so many outputs, and so read only one at a time.
    pub fn divides(outputs: u64) -> bool {
        outputs >= SHORTEST_DIVIDED_REPLICATION
    }

    /// How often it plans to read a replication, in the space that needs most.
    pub fn passes(&self) -> Result<u64> {
        let (engine, question) = (self.engine, self.test.question());
        let passes = |space: Space| match &engine.gpu {
            Some(gpu) => gpu_counter(question, space, gpu, self.source, engine.memory, engine.batch)
                .map(|counter| counter.passes()),
            None => self
                .cpu_counter(&space, engine.pool.current_num_threads(), engine.memory)
                .map(|counter| counter.passes()),
        };
        self.test.spaces().into_iter().try_fold(1, |most, space| Ok(passes(space)?.max(most)))
    }

    fn conclude(
        &self,
        count: impl Fn(&CellRun<'_>, &Space, &mut Findings) -> Result<(), Halt> + Sync,
    ) -> Result<TestResult> {
        let findings_in = |run: &CellRun<'_>, space: &Space| {
            let mut findings = Findings::default();
            if let Err(Halt::Failed(error)) = count(run, space, &mut findings) {
                Err(error)
            } else {
                Ok(findings)
            }
        };
        let all = match &self.test.spaces()[..] {
            // Each space then needs a reader and threads of its own, to go through the pipe at once.
            [lower, own] if self.engine.in_one_pass => {
                let engine = self.engine.with_threads(self.engine.pool.current_num_threads())?;
                let source = self.source.second_reader();
                std::thread::scope(|scope| {
                    let lower = scope.spawn(move || {
                        findings_in(&CellRun { engine: &engine, source: &source, ..*self }, lower)
                    });
                    let own = findings_in(self, own);
                    self.source.stop_reading();
                    Ok(vec![lower.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?, own?])
                })
            }
            spaces => spaces.iter().map(|space| findings_in(self, space)).collect::<Result<_>>(),
        };
        Ok(self.test.conclude(self.source, &all?))
    }

    fn points(&self, space: &Space, rep: u64) -> Points<'_> {
        Points { source: self.source, space: *space, first: rep * space.outputs() }
    }

    fn cpu_counter(&self, space: &Space, threads: usize, memory: u64) -> Result<CpuCounter> {
        CpuCounter::new(self.test.question(), space, self.engine.level, threads, memory)
    }

    fn cpu_answer(&self, points: &Points<'_>) -> Result<Answer, Halt> {
        let mut counter =
            self.cpu_counter(&points.space, self.engine.pool.current_num_threads(), self.engine.memory)?;
        let watch = self.watch.silent();
        self.engine.pool.install(|| counter.answer(points, watch))
    }

    /// Says how many passes a counter makes, and returns the share of the progress that each output is.
    fn announce(&self, passes: u64) -> u64 {
        if passes > 1 {
            let made = if self.source.is_input() { "read" } else { "generated" };
            (self.note)(format!(
                "the points do not fit the memory or the buffers at once, so they are {made} {passes} times"
            ));
        }
        passes * self.test.spaces().len() as u64
    }

    fn on_cpu(&self, space: &Space, watch: Watch<'_>, findings: &mut Findings) -> Result<(), Halt> {
        let (threads, memory) = (self.engine.pool.current_num_threads(), self.engine.memory);
        if space.points <= MOST_SORTED_POINTS && !space.overlap {
            return self.sorting_on_cpu(space, watch, findings);
        }
        let side_by_side =
            if Self::divides(space.outputs()) { 1 } else { threads.min(self.test.reps as usize) };
        let counter = self.cpu_counter(space, threads / side_by_side, memory / side_by_side as u64)?;
        let share = self.announce(counter.passes());
        let watch = Watch { advance: &|outputs| (watch.advance)(outputs / share), ..watch };
        let round = if side_by_side == 1 { 1 } else { 64 * side_by_side as u64 };
        for first in (0..self.test.reps).step_by(round as usize) {
            let reps = (first..self.test.reps.min(first + round)).into_par_iter();
            let answers: Result<Vec<_>, _> = self.engine.pool.install(|| {
                reps.map(|rep| counter.clone().answer(&self.points(space, rep), watch)).collect()
            });
            answers?.into_iter().for_each(|answer| self.test.record(space, answer, findings));
        }
        Ok(())
    }

    fn sorting_on_cpu(&self, space: &Space, watch: Watch<'_>, findings: &mut Findings) -> Result<(), Halt> {
        let (reps, question, level) = (self.test.reps, self.test.question(), self.engine.level);
        let firsts: Vec<u64> = (0..reps).step_by(SORTED_TOGETHER as usize).collect();
        let answer = |&first: &u64| {
            short_answers(
                question,
                &self.points(space, first),
                SORTED_TOGETHER.min(reps - first),
                level,
                watch,
            )
        };
        for round in firsts.chunks(self.engine.pool.current_num_threads()) {
            let answers: Result<Vec<_>, _> =
                self.engine.pool.install(|| round.par_iter().map(answer).collect());
            answers?.into_iter().flatten().for_each(|answer| self.test.record(space, answer, findings));
        }
        Ok(())
    }

    fn on_gpu(
        &self,
        gpu: &Gpu,
        space: &Space,
        findings: &mut Findings,
        verified: &AtomicU64,
    ) -> Result<(), Halt> {
        let (question, verify) = (self.test.question(), self.engine.verify);
        let mut counter =
            gpu_counter(question, *space, gpu, self.source, self.engine.memory, self.engine.batch)?;
        let share = self.announce(counter.passes());
        let watch = Watch { advance: &|outputs| (self.watch.advance)(outputs / share), ..self.watch };
        let first_points = |outputs: u64| {
            let points = space.points.min(outputs / space.stride());
            self.points(&Space { points, ..*space }, 0)
        };
        let mismatch = |what: &str| Halt::Failed(gpu.blame(what));

        let sample = first_points(KNOWN_ANSWER_OUTPUTS);
        if counter.answer(&sample, watch.silent())? != plain_answer(question, &sample) {
            return Err(mismatch("it fails the known-answer check"));
        }
        let spot = first_points(SPOT_OUTPUTS);
        if verify == Verify::Spot && spot.space.points < space.points {
            if counter.answer(&spot, watch.silent())? != self.cpu_answer(&spot)? {
                return Err(mismatch("its count of the first points differs from the CPU's"));
            }
            verified.fetch_add(spot.space.outputs(), Ordering::Relaxed);
        }
        for rep in 0..self.test.reps {
            let points = self.points(space, rep);
            let answer = counter.answer(&points, watch)?;
            if verify == Verify::Full
                || (verify == Verify::Spot && (rep + 1) * space.outputs() <= SPOT_OUTPUTS)
            {
                if answer != self.cpu_answer(&points)? {
                    return Err(mismatch("its count of a replication differs from the CPU's"));
                }
                verified.fetch_add(space.outputs(), Ordering::Relaxed);
            }
            self.test.record(space, answer, findings);
        }
        Ok(())
    }
}
