//! Short commands, odd names, and runs that cannot go on: a silent pipe, too little memory, a doubled signal.

use std::io::Write;
use std::process::Stdio;
use std::time::{Duration, Instant};

#[cfg(unix)]
use crate::common::{Outcome, scratch};
use crate::common::{command, gputest};

fn some_bytes() -> Vec<u8> {
    gputest("dump --gen philox4x32 --format raw32 --count 2500").stdout
}

#[test]
fn a_file_or_a_generator_needs_no_flag() {
    let results = |arguments: &str| {
        gputest(&format!("{arguments} --test serial --backend cpu --json")).json()["results"].take()
    };
    assert_eq!(results("tt800 --samples 1M"), results("--gen tt800 --samples 1e6"));
    assert_eq!(results("tests/data/inputs/u4.npy"), results("--input tests/data/inputs/u4.npy"));
    assert!(gputest("mt19973").stderr.contains("mt19937"));
    assert!(gputest("absent.bin").stderr.contains("cannot be opened"));
}

#[cfg(unix)]
#[test]
fn control_characters_in_a_name_are_not_printed() {
    let path = scratch("blinking\x1b[5m.bin");
    std::fs::write(&path, some_bytes()).unwrap();
    let outcome = Outcome::of(command("--backend cpu --test chi_square --input").arg(path));
    for printed in [outcome.text(), &outcome.stderr] {
        assert!(printed.contains("blinking?[5m.bin") && !printed.contains('\x1b'), "{printed:?}");
    }
}

#[test]
fn a_silent_pipe_does_not_outlast_the_time() {
    let mut test = command("--input - --format raw32 --time 1s --backend cpu");
    let mut child = test.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let (mut pipe, began) = (child.stdin.take().unwrap(), Instant::now());
    pipe.write_all(&some_bytes()).unwrap();
    while child.try_wait().unwrap().is_none() && began.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(20));
    }
    let status = child.try_wait().unwrap().and_then(|status| status.code());
    drop(pipe);
    child.wait().unwrap();
    assert!(matches!(status, Some(0 | 3)), "{status:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_names_the_flag() {
    let run = "--gen pcg32 --backend cpu --threads 2 --memory 8GiB --test collision:n=2^28";
    let script = format!("ulimit -v 600000; exec '{}' {run}", env!("CARGO_BIN_EXE_gputest"));
    let outcome = Outcome::of(std::process::Command::new("sh").args(["-c", &script]));
    assert!(outcome.status == 2 && outcome.stderr.contains("give a smaller --memory"), "{}", outcome.stderr);
}

/// Sends Ctrl-C twice, `pause` apart, to a run that waits for the head of its pipe, and then closes the pipe.
#[cfg(target_os = "linux")]
fn interrupted_twice(pause: &str) -> std::process::Output {
    let mut test = command("--input - --test chi_square --backend cpu --json");
    let mut child = test.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // SIGTERM, which is signal 15, is the last to be caught.
    let is_catching = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() >> 14 & 1 == 1
    };
    let began = Instant::now();
    while !is_catching() {
        assert!(began.elapsed() < Duration::from_secs(60), "it catches no signals");
        std::thread::sleep(Duration::from_millis(5));
    }
    let script = format!("kill -INT {0}; sleep {pause}; kill -INT {0}; sleep 0.2", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &script]).status().unwrap().success());
    drop(child.stdin.take());
    child.wait_with_output().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_doubled_signal_counts_once_and_a_later_one_ends_the_run() {
    let (doubled, repeated) = (interrupted_twice("0.01"), interrupted_twice("0.8"));
    assert_eq!((doubled.status.code(), repeated.status.code()), (Some(3), Some(3)));
    assert!(doubled.stdout.starts_with(b"{") && repeated.stdout.is_empty());
}

#[test]
fn a_pipe_that_sends_nothing_does_not_outlast_the_time() {
    let mut run = command("--input - --time 1ms --backend cpu");
    let mut child = run.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _open_pipe = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(2) && message.contains("fell silent"), "{message}");
}
