//! The `gputest` command.

mod allocator;

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: allocator::ExitWhenFull = allocator::ExitWhenFull;

fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    quieten_mesa();
    gputest::command_line()
}

/// Without a desktop session, Mesa's device-selection layer prints errors that mean nothing here.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the layer is configured only through the environment")]
fn quieten_mesa() {
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet, so none can be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
