//! Runs one test by the mechanism that suits it.

use super::cells::CellRun;
use super::cpu::CpuPlan;
use super::engine::Engine;
use super::{gpu, ordered};
use crate::empirical::{AnyTest, Test, TestResult, Watch};
use crate::error::Result;
use crate::source::{Period, Source};

#[derive(Clone, Copy)]
pub(super) struct SingleRun<'a> {
    pub engine: &'a Engine,
    pub source: &'a Source,
    pub watch: Watch<'a>,
    pub note: &'a (dyn Fn(String) + Sync),
}

impl SingleRun<'_> {
    /// Returns the result, not yet judged, and how many of its samples the CPU computed again.
    pub fn run(&self, test: &AnyTest) -> Result<(TestResult, u64)> {
        let Self { engine, watch, note, .. } = *self;
        let source = test.source(self.source);
        if let Some(period) = source.period.outrun_by(test.samples()) {
            note(format!(
                "{} samples are more than the period of {}, {}{period}: the sequence repeats, so no p-value \
                 is valid and there will be no verdict; give --samples {period} or fewer, and no larger n",
                test.samples(),
                source.id,
                if matches!(source.period, Period::Exact(_)) { "" } else { "at most " }
            ));
        }
        (watch.advance)(0);
        match test {
            AnyTest::Rs(test) => self.by_stretches(test),
            AnyTest::RsReplicated(test) => self.by_stretches(test),
            AnyTest::Tally(test) => self.by_stretches(test),
            AnyTest::TallyReplicated(test) => self.by_stretches(test),
            AnyTest::Ordered(test) => Ok((ordered::run(self, test)?, 0)),
            AnyTest::Cells(test) => CellRun { engine, test, source, watch, note }.run(),
        }
    }

    fn by_stretches(&self, test: &impl Test) -> Result<(TestResult, u64)> {
        let Self { engine, source, watch, note } = *self;
        let (covered, verified) = if let Some(device) = &engine.gpu {
            gpu::summarise(engine, device, test, source, watch)?
        } else {
            let plan = CpuPlan::new(engine, test, source, test.samples(), engine.batch)?;
            if plan.lacks_memory {
                note(format!(
                    "the memory budget allows only {} of the threads; raise --memory",
                    plan.threads
                ));
            }
            (plan.summarise(&(0..test.samples()), watch), 0)
        };
        Ok((test.conclude(source, &covered.summary, covered.samples), verified))
    }
}
