//! TestU01's batteries, and the tests that they are made of. The expected values are TestU01's.

use std::fs::File;
use std::process::Stdio;

use serde_json::Value;

use crate::common::{Outcome, backends, command, good_bytes, gputest, scratch, scratch_file};

/// Between our p-value by TestU01's convention and its own.
const TOLERANCE: f64 = 1e-3;
/// Tests of each kind of work, with ones that vary in length among them.
const OWN_BATTERY: &str = "tests/data/consecutive.toml";

fn reference(key: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../data/testu01.json")).unwrap()[key].take()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn is_near(found: &Value, expected: &Value) -> bool {
    (found.as_f64().unwrap() - expected.as_f64().unwrap()).abs() < TOLERANCE
}

/// All that must not depend on how the run was computed.
fn numbers(outcome: &Outcome) -> [Value; 3] {
    let report = outcome.json();
    assert!(!list(&report["battery"]["testu01"]).is_empty());
    [&report["results"], &report["battery"]["testu01"], &report["verdict"]].map(Value::clone)
}

fn battery_file(name: &str, specs: &[&str]) -> String {
    let rows: Vec<String> = specs.iter().map(|spec| format!("{{ test = \"{spec}\" }}")).collect();
    scratch_file(name, format!("version = 3\nconsecutive = [{}]", rows.join(", ")))
}

#[test]
fn smallcrush_gives_the_p_values_of_testu01_from_the_same_outputs() {
    let (expected, outcome) = (
        reference("smallcrush"),
        gputest("--gen philox4x32 --seed 1 --battery smallcrush --backend cpu --json"),
    );
    let battery = &outcome.json()["battery"];
    assert_eq!((outcome.status, &battery["samples"]), (0, &expected["outputs"]));
    assert_eq!(list(&battery["testu01"]).len(), 15);
    for (found, expected) in list(&battery["testu01"]).iter().zip(list(&expected["results"])) {
        assert!(
            found["name"] == expected["name"] && is_near(&found["p"], &expected["p"]),
            "{found} {expected}"
        );
    }
}

#[test]
fn every_test_of_bigcrush_agrees_with_testu01_at_a_reduced_size() {
    let cases = reference("reduced");
    let specs: Vec<&str> = list(&cases).iter().map(|case| case["test"].as_str().unwrap()).collect();
    let file = battery_file("reduced-crush.toml", &specs);
    let battery = &gputest(&format!("--gen mt19937 --battery {file} --backend cpu --json")).json()["battery"];
    for (number, (case, step)) in (1..).zip(list(&cases).iter().zip(list(&battery["steps"]))) {
        let found: Vec<&Value> =
            list(&battery["testu01"]).iter().filter(|own| own["number"] == number).collect();
        assert!(
            step["samples"] == case["outputs"] && found.len() >= list(&case["p"]).len(),
            "{case}: {step}"
        );
        assert!(
            found.iter().zip(list(&case["p"])).all(|(own, p)| is_near(&own["p"], p)),
            "{case}: {found:?}"
        );
    }
    assert!(list(&battery["steps"]).len() >= specs.len());

    // The first cases are BigCrush's tests in its order.
    let listed = gputest("list batteries --json").json();
    let built_in = list(&listed).iter().find(|battery| battery["id"] == "bigcrush").unwrap();
    let name = |spec: &str| spec.split(':').next().unwrap().to_owned();
    let names: Vec<String> =
        list(&built_in["tests"]).iter().map(|spec| name(spec.as_str().unwrap())).collect();
    assert_eq!(names, Vec::from_iter(specs[..106].iter().map(|spec| name(spec))));
}

#[test]
fn threads_and_instruction_sets_change_no_result() {
    let specs = [
        "gap_lengths:n=20000,d=128",
        "coupon_collector:n=1e5",
        "sum_collector:n=1e5",
        "gcd:n=1e6,b=14",
        "bit_runs:n=1.5e6,b=3",
        "max_of_t:n=3e5,t=7",
        "sample_products:n=3e5,t=7",
        "sample_means:n=3e5,t=7",
        "sample_correlation:n=2100001,k=5",
        "savir:n=3e5,t=7",
        "appearance_spacings:n=7e5,length=14,b=5",
        "rank_counts:n=10001,size=30,b=4",
        "rank_counts:n=1001,size=100,b=4",
        "fourier:n=2049,length=1024,b=1",
        "head_runs:n=101,length=63000,b=3",
        "block_weights:n=101,length=63001,b=3",
        "permutation_collisions:n=2e5,t=11",
        "close_pairs:n=420000,t=5",
        "bit_match:n=3e5,t=7",
    ];
    let arguments = format!(
        "--gen mt19937 --battery {} --backend cpu --json",
        battery_file("threads-crush.toml", &specs)
    );
    let alone = Outcome::of(command(&format!("{arguments} --threads 1")).env("GPUTEST_SIMD", "portable"));
    let divided = gputest(&format!("{arguments} --threads 3"));
    assert_eq!((numbers(&alone), alone.status), (numbers(&divided), 0));
}

#[test]
fn files_pipes_devices_shards_and_checkpoints_give_the_same_numbers() {
    for words in ["high", "both"] {
        let run = format!("--words {words} --battery {OWN_BATTERY}");
        let expected = numbers(&gputest(&format!("--gen pcg64 {run} --json")));
        let file = scratch_file("crush.bin", gputest("dump --gen pcg64 --format raw64 --count 1e6").stdout);
        assert_eq!(numbers(&gputest(&format!("--input {file} --format raw64 {run} --json"))), expected);

        let mut writer = command("dump --gen pcg64 --format raw64").stdout(Stdio::piped()).spawn().unwrap();
        let mut reader = command(&format!("--input - --format raw64 {run} --memory 8MiB --json"));
        assert_eq!(numbers(&Outcome::of(reader.stdin(writer.stdout.take().unwrap()))), expected);
        drop(reader);
        writer.wait().unwrap();

        let shards = [1, 2, 3].map(|index| {
            let path = scratch(&format!("crush-{index}.shard"));
            assert_eq!(gputest(&format!("--gen pcg64 {run} --shard {index}/3 --output {path}")).status, 0);
            path
        });
        assert_eq!(numbers(&gputest(&format!("merge {} --json", shards.join(" ")))), expected);

        let checkpoint = scratch("crush.checkpoint");
        assert_eq!(gputest(&format!("--gen pcg64 {run} --checkpoint {checkpoint} --samples 3e5")).status, 3);
        assert_eq!(
            numbers(&gputest(&format!("--gen pcg64 {run} --checkpoint {checkpoint} --json"))),
            expected
        );
    }
    let file = battery_file("device-crush.toml", &["gap_lengths:n=1001", "weight_distribution:n=9000"]);
    let [first, last] = [backends()[0], backends()[backends().len() - 1]].map(|backend| {
        gputest(&format!("--gen pcg64 --words reversed --battery {file} --backend {backend} --json"))
    });
    assert_eq!(numbers(&first), numbers(&last));
    assert_eq!(last.json()["backend"]["kind"], backends()[backends().len() - 1]);
}

#[test]
fn a_stored_checkpoint_of_consecutive_tests_still_opens() {
    let checkpoint =
        scratch_file("stored-crush.checkpoint", include_bytes!("../data/consecutive.checkpoint"));
    let run = format!("--gen pcg64 --words both --battery {OWN_BATTERY} --json");
    let resumed = gputest(&format!("{run} --checkpoint {checkpoint}"));
    assert!(resumed.stderr.contains("resuming"), "{}", resumed.stderr);
    assert_eq!(numbers(&resumed), numbers(&gputest(&run)));
}

#[test]
fn all_four_words_find_a_defect_in_the_low_half_alone() {
    let file = battery_file("words-crush.toml", &["complexity_jumps:n=4000,r=31", "poker:n=1e4"]);
    let outcome = gputest(&format!("--gen xoroshiro128p --words all --battery {file} --json"));
    let battery = &outcome.json()["battery"];
    let failing = list(&battery["testu01"]).iter().filter(|statistic| statistic["verdict"] == "fail");
    assert_eq!(Vec::from_iter(failing.map(|statistic| statistic["words"].as_str().unwrap())), ["low"]);
    assert_eq!((outcome.status, list(&battery["testu01"]).len()), (1, 12));

    let alone = battery["alarms"][0]["command"].as_str().unwrap().strip_prefix("gputest ").unwrap();
    assert_eq!(gputest(alone).status, 1, "{alone}");
    let refused = gputest("--gen pcg64 --words all --test poker");
    assert!(refused.status == 2 && refused.stderr.contains("smallcrush"), "{}", refused.stderr);
}

#[test]
fn a_flag_is_retried_and_does_not_fail_a_good_source() {
    // Among so many statistics some are all but sure to be flagged.
    let file = battery_file("flags-crush.toml", &["walk_statistics:n=1000,length=20"; 1000]);
    let outcome = gputest(&format!("--gen philox4x32 --battery {file} --backend cpu --json"));
    let report = outcome.json();
    let flagged: Vec<&Value> =
        list(&report["battery"]["testu01"]).iter().filter(|own| own["flagged"] == true).collect();
    assert!(outcome.status == 0 && (1..40).contains(&flagged.len()), "{} flags", flagged.len());
    for statistic in flagged {
        assert!(!(0.001..=0.999).contains(&statistic["p"].as_f64().unwrap()));
        assert!(statistic["retry_p"].is_f64() && statistic["retry_p"] != statistic["p"], "{statistic}");
    }
}

#[test]
fn a_short_input_cannot_pass_and_is_told_what_is_missing() {
    let file = scratch_file("short-crush.bin", good_bytes(1, 1_200_000));
    let run = format!("--format raw32 --battery {OWN_BATTERY}");
    let piped = Outcome::of(command(&format!("--input - {run}")).stdin(File::open(&file).unwrap()));
    for outcome in [gputest(&format!("--input {file} {run}")), piped] {
        assert_eq!(outcome.status, 3);
        assert!(
            outcome.text().contains("did not run") && outcome.text().contains("only a run of all"),
            "{}",
            outcome.text()
        );
    }
}

#[test]
fn stuck_and_periodic_inputs_fail_every_new_test_without_hanging() {
    let listed = gputest("list tests --json").json();
    let cited = list(&listed).iter().filter(|test| test["citation"].as_str().unwrap().contains("TestU01's"));
    let tests: Vec<String> = cited.map(|test| format!("--test {}", test["id"].as_str().unwrap())).collect();
    assert_eq!(tests.len(), 27);
    let periodic =
        (0..200_000_u32).flat_map(|index| (index % 3).wrapping_mul(0x5000_0001).to_le_bytes()).collect();
    for bytes in [vec![0; 800_000], vec![0xFF; 800_000], periodic] {
        let file = scratch_file("stuck-crush.bin", bytes);
        let outcome = gputest(&format!(
            "--input {file} --format raw32 --bits 32 --backend cpu --json {}",
            tests.join(" ")
        ));
        let report = outcome.json();
        assert_eq!(list(&report["results"]).len(), tests.len(), "{}", report["skipped"]);
        list(&report["results"]).iter().for_each(|result| assert_eq!(result["verdict"], "fail", "{result}"));
    }
}
