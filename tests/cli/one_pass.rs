//! A battery reads its source once, and its numbers do not depend on how the outputs arrive.

use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::common::{Outcome, backends, command, gputest, scratch, scratch_file};

/// What must be the same wherever the outputs come from.
fn numbers(outcome: &Outcome) -> [Value; 3] {
    assert!(outcome.status < 2, "{}", outcome.stderr);
    let mut report = outcome.json();
    assert!(report["results"].as_array().unwrap().len() > 10);
    ["results", "verdict", "log10_p_corrected"].map(|key| report[key].take())
}

fn run(arguments: &str) -> [Value; 3] {
    numbers(&gputest(&format!("{arguments} --json")))
}

/// It goes on past the size at which the keys settle and a pipe is no longer held.
const LONG_BATTERY: &str = "version = 2
first = '2^20'
last = '2^25'
streaming = [
    { test = 'value_frequency', views = ['bytes'] },
    { test = 'longest_run' },
    { test = 'repetition' },
    { test = 'gap', views = ['words', 'low4'] },
    { test = 'entropy', views = ['u64'], up_to = '2^23' },
    { test = 'rs:windows=64/4096' },
]
tests = [{ test = 'collision', divisor = 64, up_to = '2^20' }, { test = 'maurer', divisor = 64, up_to = '2^18' }]
once = [{ test = 'repeats', up_to = '2^18' }]";

#[test]
fn a_generator_a_file_a_pipe_and_three_shards_give_the_same_numbers() {
    let long = scratch_file("long_pass.toml", LONG_BATTERY);
    for (battery, samples) in [("quick", 70_001), (long.as_str(), 20_000_003)] {
        let job = format!("--battery {battery} --backend cpu");
        let expected = run(&format!("--gen pcg32 --samples {samples} {job}"));

        let dump = format!("dump --gen pcg32 --count {samples} --format raw32");
        let file = scratch_file("pass.bin", gputest(&dump).stdout);
        assert!(run(&format!("--input {file} --format raw32 {job}")) == expected, "a file, {battery}");

        let mut writer = command(&dump).stdout(Stdio::piped()).spawn().unwrap();
        let mut reader = command(&format!("--input - --format raw32 {job} --memory 64MiB --json"));
        let piped = Outcome::of(reader.stdin(writer.stdout.take().unwrap()));
        writer.wait().unwrap();
        assert!(numbers(&piped) == expected, "a pipe, {battery}");

        let shard = |index| {
            let path = scratch(&format!("pass{index}.shard"));
            let outcome =
                gputest(&format!("--gen pcg32 --samples {samples} {job} --shard {index}/3 --output {path}"));
            assert_eq!(outcome.status, 0, "{}", outcome.stderr);
            path
        };
        assert!(run(&format!("merge {}", [3, 1, 2].map(shard).join(" "))) == expected, "shards, {battery}");
    }
}

#[test]
fn the_shaders_give_a_battery_the_same_numbers() {
    let job = format!(
        "--gen taus88 --battery {} --samples 17000000",
        scratch_file("device_pass.toml", LONG_BATTERY)
    );
    let outcome = gputest(&format!("{job} --backend {} --json", backends().last().unwrap()));
    assert_eq!(outcome.json()["backend"]["kind"], *backends().last().unwrap());
    assert!(numbers(&outcome) == run(&format!("{job} --backend cpu")));
}

#[test]
fn a_battery_that_is_killed_again_and_again_ends_as_an_unbroken_one() {
    let job =
        format!("--gen pcg32 --battery {} --backend cpu", scratch_file("killed_pass.toml", LONG_BATTERY));
    let path = scratch("killed_pass.checkpoint");
    let (mut states, mut life) = (Vec::new(), Duration::from_millis(30));
    let output = loop {
        let mut resumed =
            command(&format!("{job} --checkpoint {path} --checkpoint-every 1ms --batch 2^20 --json"));
        let mut child = resumed.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        // Each life is a little longer, so that it ends even on a slow machine.
        life += life / 5;
        std::thread::sleep(life);
        // A child that has finished waits for its long report to be read, and is left to do so.
        if states.len() < 5 {
            child.kill().unwrap();
        }
        let output = child.wait_with_output().unwrap();
        if output.status.code().is_some() {
            break output;
        }
        states.extend(std::fs::read(&path));
        states.dedup();
    };
    assert!(states.len() > 1, "only {} kills fell within the work", states.len());
    assert!(numbers(&Outcome { status: 0, stdout: output.stdout, stderr: String::new() }) == run(&job));
}

#[test]
fn tests_that_share_a_pass_give_the_numbers_that_each_gives_alone() {
    let tests = ["rs", "gap:view=low8", "poker", "hamming:view=pairs", "chi_square:n=5000", "longest_run"];
    for backend in backends() {
        let results = |tests: &[&str]| {
            let job = format!("--gen pcg32 --samples 100003 --test {}", tests.join(" --test "));
            let report = gputest(&format!("{job} --backend {backend} --json")).json();
            let numbers = |result: &Value| {
                ["statistic", "log10_p_left", "log10_p_right"].map(|key| result[key].clone())
            };
            Vec::from_iter(report["results"].as_array().unwrap().iter().map(numbers))
        };
        let alone: Vec<_> = tests.iter().flat_map(|test| results(&[test])).collect();
        assert_eq!(results(&tests), alone, "{backend}");
    }
}

#[test]
fn a_view_gives_the_numbers_of_a_file_that_is_read_in_that_width() {
    let file = scratch_file("viewed.bin", gputest("dump --gen pcg32 --count 40000 --format raw32").stdout);
    let statistic = |format: &str, test: &str| {
        let outcome =
            gputest(&format!("--input {file} --format {format} --test {test} --backend cpu --json"));
        outcome.json()["results"][0]["statistic"].as_f64().unwrap()
    };
    for (view, format) in [("bytes", "raw8"), ("halves", "raw16"), ("pairs", "raw64")] {
        let test = "serial:d=16,t=2,r=-4";
        assert_eq!(statistic("raw32", &format!("{test},view={view}")), statistic(format, test), "{view}");
    }
}
