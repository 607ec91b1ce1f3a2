//! The work of a Crush test. A unit is a replication, or the whole test if the replications vary in length.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{CrushTest, Outputs};
use crate::dist::Law;
use crate::empirical::design::Finding;
use crate::empirical::sized::SizedTest;
use crate::empirical::work::{Account, AnySummary, Processor, Turn};
use crate::empirical::{Halt, TestResult};
use crate::error::Result;
use crate::source::Source;

/// Shorter replications are not worth dividing among threads, so each thread takes whole ones.
const SHORTEST_DIVIDED_REPLICATION: u64 = 1 << 21;

/// What each replication showed, by its number.
type Observations = BTreeMap<u64, Vec<f64>>;

impl CrushTest {
    /// The outputs that a replication drew.
    fn drawn(&self, values: &[f64]) -> u64 {
        let own = values.last().filter(|_| self.has_varying_length());
        own.map_or(self.design.outputs, |&outputs| outputs as u64)
    }

    fn observe(&self, unit: u64, outputs: Outputs<'_>) -> Result<Observations, Halt> {
        let reps = if self.has_varying_length() { 0..self.design.replications() } else { unit..unit + 1 };
        let mut first = unit * self.design.outputs;
        let observe = |rep| {
            let values = self.experiment.observe(&Outputs { first, ..outputs })?;
            first += self.drawn(&values);
            Ok((rep, values))
        };
        reps.map(observe).collect()
    }
}

impl SizedTest for CrushTest {
    fn samples(&self) -> u64 {
        self.design.samples()
    }

    fn has_varying_length(&self) -> bool {
        self.experiment.has_varying_length()
    }

    fn replications(&self) -> u64 {
        if self.has_varying_length() { 1 } else { self.design.replications() }
    }

    fn has_shader(&self) -> bool {
        false
    }

    fn parts(&self) -> Vec<String> {
        vec!["replications".to_owned()]
    }

    fn passes(&self, _: &Processor, _: &Source, _: u64) -> Result<u64> {
        Ok(1)
    }

    fn memory(&self) -> Option<u64> {
        Some(self.experiment.memory(1) + Outputs::THREAD_MEMORY)
    }

    fn shares_replications(&self) -> bool {
        self.experiment.divides() && self.design.outputs >= SHORTEST_DIVIDED_REPLICATION
    }

    fn empty(&self) -> AnySummary {
        AnySummary::new(Observations::new())
    }

    fn merge(&self, _: usize, _: u64, all: &mut AnySummary, more: AnySummary) {
        all.get_mut::<Observations>().extend(more.into_inner::<Observations>());
    }

    fn take_turn(
        &self,
        account: &Account<'_>,
        processor: &Processor,
        source: &Source,
        turn: &Turn<'_>,
    ) -> Result<(), Halt> {
        let is_shared = self.shares_replications();
        let needed = |threads: u64| match is_shared {
            true => self.experiment.memory(threads) + threads * Outputs::THREAD_MEMORY,
            false => threads * (self.experiment.memory(1) + Outputs::THREAD_MEMORY),
        };
        let threads =
            (1..=processor.threads()).rev().find(|&threads| needed(threads as u64) <= processor.memory);
        let threads = threads.ok_or_else(|| processor.too_little_memory(needed(1)))?;
        let outputs = Outputs {
            source,
            first: 0,
            scale: self.experiment.scale(),
            level: processor.level,
            threads: if is_shared { threads as u64 } else { 1 },
            watch: turn.watch,
        };
        let work = |_| {
            while let Some(units) = turn.claim(1) {
                let found = self.observe(units.start, outputs)?;
                account.deliver([units], Some(AnySummary::new(found)));
            }
            Ok(())
        };
        let side_by_side = if is_shared { 1 } else { threads };
        processor.pool.install(|| (0..side_by_side).into_par_iter().with_max_len(1).try_for_each(work))
    }

    fn conclude(&self, source: &Source, mut sums: Vec<AnySummary>) -> Result<TestResult> {
        // After an interruption, only the replications before the first gap count.
        let found = (0..).zip(sums.remove(0).into_inner::<Observations>());
        let found: Vec<Vec<f64>> =
            found.map_while(|(due, (rep, values))| (rep == due).then_some(values)).collect();
        let finding = (!found.is_empty()).then(|| Finding::of_parts(self.experiment.statistics(&found)));
        let samples = found.iter().map(|values| self.drawn(values)).sum();
        Ok(self.design.result(source, samples, finding.map(|finding| (&Law::OfParts, finding))))
    }
}
