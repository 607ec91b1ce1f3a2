//! Bad input, and the listings.

use crate::common::gputest;

#[test]
fn bad_input_gets_exit_2_with_the_cause_and_the_cure() {
    let zeros = format!("--gen tt800 --test rs --state 0{}", ",0".repeat(24));
    for (arguments, message) in [
        ("--gen tt80 --test rs", "unknown generator 'tt80'; did you mean tt800"),
        ("--gen tt800:size=3 --test rs", "unknown key 'size'"),
        ("--gen tt800 --test sr", "unknown test 'sr'"),
        ("--gen tt800 --test rs:window=4", "did you mean windows?"),
        ("--test rs", "--gen"),
        ("--gen tt800 --test rs --samples 0", "0 is out of range; give a number from 1 to 1e15"),
        ("--gen tt800 --test rs:n=0", "out of range"),
        ("--gen tt800 --test rs --samples -5", "negative"),
        ("--gen tt800 --test rs --samples 1e30", "out of range"),
        (
            "--gen tt800 --test rs --samples 1000 --test rs:windows=4096",
            "window 4096 is longer than the sample",
        ),
        ("--gen tt800 --test rs --alpha 2", "not a probability"),
        ("--gen tt800 --test rs --alpha NaN", "not a probability"),
        ("--gen tt800 --test rs --threads 0", "threads: 0 is out of range"),
        ("--gen tt800 --test rs --batch 1", "batch: 1 is out of range"),
        ("--gen tt800 --test rs --backend cpu --memory 1MiB", "give --memory"),
        ("--gen tt800 --test rs --backend cpu --adapter 0", "drop one"),
        (&zeros, "forbidden, because all words are zero"),
        ("--gen minstd --test rs --state 0", "forbidden"),
        ("--gen minstd --test rs --state 2^31-1", "from 0 to 2147483646"),
        ("--gen minstd --test rs --seed 0", "seed of minstd"),
        ("--gen minstd --test rs --seed 1 --state 1", "cannot be used with"),
        ("--gen mrg32k3a --test rs --state 1,2,3", "3 given, but it takes 6"),
        ("--gen mrg32k3a --test rs --state 1,2,3,0,0,0", "all zero"),
        ("dump --gen minstd --count many", "not a number"),
    ] {
        let outcome = gputest(arguments);
        assert_eq!((outcome.status, outcome.text()), (2, ""), "{arguments}");
        assert!(outcome.stderr.contains(message), "{arguments}: {}", outcome.stderr);
    }
}

#[test]
fn the_memory_that_a_refusal_asks_for_is_enough() {
    for backend in crate::common::backends() {
        let job = format!("--gen tt800 --test rs:windows=64/2^20 --samples 2^20 --backend {backend}");
        let refusal = gputest(&format!("{job} --memory 1MiB")).stderr;
        let advice = refusal.split("give ").nth(1).unwrap().trim_end().strip_suffix("or more").unwrap();
        assert_eq!(gputest(&format!("{job} {advice}")).status, 0, "{backend} {advice}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    use crate::common::{Outcome, command};

    let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let outcome = Outcome::of(command("dump --gen minstd --count 10").stdout(full));
    assert_eq!(outcome.status, 2);
    assert!(outcome.stderr.contains("cannot write"));
}

#[test]
fn the_listings_name_what_exists() {
    let generators = gputest("list generators --json").json();
    let tt800 = generators.as_array().unwrap().iter().find(|generator| generator["id"] == "tt800").unwrap();
    assert_eq!((&tt800["gpu"], &tt800["range"]), (&true.into(), &"4294967296".into()));
    assert!(gputest("list generators").text().contains("G97 G9"));
    assert!(gputest("list forms").text().contains("decimate"));
    assert_eq!(gputest("list tests --json").json()[0]["id"], "rs");
    assert!(gputest("list tests").text().contains("windows"));
}
