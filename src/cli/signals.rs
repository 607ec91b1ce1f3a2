//! Ctrl-C, and SIGTERM or, on Windows, Ctrl-Break.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use signal_hook::low_level;

use super::Status;

/// `timeout` signals both a process and its group, so one request can arrive twice. Signals that come
/// within this many milliseconds of the first count as that one.
const SAME_REQUEST: u64 = 250;

/// Makes either signal set `interrupted`, and a later Ctrl-C end the process.
#[cfg(not(windows))]
#[expect(unsafe_code, reason = "only a handler of our own can compare the times of two signals")]
pub(super) fn catch(interrupted: &Arc<AtomicBool>) -> io::Result<()> {
    use std::sync::atomic::AtomicU64;

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::flag;

    let (began, first) = (Instant::now(), Arc::new(AtomicU64::new(u64::MAX)));
    for signal in [SIGINT, SIGTERM] {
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

/// The same for the console's two keys. They are caught directly, since C's signals depend on the runtime library.
#[cfg(windows)]
#[expect(unsafe_code, reason = "the standard library has no handler for the console")]
pub(super) fn catch(interrupted: &Arc<AtomicBool>) -> io::Result<()> {
    use std::sync::{Mutex, OnceLock, PoisonError};

    const CTRL_C: u32 = 0;
    const CTRL_BREAK: u32 = 1;
    static FLAGS: Mutex<Vec<Arc<AtomicBool>>> = Mutex::new(Vec::new());
    static FIRST: OnceLock<Instant> = OnceLock::new();

    /// Windows starts a thread for this, so it may lock. It returns whether it has dealt with the event.
    extern "system" fn handle(event: u32) -> i32 {
        if event == CTRL_C && FIRST.get_or_init(Instant::now).elapsed().as_millis() > u128::from(SAME_REQUEST)
        {
            low_level::exit(Status::NoVerdict as i32);
        }
        let flags = FLAGS.lock().unwrap_or_else(PoisonError::into_inner);
        flags.iter().for_each(|flag| flag.store(true, Ordering::Relaxed));
        matches!(event, CTRL_C | CTRL_BREAK).into()
    }

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }
    FLAGS.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::clone(interrupted));
    // SAFETY: the declaration matches Windows' own, and the handler lives as long as the process.
    if unsafe { SetConsoleCtrlHandler(handle, 1) } == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
