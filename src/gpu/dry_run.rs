//! A device that is told everything and asked to compute nothing, so that the host's part can be timed alone.

use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;

/// What was sent to such a device.
#[derive(Default)]
pub(crate) struct Sent {
    /// The kernels that it compiled, in their order.
    pub compiled: Vec<String>,
    /// For each kernel, the most workgroups in one dispatch.
    pub widest: IndexMap<String, u32>,
}

#[derive(Default)]
pub(crate) struct DryRun(Mutex<Sent>);

impl DryRun {
    fn with<T>(&self, change: impl FnOnce(&mut Sent) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn compile(&self, kernel: &str) {
        self.with(|sent| sent.compiled.push(kernel.to_owned()));
    }

    /// Returns the workgroups to launch in place of these.
    pub(super) fn dispatch(&self, kernel: &str, workgroups: u32) -> u32 {
        self.with(|sent| {
            let widest = sent.widest.entry(kernel.to_owned()).or_default();
            *widest = workgroups.max(*widest);
        });
        0
    }

    /// Everything since the last call.
    pub fn take(&self) -> Sent {
        self.with(std::mem::take)
    }
}
