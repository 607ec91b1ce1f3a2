//! `gputest bench`: how fast is this machine?

use std::time::Duration;

use clap::Args;
use serde::Serialize;

use super::{Status, console, diagnostics};
use crate::error::Result;
use crate::gpu::{Adapter, AdapterInfo};
use crate::run::{Backend, Job, Report, Settings, Stopwatch};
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
const BATTERY: &str = "standard";
const BATTERY_GENERATOR: &str = "philox4x32";
const WHOLE_BATTERY: u64 = 1 << 29;

#[derive(Args)]
pub(super) struct BenchArgs {
    /// The adapter to time, by index or part of its name (see `list adapters`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// About how long to time each test on each backend. Under 1s, the battery is shortened too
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
    battery: BatteryRow,
}

/// In samples a second, with verification and without start-up.
#[derive(Serialize)]
struct Row {
    generator: &'static str,
    test: &'static str,
    cpu: f64,
    shaders: Option<f64>,
}

/// Its rates are like those of a [`Row`].
#[derive(Serialize)]
struct BatteryRow {
    generator: &'static str,
    battery: &'static str,
    samples: u64,
    cpu: f64,
    shaders: Option<f64>,
    /// How much longer the first run on the device took than the second.
    start_up_seconds: Option<f64>,
}

/// Lengthens the job until it takes about `time`, and then runs it once more, with its kernels compiled.
fn rate(stopwatch: &Stopwatch, job: &Job, time: Duration) -> Result<f64> {
    let (mut samples, mut is_warm) = (FIRST_SAMPLES, false);
    loop {
        let Report { results, seconds, .. } = stopwatch.time(&job.clone().samples(samples))?;
        let doublings = ((time.as_secs_f64() / seconds) as u64).max(1).ilog2().min(4);
        if doublings == 0 && is_warm {
            return Ok(results[0].samples as f64 / seconds);
        }
        (samples, is_warm) = (samples << doublings, doublings == 0);
    }
}

fn time_battery(cpu: &Stopwatch, device: Option<&Stopwatch>, time: Duration) -> Result<BatteryRow> {
    let share = time.as_secs_f64().min(1.0);
    let samples = 1 << ((share * WHOLE_BATTERY as f64) as u64).max(1 << 10).ilog2();
    let job = Job::new(BATTERY_GENERATOR).battery(BATTERY).samples(samples).keep_going(true);
    let twice = |device: &Stopwatch| Result::Ok([device.time(&job)?.seconds, device.time(&job)?.seconds]);
    let on_device =
        device.filter(|_| samples > crate::run::FEWEST_OUTPUTS_FOR_DEVICES).map(twice).transpose()?;
    Ok(BatteryRow {
        generator: BATTERY_GENERATOR,
        battery: BATTERY,
        samples,
        cpu: samples as f64 / cpu.time(&job)?.seconds,
        shaders: on_device.map(|[_, warm]| samples as f64 / warm),
        start_up_seconds: on_device.map(|[cold, warm]| (cold - warm).max(0.0)),
    })
}

pub(super) fn bench(BenchArgs { adapter: wanted, time, json }: BenchArgs) -> Result<Status> {
    let (adapter, settings) =
        (Adapter::choose(wanted.as_deref())?.map(|adapter| adapter.info), diagnostics()?);
    let cpu = Stopwatch::new(&Settings { backend: Backend::Cpu, ..settings.clone() })?;
    let on_device = Settings { backend: Backend::Gpu, adapter: wanted, ..settings };
    let device = adapter.as_ref().map(|_| Stopwatch::new(&on_device)).transpose()?;
    let row = |(generator, test)| {
        let job = Job::new(generator).test(test);
        let shaders = device.as_ref().map(|device| rate(device, &job, time)).transpose()?;
        Ok(Row { generator, test, cpu: rate(&cpu, &job, time)?, shaders })
    };
    // A software adapter would take many minutes over the battery, and say nothing about a GPU.
    let is_hardware = adapter.as_ref().is_some_and(|adapter| !adapter.software || on_device.as_on_hardware);
    let figures = Figures {
        schema: 1,
        version: env!("CARGO_PKG_VERSION"),
        system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        threads: cpu.backend().threads,
        simd: cpu.backend().simd,
        adapter,
        jobs: JOBS.into_iter().map(row).collect::<Result<_>>()?,
        battery: time_battery(&cpu, device.as_ref().filter(|_| is_hardware), time)?,
    };
    let text = if json {
        serde_json::to_string_pretty(&figures).expect("its keys are strings") + "\n"
    } else {
        as_markdown(&figures)
    };
    console::print(&text).map(|()| Status::NoFailure)
}

/// It reads well in a terminal, and can be pasted into a report as it is.
fn as_markdown(Figures { version, system, threads, simd, adapter, jobs, battery, .. }: &Figures) -> String {
    let described = adapter.as_ref().map_or("none".to_owned(), |adapter| {
        let class = if adapter.software { "software adapter, not a GPU" } else { &adapter.class };
        format!("{} ({}, {class}); {}", adapter.name, adapter.api, adapter.driver)
    });
    let line = |[generator, job, cpu, shaders, ratio]: [&str; 5]| {
        format!("| {generator:10} | {job:22} | {cpu:>9} | {shaders:>9} | {ratio:>6} |\n")
    };
    let row = |generator, job: &str, cpu: f64, shaders: Option<f64>| {
        let millions = |rate: f64| format!("{:.1}", rate / 1e6);
        let [shaders, ratio] =
            shaders.map_or(["-"; 2].map(String::from), |rate| [millions(rate), format!("{:.2}", rate / cpu)]);
        line([generator, job, &millions(cpu), &shaders, &ratio])
    };
    let mut text = format!(
        "- gputest {version} on {system}\n- CPU: {threads} threads, {simd}\n- Adapter: {described}\n\n\
         Million samples a second, with verification and without start-up:\n\n"
    );
    text += &line(["generator", "test or battery", "CPU", "shaders", "ratio"]);
    text += &line(["----------", "----------------------", "--------:", "--------:", "-----:"]);
    text.extend(jobs.iter().map(|job| row(job.generator, job.test, job.cpu, job.shaders)));
    let name = format!("{}, to {}", battery.battery, number::compact(battery.samples));
    text += &row(battery.generator, &name, battery.cpu, battery.shaders);
    text.extend(
        battery
            .start_up_seconds
            .map(|seconds| format!("\nThe battery's start-up on the adapter took {seconds:.1} s.\n")),
    );
    text
}
