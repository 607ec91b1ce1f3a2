//! The cell tests beside their peers, as whole processes on two threads.
//!
//! `coll-birth` 0.3, with its SplitMix generator, is timed if it is on the `PATH`. TestU01 is timed if
//! `TESTU01_SERIAL` names a program that runs `smultin_Multinomial` on MRG32k3a with n=2^26, d=64 and t=2.
//! A peer that is absent gives no ratio.

mod common;

use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use common::{median, said, scales_to_two_threads};

const ROUNDS: usize = 9;
const SERIAL_TARGET: f64 = 40.0;
const COLLISION_TARGET: f64 = 2.5;
const SPACINGS_TARGET: f64 = 1.5;
/// For ten times the points.
const MOST_GROWTH: f64 = 13.0;

struct Case {
    generator: &'static str,
    test: &'static str,
    peer: String,
    peer_arguments: &'static str,
    target: f64,
    must_be_leaner: bool,
}

fn command(program: &str, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).env("RAYON_NUM_THREADS", "2");
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn ours(generator: &str, test: &str, backend: &str) -> Command {
    on_threads(2, generator, test, backend)
}

fn on_threads(threads: u32, generator: &str, test: &str, backend: &str) -> Command {
    let arguments =
        format!("--gen {generator} --test {test} --backend {backend} --threads {threads} --memory 4GiB");
    command(env!("CARGO_BIN_EXE_gputest"), &arguments)
}

/// `None` if there is no such program.
fn seconds(command: &mut Command) -> Option<f64> {
    let began = Instant::now();
    assert!(command.status().ok()?.success(), "{command:?} fails");
    Some(began.elapsed().as_secs_f64())
}

/// In a run of its own, because looking takes time. Only Linux tells.
fn peak_mebibytes(command: &mut Command) -> Option<u64> {
    let (mut child, mut peak) = (command.spawn().ok()?, None);
    while child.try_wait().ok()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kibibytes = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
        peak = peak.max(kibibytes.and_then(|text| text.parse::<u64>().ok()));
        std::thread::sleep(Duration::from_millis(1));
    }
    peak.map(|kibibytes| kibibytes >> 10)
}

/// The median times of commands that take turns.
fn side_by_side<const N: usize>(mut commands: [&mut Command; N]) -> [Option<f64>; N] {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| commands.each_mut().map(|command| seconds(command))).collect();
    std::array::from_fn(|side| rounds.iter().map(|round| round[side]).collect::<Option<_>>().map(median))
}

fn beats_peer(case: &Case) -> bool {
    let (mut cpu, mut peer) =
        (ours(case.generator, case.test, "cpu"), command(&case.peer, case.peer_arguments));
    let mut alone = on_threads(1, case.generator, case.test, "cpu");
    let [our_time, peer_time, time_alone] = side_by_side([&mut cpu, &mut peer, &mut alone]);
    let our_time = our_time.expect("gputest runs");
    let mut met = peer_time.is_none_or(|their_time| their_time / our_time >= case.target);
    println!("{} {}", case.generator, case.test);
    match peer_time {
        Some(their_time) => println!(
            "  CPU path {our_time:.3} s, peer {their_time:.3} s: {:.1} times, target {} {}",
            their_time / our_time,
            case.target,
            said(met)
        ),
        None => println!("  CPU path {our_time:.3} s; the peer is absent, so there is no ratio"),
    }
    met &= scales_to_two_threads(time_alone.expect("gputest runs") / our_time);
    if case.must_be_leaner
        && let (Some(our_peak), Some(their_peak)) = (peak_mebibytes(&mut cpu), peak_mebibytes(&mut peer))
    {
        let is_leaner = our_peak <= their_peak;
        println!("  peak memory {our_peak} MiB, peer {their_peak} MiB: {}", said(is_leaner));
        met &= is_leaner;
    }
    let shaders = seconds(&mut ours(case.generator, case.test, "gpu")).expect("gputest runs");
    println!("  shaders {shaders:.2} s");
    met
}

fn scales(test: &str, points: u64) -> bool {
    let [mut few, mut many] =
        [points, 10 * points].map(|n| ours("splitmix64", &format!("{test},n={n}"), "cpu"));
    let [few, many] = side_by_side([&mut few, &mut many]).map(|time| time.expect("gputest runs"));
    let met = many <= MOST_GROWTH * few;
    println!("{test}, n={points} and ten times that: {few:.3} s, {many:.3} s");
    println!("  {:.1} times, at most {MOST_GROWTH} {}", many / few, said(met));
    met
}

fn main() -> ExitCode {
    let sparse = |test, peer_arguments, target| Case {
        generator: "splitmix64",
        test,
        peer: "coll-birth".to_owned(),
        peer_arguments,
        target,
        must_be_leaner: true,
    };
    let cases = [
        Case {
            generator: "mrg32k3a",
            test: "serial:n=2^26,d=64,t=2",
            peer: std::env::var("TESTU01_SERIAL").unwrap_or_default(),
            peer_arguments: "",
            target: SERIAL_TARGET,
            must_be_leaner: false,
        },
        sparse("collision:n=2^26,d=2^23,t=2", "23 2 67108864 -P", COLLISION_TARGET),
        sparse("birthday_spacings:n=2^24,d=2^31,t=2", "31 2 16777216 -P -B", SPACINGS_TARGET),
    ];
    let adapters = Command::new(env!("CARGO_BIN_EXE_gputest")).args(["list", "adapters"]).output();
    println!(
        "shaders run on the first of:\n{}",
        String::from_utf8_lossy(&adapters.expect("gputest runs").stdout)
    );
    println!("median of {ROUNDS}");
    let growths = [
        ("collision:d=2^25,t=2", 1 << 23),
        ("collision:d=2^25,t=2", 1 << 26),
        ("birthday_spacings:d=2^32,t=2", 1 << 23),
    ];
    let beaten = cases.each_ref().map(beats_peer);
    let scaled = growths.map(|(test, points)| scales(test, points));
    if beaten.into_iter().chain(scaled).all(|met| met) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
