//! `gputest selftest` and `gputest bench`: is this machine right, and how fast is it?

use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::{Status, console, diagnostics};
use crate::error::{Error, Result};
use crate::gpu::{Adapter, AdapterInfo};
use crate::report::{Align, Table};
use crate::run::{self, Backend, Job, Report, Settings};
use crate::spec::number;

const JOBS: [(&str, &str); 8] = [
    ("tt800", "rs"),
    ("minstd", "rs"),
    ("mrg32k3a", "rs"),
    ("philox4x32", "rs"),
    ("tt800", "serial:d=64,t=2"),
    ("mrg32k3a", "serial:d=64,t=2"),
    ("tt800", "gambling"),
    ("philox4x32", "collision"),
];
const FIRST_SAMPLES: u64 = 1 << 22;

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

#[derive(Args)]
pub(super) struct BenchArgs {
    /// The adapter to time, by index or part of its name (see `list adapters`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// About how long to time each job on each backend
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = number::duration)]
    time: Duration,
    /// Prints one JSON document
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Figures {
    schema: u32,
    version: &'static str,
    system: String,
    threads: usize,
    simd: String,
    adapter: Option<AdapterInfo>,
    jobs: Vec<Row>,
}

/// In samples a second, start-up and verification included.
#[derive(Serialize)]
struct Row {
    generator: &'static str,
    test: &'static str,
    cpu: f64,
    shaders: Option<f64>,
}

/// Lengthens the job until it takes about `time`.
fn timed(job: &Job, time: Duration) -> Result<Report> {
    let mut samples = FIRST_SAMPLES;
    loop {
        let report = job.clone().samples(samples).run()?;
        let shortfall = time.as_secs_f64() / report.seconds;
        if shortfall < 2.0 {
            return Ok(report);
        }
        samples <<= (shortfall as u64).ilog2().min(4);
    }
}

pub(super) fn bench(BenchArgs { adapter: wanted, time, json }: BenchArgs) -> Result<Status> {
    let adapter = Adapter::choose(wanted.as_deref())?.map(|adapter| adapter.info);
    let system = format!("{} {}", std::env::consts::OS, std::env::consts::ARCH);
    let version = env!("CARGO_PKG_VERSION");
    let mut figures =
        Figures { schema: 1, version, system, threads: 0, simd: String::new(), adapter, jobs: Vec::new() };
    let rate = |report: &Report| report.results[0].samples as f64 / report.seconds;
    for (generator, test) in JOBS {
        let on = |backend, adapter| {
            let mut job = Job::new(generator).test(test);
            job.settings = Settings { backend, adapter, ..diagnostics()? };
            timed(&job, time)
        };
        let cpu = on(Backend::Cpu, None)?;
        let shaders = figures.adapter.as_ref().map(|_| on(Backend::Gpu, wanted.clone())).transpose()?;
        figures.jobs.push(Row { generator, test, cpu: rate(&cpu), shaders: shaders.as_ref().map(rate) });
        (figures.threads, figures.simd) = (cpu.backend.threads, cpu.backend.simd);
    }
    let text = if json {
        serde_json::to_string_pretty(&figures).expect("its keys are strings") + "\n"
    } else {
        as_text(&figures)
    };
    console::print(&text).map(|()| Status::NoFailure)
}

fn as_text(Figures { version, system, threads, simd, adapter, jobs, .. }: &Figures) -> String {
    let described = adapter.as_ref().map_or("none".to_owned(), |adapter| {
        let class = if adapter.software { "software adapter, not a GPU" } else { &adapter.class };
        format!("{} ({}, {class}); {}", adapter.name, adapter.api, adapter.driver)
    });
    let mut table = Table::new(Align::Right, &["generator", "test", "cpu", "shaders"]);
    let millions = |rate: f64| format!("{:.1}", rate / 1e6);
    for Row { generator, test, cpu, shaders } in jobs {
        table.row([
            (*generator).to_owned(),
            (*test).to_owned(),
            millions(*cpu),
            shaders.map_or("-".to_owned(), millions),
        ]);
    }
    format!(
        "gputest  {version} on {system}\ncpu      {threads} threads, {simd}\nadapter  {described}\n\n\
         million samples a second, with start-up and verification:\n{table}"
    )
}
