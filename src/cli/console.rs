//! The terminal: results on stdout; notes and progress on stderr; Ctrl-C.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::error::{Error, Result};
use crate::report::count;
use crate::run::{Observer, Step};

pub(super) struct Console {
    /// Draws only when stderr is a terminal.
    bar: ProgressBar,
    interrupted: Arc<AtomicBool>,
}

impl Console {
    pub fn new() -> Self {
        let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            write!(out, "{} samples/s", count(state.per_sec())).ok();
        };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {rate}  {eta} left")
            .expect("the template is well formed")
            .with_key("rate", rate);
        let bar =
            ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(5)).with_style(style);
        Self { bar, interrupted: Arc::default() }
    }

    /// Ctrl-C or SIGTERM asks the run to stop, save and report; a further Ctrl-C ends the process.
    /// Schedulers send SIGTERM more than once, so that never does.
    pub fn catching_interrupts() -> Self {
        let console = Self::new();
        if let Err(error) = super::signals::catch(&console.interrupted) {
            console.note(&format!("Ctrl-C will end the run without a report: {error}"));
        }
        console
    }
}

impl Observer for Console {
    fn note(&self, text: &str) {
        self.bar.suspend(|| tell("note", &text));
    }

    fn progress(&self, done: u64, total: u64) {
        // Threads may report out of order.
        if done > self.bar.position() {
            self.bar.set_length(total);
            self.bar.set_position(done);
        }
    }

    fn step(&self, step: &Step) {
        self.bar.suspend(|| writeln!(io::stderr(), "{step}").ok());
        self.bar.reset();
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// A line on stderr. If that is closed, there is nobody left to tell.
pub(super) fn tell(label: &str, text: &dyn Display) {
    writeln!(io::stderr(), "{label}: {text}").ok();
}

pub(super) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    unless_reader_left(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
}

/// A reader that closes its pipe has had what it wanted; any other failure to write is an error.
pub(super) fn unless_reader_left(written: io::Result<()>) -> Result<()> {
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::usage(format!("cannot write the output: {error}; send it somewhere else")))
        }
        _ => Ok(()),
    }
}

pub(super) fn wants_colour() -> bool {
    let dumb = std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    io::stdout().is_terminal() && !dumb && !is_refused && understands_escapes()
}

/// A console of Windows shows escape codes as text until it is told otherwise. Other terminals there set `TERM`.
#[cfg(windows)]
fn understands_escapes() -> bool {
    let console = winapi_util::console::Console::stdout();
    console.and_then(|mut console| console.set_virtual_terminal_processing(true)).is_ok()
        || std::env::var_os("TERM").is_some()
}

#[cfg(not(windows))]
fn understands_escapes() -> bool {
    true
}
