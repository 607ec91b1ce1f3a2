//! Crush beside TestU01, and BigCrush against its limits, on two threads.
//!
//! TestU01 is timed if `TESTU01_CRUSH` names a program that runs `bbattery_Crush` on MT19937. That takes about half an
//! hour. Without it there is no ratio.

mod common;

use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use common::{gputest, said};

const CRUSH_TARGET: f64 = 10.0;
const MOST_BIGCRUSH_MINUTES: f64 = 25.0;

/// It must end with the given exit `status`.
fn seconds(command: &mut Command, status: i32) -> f64 {
    let began = Instant::now();
    let ended = command.stdout(Stdio::null()).stderr(Stdio::null()).status().expect("the program starts");
    assert_eq!(ended.code(), Some(status), "{command:?}");
    began.elapsed().as_secs_f64()
}

fn main() -> ExitCode {
    // The generator fails the tests of linear complexity.
    let ours = |battery| {
        seconds(&mut gputest(&format!("--gen mt19937 --battery {battery} --backend cpu --threads 2")), 1)
    };
    let (crush, mut met) = (ours("crush"), true);
    match std::env::var_os("TESTU01_CRUSH").map(|program| seconds(&mut Command::new(program), 0)) {
        Some(peer) => {
            met = peer / crush >= CRUSH_TARGET;
            println!(
                "crush {crush:.1} s, TestU01 {peer:.0} s: {:.1} times, target {CRUSH_TARGET} {}",
                peer / crush,
                said(met)
            );
        }
        None => println!("crush {crush:.1} s; TestU01 is absent, so there is no ratio"),
    }
    let minutes = ours("bigcrush") / 60.0;
    let is_in_time = minutes <= MOST_BIGCRUSH_MINUTES;
    println!("bigcrush {minutes:.1} minutes, at most {MOST_BIGCRUSH_MINUTES} {}", said(is_in_time));
    if met && is_in_time { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
