//! The CPU and a device at work together, and the CPU's checks of whatever raises an alarm.

use std::process::Command;

use serde_json::Value;

use crate::common::{Outcome, command, gputest, has_adapter, scratch, scratch_file};

/// Long enough for a device, with one test of each kind of work.
const BATTERY: &str = "version = 2\nfirst = '2^20'\nlast = '2^25'
    streaming = [{ test = 'monobit' }, { test = 'gap:r=-4' }]
    tests = [{ test = 'collision', up_to = '2^20', from = '2^23' }, { test = 'maurer', up_to = '2^18', from = '2^23' }]";

/// With `auto`, and an adapter that is first thought to have this `speed`.
fn beside_the_cpu(arguments: &str, speed: &str) -> Command {
    let mut command = command(arguments);
    command.envs([("GPUTEST_AS_HARDWARE", "1"), ("GPUTEST_DEVICE_SPEED", speed), ("GPUTEST_CACHE", "")]);
    command
}

fn on_cpu(arguments: &str) -> Value {
    gputest(&format!("{arguments} --backend cpu")).json()
}

#[test]
fn a_shared_battery_has_the_results_of_the_cpu() {
    if !has_adapter() {
        return;
    }
    let job = format!("--gen taus88 --battery {} --json", scratch_file("shared.toml", BATTERY));
    let expected = on_cpu(&job);
    for (speed, fault) in [("1", ""), ("100", ""), ("100", "lose:batch=1,times=99")] {
        let report = Outcome::of(beside_the_cpu(&job, speed).env("GPUTEST_FAULT", fault)).json();
        assert_eq!(report["results"], expected["results"], "{speed} {fault}");
    }
    let report = gputest(&format!("{job} --backend gpu")).json();
    let (verified, samples) = (report["backend"]["verified_samples"].as_u64().unwrap(), 2 << 25);
    assert_eq!(report["results"], expected["results"]);
    assert!(verified > 0 && 100 * verified < samples, "{verified}");
}

#[test]
fn a_device_that_is_thought_fast_gets_work_and_a_slow_one_gets_none() {
    if !has_adapter() {
        return;
    }
    // Each replication is long enough to wait for the device, so the CPU cannot finish before that has opened.
    let job = "--gen tt800 --test serial:n=2^26,d=64,t=2,reps=2 --json";
    let fast = Outcome::of(&mut beside_the_cpu(job, "1e6")).json();
    assert_eq!((&fast["results"], &fast["backend"]["kind"]), (&on_cpu(job)["results"], &"gpu".into()));
    let slow = Outcome::of(&mut beside_the_cpu(job, "0.05"));
    assert!(slow.stderr.contains("has only 5% of the CPU's speed; running on the CPU"), "{}", slow.stderr);
    assert_eq!(slow.json()["backend"]["kind"], "cpu");
}

/// The fault adds a flat block to one batch, which no spot check reads. R/S fails any source for that.
const FALSE_ALARM: &str = "corrupt:batch=1,word=7";

#[test]
fn an_alarm_in_a_battery_stands_only_if_the_cpu_finds_the_same() {
    if !has_adapter() {
        return;
    }
    let rows = "version = 2\nfirst = '2^22'\nlast = '2^25'\nstreaming = [{ test = 'rs:windows=4/100/1024' }]";
    let battery = format!("--battery {} --json", scratch_file("alarm.toml", rows));
    let faulty = Outcome::of(
        command(&format!("--gen tt800 {battery} --backend gpu")).env("GPUTEST_FAULT", FALSE_ALARM),
    );
    assert!(faulty.status == 4 && faulty.stderr.contains("rs differs from the CPU's"), "{}", faulty.stderr);

    let weak = format!("--gen lcg:m=2^20,a=5,c=1 {battery}");
    let report = gputest(&format!("{weak} --backend gpu")).json();
    assert_eq!((&report["results"], &report["verdict"]), (&on_cpu(&weak)["results"], &"fail".into()));
    assert_eq!(report["backend"]["verified_samples"], report["battery"]["samples"]);

    // The CPU has seen the failure at the first look, so it leaves the later looks to the spot checks.
    let going_on = gputest(&format!("{weak} --backend gpu --keep-going")).json();
    let verified = going_on["backend"]["verified_samples"].as_u64().unwrap();
    assert_eq!(going_on["results"], on_cpu(&format!("{weak} --keep-going"))["results"]);
    assert!((1 << 22..1 << 23).contains(&verified), "{verified}");
}

#[test]
fn merge_repeats_an_alarm_that_rests_on_a_shard_from_a_device() {
    if !has_adapter() {
        return;
    }
    let shard = scratch("alarm.shard");
    let job = format!(
        "--gen tt800 --test rs:windows=4/100/1024 --samples 2^20 --backend gpu --shard 1/1 --output {shard}"
    );
    assert_eq!(Outcome::of(command(&job).env("GPUTEST_FAULT", FALSE_ALARM)).status, 0);
    let merged = gputest(&format!("merge {shard}"));
    assert!(merged.status == 4 && merged.stderr.contains("rs differs from the CPU's"), "{}", merged.stderr);
    assert_eq!(gputest(&format!("merge {shard} --verify off")).status, 1);
}

#[test]
fn compiled_kernels_are_kept_on_disk_and_a_damaged_cache_does_no_harm() {
    if !has_adapter() || gputest("list adapters --json").json()[0]["api"] != "vulkan" {
        return;
    }
    let folder = scratch("kernel-cache");
    let run = || {
        let mut job = command("--gen minstd --test monobit --samples 2^16 --backend gpu");
        assert_eq!(
            Outcome::of(job.envs([("GPUTEST_AS_HARDWARE", "1"), ("GPUTEST_CACHE", &folder)])).status,
            0
        );
        std::fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path()
    };
    let file = run();
    std::fs::write(&file, "damaged").unwrap();
    assert_eq!(run(), file);
    assert_ne!(std::fs::read(&file).unwrap(), b"damaged");
}
