//! The cell tests, against TestU01's values and the paper's findings.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::common::{Outcome, backends, command, gputest, has_adapter};
use crate::reference::{arguments_of, assert_close, on_cpu, reference, result_of};

#[test]
fn every_case_of_testu01_matches() {
    for case in reference()["cases"].as_array().unwrap() {
        let arguments = arguments_of(case);
        let found = on_cpu(&arguments);
        assert_eq!(found["samples"], case["outputs"], "{arguments}");
        assert_close(&found["statistic"], &case["statistic"], 1e-9, &arguments);
        for (key, expected) in case["null"].as_object().unwrap() {
            match key.as_str() {
                "law" => assert_eq!(&found["null"]["law"], expected, "{arguments}"),
                _ => assert_close(&found["null"][key], expected, 1e-8, &format!("{key} of {arguments}")),
            }
        }
        for key in ["p_left", "p_right", "log10_p_left", "log10_p_right"] {
            assert_close(&found[key], &case[key], 1e-6, &format!("{key} of {arguments}"));
        }
        for key in ["cells_with_1_2_etc", "replicates"].into_iter().filter(|key| !case[key].is_null()) {
            let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
            assert_eq!(numbers(&found[key]), numbers(&case[key]), "{arguments}");
        }
    }
}

#[test]
fn the_shaders_give_the_same_results_for_those_cases() {
    if !has_adapter() {
        return;
    }
    // All cases of a generator share one run, and so its kernels.
    let mut jobs = BTreeMap::<String, String>::new();
    // The largest would take a software adapter minutes. Unit tests reach their sizes by shrinking the limits.
    let is_quick = |case: &&Value| case["params"]["n"].as_u64().unwrap() <= 1 << 20;
    for arguments in reference()["cases"].as_array().unwrap().iter().filter(is_quick).map(arguments_of) {
        let (source, test) = arguments.split_at(arguments.find(" --test").unwrap());
        jobs.entry(source.to_owned()).or_insert_with(|| source.to_owned()).push_str(test);
    }
    for job in jobs.values() {
        let [found, expected] = ["gpu --verify off", "cpu"]
            .map(|backend| gputest(&format!("{job} --backend {backend} --json")).json()["results"].take());
        assert_eq!(found.as_array().unwrap().len(), job.matches("--test").count());
        for (found, expected) in found.as_array().unwrap().iter().zip(expected.as_array().unwrap()) {
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn the_collisions_of_the_good_lcgs_match() {
    for row in reference()["family_collisions"].as_array().unwrap() {
        let mut state = "123".to_owned();
        for (n, collisions) in row["n"].as_array().unwrap().iter().zip(row["collisions"].as_array().unwrap())
        {
            let (e, d) = (&row["e"], &row["d"]);
            let arguments = format!("--gen goodlcg:e={e} --state {state} --test collision:n={n},d={d},t=2");
            assert_close(&on_cpu(&arguments)["statistic"], collisions, 0.0, &arguments);
            // The sizes follow each other on one stream, and an LCG's output is its state.
            let last = 2 * n.as_u64().unwrap() - 1;
            state = gputest(&format!("dump --gen goodlcg:e={e} --state {state} --skip {last} --count 1"))
                .text()
                .trim()
                .to_owned();
        }
    }
}

#[test]
fn the_papers_failures_are_found_and_mrg32k3a_passes() {
    const PAIRS: &str = "collision:n=2^20,d=46340,t=2";
    for (generator, test, tail) in [
        ("minstd", PAIRS, "log10_p_right"),
        ("bsdrand", PAIRS, "log10_p_left"),
        ("cray48", "collision:n=2^24,d=2^23,t=2,reps=32", "log10_p_left"),
        ("ranlux_p24", "collision:n=2^25,d=3,t=25", "log10_p_right"),
    ] {
        let found = on_cpu(&format!("--gen {generator} --test {test}"));
        assert!(found["verdict"] == "fail" && found[tail].as_f64().unwrap() < -10.0, "{generator}: {found}");
    }
    for test in [PAIRS, "collision:n=2^24,d=2^23,t=2,reps=2", "collision:n=2^22,d=3,t=25"] {
        assert_eq!(on_cpu(&format!("--gen mrg32k3a --test {test}"))["verdict"], "pass", "{test}");
    }
}

#[test]
fn short_replications_give_one_result_on_both_backends() {
    for test in ["collision:n=301,d=10,t=3,reps=300", "birthday_spacings:n=100,d=2^11,t=2,reps=5"] {
        let job = format!("--gen mrg32k3a --test {test}");
        let expected = on_cpu(&job);
        assert_eq!(expected["replicates"].as_array().unwrap().len(), expected["params"]["reps"]);
        for backend in backends() {
            assert_eq!(result_of(&format!("{job} --backend {backend} --verify full")), expected, "{test}");
        }
    }
}

#[test]
fn a_small_memory_changes_only_the_passes_and_they_are_announced() {
    for test in
        ["collision:n=2^21,d=2^16,t=2", "serial:n=2^23,d=1100,t=2", "birthday_spacings:n=2^20,d=2^30,t=2"]
    {
        let job = format!("--gen mrg32k3a --test {test}");
        let expected = on_cpu(&job);
        for backend in backends() {
            let outcome = gputest(&format!("{job} --backend {backend} --memory 4MiB --json"));
            assert_eq!(outcome.json()["results"][0], expected, "{test} on {backend}");
            assert!(outcome.stderr.contains("they are generated"), "{test} on {backend}: {}", outcome.stderr);
        }
    }
}

#[test]
fn every_test_has_defaults_that_suit_coarse_and_fine_sources() {
    for test in ["serial", "collision", "empty_cells", "opso", "birthday_spacings"] {
        for generator in ["mrg32k3a", "splitmix64", "philox4x32:bits=0..15"] {
            for samples in ["2^16", "2^22"] {
                let outcome =
                    gputest(&format!("--gen {generator} --test {test} --samples {samples} --backend cpu"));
                assert_eq!(outcome.status, 0, "{test}, {generator}, {samples}: {}", outcome.stderr);
                assert!(outcome.text().contains(test));
            }
        }
    }
}

#[test]
fn decimation_is_the_generators_own() {
    const TEST: &str = "birthday_spacings:n=2^14,d=2^20,t=2";
    let found = on_cpu(&format!("--gen minstd --test {TEST},decimate=3"));
    assert_eq!(found["statistic"], on_cpu(&format!("--gen minstd:decimate=3 --test {TEST}"))["statistic"]);
    assert_ne!(found["statistic"], on_cpu(&format!("--gen minstd --test {TEST}"))["statistic"]);
}

/// Over 200 seeds, the normal scores of a law's mid-p-values must have mean 0 and variance near 1.
#[test]
fn every_law_is_calibrated() {
    use statrs::distribution::{ContinuousCDF, Normal};
    const SEEDS: u32 = 200;
    for test in [
        "serial:n=2^14,d=32,t=2,statistic=likelihood",
        "serial:n=2^16,d=8,t=3,overlap=1",
        "serial:n=2^16,d=64,t=2,overlap=1,statistic=likelihood,reps=2",
        "serial:n=2^16,d=256,t=2,statistic=entropy",
        "serial:n=2^17,d=512,t=2,overlap=1",
        "serial:n=2^16,d=256,t=2,statistic=exactly,b=2",
        "serial:n=2^16,d=256,t=2,statistic=at_least,b=5",
        "collision:n=2^12,d=128,t=2",
        "collision:n=2^16,d=2,t=24,overlap=1",
        "collision:n=2^16,d=8,t=6,overlap=1",
        "empty_cells:n=2^17,d=140,t=2",
        "opso:n=2^17,b=8",
        "birthday_spacings:n=2^11,d=2^16,t=2,reps=16",
    ] {
        let score = |seed: u32| {
            let job =
                gputest::Job::new("philox4x32").seed(seed.into()).test(test).backend(gputest::Backend::Cpu);
            let p = job.run().unwrap().results.remove(0).p;
            Normal::standard().inverse_cdf((p.p_left.unwrap() + 1.0 - p.p_right.unwrap()) / 2.0)
        };
        let scores: Vec<f64> = (0..SEEDS).map(score).collect();
        let (count, sum, squares) =
            (f64::from(SEEDS), scores.iter().sum::<f64>(), scores.iter().map(|z| z * z).sum::<f64>());
        assert!(sum.abs() < 4.0 * count.sqrt(), "{test}: mean {}", sum / count);
        assert!((squares - count).abs() < 4.0 * (2.0 * count).sqrt(), "{test}: variance {}", squares / count);
    }
}

/// Many replications magnify any error in a mean.
#[test]
fn a_million_replications_find_no_bias() {
    for test in ["serial:n=32,d=2,t=2,delta=0", "serial:n=24,d=3,t=1,delta=-0.5", "collision:n=20,d=10,t=2"] {
        assert_eq!(on_cpu(&format!("--gen splitmix64 --test {test},reps=1e6"))["verdict"], "pass", "{test}");
    }
}

#[test]
fn parameters_without_a_valid_law_are_refused_with_a_cure() {
    for (job, cure) in [
        ("minstd --test collision:n=2^20,d=2^32,t=2", "lower d or r"),
        ("minstd --test serial:n=2^44,d=10^9,t=1", "uneven digits"),
        ("splitmix64 --test collision:n=2^20,d=2^64,t=3", "2^128 cells"),
        ("splitmix64 --test serial:n=2^20,d=2^33,t=2", "2^64 cells"),
        ("splitmix64 --test serial:n=1000,d=64,t=2,regime=dense", "raise n"),
        ("splitmix64 --test serial:delta=-1", "above -1"),
        ("splitmix64 --test serial:statistic=exactly", "b"),
        ("splitmix64 --test birthday_spacings:n=2^20,d=2^16,t=2", "lower n"),
        ("splitmix64 --test collision:n=2^20,d=2,t=16,overlap=1", "overlap=0"),
        ("splitmix64 --test serial:n=12,d=2,t=8,overlap=1,reps=30000", "raise n to 32"),
        ("splitmix64 --test collision:n=65,d=2,t=12,overlap=1,reps=30000", "lower reps"),
        ("splitmix64 --test serial:n=128,d=2,t=4,overlap=1,delta=0,reps=1e6", "lower reps"),
        ("splitmix64 --test birthday_spacings:n=8,d=2^12,t=2,reps=1e5", "lower reps"),
        ("splitmix64 --test collision:n=2^44,d=2^40,t=2 --memory 1GiB", "raise --memory"),
    ] {
        let outcome = gputest(&format!("--gen {job} --backend cpu"));
        assert_eq!((outcome.status, outcome.text()), (2, ""), "{job}: {}", outcome.stderr);
        assert!(outcome.stderr.contains(cure), "{job}: {}", outcome.stderr);
    }
}

#[test]
fn a_faulty_device_gets_exit_4_and_no_verdict() {
    if !has_adapter() {
        return;
    }
    for test in ["serial:d=16,t=2", "collision:d=2^16,t=2", "birthday_spacings:d=2^28,t=2"] {
        for fault in ["skip:batch=0", "skip:batch=12", "lose:batch=12,times=99"] {
            let job = format!("--gen tt800 --test {test},n=2^19 --batch 2^16 --backend gpu --verify off");
            let outcome = Outcome::of(command(&job).env("GPUTEST_FAULT", fault));
            assert_eq!((outcome.status, outcome.text()), (4, ""), "{test}, {fault}: {}", outcome.stderr);
        }
    }
}
