//! Missing, software and faulty devices.

use crate::common::{Outcome, command, gputest, has_adapter};

const JOB: &str = "--gen tt800 --test rs:windows=4/100/1024 --samples 2^24 --batch 2^20";

#[cfg(target_os = "linux")]
#[test]
fn without_a_driver_auto_uses_the_cpu_and_gpu_is_an_error() {
    let driverless = |arguments: &str| {
        let hidden = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES", "__EGL_VENDOR_LIBRARY_FILENAMES"]
            .map(|name| (name, "/nonexistent"));
        Outcome::of(command(arguments).envs(hidden))
    };
    let auto = driverless(&format!("{JOB} --json"));
    assert_eq!((auto.status, auto.stderr.as_str()), (0, "note: no GPU found; running on the CPU\n"));
    assert_eq!(auto.json()["backend"]["kind"], "cpu");

    let gpu = driverless(&format!("{JOB} --backend gpu"));
    assert_eq!((gpu.status, gpu.text()), (4, ""));
    assert!(
        gpu.stderr.contains("mesa-vulkan-drivers") && gpu.stderr.contains("--backend cpu"),
        "{}",
        gpu.stderr
    );
}

#[test]
fn a_software_adapter_is_used_only_on_request_and_is_named_as_one() {
    if !has_adapter() {
        return;
    }
    let software = gputest("list adapters --json").json()[0]["software"] == true;
    let auto = gputest(&format!("{JOB} --json"));
    assert_eq!(auto.stderr.contains("no hardware GPU found; running on the CPU"), software);
    assert!(!software || auto.json()["backend"]["kind"] == "cpu");
    for request in ["--backend gpu", "--adapter 0"] {
        let outcome = gputest(&format!("{JOB} {request}"));
        assert_eq!(outcome.status, 0);
        assert_eq!(outcome.stderr.contains("software adapter"), software);
        assert_eq!(outcome.text().contains("software adapter, not a GPU"), software);
    }
    assert_eq!(gputest(&format!("{JOB} --adapter no-such-card")).status, 2);
}

#[test]
fn every_adapter_gives_the_result_of_the_cpu() {
    let expected = gputest(&format!("{JOB} --json --backend cpu")).json();
    for adapter in gputest("list adapters --json").json().as_array().unwrap() {
        let report = gputest(&format!("{JOB} --json --verify off --adapter {}", adapter["index"])).json();
        assert_eq!(report["results"], expected["results"], "{adapter}");
    }
}

#[test]
fn verification_covers_what_was_asked() {
    if !has_adapter() {
        return;
    }
    for (mode, samples) in [("off", 0), ("spot", 1 << 16), ("full", 1 << 24)] {
        let report = gputest(&format!("{JOB} --backend gpu --verify {mode} --json")).json();
        assert_eq!(report["backend"]["verified_samples"], samples, "{mode}");
    }
}

#[test]
fn a_faulty_device_gets_exit_4_and_no_verdict() {
    if !has_adapter() {
        return;
    }
    // From its end, the ledger holds the last window's squares (4 words), sum, flat blocks and blocks (2 each).
    // Batch 17 is the spot. A flat block in any batch raises an alarm.
    for (fault, verify, cause) in [
        ("corrupt:batch=0,word=5", "off", "known-answer check"),
        ("corrupt:batch=17,word=5", "spot", "differs from the CPU"),
        ("corrupt:batch=9,word=5", "full", "differs from the CPU"),
        ("corrupt:batch=3,word=7", "spot", "differs from the CPU"),
        ("corrupt:batch=9,word=4", "off", "contradict"),
        ("corrupt:batch=9,word=9", "off", "blocks of 1024"),
        ("skip:batch=9", "off", "parts searched"),
        ("lose:batch=9,times=99", "off", "device fault"),
    ] {
        let outcome = Outcome::of(
            command(&format!("{JOB} --backend gpu --verify {verify}")).env("GPUTEST_FAULT", fault),
        );
        assert_eq!((outcome.status, outcome.text()), (4, ""), "{fault}: {}", outcome.stderr);
        assert!(
            outcome.stderr.contains(cause) && !outcome.stderr.contains("panicked"),
            "{fault}: {}",
            outcome.stderr
        );
    }
}

/// The matrix takes 2^26 outputs at once, and a software adapter binds half as many.
#[test]
fn a_test_that_exceeds_the_buffers_of_the_device_runs_on_the_cpu() {
    if has_adapter() {
        let job = "--gen pcg32 --test matrix_rank:size=8192,n=1,view=low1 --json --backend";
        let [asked, on_cpu] = ["gpu", "cpu"].map(|backend| gputest(&format!("{job} {backend}")).json());
        assert!(asked["results"][0]["statistic"].is_number() && asked["results"] == on_cpu["results"]);
        if asked["backend"]["adapter"]["class"] == "software" {
            assert!(asked["notes"].to_string().contains("exceeds the GPU's buffers"), "{}", asked["notes"]);
        }
    }
}
