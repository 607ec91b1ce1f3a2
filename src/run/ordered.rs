//! Runs a test that reads each replication in order: threads take whole replications.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::single::SingleRun;
use crate::empirical::ordered::Ordered;
use crate::empirical::{Halt, TestResult};
use crate::error::Result;

/// Short replications are taken in groups of about this many outputs, which share one jump.
const GROUP_OUTPUTS: u64 = 1 << 20;

pub(super) fn run(run: &SingleRun<'_>, test: &Ordered) -> Result<TestResult> {
    let SingleRun { engine, source, watch, note } = *run;
    if engine.gpu.is_some() {
        note(format!("{} has no shader; it runs on the CPU", test.id()));
    }
    let threads = (engine.pool.current_num_threads() as u64).min(engine.memory / test.memory());
    if threads == 0 {
        return Err(engine.too_little_memory(test.memory()));
    }
    let null = match engine.pool.install(|| test.null(engine.level, watch.silent())) {
        Ok(null) => null,
        Err(Halt::Interrupted) => return Ok(test.without_data(source)),
        Err(Halt::Failed(error)) => return Err(error),
    };

    let reps = test.design.replications();
    let group = (GROUP_OUTPUTS / test.design.outputs).clamp(1, reps.div_ceil(threads));
    let claimed = AtomicU64::new(0);
    let work = |_| {
        let mut found = Vec::new();
        loop {
            let first = claimed.fetch_add(group, Ordering::Relaxed);
            if first >= reps {
                return Ok(found);
            }
            let mut reader = test.reader(source, first, engine.level, watch);
            for rep in first..reps.min(first + group) {
                match test.observe(&mut reader) {
                    Ok(finding) => found.push((rep, finding)),
                    Err(Halt::Interrupted) => return Ok(found),
                    Err(Halt::Failed(error)) => return Err(error),
                }
            }
        }
    };
    let found: Result<Vec<_>> =
        engine.pool.install(|| (0..threads as usize).into_par_iter().with_max_len(1).map(work).collect());
    let mut found: Vec<_> = found?.into_iter().flatten().collect();
    found.sort_unstable_by_key(|&(rep, _)| rep);
    // After an interruption, only the replications before the first gap count.
    let first = (0..).zip(found).map_while(|(due, (rep, finding))| (rep == due).then_some(finding));
    Ok(test.conclude(source, &null, first.collect()))
}
