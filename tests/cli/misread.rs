//! What a report on an input adds to its tests: other readings, damage from capture, and plain figures.

use serde_json::Value;

use crate::common::{Outcome, command, good_bytes, gputest, scratch_file};

fn report(path: &str, flags: &str) -> Value {
    gputest(&format!("--input {path} {flags} --backend cpu --json")).json()
}

fn good_words(count: usize) -> impl Iterator<Item = u32> {
    let bytes = good_bytes(1, 4 * count);
    (0..count).map(move |index| u32::from_le_bytes(bytes[4 * index..][..4].try_into().unwrap()))
}

/// Through a real pipe, which cannot be read twice.
fn piped(path: &str, flags: &str) -> Value {
    let (pipe, mut writer) = std::io::pipe().unwrap();
    let mut file = std::fs::File::open(path).unwrap();
    // The copy ends early if gputest has read enough.
    std::thread::spawn(move || std::io::copy(&mut file, &mut writer));
    Outcome::of(command(&format!("--input - {flags} --backend cpu --json")).stdin(pipe)).json()
}

#[test]
fn a_reading_that_explains_a_failure_is_named_and_passes() {
    let stored = |word: fn(u32) -> [u8; 4]| Vec::from_iter(good_words(12_000).flat_map(word));
    let below = |bound: u32| {
        good_words(12_000).filter(move |&word| word < u32::MAX / bound * bound).map(move |word| word % bound)
    };
    let cases = [
        (stored(|word| (word >> 1).to_le_bytes()), "--bits 31"),
        (stored(|word| (word >> 1).to_be_bytes()), "--format raw32be --bits 31"),
        (stored(|word| (word & !3).to_le_bytes()), "--modify bits=2..31"),
        (below(1_000_000_000).flat_map(u32::to_le_bytes).collect(), "--range 0..999999999"),
        (below(200).map(|value| value as u8).collect(), "--format raw8 --range 0..199"),
        (
            below(20_001)
                .flat_map(|value| ((value as i32 - 10_000) as i16).to_le_bytes())
                .collect::<Vec<u8>>(),
            "--format raw16 --range=-",
        ),
        ([vec![0; 200], good_bytes(2, 100_000)].concat(), "--skip"),
    ];
    for (contents, flags) in cases {
        let path = scratch_file("misread.bin", contents);
        let found = report(&path, "");
        let other = &found["other_reading"];
        assert!(
            found["verdict"] == "fail" && other["flags"].as_str().is_some_and(|own| own.starts_with(flags)),
            "{flags}: {other}"
        );
        let advised = other["command"].as_str().unwrap().strip_prefix("gputest ").unwrap();
        assert_eq!(gputest(&format!("{advised} --backend cpu")).status, 0, "{advised}");
    }
}

#[test]
fn the_other_reading_leads_the_verdict_of_a_file_and_is_found_for_a_pipe() {
    let path = scratch_file(
        "31_bits.bin",
        Vec::from_iter(good_words(12_000).flat_map(|word| (word >> 1).to_le_bytes())),
    );
    let outcome = gputest(&format!("--input {path} --test chi_square --backend cpu"));
    let verdict = outcome.text().lines().last().unwrap();
    assert!(
        outcome.status == 1 && verdict.starts_with("verdict  FAIL: the input may be misread"),
        "{verdict}"
    );
    assert_eq!(piped(&path, "")["other_reading"]["flags"], "--bits 31");
    assert_eq!(report(&path, "--bits 32")["other_reading"], Value::Null);
}

#[test]
fn no_reading_excuses_a_weak_generator() {
    for generator in ["randu", "minstd", "r250", "rand48"] {
        let path = scratch_file(
            "weak.bin",
            gputest(&format!("dump --gen {generator} --format raw32 --count 2^17")).stdout,
        );
        let found = report(&path, "--battery quick");
        assert_eq!(
            (&found["verdict"], &found["other_reading"]),
            (&"fail".into(), &Value::Null),
            "{generator}"
        );
    }
}

#[test]
fn bytes_that_a_serial_port_eats_are_named_as_such() {
    let bytes: Vec<u8> =
        good_bytes(3, 100_000).into_iter().filter(|byte| ![0x11, 0x13].contains(byte)).collect();
    let found = report(&scratch_file("flow_control.bin", bytes), "");
    let explanation = found["battery"]["alarms"][0]["explanation"].as_str().unwrap();
    assert_eq!(found["other_reading"], Value::Null);
    assert!(explanation.contains("never occurs") && explanation.contains("XON/XOFF"), "{explanation}");
}

#[test]
fn the_plain_figures_are_those_of_their_definitions() {
    let bytes: Vec<u8> =
        good_bytes(4, 40_002).windows(3).map(|three| three[0] & (three[1] | three[2])).collect();
    let (path, count) = (scratch_file("figures.bin", &bytes), bytes.len() as f64);
    let values: Vec<f64> = bytes.iter().map(|&byte| byte.into()).collect();
    let mean = values.iter().sum::<f64>() / count;
    let covariance = |lag: usize| {
        (0..values.len())
            .map(|at| (values[at] - mean) * (values[(at + lag) % values.len()] - mean))
            .sum::<f64>()
    };
    let shares = (0..=255).map(|value| bytes.iter().filter(|&&byte| byte == value).count() as f64 / count);
    let most = shares.clone().fold(0.0, f64::max);
    let expected = [
        ("count", count),
        ("ones", bytes.iter().map(|byte| f64::from(byte.count_ones())).sum::<f64>() / count / 8.0),
        ("mean", mean),
        ("entropy", shares.filter(|&share| share > 0.0).map(|share| -share * share.log2()).sum()),
        ("commonest_share", most),
        ("min_entropy", -(most + 2.576 * (most * (1.0 - most) / (count - 1.0)).sqrt()).log2()),
        ("serial_correlation", covariance(1) / covariance(0)),
    ];
    for found in
        [report(&path, "--format raw32"), report(&path, "--format raw8"), piped(&path, "--format raw32")]
    {
        for (key, value) in expected {
            assert!(
                (found["figures"][key].as_f64().unwrap() - value).abs() < 1e-9,
                "{key}: {}",
                found["figures"]
            );
        }
    }
    assert!(
        gputest(&format!("--input {path} --format raw32 --backend cpu"))
            .text()
            .contains("no SP 800-90B assessment")
    );
}

#[test]
fn variates_whose_tails_are_cut_off_fail_by_their_tails() {
    // The law has 2^-13 of its probability beyond 9.
    let variates = || good_words(400_000).map(|word| -((f64::from(word) + 0.5) / 2_f64.powi(32)).ln());
    let stored =
        |most: f64| Vec::from_iter(variates().filter(|&value| value < most).flat_map(f64::to_le_bytes));
    let run = |most| {
        report(
            &scratch_file("variates.bin", stored(most)),
            "--format f64 --distribution exponential --test tails",
        )
    };
    assert_eq!(run(f64::MAX)["verdict"], "pass");
    let explanation = run(9.0)["alarms"][0]["explanation"].take();
    assert!(
        explanation.as_str().is_some_and(|text| text.starts_with("the upper tail is too thin: 0 of")),
        "{explanation}"
    );
}

#[cfg(unix)]
#[test]
fn the_command_of_an_awkward_name_repeats_the_run_and_shows_no_control_character() {
    let folder = crate::common::scratch("names");
    std::fs::create_dir(&folder).unwrap();
    for name in ["-dash.bin", "escape\x1b[31m.bin", "a space's.bin"] {
        std::fs::write(format!("{folder}/{name}"), good_bytes(5, 4000)).unwrap();
        let first = Outcome::of(
            command("--test chi_square --backend cpu").arg(format!("--input={name}")).current_dir(&folder),
        );
        assert!(first.status == 0 && !(first.stderr.clone() + first.text()).contains('\x1b'), "{name:?}");
        let repeat = first.text().lines().find_map(|line| line.strip_prefix("repeat   gputest")).unwrap();
        let line = format!("'{}' {repeat} --backend cpu", env!("CARGO_BIN_EXE_gputest"));
        let again = Outcome::of(std::process::Command::new("bash").args(["-c", &line]).current_dir(&folder));
        assert_eq!(again.text().lines().last(), first.text().lines().last(), "{line}: {}", again.stderr);
    }
}
