//! Plans a test's one pass over a pipe that is too long to hold: its threads, and how far back it reads.

use super::cells;
use super::cpu::CpuPlan;
use super::engine::{Engine, Verify};
use super::gpu::plan_batch;
use super::record::{SkipReason, SkippedTest};
use super::sizing::{Fitted, Task};
use crate::empirical::{AnyTest, Test};
use crate::error::Result;
use crate::spec::number;

/// Covers the known-answer checks, and the outputs that workers read ahead.
const SLACK: u64 = 1 << 18;

/// A test with threads of its own, ready to run.
pub(super) struct Lane {
    pub engine: Engine,
    pub fitted: Fitted,
}

pub(super) struct Planner<'a> {
    engine: &'a Engine,
    /// The most outputs that the pipe may keep for a replication.
    most_held: u64,
    /// The bytes for each space of a cell test.
    memory_for_cells: u64,
}

impl<'a> Planner<'a> {
    /// For `tests` that share `memory`. Cell tests can use any amount, so they divide what the others leave.
    pub fn new<'t>(
        engine: &'a Engine,
        tests: impl Iterator<Item = &'t AnyTest>,
        memory: u64,
        most_held: u64,
    ) -> Self {
        let (taken, spaces) = tests.fold((0, 0), |(taken, spaces), test| match test {
            AnyTest::Cells(test) => (taken, spaces + test.spaces().len() as u64),
            AnyTest::Ordered(test) => (taken + test.memory(), spaces),
            _ => (taken, spaces),
        });
        Self { engine, most_held, memory_for_cells: (memory - taken.min(memory / 2)) / spaces.max(1) }
    }

    /// The test's lane, and then that of its check. The GPU's batches are gone before it is known which
    /// of them to check, so the CPU repeats them all alongside.
    pub fn lanes(&self, task: Task<'_>, fitted: Fitted) -> Result<Result<Vec<Lane>, SkippedTest>> {
        let engines = self.engines(&fitted.test)?;
        let passes = self.passes(&engines, &fitted)?;
        if passes > 1 {
            let halves =
                (1..64).rev().map(|power| 1 << power).filter(|&samples| samples < fitted.test.samples());
            let mut smaller = halves.map_while(|samples| {
                let smaller = Task { samples: Some(samples), ..task }.fit(&fitted.source, None).ok()?.ok()?;
                Some((samples, smaller)).filter(|(_, smaller)| smaller.test.samples() <= samples)
            });
            let cure = match smaller.find(|(_, smaller)| self.passes(&engines, smaller).ok() == Some(1)) {
                Some((samples, _)) => format!("give --samples {}", number::compact(samples)),
                None => "lower n".to_owned(),
            };
            let message = format!(
                "it needs {passes} passes, and a pipe gives one; {cure}, raise --memory, add reps, or test a file"
            );
            return Ok(Err(task.skipped(SkipReason::SecondPass, message)));
        }
        let lane = |engine| {
            let fitted = fitted.again(task.spec)?;
            fitted.read().plan(fitted.test.samples(), self.reach(&engine, &fitted)? + SLACK);
            Ok(Lane { engine, fitted })
        };
        engines.into_iter().map(lane).collect::<Result<_>>().map(Ok)
    }

    /// The outputs of a replication of a cell test, if the pipe can keep them all.
    fn held_replication(&self, test: &AnyTest) -> Option<u64> {
        let AnyTest::Cells(own) = test else { return None };
        (test.span() / own.reps <= self.most_held).then_some(test.samples() / own.reps)
    }

    fn engines(&self, test: &AnyTest) -> Result<Vec<Engine>> {
        let engine = self.engine;
        let can_divide = test.goes_by_stretches() || self.held_replication(test).is_some_and(cells::divides);
        let memory = if matches!(test, AnyTest::Cells(_)) { self.memory_for_cells } else { engine.memory };
        let own = |gpu| {
            let own = engine.with_threads(if can_divide { engine.pool.current_num_threads() } else { 1 })?;
            Ok(Engine { gpu, memory, verify: Verify::Off, in_one_pass: true, ..own })
        };
        let is_checked =
            engine.gpu.is_some() && engine.verify != Verify::Off && !matches!(test, AnyTest::Ordered(_));
        [engine.gpu.clone()].into_iter().chain(is_checked.then_some(None)).map(own).collect()
    }

    /// How often the pipe would have to be read.
    fn passes(&self, engines: &[Engine], fitted: &Fitted) -> Result<u64> {
        let (AnyTest::Cells(test), None) = (&fitted.test, self.held_replication(&fitted.test)) else {
            return Ok(1);
        };
        engines
            .iter()
            .try_fold(1, |most, engine| Ok(cells::passes(engine, test, fitted.read(), 1)?.max(most)))
    }

    fn reach(&self, engine: &Engine, fitted: &Fitted) -> Result<u64> {
        fn by_stretches(engine: &Engine, test: &impl Test, fitted: &Fitted) -> Result<u64> {
            let at_once = match &engine.gpu {
                Some(gpu) => plan_batch(engine, gpu, test, fitted.read())?,
                None => CpuPlan::new(engine, test, fitted.read(), test.samples(), engine.batch)?.round(),
            };
            Ok(at_once + test.reach())
        }
        match &fitted.test {
            AnyTest::Rs(test) => by_stretches(engine, test, fitted),
            AnyTest::RsReplicated(test) => by_stretches(engine, test, fitted),
            AnyTest::Tally(test) => by_stretches(engine, test, fitted),
            AnyTest::TallyReplicated(test) => by_stretches(engine, test, fitted),
            AnyTest::Cells(_) | AnyTest::Ordered(_) => Ok(self.held_replication(&fitted.test).unwrap_or(0)),
        }
    }
}
