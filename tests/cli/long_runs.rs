//! Checkpoints, shards, several devices, and devices that fail.

use std::process::Stdio;
use std::time::Duration;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::common::{Outcome, backends, command, gputest, has_adapter, scratch};

/// One test for each way of dividing work: stretches, tables, slices of either kind, and replications.
const MIXED: &str = "--gen philox4x32 --test rs:windows=4/100/70001 --test serial:d=8,t=3,overlap=1 \
    --test collision:n=300000,d=4096,t=2 --test serial:n=600000,d=256,t=2,overlap=1 --test poker:reps=50,level2=ks \
    --test birthday_spacings:n=3000,d=2^20,t=2,reps=7 --test ks:n=1000,reps=11 --test maurer:k=20000 --samples 3000017";

fn results(arguments: &str) -> Value {
    let outcome = gputest(&format!("{arguments} --json"));
    assert!(outcome.status < 2, "{arguments}: {}", outcome.stderr);
    outcome.json()["results"].take()
}

#[track_caller]
fn assert_refused(arguments: &str, words: &str) {
    let outcome = gputest(arguments);
    assert!(outcome.status == 2 && outcome.stderr.contains(words), "{arguments}: {}", outcome.stderr);
}

fn shards(name: &str, job: &str, count: usize, flags: impl Fn(usize) -> String) -> Vec<String> {
    let make = |index: usize| {
        let path = scratch(&format!("{name}{index}.shard"));
        let outcome = gputest(&format!("{job} --shard {index}/{count} --output {path} {}", flags(index)));
        assert_eq!((outcome.status, outcome.text()), (0, ""), "{}", outcome.stderr);
        path
    };
    (1..=count).rev().map(make).collect()
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one() {
    let job = "--gen taus88 --test rs --test serial:d=64,t=2 --test collision:n=2^22,d=2^17,t=2 --test ks:n=2^16,reps=50 --samples 2^27";
    let (path, mut rng) = (scratch("killed.checkpoint"), ChaCha8Rng::seed_from_u64(1));
    let flags = format!(
        "--checkpoint {path} --checkpoint-every 1ms --batch 2^20 --memory 24MiB --backend cpu --json"
    );
    // Each life is a little longer, so that it ends even on a slow machine.
    let (mut states, mut longest) = (Vec::new(), 30_000);
    let output = loop {
        let mut child =
            command(&format!("{job} {flags}")).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        longest += longest / 20;
        std::thread::sleep(Duration::from_micros(rng.random_range(0..longest)));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        if output.status.code().is_some() {
            break output;
        }
        states.extend(std::fs::read(&path));
    };
    states.dedup();
    assert!(states.len() > 3, "only {} kills fell within the work", states.len());
    assert_eq!(
        serde_json::from_slice::<Value>(&output.stdout).unwrap()["results"],
        results(&format!("{job} --backend cpu"))
    );
}

#[cfg(unix)]
#[test]
fn a_signal_saves_the_work_and_any_backend_resumes_it() {
    let job = "--gen tt800 --seed random --test gambling";
    for (signal, backend) in ["-TERM", "-INT"].into_iter().zip(backends().iter().cycle()) {
        let path = scratch("signal.checkpoint");
        let endless = format!("{job} --samples 1e15 --backend {backend} --batch 77777 --checkpoint {path}");
        let mut first = command(&format!("{endless} --checkpoint-every 1ms --json"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        while !std::path::Path::new(&path).exists() {
            assert!(first.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(1));
        }
        std::process::Command::new("kill").args([signal, &first.id().to_string()]).status().unwrap();
        let output = first.wait_with_output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &report["interrupted"]), (Some(3), &true.into()));

        // With just the samples that it had, there is nothing left to do; with one fewer, it has too many.
        let (done, seed) =
            (report["results"][0]["samples"].as_u64().unwrap(), report["source"]["seed"].as_str().unwrap());
        assert_refused(
            &format!("{job} --samples {} --checkpoint {path} --backend cpu", done - 1),
            "cannot be cut back",
        );
        let other = backends().iter().rfind(|other| *other != backend).unwrap_or(backend);
        let longer = format!("--samples {} --backend {other}", done + 1_000_000);
        assert_eq!(
            results(&format!("{job} {longer} --checkpoint {path}")),
            results(&format!("{} {longer}", job.replace("random", seed)))
        );
    }
}

#[test]
fn a_finished_run_is_extended_on_another_backend() {
    let path = scratch("extended.checkpoint");
    results(&format!("{MIXED} --backend cpu --checkpoint {path}"));
    let (longer, backend) = (MIXED.replace("3000017", "4000000"), backends().last().unwrap());
    let report =
        gputest(&format!("{longer} --backend {backend} --verify full --checkpoint {path} --json")).json();
    assert_eq!(report["results"], results(&format!("{longer} --backend cpu")));
    // R/S and the table add their 999,983; the poker's replications change their size, and start afresh.
    assert!(
        *backend == "cpu" || report["backend"]["verified_samples"] == 999_983 + 999_983 + 50 * 6666 * 12,
        "{}",
        report["backend"]
    );
}

#[test]
fn a_battery_resumes_from_its_checkpoint() {
    let (job, path) = ("--gen pcg32 --battery quick --backend cpu --samples", scratch("battery.checkpoint"));
    results(&format!("{job} 50000 --checkpoint {path}"));
    assert_eq!(results(&format!("{job} 200000 --checkpoint {path}")), results(&format!("{job} 200000")));
}

#[test]
fn a_bad_file_is_refused_by_name_and_left_as_it_is() {
    let (job, path) = ("--gen minstd --test poker:n=1000 --backend cpu", scratch("bad.checkpoint"));
    results(&format!("{job} --checkpoint {path}"));
    let good = std::fs::read_to_string(&path).unwrap();
    for (text, job, words) in [
        (String::new(), job, "truncated"),
        (good[..good.len() / 2].to_owned(), job, "truncated"),
        (good.replace("\"items\":1000", "\"items\":1001"), job, "checksum"),
        (good.replace("\"version\":2", "\"version\":3"), job, "newer format 3"),
        ("{\"schema\": 1}".to_owned(), job, "not a checkpoint"),
        (
            good.clone(),
            &job.replace("minstd", "randu"),
            "another run, `gputest --gen minstd --test poker:n=1000`",
        ),
        (good.clone(), &format!("{job} --shard 1/2"), "another run"),
    ] {
        std::fs::write(&path, &text).unwrap();
        assert_refused(&format!("{job} --checkpoint {path}"), &format!("{path}: it "));
        assert_refused(&format!("{job} --checkpoint {path}"), words);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
    }
}

#[test]
fn a_file_that_has_changed_under_its_name_is_another_run() {
    let (input, path) = (scratch("changing.bin"), scratch("changing.checkpoint"));
    let job = format!("--input {input} --format raw32 --test chi_square --backend cpu --checkpoint {path}");
    std::fs::write(&input, gputest("dump --gen pcg32 --count 1000 --format raw32").stdout).unwrap();
    results(&job);
    std::fs::write(&input, gputest("dump --gen pcg32 --seed 2 --count 1000 --format raw32").stdout).unwrap();
    assert_refused(&job, "the source has changed");
}

#[test]
fn what_cannot_be_kept_is_refused_before_the_work() {
    let (endless, same) = ("--gen tt800 --samples 1e15 --backend cpu", scratch("same"));
    for (flags, words) in [
        ("--test rs --checkpoint no/such/folder/x".to_owned(), "no/such/folder/x: cannot write it"),
        ("--test rs --output no/such/folder/x".to_owned(), "no/such/folder/x: cannot write it"),
        ("--test rs --checkpoint tests".to_owned(), "not a regular file"),
        (format!("--test rs --checkpoint {same} --output {same}"), "cannot be the output"),
        ("--test rs --shard 0/4".to_owned(), "numbered from 1"),
        ("--test rs --shard 1/4 --seed random".to_owned(), "give a number"),
        ("--shard 1/4 --time 1h".to_owned(), "--time"),
    ] {
        assert_refused(&format!("{endless} {flags}"), words);
    }
}

/// A limit on the size of files makes writes fail part way, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_previous_checkpoint_whole() {
    let (job, path) =
        ("--gen tt800 --test chi_square:d=1000 --backend cpu --json --samples", scratch("full.checkpoint"));
    gputest(&format!("{job} 1e5 --checkpoint {path}"));
    let before = std::fs::read(&path).unwrap();
    let script = format!(
        "trap '' XFSZ; ulimit -f 1; exec {} {job} 1e6 --checkpoint {path}",
        env!("CARGO_BIN_EXE_gputest")
    );
    let outcome = Outcome::of(std::process::Command::new("sh").args(["-c", &script]));
    assert!(outcome.stderr.contains("cannot write it"), "{}", outcome.stderr);
    assert_eq!(outcome.json()["results"], gputest(&format!("{job} 1e6")).json()["results"]);
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

#[test]
fn merged_shards_equal_the_single_run_whatever_ran_them() {
    let expected = gputest(&format!("{MIXED} --backend cpu --json")).json();
    let backend = |index: usize| backends()[usize::from(index == 2) % backends().len()];
    // The little memory makes several passes within a shard.
    let made = shards("mixed", MIXED, 3, |index| {
        format!("--backend {} --memory {}MiB", backend(index), [3, 100, 4][index - 1])
    });
    let merged = gputest(&format!("merge {} --json", made.join(" "))).json();
    ["results", "verdict", "command", "source"]
        .iter()
        .for_each(|key| assert_eq!(merged[key], expected[key], "{key}"));
}

#[test]
fn a_merge_names_what_is_wrong_with_its_shards() {
    let job = "--gen minstd --test rs --samples 1e5 --backend cpu";
    let [third, second, first] = shards("own", job, 3, |_| String::new()).try_into().unwrap();
    let other = shards("other", &job.replace("1e5", "2e5"), 3, |_| String::new()).remove(0);
    assert_refused(&format!("merge {second}"), "missing shards: 1/3, 3/3");
    assert_refused(
        &format!("merge {first} {second} {second} {third}"),
        &format!("{second}: it repeats shard 2/3"),
    );
    assert_refused(
        &format!("merge {first} {second} {other}"),
        &format!("{other}: it does not match {first}"),
    );
    assert_refused(&format!("merge {first} {second} {third} --output {first}"), "cannot be the output");
}

const ON_DEVICES: &str =
    "--gen minstd --test gambling --test collision:d=2^20,t=2 --samples 1e6 --batch 2^14";

#[test]
fn two_devices_share_a_run() {
    if has_adapter() {
        let report = gputest(&format!("{ON_DEVICES} --adapter 0,0 --json")).json();
        assert_eq!(report["backend"]["adapters"].as_array().unwrap().len(), 2);
        assert_eq!(report["results"], results(&format!("{ON_DEVICES} --backend cpu")));
        assert_eq!(report["results"], results(&format!("{ON_DEVICES} --adapter all")));
        // The fault is in the 40th of 62 batches, which at most one of them reaches.
        let shared = "--gen minstd --test gambling --samples 1e6 --batch 2^14 --adapter 0,0 --backend gpu";
        let outcome = Outcome::of(command(shared).env("GPUTEST_FAULT", "lose:batch=40"));
        assert!(outcome.status == 0 && !outcome.stderr.contains("retry 2"), "{}", outcome.stderr);
    }
}

#[test]
fn a_failing_device_is_replaced_and_at_last_the_cpu_finishes() {
    if !has_adapter() {
        return;
    }
    let expected = results(&format!("{ON_DEVICES} --backend cpu"));
    for (fault, backend, words, kind) in [
        ("lose:batch=9", "gpu", "retry 1 is on a new device", "gpu"),
        ("abort:batch=9", "gpu", "dropped a submission; retry 1", "gpu"),
        ("timeout:batch=0,times=2", "gpu", "in time; retry 2 is on a new device", "gpu"),
        // Only the collisions, which count their first points again, have so many batches.
        ("memory:batch=66", "gpu", "out of memory; retry 1", "gpu"),
        ("lose:batch=3,times=99", "auto", "finishing on the CPU", "cpu"),
    ] {
        let arguments = format!("{ON_DEVICES} --backend {backend} --adapter 0 --json");
        let outcome = Outcome::of(command(&arguments).env("GPUTEST_FAULT", fault));
        assert!(
            outcome.stderr.contains(words) && !outcome.stderr.contains("panicked"),
            "{fault}: {}",
            outcome.stderr
        );
        assert_eq!(
            (&outcome.json()["results"], &outcome.json()["backend"]["kind"]),
            (&expected, &kind.into()),
            "{fault}"
        );
    }
}

#[test]
fn the_selftest_passes_a_sound_device_and_names_a_faulty_kernel() {
    if has_adapter() {
        for (kind, name) in [("generator", "ranmar"), ("test", "random_walk")] {
            let sound = gputest(&format!("selftest --only {name}"));
            assert!(sound.status == 0 && sound.text().contains(&format!("ok      {kind} {name}")));
        }
        let faulty =
            Outcome::of(command("selftest --only gambling").env("GPUTEST_FAULT", "corrupt:batch=1,word=0"));
        assert!(faulty.status == 4 && faulty.text().contains("FAILED  test gambling"), "{}", faulty.text());
    }
}

#[test]
fn the_bench_names_its_machine() {
    let figures = gputest("bench --time 1ms --json").json();
    assert_eq!(figures["adapter"], gputest("list adapters --json").json()[0]);
    for job in figures["jobs"].as_array().unwrap() {
        assert!(job["cpu"].as_f64().unwrap() > 0.0 && job["shaders"].is_f64() == has_adapter(), "{job}");
    }
    assert!(figures["battery"]["cpu"].as_f64().unwrap() > 0.0);
}
