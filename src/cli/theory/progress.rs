//! Shows on a terminal what a long analysis is doing, and passes on Ctrl-C.

use std::fmt::Arguments;
use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::cli::console::Console;
use crate::progress::Watch;
use crate::run::Observer;

pub(super) struct Progress {
    console: Console,
    /// None unless stderr is a terminal.
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn new() -> Self {
        let bar = io::stderr().is_terminal().then(|| {
            let share = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                if state.pos() > 0 {
                    write!(out, "{:.0}%, {} s left", 100.0 * state.fraction(), state.eta().as_secs()).ok();
                }
            };
            let style = ProgressStyle::with_template("{elapsed:>4}  {msg}  {share}")
                .expect("the template is well formed")
                .with_key("share", share);
            let bar =
                ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(5)).with_style(style);
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        Self { console: Console::catching_interrupts(), bar }
    }
}

impl Watch for Progress {
    fn stage(&self, name: Arguments<'_>) {
        if let Some(bar) = &self.bar {
            bar.set_position(0);
            bar.reset_eta();
            bar.set_message(name.to_string());
        }
    }

    fn expect(&self, total: u64) {
        if let Some(bar) = &self.bar {
            bar.set_position(0);
            bar.set_length(total);
        }
    }

    fn advance(&self, parts: u64) {
        self.bar.iter().for_each(|bar| bar.inc(parts));
    }

    fn must_stop(&self) -> bool {
        self.console.interrupted()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
