//! The work of a test that reads each replication in order. A unit is a replication.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::engine::Engine;
use super::single::SingleRun;
use super::work::{Turn, Work};
use crate::empirical::ordered::Ordered;
use crate::empirical::{Finding, Halt, TestResult};
use crate::error::Result;

/// Short replications are taken in groups of about this many outputs, which share one jump.
const GROUP_OUTPUTS: u64 = 1 << 20;

pub(super) struct Replications<'a> {
    pub run: &'a SingleRun<'a>,
    pub test: &'a Ordered,
}

impl Replications<'_> {
    pub fn run(&self) -> Result<TestResult> {
        let (SingleRun { engine, source, watch, note }, test) = (*self.run, self.test);
        if engine.gpu.is_some() {
            note(format!("{} has no shader; it runs on the CPU", test.id()));
        }
        let blank = test.without_data(source);
        // A simulated law comes first, so that an interruption still finds it.
        let null = match (!self.run.is_shard())
            .then(|| engine.pool.install(|| test.null(engine.level, watch.silent())))
        {
            Some(Err(Halt::Interrupted)) => return Ok(blank),
            Some(Err(Halt::Failed(error))) => return Err(error),
            null => null.and_then(Result::ok),
        };
        let found = self.run.drive(self, &self.run.key("replications", &blank, false))?.sum;
        // After an interruption, only the replications before the first gap count.
        let first = (0..).zip(found).map_while(|(due, (rep, finding))| (rep == due).then_some(finding));
        Ok(null.map_or(blank, |null| test.conclude(source, &null, first.collect())))
    }
}

impl Work for Replications<'_> {
    type Sum = BTreeMap<u64, Finding>;

    fn units(&self) -> u64 {
        self.test.design.replications()
    }

    fn samples(&self) -> u64 {
        self.test.design.samples()
    }

    fn uses_devices(&self) -> bool {
        false
    }

    fn empty(&self) -> Self::Sum {
        BTreeMap::new()
    }

    fn merge(&self, all: &mut Self::Sum, part: Self::Sum) {
        all.extend(part);
    }

    fn take_turn(&self, engine: &Engine, turn: &Turn<'_, Self>) -> Result<(), Halt> {
        let test = self.test;
        let threads = (engine.pool.current_num_threads() as u64).min(engine.memory / test.memory());
        if threads == 0 {
            return Err(engine.too_little_memory(test.memory()).into());
        }
        let group = (GROUP_OUTPUTS / test.design.outputs).clamp(1, self.units().div_ceil(threads));
        let work = |_| {
            while let Some(reps) = turn.claim(group) {
                let mut reader = test.reader(self.run.source, reps.start, engine.level, turn.watch);
                let found = reps.clone().map(|rep| Ok((rep, test.observe(&mut reader)?)));
                turn.deliver([reps], found.collect::<Result<_, Halt>>()?);
            }
            Ok(())
        };
        engine.pool.install(|| (0..threads as usize).into_par_iter().with_max_len(1).try_for_each(work))
    }
}
