//! Whether `auto` stays as fast as the CPU path when the only GPU is far slower than the CPU.
//!
//! The software adapter stands for such a GPU. It is a hard case, since it also takes its time from the same cores.

mod common;

use std::process::{ExitCode, Stdio};
use std::time::Instant;

use common::{gputest, median, said};

const ROUNDS: usize = 3;
const MOST_RATIO: f64 = 1.2;

fn seconds(backend: &str) -> f64 {
    let mut command = gputest(&format!("--gen philox4x32 --battery standard --backend {backend}"));
    command.env("GPUTEST_AS_HARDWARE", "1").stdout(Stdio::null()).stderr(Stdio::null());
    let began = Instant::now();
    assert!(command.status().expect("gputest runs").success());
    began.elapsed().as_secs_f64()
}

fn main() -> ExitCode {
    let (cpu, auto): (Vec<f64>, Vec<f64>) = (0..ROUNDS).map(|_| (seconds("cpu"), seconds("auto"))).unzip();
    let (cpu, auto) = (median(cpu), median(auto));
    let met = auto / cpu <= MOST_RATIO;
    println!(
        "standard, median of {ROUNDS}: cpu {cpu:.1} s, auto {auto:.1} s, ratio {:.2}, at most {MOST_RATIO} {}",
        auto / cpu,
        said(met)
    );
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
