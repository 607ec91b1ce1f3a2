//! The submissions that a device has not finished yet, and the pacer that sizes the next one.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Gpu;
use super::pacer::Pacer;
use crate::error::Result;

/// Enough to keep the device busy while the host prepares the next.
const MOST_IN_FLIGHT: u64 = 3;
/// A submission is sized for tens of milliseconds, but the first may wait for the driver's compiler.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(120);

pub(super) struct Submission {
    pub index: wgpu::SubmissionIndex,
    pub sent: Instant,
    pub finished: Arc<AtomicBool>,
    /// `None` if it holds a kernel's first dispatch, when drivers finish compiling.
    pub cost: Option<u64>,
}

/// Runners that take turns on a device share one of these. With one each, every pacer would mistake
/// the others' work for its own slowness.
#[derive(Clone)]
pub(crate) struct Submissions(Arc<Mutex<State>>);

struct State {
    pacer: Pacer,
    in_flight: VecDeque<Submission>,
    retired: u64,
    last_finish: Instant,
}

impl Submissions {
    pub(super) fn new() -> Self {
        let state = State {
            pacer: Pacer::new(),
            in_flight: VecDeque::new(),
            retired: 0,
            last_finish: Instant::now(),
        };
        Self(Arc::new(Mutex::new(state)))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The most that one submission may cost.
    pub(super) fn budget(&self) -> u64 {
        self.state().pacer.budget()
    }

    /// Waits until there is room for one more.
    pub(super) fn make_room(&self, gpu: &Gpu) -> Result<()> {
        let sent = self.state().sent();
        sent.checked_sub(MOST_IN_FLIGHT).map_or(Ok(()), |oldest| self.wait_for(gpu, oldest))
    }

    /// Returns its number.
    pub(super) fn add(&self, submission: Submission) -> u64 {
        let mut state = self.state();
        state.in_flight.push_back(submission);
        state.sent() - 1
    }

    pub(super) fn wait_for(&self, gpu: &Gpu, number: u64) -> Result<()> {
        let mut state = self.state();
        while state.retired <= number {
            state.retire_oldest(gpu)?;
        }
        Ok(())
    }
}

impl State {
    fn sent(&self) -> u64 {
        self.retired + self.in_flight.len() as u64
    }

    fn retire_oldest(&mut self, gpu: &Gpu) -> Result<()> {
        let submission = self.in_flight.pop_front().expect("a submission is in flight");
        self.retired += 1;
        gpu.poll(wgpu::PollType::Poll)?;
        let waited = !submission.finished.load(Ordering::Relaxed);
        gpu.poll(wgpu::PollType::Wait {
            submission_index: Some(submission.index),
            timeout: Some(LONGEST_WAIT),
        })?;
        let started = submission.sent.max(self.last_finish);
        self.last_finish = Instant::now();
        if let Some(cost) = submission.cost {
            self.pacer.record(cost, self.last_finish - started, waited);
        }
        Ok(())
    }
}
