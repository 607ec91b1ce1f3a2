//! The main job: its numbers, its verdicts and its report.

use serde_json::Value;

use crate::common::{backends, gputest};

fn windows(report: &Value) -> &Vec<Value> {
    report["results"][0]["windows"].as_array().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[test]
fn every_reference_case_matches_however_the_work_is_divided() {
    let reference: Value = serde_json::from_str(include_str!("../data/rs.json")).unwrap();
    for case in reference["cases"].as_array().unwrap() {
        let known = case["windows"].as_array().unwrap();
        let state: Vec<&str> =
            case["state"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
        let lengths: Vec<String> = known.iter().map(|window| window["window"].to_string()).collect();
        let job = format!(
            "--gen {} --state {} --samples {} --test rs:windows={} --json",
            case["generator"].as_str().unwrap(),
            state.join(","),
            case["samples"],
            lengths.join("/")
        );
        let report = gputest(&format!("{job} --backend cpu")).json();
        assert_eq!(windows(&report).len(), known.len());
        for (found, known) in windows(&report).iter().zip(known) {
            assert_eq!((&found["window"], &found["blocks"]), (&known["window"], &known["blocks"]));
            for (key, tolerance) in [("mean", 1e-6), ("sd", 1e-5)] {
                assert!(
                    (number(&found[key]) / number(&known[key]) - 1.0).abs() < tolerance,
                    "{key}: {found} for {known}"
                );
            }
        }
        for backend in backends() {
            for division in ["--threads 1", "--threads 5 --batch 77777", "--batch 2^18 --memory 24MiB"] {
                let again = gputest(&format!("{job} --backend {backend} {division}")).json();
                assert_eq!(again["backend"]["kind"], *backend);
                assert_eq!(again["results"], report["results"], "{backend} {division}");
            }
        }
    }
}

#[test]
fn ran3_fails_and_the_windows_are_named() {
    let outcome = gputest("--gen ran3 --test rs --samples 2^32 --backend cpu");
    assert_eq!(outcome.status, 1);
    assert!(
        outcome.text().contains("fails: R/S is too low at windows 64, 256, 512, 1024"),
        "{}",
        outcome.text()
    );
    assert!(!outcome.text().contains('\x1b'), "a pipe gets no colour");
}

/// The test of the manual holds tt800 to the same, in the README.
/// The README's commands hold tt800 to a pass at the size where ran3 fails.
#[test]
fn a_good_generator_whose_range_is_no_power_of_two_passes() {
    let outcome = gputest("--gen mrg32k3a --test rs --samples 2^30 --backend cpu --json");
    assert_eq!((outcome.status, &outcome.json()["verdict"]), (0, &"pass".into()));
}

/// Each tail of each window should be uniform over seeds, down to the fewest blocks that get one.
#[test]
fn p_values_are_uniform_over_seeds() {
    const SEEDS: usize = 2000;
    let mut tails = vec![Vec::new(); 7];
    for seed in 0..SEEDS as u64 {
        let job = gputest::Job::new("philox4x32")
            .seed(seed)
            .test("rs:windows=3/4/7/32/100/512/1024")
            .samples(1 << 16);
        let report = job.backend(gputest::Backend::Cpu).threads(1).run().unwrap();
        let gputest::Details::Rs { windows, .. } = &report.results[0].details else { panic!("not rs") };
        tails.iter_mut().zip(windows).for_each(|(tails, window)| tails.push(window.p.p_left.unwrap()));
    }
    for mut tails in tails {
        tails.sort_by(f64::total_cmp);
        let distances =
            tails.iter().enumerate().map(|(rank, p)| (p - (rank as f64 + 0.5) / SEEDS as f64).abs());
        // Kolmogorov's 1e-4 point.
        assert!(distances.fold(0.0, f64::max) * (SEEDS as f64).sqrt() < 2.23);
    }
}

#[test]
fn the_json_keeps_its_contract() {
    let report =
        gputest("--gen TT800 --test RS --test rs:n=5000,windows=gammel --samples 2^20 --backend cpu --json")
            .json();
    assert_eq!((&report["schema"], &report["version"]), (&1.into(), &env!("CARGO_PKG_VERSION").into()));
    assert_eq!((&report["source"]["id"], &report["results"][1]["samples"]), (&"tt800".into(), &5000.into()));
    let (result, rows) = (&report["results"][0], windows(&report));
    assert_eq!((&result["test"], &result["params"]["n"], rows.len()), (&"rs".into(), &(1 << 20).into(), 19));

    let row = &rows[4];
    let [blocks, mean, sd, expected] = ["blocks", "mean", "sd", "expected"].map(|key| number(&row[key]));
    let derived = [
        ("z", (mean - expected) / (sd / blocks.sqrt())),
        ("r1", mean / (std::f64::consts::PI * 63.0 / 2.0).sqrt() - 1.0),
        ("relative_deviation", sd / mean),
        ("p_left", 1.0 - number(&row["p_right"])),
        ("log10_p_left", number(&row["p_left"]).log10()),
    ];
    for (key, value) in derived {
        assert!((number(&row[key]) - value).abs() < 1e-12, "{key}");
    }

    let single_block = rows.last().unwrap();
    assert!(
        single_block["mean"].is_f64() && single_block["sd"].is_null() && single_block["p_left"].is_null()
    );
    assert_eq!(single_block["verdict"], "inconclusive");

    let lefts: Vec<f64> = rows.iter().filter_map(|row| row["p_left"].as_f64()).collect();
    let corrected = lefts.iter().copied().fold(1.0, f64::min) * lefts.len() as f64;
    assert!((number(&result["p_left"]) - corrected.min(1.0)).abs() < 1e-12);
}

#[test]
fn the_reported_command_repeats_a_random_seed() {
    let first = gputest("--gen mrg32k3a --seed random --test rs --samples 1e5 --backend cpu --json").json();
    let arguments = first["command"].as_str().unwrap().strip_prefix("gputest").unwrap();
    assert_eq!(gputest(&format!("{arguments} --backend cpu --json")).json()["results"], first["results"]);
    let other = gputest("--gen mrg32k3a --seed random --test rs --samples 1e5 --backend cpu --json").json();
    assert_ne!(other["results"], first["results"]);
}

#[test]
fn a_run_longer_than_the_period_says_so_and_gives_no_p_value() {
    let outcome = gputest("--gen minstd --test rs:windows=64 --samples 2^31 --backend cpu --json");
    assert_eq!(outcome.status, 3);
    assert!(outcome.stderr.contains("period of minstd, 2147483646"), "{}", outcome.stderr);
    let report = outcome.json();
    assert!(windows(&report)[0]["mean"].is_f64() && windows(&report)[0]["p_left"].is_null());
}

#[test]
fn too_few_blocks_give_no_verdict() {
    let outcome = gputest("--gen tt800 --test rs --samples 255 --backend cpu");
    assert_eq!(outcome.status, 3);
    assert!(outcome.text().contains("too little data"));
}

#[test]
fn constant_blocks_are_a_failure() {
    let nearly_zero = format!("1{}", ",0".repeat(24));
    let outcome =
        gputest(&format!("--gen t800 --state {nearly_zero} --test rs:windows=8 --samples 400 --backend cpu"));
    assert_eq!(outcome.status, 1);
    assert!(outcome.text().contains("some blocks are constant at window 8"), "{}", outcome.text());
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_result_of_the_samples_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    use crate::common::command;

    for backend in backends() {
        // The note about the period shows that the run, and so its handler, has started.
        let job = "--gen minstd --test rs:windows=4/1000 --batch 2^18 --json";
        let mut endless = command(&format!("{job} --samples 1e14 --backend {backend}"));
        let mut child = endless.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let notes = BufReader::new(child.stderr.take().unwrap());
        assert!(notes.lines().any(|line| line.unwrap().contains("period")));
        std::thread::sleep(std::time::Duration::from_millis(if *backend == "gpu" { 3000 } else { 200 }));
        Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();

        let output = child.wait_with_output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &report["interrupted"]), (Some(3), &true.into()));
        assert_eq!(report["verdict"], "inconclusive");
        // A busy machine may not have finished a batch yet.
        let samples = report["results"][0]["samples"].as_u64().unwrap();
        assert_eq!(windows(&report)[0]["blocks"], samples / 4);
        if samples > 0 {
            let whole = gputest(&format!("{job} --samples {samples} --backend cpu")).json();
            assert_eq!(windows(&whole), windows(&report));
        }
    }
}

#[test]
fn generators_of_many_forms_give_one_result_on_both_backends() {
    let listed = gputest("list generators --json").json();
    let ids = listed.as_array().unwrap().iter().map(|generator| generator["id"].as_str().unwrap());
    // The unit tests and `selftest` hold the outputs of every generator's shader to the CPU.
    for id in ids.step_by(5).chain([
        "ran2:streams=4",
        "goodlcg:e=50,decimate=3,reverse=1",
        "qcg:m=2^64,a=2,b=3,c=1",
    ]) {
        let job =
            format!("--gen {id} --test rs:windows=4/64 --samples 300000 --batch 2^17 --verify off --json");
        let results: Vec<Value> = backends()
            .iter()
            .map(|backend| gputest(&format!("{job} --backend {backend}")).json()["results"].take())
            .collect();
        assert!(results[0][0]["windows"][0]["mean"].is_f64() || id == "counter31", "{id}");
        assert_eq!(results.first(), results.last(), "{id}");
    }
}

#[test]
fn a_coarse_source_is_judged_only_where_the_null_law_holds() {
    let outcome =
        gputest("--gen chacha8:bits=0..2 --test rs:windows=4/4096 --samples 2^24 --backend cpu --json");
    assert_eq!(outcome.status, 0);
    let report = outcome.json();
    assert_eq!(
        (&windows(&report)[0]["withheld"], &windows(&report)[1]["verdict"]),
        (&"coarse_source".into(), &"pass".into())
    );
}
