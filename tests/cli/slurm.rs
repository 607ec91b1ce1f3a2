//! The job array. The test against a real Slurm is left to `.ci/slurm`, which starts one.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::common::{Outcome, gputest, scratch};

const JOB: &str = "--gen tt800 --test rs --test serial:d=64,t=2 --test collision:n=2^20,d=2^16,t=2";

fn run(program: &str, arguments: &str) -> String {
    let outcome = Outcome::of(Command::new(program).args(arguments.split(' ')));
    assert_eq!(outcome.status, 0, "{program} {arguments}: {}", outcome.stderr);
    outcome.text().to_owned()
}

#[track_caller]
fn wait_until(is_done: impl Fn() -> bool) {
    let began = Instant::now();
    while !is_done() {
        assert!(began.elapsed() < Duration::from_secs(240), "{}", run("squeue", "--states=all"));
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_dry_run_writes_the_requests_and_a_bad_run_is_refused() {
    let folder = scratch("dry");
    let outcome =
        gputest(&format!("slurm --shards 5 --gpus 2 --dir {folder} --sbatch=--time=9 --dry-run -- {JOB}"));
    assert!(
        outcome.text().contains("sbatch --parsable --time=9 \"--dependency=afterok:"),
        "{}{}",
        outcome.text(),
        outcome.stderr
    );
    let script = std::fs::read_to_string(format!("{folder}/shard.sh")).unwrap();
    assert!(
        ["--array=1-5", "--gres=gpu:2", "--adapter all"].iter().all(|words| script.contains(words)),
        "{script}"
    );
    assert_eq!(gputest(&format!("slurm --shards 5 --dir {folder} --dry-run -- --gen tt800")).status, 0);
    let refused = gputest(&format!("slurm --shards 5 --dir {folder} -- --gen tt800 --test sr"));
    assert!(refused.status == 2 && refused.stderr.contains("unknown test 'sr'"), "{}", refused.stderr);
}

#[test]
#[ignore = "needs a running Slurm"]
fn the_array_is_requeued_and_merges_to_the_single_run() {
    let (folder, job) = (scratch("array"), format!("{JOB} --samples 2^31 --backend cpu"));
    let submitted =
        gputest(&format!("slurm --shards 3 --gpus 1 --dir {folder} -- {job} --checkpoint-every 20ms"));
    assert_eq!(submitted.status, 0, "{}", submitted.stderr);
    let array = submitted.text().split_whitespace().nth(2).unwrap();

    // The warning that the script would get before its time limit.
    wait_until(|| Path::new(&format!("{folder}/1.checkpoint")).exists());
    let shard = run("pgrep", &format!("--full {folder}/1.checkpoint"));
    run("kill", &format!("-USR1 {}", run("ps", &format!("-o ppid= -p {}", shard.trim())).trim()));
    wait_until(|| {
        run("squeue", &format!("--noheader --states=pending --jobs={array}_1")).contains("BeginTime")
    });
    run("scontrol", &format!("update JobId={array}_1 StartTime=now"));

    let result = format!("{folder}/result.json");
    wait_until(|| Path::new(&result).exists());
    let merged: serde_json::Value = serde_json::from_slice(&std::fs::read(result).unwrap()).unwrap();
    assert_eq!(merged["results"], gputest(&format!("{job} --json")).json()["results"]);
    assert!(std::fs::read_to_string(format!("{folder}/1.log")).unwrap().contains("resuming from"));
}
