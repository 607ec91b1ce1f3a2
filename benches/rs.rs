//! Times the main job beside the direct method, and checks the ratios that we promise.
//!
//! The contestants take turns, and each is credited with its median, so that a busy machine slows
//! them alike. Ours are whole runs, start-up and verification included.

mod common;

use std::process::{Command, ExitCode};
use std::time::Instant;

use gputest::{Backend, Details, Job, Report};

use common::{median, said, scales_to_two_threads};

const ROUNDS: usize = 5;
const THREADS: usize = 2;
const DIRECT_SAMPLES: usize = 1 << 24;
const CPU_SAMPLES: u64 = 1 << 32;
const SHADER_SAMPLES: u64 = 1 << 30;
const CPU_TARGET: f64 = 80.0;
const SHADER_TARGET: f64 = 7.0;

/// The definition in scalar doubles, window by window: the mean R/S for 4, 8, ..., 2^22.
fn direct(samples: &[f64]) -> Vec<f64> {
    let rescaled_range = |block: &[f64]| {
        let mean = block.iter().sum::<f64>() / block.len() as f64;
        let (mut path, mut peak, mut trough, mut squares) = (0.0, 0.0, 0.0, 0.0);
        for u in block {
            path += u - mean;
            squares += (u - mean) * (u - mean);
            peak = if path > peak { path } else { peak };
            trough = if path < trough { path } else { trough };
        }
        (peak - trough) / (squares / block.len() as f64).sqrt()
    };
    let mean = |window: usize| {
        samples.chunks_exact(window).map(rescaled_range).sum::<f64>() / (samples.len() / window) as f64
    };
    (2..=22).map(|power| mean(1 << power)).collect()
}

fn tt800_samples() -> Vec<f64> {
    let arguments = ["dump", "--gen", "tt800", "--format", "raw32", "--count", &DIRECT_SAMPLES.to_string()];
    let dump = Command::new(env!("CARGO_BIN_EXE_gputest")).args(arguments).output().expect("gputest runs");
    dump.stdout
        .as_chunks()
        .0
        .iter()
        .map(|&word| f64::from(u32::from_le_bytes(word)) / 2_f64.powi(32))
        .collect()
}

fn job(generator: &str, test: &str, samples: u64, backend: Backend) -> Job {
    Job::new(generator).test(test).samples(samples).backend(backend).threads(THREADS)
}

/// In millions of samples a second.
fn rate(report: &Report) -> f64 {
    report.results[0].samples as f64 / report.seconds / 1e6
}

fn main() -> Result<ExitCode, gputest::Error> {
    let samples = tt800_samples();
    let ours = job("tt800", "rs", DIRECT_SAMPLES as u64, Backend::Cpu).run()?;
    let Details::Rs { windows, .. } = &ours.results[0].details else { unreachable!("the test is rs") };
    let adapter = job("tt800", "rs", 1 << 22, Backend::Gpu).run()?.backend.adapter.expect("the shaders ran");

    let [mut baseline, mut alone, mut cpu, mut shaders] = [const { Vec::new() }; 4];
    for _ in 0..ROUNDS {
        let began = Instant::now();
        let means = direct(&samples);
        baseline.push(samples.len() as f64 / began.elapsed().as_secs_f64() / 1e6);
        let agree = means
            .iter()
            .zip(windows)
            .all(|(direct, ours)| ours.mean.is_some_and(|mean| (mean / direct - 1.0).abs() < 1e-6));
        assert!(agree, "both methods compute the same thing");

        alone.push(rate(&job("tt800", "rs", CPU_SAMPLES / 2, Backend::Cpu).threads(1).run()?));
        cpu.push(rate(&job("tt800", "rs", CPU_SAMPLES, Backend::Cpu).run()?));
        shaders.push(rate(&job("tt800", "rs", SHADER_SAMPLES, Backend::Gpu).run()?));
    }

    let baseline = median(baseline);
    println!("tt800, 21 windows; million samples a second, median of {ROUNDS}");
    println!("{baseline:9.1}  direct method, 1 thread");
    let judge = |rates: Vec<f64>, target: f64, name: String| {
        let rate = median(rates);
        let met = rate >= target * baseline;
        println!("{rate:9.1}  {name}: {:.1} times, target {target} {}", rate / baseline, said(met));
        met
    };
    let speed_up = median(cpu.clone()) / median(alone);
    let mut met = judge(cpu, CPU_TARGET, format!("CPU path, {THREADS} threads, {}", ours.backend.simd));
    met &= scales_to_two_threads(speed_up);
    met &= judge(shaders, SHADER_TARGET, format!("shaders on {} ({})", adapter.name, adapter.class));

    println!("\nother jobs, one run each: CPU path, shaders");
    let others = ["minstd", "mrg32k3a", "philox4x32", "ran3", "t800"].map(|generator| (generator, "rs"));
    for (generator, test) in others.into_iter().chain([("tt800", "rs:windows=gammel")]) {
        print!("{:9.1}", rate(&job(generator, test, CPU_SAMPLES / 4, Backend::Cpu).run()?));
        print!("{:9.1}", rate(&job(generator, test, SHADER_SAMPLES / 4, Backend::Gpu).run()?));
        println!("  {generator} {test}");
    }
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
