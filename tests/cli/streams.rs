//! Tests between streams, and `--skip`.

use crate::common::{backends, gputest};

#[test]
fn consecutive_seeds_fail_for_minstd_and_pass_for_philox() {
    for streams in ["--interleave 64", "--first-outputs 1"] {
        for (generator, status) in [("minstd", 1), ("philox4x32", 0)] {
            let job = format!("--gen {generator} {streams} --test serial --samples 2^18 --json");
            let outcomes: Vec<_> =
                backends().iter().map(|backend| gputest(&format!("{job} --backend {backend}"))).collect();
            for outcome in &outcomes {
                assert_eq!(
                    (outcome.status, &outcome.json()["results"]),
                    (status, &outcomes[0].json()["results"]),
                    "{job}"
                );
            }
        }
    }
}

#[test]
fn streams_are_dumped_in_the_order_that_is_tested() {
    // Each output of minstd is 16807 times the one before, modulo 2^31 - 1.
    for (flags, outputs) in [
        ("--first-outputs", "16807 33614 50421 67228"),
        ("--first-outputs 2 --seed 2", "33614 564950498 50421 847425747"),
        ("--interleave 3", "16807 33614 50421 282475249"),
        ("--state 3 --state 1", "50421 16807 847425747 282475249"),
        ("--interleave 2 --spacing 2", "16807 1622650073 282475249 984943658"),
    ] {
        let dumped = gputest(&format!("dump --gen minstd --count 4 {flags}"));
        assert_eq!(dumped.text().trim_end().replace('\n', " "), outputs, "{flags}");
    }
}

#[test]
fn streams_that_run_into_each_other_get_no_verdict() {
    let job = "--gen philox4x32 --interleave 4 --spacing 1000 --test serial --backend cpu --samples";
    assert_eq!([4000, 4002].map(|samples| gputest(&format!("{job} {samples}")).status), [0, 3]);
}

#[test]
fn a_skip_is_the_same_as_a_later_state() {
    let results =
        |flags: &str| gputest(&format!("--gen minstd --test serial --samples 1e5 --json {flags}")).json();
    let expected = results("--state 1043618065 --backend cpu")["results"].take();
    for backend in backends() {
        let report = results(&format!("--skip 10000 --backend {backend}"));
        assert_eq!(report["results"], expected);
        assert!(report["command"].as_str().unwrap().contains("--skip 10000"));
    }
}

#[test]
fn streams_that_cannot_be_had_are_refused() {
    for (arguments, message) in [
        ("--gen ran2 --interleave 2 --spacing 9", "has no jump"),
        ("--gen minstd --spacing 9", "add --interleave"),
        ("--gen minstd --interleave 1e6", "from 1 to 4096"),
        ("--gen minstd --interleave 2 --first-outputs 2", "give one"),
        ("--gen minstd --interleave 2 --state 5", "repeat --state"),
        ("--gen minstd --interleave 3 --seed 2^31-3", "seed of minstd"),
        ("--shader examples/shaders/bad_hash.wgsl --interleave 2", "none left for a seed"),
        ("--input tests/data/inputs/u4.npy --interleave 2", "no seeds"),
        ("--gen minstd --bits 8", "cannot be used with"),
    ] {
        let outcome = gputest(&format!("{arguments} --test rs"));
        assert!(outcome.status == 2 && outcome.stderr.contains(message), "{arguments}: {}", outcome.stderr);
    }
}
