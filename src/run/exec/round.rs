//! Runs a list of tasks on a source. Streaming tests that start at the same output share one pass.

use super::drive::{Driver, Placement};
use super::engine::Engine;
use super::group::Group;
use super::pipe;
use super::task::{Outcome, Task, TaskEnd};
use crate::empirical::work::{Account, Processor};
use crate::error::Result;
use crate::progress::Watch;
use crate::source::Source;

pub(in crate::run) struct Round<'a> {
    driver: Driver<'a>,
    scope: &'a str,
}

impl<'a> Round<'a> {
    /// A round on the engine's devices if it `uses_devices` and there are any, and otherwise on the CPU.
    pub fn new(engine: &'a Engine, uses_devices: bool, watch: &'a dyn Watch) -> Result<Self> {
        if !uses_devices {
            return Ok(Self::on(engine.cpu.clone(), engine, watch));
        }
        engine.open_devices(watch)?;
        Ok(Self::placed(Placement::Devices, engine, watch))
    }

    /// A round on one processor, which is not replaced if it fails.
    pub fn on(processor: Processor, engine: &'a Engine, watch: &'a dyn Watch) -> Self {
        Self::placed(Placement::Only(processor), engine, watch)
    }

    fn placed(placement: Placement, engine: &'a Engine, watch: &'a dyn Watch) -> Self {
        Self { driver: Driver { engine, placement, journal: engine.journal.as_ref(), watch }, scope: "" }
    }

    /// Sets its entries in the journal apart from those of the same tests on another source.
    pub fn within(self, scope: &'a str) -> Self {
        Self { scope, ..self }
    }

    /// The outcome of each task. A pipe gives every output once, so a later round on it must start where
    /// this one ended, or continue its stretches.
    pub fn run(&self, source: &Source, tasks: &[Task<'_>]) -> Result<Vec<Outcome>> {
        let Self { driver, scope } = self;
        let groups = Group::all(tasks, source, driver, scope)?;
        let accounts = groups.iter().flat_map(|group| &group.accounts);
        driver.watch.expect(accounts.map(Account::progress).fold(0, u64::saturating_add));
        let mut outcomes: Vec<Outcome> = tasks.iter().map(|_| Outcome::empty(TaskEnd::Stopped)).collect();
        let mut keep = |found: Vec<(usize, Outcome)>| {
            found.into_iter().for_each(|(index, outcome)| outcomes[index] = outcome)
        };
        if source.is_piped() {
            keep(pipe::run(groups, source, driver)?);
            return Ok(outcomes);
        }
        let mut at_origin = (0, source.clone());
        for (index, group) in groups.into_iter().enumerate() {
            if index > 0 && driver.watch.must_stop() {
                break;
            }
            if at_origin.0 != group.origin() {
                at_origin = (group.origin(), source.advanced(&group.origin().into()));
            }
            keep(group.run(&at_origin.1, driver)?);
        }
        Ok(outcomes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::empirical::OpenTest;
    use crate::run::plan::settings::Settings;
    use crate::source::{Input, Start, Stream};

    #[test]
    fn later_rounds_read_fresh_outputs_until_the_input_ends() {
        const LENGTH: usize = 3_100_000;
        let engine =
            Engine::start(&Settings { memory: Some(32 << 20), ..Settings::default() }, None, &()).unwrap();
        let generator = Source::open("ran2", &Start::Default).unwrap();
        let bytes: Vec<u8> =
            Stream::new(&generator, 0).take(LENGTH).flat_map(|z| (z as u32).to_le_bytes()).collect();
        let input = Input::reader(std::io::Cursor::new(bytes))
            .range(format!("0..{}", generator.output.range.largest));
        let pipe = Source::open_input(&input).unwrap();

        // The last rounds are too long to hold.
        let mut first = 0;
        for samples in [100_000, 200_000, 400_000, 2_000_000, 4_000_000] {
            let tests = ["rs:windows=100", "serial:reps=2"]
                .map(|spec| OpenTest::new(spec, &generator, Some(samples)).unwrap());
            let tasks = tests.each_ref().map(|test| Task::at(first, test));
            let round = Round::new(&engine, false, &()).unwrap();
            let [expected, found] = [&generator, &pipe].map(|source| round.run(source, &tasks).unwrap());
            for (expected, found) in expected.iter().zip(&found) {
                match found.end {
                    TaskEnd::Complete => assert!(found.result.is_some() && expected.result == found.result),
                    TaskEnd::InputEnded(available) => assert_eq!((samples, available), (4_000_000, 400_000)),
                    _ => panic!("nothing stopped it"),
                }
            }
            first += samples;
        }
        assert_eq!(pipe.length(), Some(LENGTH as u64));
    }
}
