//! Runs one test by the mechanism that suits it.

use std::collections::BTreeMap;

use super::cells;
use super::engine::Engine;
use super::ordered::Replications;
use super::stretches::Stretches;
use crate::empirical::{AnyTest, TestResult, Watch};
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
        let Self { watch, note, .. } = *self;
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
        let run = &SingleRun { source, ..*self };
        match test {
            AnyTest::Rs(test) => Stretches { run, test }.run(),
            AnyTest::RsReplicated(test) => Stretches { run, test }.run(),
            AnyTest::Tally(test) => Stretches { run, test }.run(),
            AnyTest::TallyReplicated(test) => Stretches { run, test }.run(),
            AnyTest::Ordered(test) => Ok((Replications { run, test }.run()?, 0)),
            AnyTest::Cells(test) => cells::run(run, test),
        }
    }

    /// A shard has no result: only all of them together do.
    pub fn is_shard(&self) -> bool {
        self.engine.journal.as_ref().is_some_and(|journal| journal.shard.is_some())
    }

    /// The name in a journal of the work of the test that has this `blank` result. If its sum `can_grow`,
    /// its size is no part of that.
    pub fn key(&self, units: &str, blank: &TestResult, can_grow: bool) -> String {
        let mut params: BTreeMap<&String, _> = blank.params.iter().collect();
        params.retain(|key, _| !(can_grow && *key == "n"));
        let params: Vec<String> = params.iter().map(|(key, value)| format!("{key}={value}")).collect();
        format!("{}:{} from {} by {units}", blank.test, params.join(","), self.source.position())
    }
}
