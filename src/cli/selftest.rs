//! `gputest selftest`: does this machine's adapter compute rightly?

use clap::Args;

use super::{Status, console, diagnostics};
use crate::error::{Error, Result};
use crate::run::{self, Settings};

#[derive(Args)]
pub(super) struct SelftestArgs {
    /// The adapter to check, by index or part of its name (see `list adapters`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Runs only the checks whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
}

pub(super) fn selftest(SelftestArgs { adapter, only }: SelftestArgs) -> Result<Status> {
    let (mut checks, mut failures) = (0, 0);
    let tell = |name: &str, outcome: Result<()>| {
        (checks, failures) = (checks + 1, failures + u32::from(outcome.is_err()));
        let line = outcome
            .map_or_else(|error| format!("FAILED  {name}: {error}\n"), |()| format!("ok      {name}\n"));
        console::print(&line).ok();
    };
    let adapter =
        run::selftest(&Settings { adapter, ..diagnostics()? }, &only, &console::Console::new(), tell)?;
    if checks == 0 {
        return Err(Error::usage(format!(
            "no check is named '{only}'; give part of a generator's or a test's name"
        )));
    }
    console::print(&format!("{} of {checks} checks agree with the CPU on {adapter}\n", checks - failures))?;
    Ok(if failures == 0 { Status::NoFailure } else { Status::DeviceFault })
}
