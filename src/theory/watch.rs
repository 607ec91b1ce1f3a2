//! How a long computation tells of its progress, and learns that it must stop.

/// Any thread may call it.
pub(crate) trait Watch: Sync {
    /// Names the work that begins now.
    fn stage(&self, _name: std::fmt::Arguments<'_>) {}

    /// `done` of the stage's `total` parts are finished.
    fn progress(&self, _done: u64, _total: u64) {}

    fn must_stop(&self) -> bool {
        false
    }

    fn check(&self) -> Stoppable<()> {
        if self.must_stop() { Err(Stopped) } else { Ok(()) }
    }
}

/// Watches nothing and never stops.
impl Watch for () {}

/// The watch ended a computation before it had an answer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stopped;

pub(crate) type Stoppable<T> = Result<T, Stopped>;

/// Passes on only the request to stop, for the small steps of work whose progress is told elsewhere.
pub(super) struct Quiet<'a>(pub &'a dyn Watch);

impl Watch for Quiet<'_> {
    fn must_stop(&self) -> bool {
        self.0.must_stop()
    }
}
