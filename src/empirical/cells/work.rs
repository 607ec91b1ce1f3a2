//! The work of a cell test. It has a part for each of its spaces, and a unit is a slice of the cells of
//! one replication.

use rayon::prelude::*;

use super::conclude::Findings;
use super::cpu::{CpuCounter, short_answers};
use super::gpu::gpu_counter;
use super::occupancy::{Answer, CellCounter, Question, plain_answer};
use super::{CellTest, Points, Slice, Space};
use crate::empirical::sized::SizedTest;
use crate::empirical::work::{Account, AnySummary, Processor, Turn, Verifier, Verify};
use crate::empirical::{Halt, TestResult};
use crate::error::{Error, Result};
use crate::gpu::Gpu;
use crate::progress::Subtask;
use crate::source::Source;

/// Quick for the plain definition.
const KNOWN_ANSWER_OUTPUTS: u64 = 100_000;
const SPOT_OUTPUTS: u64 = 1 << 24;
/// Shorter replications are not worth dividing among threads, so each thread takes whole ones.
const SHORTEST_DIVIDED_REPLICATION: u64 = 1 << 18;
/// Up to this, replications are sorted, and this many of them share a stream.
const MOST_SORTED_POINTS: u64 = 2048;
const SORTED_TOGETHER: u64 = 256;
/// Each slice makes all the points, so more would gain nothing.
const MOST_SLICES: u64 = 4096;

impl CellTest {
    /// One of `side_by_side` that share the threads and the memory.
    fn cpu_counter(&self, processor: &Processor, space: &Space, side_by_side: usize) -> Result<CpuCounter> {
        let (threads, memory) = (processor.threads() / side_by_side, processor.memory / side_by_side as u64);
        CpuCounter::new(self.question(), space, processor.level, threads, memory)
    }
}

impl SizedTest for CellTest {
    fn samples(&self) -> u64 {
        self.reps * self.space.outputs()
    }

    fn decimation(&self) -> u32 {
        self.decimation
    }

    fn replications(&self) -> u64 {
        self.reps
    }

    fn has_shader(&self) -> bool {
        true
    }

    fn parts(&self) -> Vec<String> {
        self.spaces().iter().map(|space| format!("slices t={}", space.dimension)).collect()
    }

    fn most_slices(&self) -> u64 {
        match self.question() {
            Question::Spacings => 1,
            Question::Counts => self.spaces()[0].last_cell().clamp(1, MOST_SLICES.into()) as u64,
        }
    }

    fn passes(&self, processor: &Processor, source: &Source, slices: u64) -> Result<u64> {
        let passes = |space: Space| match &processor.gpu {
            Some(gpu) => gpu_counter(self.question(), space, gpu, source, processor.memory, processor.batch)
                .map(|counter| counter.passes()),
            None => self.cpu_counter(processor, &space, 1).map(|counter| counter.passes()),
        };
        let sliced = |space: Space| Space { slice: Slice::new(&space, 0, slices), ..space };
        self.spaces().into_iter().try_fold(1, |most, space| Ok(passes(sliced(space))?.max(most)))
    }

    fn memory(&self) -> Option<u64> {
        None
    }

    fn shares_replications(&self) -> bool {
        self.space.outputs() >= SHORTEST_DIVIDED_REPLICATION
    }

    fn empty(&self) -> AnySummary {
        AnySummary::new(Findings::default())
    }

    fn merge(&self, part: usize, slices: u64, all: &mut AnySummary, more: AnySummary) {
        self.merge_findings(&self.spaces()[part], slices, all.get_mut(), more.into_inner());
    }

    fn take_turn(
        &self,
        account: &Account<'_>,
        processor: &Processor,
        source: &Source,
        turn: &Turn<'_>,
    ) -> Result<(), Halt> {
        let work =
            InSpace { test: self, space: self.spaces()[account.part], account, processor, source, turn };
        processor.verifier().map_or_else(|| work.on_cpu(), |verifier| work.on_gpu(verifier))
    }

    fn dry_run<'a>(&self, gpu: &'a Gpu, source: &'a Source, memory: u64) -> Result<Box<dyn FnMut(u64) + 'a>> {
        let space = self.spaces()[0];
        let mut counter = gpu_counter(self.question(), space, gpu, source, memory, None)?;
        // Its last step is to complain that nothing was counted.
        Ok(Box::new(move |first| drop(counter.answer(&Points { source, space, first }, &()))))
    }

    fn conclude(&self, source: &Source, sums: Vec<AnySummary>) -> Result<TestResult> {
        let findings: Vec<Findings> = sums.into_iter().map(AnySummary::into_inner).collect();
        if findings.iter().any(|findings| findings.is_miscounted) {
            return Err(Error::device(
                "the slices of the cells do not add up to the points; run `gputest selftest`",
            ));
        }
        Ok(self.result(source, &findings))
    }
}

/// One processor's turn in one space.
struct InSpace<'a> {
    test: &'a CellTest,
    space: Space,
    account: &'a Account<'a>,
    processor: &'a Processor,
    source: &'a Source,
    turn: &'a Turn<'a>,
}

impl InSpace<'_> {
    fn points(&self, unit: u64) -> Points<'_> {
        let slices = self.account.slices;
        let space = Space { slice: Slice::new(&self.space, unit % slices, slices), ..self.space };
        Points { source: self.source, space, first: unit / slices * space.outputs() }
    }

    fn deliver(&self, first: u64, answers: Vec<Answer>) {
        let (mut findings, units) = (Findings::default(), first..first + answers.len() as u64);
        for (unit, answer) in units.clone().zip(answers) {
            self.test.record(
                &self.space,
                self.account.slices,
                unit / self.account.slices,
                answer,
                &mut findings,
            );
        }
        self.account.deliver([units], Some(AnySummary::new(findings)));
    }

    /// Says how many passes there will be, and returns a watch that counts each output as its share of them.
    fn announce(&self, passes_each: u64) -> Subtask<'_> {
        let passes = passes_each * self.account.slices;
        if passes_each > 1 {
            let made = if self.source.is_input() { "read" } else { "generated" };
            self.turn.watch.note(&format!(
                "the points do not fit the memory or the buffers at once, so they are {made} {passes} times"
            ));
        }
        Subtask::divided(self.turn.watch, passes * self.test.spaces().len() as u64)
    }

    fn on_cpu(&self) -> Result<(), Halt> {
        let Self { test, space, account, processor, turn, .. } = self;
        let is_sorted = space.points <= MOST_SORTED_POINTS && !space.overlap && account.slices == 1;
        let side_by_side =
            if test.shares_replications() { 1 } else { processor.threads().min(account.units.end as usize) };
        let counter = |unit| test.cpu_counter(processor, &self.points(unit).space, side_by_side);
        let watch = &self.announce(if is_sorted { 1 } else { counter(0)?.passes() });
        let work = |_| {
            while let Some(units) = turn.claim(if is_sorted { SORTED_TOGETHER } else { 1 }) {
                let points = self.points(units.start);
                let answers = match is_sorted {
                    true => short_answers(
                        test.question(),
                        &points,
                        units.end - units.start,
                        processor.level,
                        watch,
                    )?,
                    false => vec![counter(units.start)?.answer(&points, watch)?],
                };
                self.deliver(units.start, answers);
            }
            Ok(())
        };
        processor.pool.install(|| (0..side_by_side).into_par_iter().with_max_len(1).try_for_each(work))
    }

    fn on_gpu(&self, verifier: Verifier<'_>) -> Result<(), Halt> {
        let Processor { memory, batch, .. } = *self.processor;
        let mut equipped: Option<(Slice, Box<dyn CellCounter>)> = None;
        let mut checked = Vec::new();
        while let Some(units) = self.turn.claim(1) {
            let points = self.points(units.start);
            // A slice is part of the kernels. The old buffers go before the new ones come.
            let counter = match equipped.take().filter(|(slice, _)| *slice == points.space.slice) {
                Some((_, counter)) => counter,
                None => {
                    gpu_counter(self.test.question(), points.space, verifier.gpu, self.source, memory, batch)?
                }
            };
            let counter = &mut equipped.insert((points.space.slice, counter)).1;
            if !checked.contains(&points.space.slice) {
                self.check(verifier, counter.as_mut(), &points)?;
                checked.push(points.space.slice);
            }
            let watch = self.announce(counter.passes());
            let answer = counter.answer(&points, &watch)?;
            if verifier.repeats(points.first + points.space.outputs() <= SPOT_OUTPUTS) {
                self.verify(verifier, &points, &answer)?;
            }
            self.account.total().rests_on_device = true;
            self.deliver(units.start, vec![answer]);
        }
        Ok(())
    }

    /// Whether `counter` counts the first of the `points` rightly.
    fn check(
        &self,
        verifier: Verifier<'_>,
        counter: &mut dyn CellCounter,
        points: &Points<'_>,
    ) -> Result<(), Halt> {
        let (space, watch) = (points.space, &Subtask::quiet(self.turn.watch));
        let first = |outputs: u64| Points {
            space: Space { points: space.points.min(outputs / space.stride()), ..space },
            ..*points
        };
        let sample = first(KNOWN_ANSWER_OUTPUTS);
        verifier.check_known_answer(
            counter.answer(&sample, watch)?,
            plain_answer(self.test.question(), &sample),
        )?;
        let spot = first(SPOT_OUTPUTS);
        if verifier.mode == Verify::Spot && spot.space.points < space.points {
            self.verify(verifier, &spot, &counter.answer(&spot, watch)?)?;
        }
        Ok(())
    }

    fn verify(&self, verifier: Verifier<'_>, points: &Points<'_>, answer: &Answer) -> Result<(), Halt> {
        let mut counter = self.test.cpu_counter(self.processor, &points.space, 1)?;
        let on_cpu =
            self.processor.pool.install(|| counter.answer(points, &Subtask::quiet(self.turn.watch)))?;
        verifier.compare("the count of the points", answer, &on_cpu)?;
        self.account.total().verified += points.space.outputs() / self.account.slices;
        Ok(())
    }
}
