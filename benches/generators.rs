//! Lists every named generator's outputs a second on one core, and checks five of them against
//! scalar code that makes one output a call.
//!
//! Ours is a whole `gputest dump --format raw32` process that writes to the null device, so it also
//! pays for starting, scaling each output to 32 bits and writing it.

use std::hint::black_box;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

const TARGET: f64 = 3.0;
const ROUNDS: usize = 5;
const BASELINE_OUTPUTS: u64 = 1 << 27;
const SECONDS_EACH: f64 = 0.4;

type Scalar = Box<dyn FnMut() -> u32>;

fn gputest(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gputest"));
    command.args(arguments.split(' '));
    command
}

fn printed(arguments: &str) -> String {
    String::from_utf8(gputest(arguments).output().expect("gputest runs").stdout).expect("it prints text")
}

fn minstd(state: &[u32]) -> Scalar {
    let mut x = u64::from(state[0]);
    Box::new(move || {
        let product = 16807 * x;
        x = (product & 0x7FFF_FFFF) + (product >> 31);
        x -= if x >= 0x7FFF_FFFF { 0x7FFF_FFFF } else { 0 };
        x as u32
    })
}

fn mrg32k3a(state: &[u32]) -> Scalar {
    const M1: u64 = 4_294_967_087;
    const M2: u64 = 4_294_944_443;
    let mut s: [u64; 6] = std::array::from_fn(|i| state[i].into());
    Box::new(move || {
        let x = (1_403_580 * s[1] + 810_728 * (M1 - s[0])) % M1;
        let y = (527_612 * s[5] + 1_370_589 * (M2 - s[3])) % M2;
        s = [s[1], s[2], x, s[4], s[5], y];
        (x + if x > y { 0 } else { M1 } - y) as u32
    })
}

fn taus88(state: &[u32]) -> Scalar {
    let [mut a, mut b, mut c] = [state[0], state[1], state[2]];
    Box::new(move || {
        a = ((a & !1) << 12) ^ (((a << 13) ^ a) >> 19);
        b = ((b & !7) << 4) ^ (((b << 2) ^ b) >> 25);
        c = ((c & !15) << 17) ^ (((c << 3) ^ c) >> 11);
        a ^ b ^ c
    })
}

/// A twisted GFSR as it is usually written: it renews all its words at once, and tempers one a call.
fn twisted<const N: usize, const M: usize, const LOW: u32, const TWIST: u32>(
    state: &[u32],
    mut next: usize,
    temper: impl Fn(u32) -> u32 + 'static,
) -> Scalar {
    let mut words: [u32; N] = state.try_into().expect("the state has N words");
    Box::new(move || {
        if next == N {
            let mut renew = |at: usize, after: usize, middle: usize| {
                let joined = words[at] & !LOW | words[after] & LOW;
                words[at] = words[middle] ^ (joined >> 1) ^ ((joined & 1) * TWIST);
            };
            (0..N - M).for_each(|at| renew(at, at + 1, at + M));
            (N - M..N - 1).for_each(|at| renew(at, at + 1, at + M - N));
            renew(N - 1, 0, M - 1);
            next = 0;
        }
        next += 1;
        temper(words[next - 1])
    })
}

fn tt800(state: &[u32]) -> Scalar {
    twisted::<25, 7, 0, 0x8EBF_D028>(state, 0, |y| {
        let y = y ^ ((y << 7) & 0x2B5B_2500);
        let y = y ^ ((y << 15) & 0xDB8B_0000);
        y ^ (y >> 16)
    })
}

fn mt19937(state: &[u32]) -> Scalar {
    twisted::<624, 397, 0x7FFF_FFFF, 0x9908_B0DF>(state, 624, |y| {
        let y = y ^ (y >> 11);
        let y = y ^ ((y << 7) & 0x9D2C_5680);
        let y = y ^ ((y << 15) & 0xEFC6_0000);
        y ^ (y >> 18)
    })
}

/// In millions of outputs a second.
fn rate(outputs: u64, work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    outputs as f64 / began.elapsed().as_secs_f64() / 1e6
}

fn our_rate(id: &str) -> f64 {
    let dump = |count: u64| {
        let mut command = gputest(&format!("dump --gen {id} --format raw32 --count {count}"));
        rate(count, || assert!(command.stdout(Stdio::null()).status().expect("gputest runs").success()))
    };
    dump((dump(1 << 24) * 1e6 * SECONDS_EACH) as u64)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<ExitCode, gputest::Error> {
    println!("million outputs a second on one core, median of {ROUNDS}: ours, one call an output");
    let baselines = [
        ("minstd", minstd as fn(&[u32]) -> Scalar),
        ("mrg32k3a", mrg32k3a),
        ("taus88", taus88),
        ("tt800", tt800),
        ("mt19937", mt19937),
    ];
    let mut met = true;
    for (id, baseline) in baselines {
        let report = gputest::Job::new(id).test("rs").samples(4).backend(gputest::Backend::Cpu).run()?;
        let state: Vec<u32> =
            report.source.state.iter().map(|word| word.parse().expect("words fit")).collect();
        let mut next = black_box(baseline(&state));
        let same =
            printed(&format!("dump --gen {id} --count 2000")).lines().all(|line| line == next().to_string());
        assert!(same, "both make the same sequence");

        let mut draw = || {
            black_box((0..BASELINE_OUTPUTS).fold(0, |sum, _| sum ^ next()));
        };
        let (ours, theirs) = (0..ROUNDS).map(|_| (our_rate(id), rate(BASELINE_OUTPUTS, &mut draw))).unzip();
        let (ours, theirs) = (median(ours), median(theirs));
        met &= ours >= TARGET * theirs;
        let verdict = if ours >= TARGET * theirs { "met" } else { "MISSED" };
        println!("{ours:7.0}{theirs:7.0}  {id}: {:.1} times, target {TARGET} {verdict}", ours / theirs);
    }

    println!("\nevery named generator, one run each");
    let listed: Vec<serde_json::Value> =
        serde_json::from_str(&printed("list generators --json")).expect("it prints JSON");
    for id in listed.iter().filter_map(|generator| generator["id"].as_str()) {
        println!("{:7.0}  {id}", our_rate(id));
    }
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
