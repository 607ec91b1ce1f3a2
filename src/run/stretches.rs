//! The work of a test that sums up stretches. A unit is an output.

use super::cpu::CpuPlan;
use super::engine::Engine;
use super::gpu;
use super::single::SingleRun;
use super::work::{Turn, Work};
use crate::empirical::{Halt, Test, TestResult};
use crate::error::Result;

pub(super) struct Stretches<'a, T> {
    pub run: &'a SingleRun<'a>,
    pub test: &'a T,
}

impl<T: Test> Stretches<'_, T> {
    pub fn run(&self) -> Result<(TestResult, u64)> {
        let Self { run, test } = *self;
        let blank = test.conclude(run.source, &test.empty(), 0);
        let total = run.drive(self, &run.key("outputs", &blank, test.can_grow()))?;
        let result =
            if run.is_shard() { blank } else { test.conclude(run.source, &total.sum, total.done.count()) };
        Ok((result, total.verified))
    }
}

impl<T: Test> Work for Stretches<'_, T> {
    type Sum = T::Summary;

    fn units(&self) -> u64 {
        self.test.samples()
    }

    fn samples(&self) -> u64 {
        self.test.samples()
    }

    fn empty(&self) -> T::Summary {
        self.test.empty()
    }

    fn merge(&self, all: &mut T::Summary, part: T::Summary) {
        self.test.merge(all, part);
    }

    fn take_turn(&self, engine: &Engine, turn: &Turn<'_, Self>) -> Result<(), Halt> {
        let (test, source) = (self.test, self.run.source);
        let claim = |batch| source.cut(turn.claim(batch)?);
        if let Some(device) = &engine.gpu {
            let found = gpu::summarise(engine, device, test, source, &claim, turn.watch)?;
            turn.deliver(found.stretches, found.summary);
            turn.count_verified(found.verified);
            return Ok(());
        }
        let plan = CpuPlan::new(engine, test, source, test.samples(), engine.batch)?;
        if plan.lacks_memory {
            (self.run.note)(format!(
                "the memory budget allows only {} of the threads; raise --memory",
                plan.threads
            ));
        }
        plan.run(&claim, &|stretch, summary| {
            (turn.watch.advance)(stretch.end - stretch.start);
            turn.deliver([stretch], summary);
        });
        Ok(())
    }
}
