//! How much work is left to the host when the device takes no time. That bounds what any GPU can gain.
//!
//! `gputest rehearse` sends an adapter all its dispatches, with no workgroups in them. Run this under
//! `.ci/driver navi21`, so that the batches and the driver are those of a discrete GPU.

mod common;

use std::collections::BTreeMap;
use std::process::ExitCode;

use common::{median, printed, said};

const GENERATORS: [&str; 4] = ["tt800", "philox4x32", "mrg32k3a", "mt19937"];
/// The CPU path must take at least so many times as long as the host.
const STANDARD_TARGET: f64 = 10.0;
const DEEP_TARGET: f64 = 30.0;
/// The stretch of `deep` is its step that ends here.
const DEEP_END: u64 = 1 << 31;

const ROUNDS: usize = 3;
const DEVICE_RATE: f64 = 2e10;
/// One thread feeds a device. The spot checks can use all the others.
const MOST_FEEDING_CORES: f64 = 1.0;
const MOST_CORES: f64 = 2.0;

/// CPU seconds, from the start of a run to the end of one of its steps.
#[derive(Clone, Copy)]
struct Spent {
    outputs: u64,
    host: f64,
    stand_in: f64,
    compiling: f64,
}

fn steps(arguments: &str) -> Vec<Spent> {
    let step = |line: &str| {
        let numbers: Vec<f64> =
            line.split(' ').skip(1).map(|word| word.parse().expect("it is a number")).collect();
        Spent { outputs: numbers[0] as u64, host: numbers[1], stand_in: numbers[2], compiling: numbers[3] }
    };
    printed(&format!("rehearse {arguments}")).lines().map(step).collect()
}

fn meets(job: &str, cpu_path: f64, host: f64, target: f64) -> bool {
    let ratio = cpu_path / host;
    println!("{cpu_path:8.2} {host:6.2} {ratio:6.1}  {job}, target {target} {}", said(ratio >= target));
    ratio >= target
}

/// The host's part includes preparing the kernels, which a first, short run has put in the cache on disk.
fn standard(generator: &str) -> bool {
    let job = format!("--gen {generator} --battery standard");
    let [first, cpu_path, rehearsed] = [format!("{job} --samples 2^25"), format!("{job} --on-cpu"), job]
        .map(|arguments| *steps(&arguments).last().expect("it has run"));
    let job = format!(
        "{generator} standard ({:.2} s of it for kernels; {:.2} s in the first run)",
        rehearsed.compiling, first.compiling
    );
    meets(&job, cpu_path.host, rehearsed.host + rehearsed.compiling, STANDARD_TARGET)
}

/// The stand-in does only what the CPU path would also do, so its time is a lower bound on that path's.
fn deep(generator: &str) -> bool {
    let steps = steps(&format!("--gen {generator} --battery deep --samples {DEEP_END}"));
    let [before, after] = [DEEP_END / 2, DEEP_END]
        .map(|outputs| *steps.iter().find(|step| step.outputs == outputs).expect("a step ends there"));
    meets(
        &format!("{generator} deep"),
        after.stand_in - before.stand_in,
        after.host + after.compiling - before.host - before.compiling,
        DEEP_TARGET,
    )
}

/// Whether the host can keep a device busy with single tests.
fn single_tests() -> bool {
    let mut jobs: BTreeMap<String, [Vec<f64>; 2]> = BTreeMap::new();
    for _ in 0..ROUNDS {
        for line in printed("rehearse").lines() {
            if let ["host", generator, test, feeding, checking] = line.split(' ').collect::<Vec<_>>()[..] {
                let shares = jobs.entry(format!("{generator} {test}")).or_default();
                for (share, picoseconds) in shares.iter_mut().zip([feeding, checking]) {
                    share.push(picoseconds.parse::<f64>().expect("it is a number") * 1e-12 * DEVICE_RATE);
                }
            }
        }
    }
    println!("cores busy at {DEVICE_RATE:e} samples a second, median of {ROUNDS}\nfeeding  checking");
    let mut all_met = !jobs.is_empty();
    for (job, shares) in jobs {
        let [feeding, checking] = shares.map(median);
        let met = feeding < MOST_FEEDING_CORES && feeding + checking < MOST_CORES;
        println!("{feeding:7.3} {checking:9.3}  {job} {}", said(met));
        all_met &= met;
    }
    all_met
}

fn main() -> ExitCode {
    print!("{}", printed("list adapters"));
    println!("CPU seconds\nCPU path   host  ratio");
    let met = [GENERATORS.map(standard), GENERATORS.map(deep)].as_flattened().iter().all(|&met| met);
    if single_tests() && met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
