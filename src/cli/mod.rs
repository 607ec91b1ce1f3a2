//! From arguments to library calls, and from their outcome to an exit status.

mod args;
mod bench;
mod computing;
mod console;
mod draw;
mod dump;
mod hashes;
mod list;
mod manual;
mod reading;
mod rehearse;
mod reports;
mod reproduce;
mod selftest;
mod shorthand;
mod signals;
mod slurm;
mod source;
mod sweep;
mod testing;
mod theory;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use etcetera::BaseStrategy;

use crate::empirical::Verdict;
use crate::error::{Error, ErrorKind, Result};
use crate::run::Settings;
use args::{Cli, Command};

#[derive(Clone, Copy)]
enum Status {
    NoFailure = 0,
    SourceFailed = 1,
    BadUsage = 2,
    NoVerdict = 3,
    DeviceFault = 4,
}

impl Status {
    fn of(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass | Verdict::Suspect => Self::NoFailure,
            Verdict::Fail => Self::SourceFailed,
            Verdict::Inconclusive => Self::NoVerdict,
        }
    }
}

/// The whole `gputest` command: reads this process's arguments, prints, and returns its exit status.
pub fn command_line() -> ExitCode {
    let cli = Cli::parse_from(shorthand::arguments());
    let outcome = match cli.command {
        None => testing::test(cli.test),
        Some(Command::Sweep(args)) => sweep::sweep(*args),
        Some(Command::Grade(args)) => hashes::grade(*args),
        Some(Command::Avalanche(args)) => hashes::avalanche(args),
        Some(Command::Counters(args)) => hashes::counters(args),
        Some(Command::Reproduce(args)) => reproduce::reproduce(args),
        Some(Command::Merge(args)) => testing::merge(args),
        Some(Command::Report(args)) => draw::draw(args),
        Some(Command::Slurm(args)) => slurm::submit(args),
        Some(Command::Selftest(args)) => selftest::selftest(args),
        Some(Command::Bench(args)) => bench::bench(args),
        Some(Command::Completions(args)) => manual::completions(args),
        Some(Command::Man(args)) => manual::man(args),
        Some(Command::Rehearse(args)) => rehearse::rehearse(args),
        Some(Command::Theory(command)) => theory::run(command),
        Some(Command::List { what, shader, json }) => {
            list::list(what, &shader.unwrap_or_default(), json).map(|()| Status::NoFailure)
        }
        Some(Command::Dump(args)) => dump::dump(args).map(|()| Status::NoFailure),
    };
    let status = outcome.unwrap_or_else(|error| {
        console::tell("error", &error);
        match error.kind() {
            ErrorKind::Usage => Status::BadUsage,
            ErrorKind::Device => Status::DeviceFault,
        }
    });
    ExitCode::from(status as u8)
}

/// The settings that only the environment gives.
fn diagnostics() -> Result<Settings> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let fault = variable("GPUTEST_FAULT").map(|text| text.parse()).transpose();
    let speed = |text: String| {
        let speed = text.parse().ok().filter(|speed: &f64| speed.is_normal() && *speed > 0.0);
        speed.ok_or_else(|| Error::usage("GPUTEST_DEVICE_SPEED: give a positive number, like 0.5"))
    };
    let usual_cache = || Some(etcetera::choose_base_strategy().ok()?.cache_dir().join("gputest"));
    Ok(Settings {
        as_on_hardware: variable("GPUTEST_AS_HARDWARE").is_some(),
        device_speed: variable("GPUTEST_DEVICE_SPEED").map(speed).transpose()?,
        kernel_cache: match std::env::var_os("GPUTEST_CACHE") {
            Some(folder) => Some(folder.into()).filter(|folder: &PathBuf| !folder.as_os_str().is_empty()),
            None => usual_cache(),
        },
        simd: variable("GPUTEST_SIMD"),
        baseline_wgsl: variable("GPUTEST_BASELINE_WGSL").is_some(),
        fault: fault.map_err(|error: Error| error.about("GPUTEST_FAULT"))?,
        ..Settings::default()
    })
}
