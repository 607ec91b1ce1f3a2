//! Files and pipes.

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::common::{Outcome, backends, command, gputest, unquoted};

/// `gputest dump` into `gputest --input -`.
fn piped(dump: &str, test: &str) -> Outcome {
    let mut producer = command(&format!("dump --gen {dump}")).stdout(Stdio::piped()).spawn().unwrap();
    let outcome =
        Outcome::of(command(&format!("--input - --json {test}")).stdin(producer.stdout.take().unwrap()));
    assert!(producer.wait().unwrap().success());
    outcome
}

fn from_file(bytes: &[u8], test: &str) -> Outcome {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    Outcome::of(command(&format!("--json {test} --input")).arg(file.path()))
}

fn dumped(arguments: &str) -> Vec<u8> {
    gputest(&format!("dump --gen {arguments}")).stdout
}

fn generated(arguments: &str) -> Value {
    gputest(&format!("--gen {arguments} --json --backend cpu")).json()["results"].take()
}

#[test]
fn every_format_gives_the_result_of_the_generator() {
    let tests = "--test rs --test collision --test serial:overlap=1 --test ks --samples 1e5";
    for (generator, formats) in [
        ("mt19937", &["raw32", "text", "u01", "raw64 --bits 32"][..]),
        ("pcg64", &["raw64", "text"]),
        ("minstd", &["text --range 0..2^31-2", "raw32 --range 0..2^31-2"]),
        ("ranlux_p389", &["text", "raw32 --bits 24"]),
    ] {
        let expected = generated(&format!("{generator} {tests}"));
        for flags in formats {
            let dump = format!("{generator} --count 1e5 --format {}", flags.split(' ').next().unwrap());
            let test = format!("{tests} --backend cpu --format {flags}");
            assert_eq!(piped(&dump, &test).json()["results"], expected, "{generator}, {flags}");
            assert_eq!(from_file(&dumped(&dump), &test).json()["results"], expected, "{generator}, {flags}");
        }
    }
}

#[test]
fn the_files_of_dieharder_and_numpy_are_read_as_they_are() {
    let test = "--test chi_square:d=4 --test ks";
    let expected = generated(&format!("mt19937 --seed 1 --samples 100 {test}"));
    for name in ["dieharder.txt", "dieharder_reals.txt", "u4.npy", "i8.npy", "f8.npy"] {
        let report = gputest(&format!("--input tests/data/inputs/{name} {test} --json --backend cpu")).json();
        assert_eq!((&report["results"], &report["source"]["length"]), (&expected, &json!(100)), "{name}");
    }
}

/// With so little memory, the pipe is far too long to hold.
#[test]
fn tests_of_every_kind_share_one_pass_over_a_long_pipe() {
    let tests = "--test rs:windows=5/4097 --test serial:overlap=1,d=8 --test collision:reps=8 --test poker:reps=5 \
        --test serial:overlap=1,d=64,t=3,r=3,decimate=2,n=3e6 --test birthday_spacings:n=1000,reps=100 --test maurer \
        --skip 1001 --samples 9e6";
    let expected = generated(&format!("philox4x32 {tests}"));
    for backend in backends() {
        let report =
            piped("philox4x32 --format raw32", &format!("{tests} --memory 250MiB --backend {backend}"))
                .json();
        assert_eq!((&report["results"], &report["skipped"]), (&expected, &json!([])), "{backend}");
        assert_eq!(report["backend"]["verified_samples"].as_u64() > Some(9_000_000), *backend == "gpu");
    }
}

#[test]
fn a_device_fault_on_a_pipe_is_no_verdict() {
    if backends().contains(&"gpu") {
        let mut producer = command("dump --gen tt800 --format raw32").stdout(Stdio::piped()).spawn().unwrap();
        let mut test = command("--input - --test rs:windows=64 --samples 3e6 --memory 64MiB --backend gpu");
        test.env("GPUTEST_FAULT", "corrupt:batch=1,word=4").stdin(producer.stdout.take().unwrap());
        let outcome = Outcome::of(&mut test);
        assert_eq!((outcome.status, outcome.text()), (4, ""), "{}", outcome.stderr);
        drop(test);
        producer.wait().unwrap();
    }
}

#[test]
fn a_test_that_does_not_fit_is_skipped_with_both_amounts() {
    let (dump, tests) =
        ("tt800 --format raw32 --count 5000", "--format raw32 --backend cpu --test rs:n=5001");
    for outcome in [piped(dump, tests), from_file(&dumped(dump), tests)] {
        let skipped = &outcome.json()["skipped"][0];
        assert_eq!(
            (outcome.status, &skipped["needed"], &skipped["available"]),
            (3, &json!(5001), &json!(5000))
        );
        assert!(outcome.stderr.contains("rs:n=5001 is skipped: it needs 5001 outputs, and there were 5000"));
    }
    let partly = piped(dump, &format!("{tests} --test rs:windows=8192 --test rs"));
    assert_eq!((partly.status, &partly.json()["results"]), (0, &generated("tt800 --test rs --samples 5000")));
    assert_eq!(partly.json()["skipped"][1]["needed"], 8192);
    assert_eq!(from_file(b"", "--test rs").status, 3);

    let tests = "--memory 16MiB --backend cpu --samples 2e6 --test poker --test serial --test maurer";
    let dry = piped("tt800 --format raw32 --count 1.5e6", tests);
    let skipped = dry.json()["skipped"].take();
    assert_eq!((dry.status, skipped.as_array().unwrap().len()), (3, 3));
    assert!(skipped.as_array().unwrap().iter().all(|test| test["available"] == 1_500_000));
}

#[test]
fn an_input_is_used_whole_and_an_exact_fit_gives_no_warning() {
    let (dump, test) =
        ("tt800 --format raw32 --count 1234567", "--format raw32 --backend cpu --test rs:windows=64");
    let expected = &generated("tt800 --test rs:windows=64 --samples 1234567")[0]["windows"];
    for flags in ["", "--samples 1234567", "--memory 16MiB", "--memory 16MiB --samples 1234567"] {
        let test = format!("{test} {flags}");
        for outcome in [piped(dump, &test), from_file(&dumped(dump), &test)] {
            assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""), "{flags}");
            assert_eq!(&outcome.json()["results"][0]["windows"], expected, "{flags}");
        }
    }
    let decimated = from_file(&dumped(dump), "--test serial:decimate=3 --backend cpu").json();
    assert_eq!(decimated["results"], generated("tt800 --test serial:decimate=3 --samples 411522"));
}

#[test]
fn a_second_pass_over_a_pipe_is_refused_before_it_starts() {
    let test = "--format raw32 --test collision --samples 2^23 --memory 8MiB --backend cpu";
    // Far too short, so the test cannot have been tried.
    let outcome = piped("tt800 --format raw32 --count 1e5", test);
    assert_eq!((outcome.status, &outcome.json()["skipped"][0]["reason"]), (3, &json!("second_pass")));
    let cure = outcome.stderr.split("give --samples ").nth(1).unwrap().split(',').next().unwrap();
    assert_eq!(piped("tt800 --format raw32", &test.replace("2^23", cure)).status, 0);
    let file = from_file(&dumped("tt800 --format raw32 --count 2^23"), test);
    assert_eq!(file.json()["results"], generated("tt800 --test collision --samples 2^23"));
}

#[test]
fn good_values_of_a_declared_range_pass() {
    let words = dumped("pcg64 --format raw64 --count 2e5");
    let words = words.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    let tests = "--backend cpu --test chi_square --test serial --test poker --test collision --test rs \
        --test serial:d=2^32,t=1";
    for (flags, least, count) in
        [("--range 0..9", 0, 10), ("--range 1..2^31-2", 1, (1 << 31) - 2), ("--bits 24", 0, 1 << 24)]
    {
        let text: String = words.clone().map(|word| format!("{}\n", least + word % count)).collect();
        let report = from_file(text.as_bytes(), &format!("{tests} {flags}")).json();
        let skipped = &report["skipped"];
        assert_eq!(
            (&report["verdict"], skipped.as_array().unwrap().len()),
            (&json!("pass"), 1),
            "{flags}: {skipped}"
        );
        assert_eq!(
            (&skipped[0]["test"], &skipped[0]["reason"]),
            (&json!("serial:d=2^32,t=1"), &json!("resolution"))
        );
    }
}

#[test]
fn a_bad_value_voids_only_the_tests_that_reach_it() {
    let mut bytes = dumped("mt19937:bits=0..30 --format text --count 1e5");
    bytes.extend(b"2147483648\n");
    let outcome = from_file(&bytes, "--bits 31 --test rs");
    assert_eq!((outcome.status, outcome.text()), (2, ""));
    assert!(outcome.stderr.contains("line 100001: 2147483648 is out of range"), "{}", outcome.stderr);
    assert_eq!(from_file(&bytes, "--bits 31 --test rs --samples 1e5").status, 0);

    // Pairs leave the last value over, but the file is to be used whole.
    let words = [dumped("mt19937:bits=0..30 --format raw32 --count 1e5"), vec![0xff; 4]].concat();
    let words: Vec<u8> = words
        .as_chunks()
        .0
        .iter()
        .flat_map(|&word| u32::from_le_bytes(word).rotate_right(1).to_le_bytes())
        .collect();
    assert!(
        from_file(&words, "--format raw32 --bits 31 --test serial")
            .stderr
            .contains("value 100001: 4294967295 is out")
    );
}

#[test]
fn the_low_bits_of_a_wide_input_can_be_tested() {
    let dump = "lcg:m=2^64,a=6364136223846793005,c=1 --format raw64 --count 1e5";
    let status = |flags: &str| piped(dump, &format!("--format raw64 --backend cpu {flags}")).status;
    assert_eq!(status("--test serial"), 0);
    assert_eq!(status("--test serial:r=60"), 1);
    assert_eq!(status("--test rs --modify reverse=1"), 1);
}

#[test]
fn the_repeat_command_has_every_flag() {
    let flags =
        "--format raw32 --bits 24 --align high --modify reverse=1 --skip 1e6 --test rs --samples 1000";
    assert_eq!(
        unquoted(&piped("tt800 --format raw32", flags).json()["command"]),
        format!("gputest --input - {flags}")
    );
}
