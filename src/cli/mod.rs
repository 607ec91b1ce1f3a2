//! From arguments to library calls, and from their outcome to an exit status.

mod args;
mod console;
mod dump;
mod list;
mod source;
mod theory;

use std::process::ExitCode;

use clap::Parser;

use crate::empirical::Verdict;
use crate::error::{ErrorKind, Result};
use crate::report::Text;
use crate::run::{Job, Settings};
use args::{Cli, Command, TestArgs};
use console::Console;

#[derive(Clone, Copy)]
enum Status {
    NoFailure = 0,
    SourceFailed = 1,
    BadUsage = 2,
    NoVerdict = 3,
    DeviceFault = 4,
}

/// The whole `gputest` command: reads this process's arguments, prints, and returns its exit status.
pub fn command_line() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command {
        None => test(cli.test),
        Some(Command::Theory(command)) => theory::run(command),
        Some(Command::List { what, json }) => list::list(what, json).map(|()| Status::NoFailure),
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

fn test(args: TestArgs) -> Result<Status> {
    let TestArgs { backend, adapter, threads, memory, batch, verify, .. } = args;
    let subject = args.source.into_subject(args.input.into_input());
    let mut job = args.tests.into_iter().fold(Job::of(subject), Job::test);
    job = args.samples.into_iter().fold(job, Job::samples);
    job = args.battery.into_iter().fold(job, Job::battery);
    job = args.time.into_iter().fold(job, Job::time).keep_going(args.keep_going);
    job = args.alpha.into_iter().fold(job, Job::alpha);
    job.settings = Settings { backend, adapter, threads, memory, batch, verify, ..diagnostics()? };

    let report = job.run_observed(&Console::catching_interrupts())?;
    let text = if args.json {
        report.to_json()
    } else {
        Text { report: &report, colour: console::wants_colour() }.to_string()
    };
    console::print(&(text + "\n"))?;
    Ok(match report.verdict {
        Verdict::Pass | Verdict::Suspect => Status::NoFailure,
        Verdict::Fail => Status::SourceFailed,
        Verdict::Inconclusive => Status::NoVerdict,
    })
}

/// The settings that only the environment gives.
fn diagnostics() -> Result<Settings> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let fault = variable("GPUTEST_FAULT").map(|text| text.parse()).transpose();
    Ok(Settings {
        simd: variable("GPUTEST_SIMD"),
        baseline_wgsl: variable("GPUTEST_BASELINE_WGSL").is_some(),
        fault: fault.map_err(|error: crate::Error| error.about("GPUTEST_FAULT"))?,
        ..Settings::default()
    })
}
