//! Ctrl-C, and SIGTERM or, on Windows, Ctrl-Break.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

#[cfg(windows)]
use signal_hook::consts::SIGBREAK as STOP;
use signal_hook::consts::SIGINT;
#[cfg(not(windows))]
use signal_hook::consts::SIGTERM as STOP;
use signal_hook::{flag, low_level};

use super::Status;

/// `timeout` signals both a process and its group, so one request can arrive twice. Signals that come
/// within this many milliseconds of the first count as that one.
const SAME_REQUEST: u64 = 250;

/// Makes either signal set `interrupted`, and a later Ctrl-C end the process.
#[expect(unsafe_code, reason = "only a handler of our own can compare the times of two signals")]
pub(super) fn catch(interrupted: &Arc<AtomicBool>) -> io::Result<()> {
    let (began, first) = (Instant::now(), Arc::new(AtomicU64::new(u64::MAX)));
    for signal in [SIGINT, STOP] {
        let first = Arc::clone(&first);
        let end_if_repeated = move || {
            let now = began.elapsed().as_millis() as u64;
            let since_first = now.saturating_sub(first.fetch_min(now, Ordering::Relaxed));
            if signal == SIGINT && since_first > SAME_REQUEST {
                low_level::exit(Status::NoVerdict as i32);
            }
        };
        // SAFETY: the handler only reads the clock, updates an atomic and calls `_exit`, all of which
        // are allowed in a signal handler. It neither allocates nor panics.
        unsafe { low_level::register(signal, end_if_repeated) }?;
        flag::register(signal, Arc::clone(interrupted))?;
    }
    Ok(())
}
