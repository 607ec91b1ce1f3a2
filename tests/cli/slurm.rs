//! The job array. The test against a real Slurm is left to `.ci/slurm`, which starts one.
#![cfg(unix)]

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::common::{Outcome, command, gputest, scratch};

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
        assert!(began.elapsed() < Duration::from_secs(240), "it has not happened in time");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A folder with stand-ins for Slurm's commands, which note their arguments in its file `calls`.
struct Mock(String);

impl Mock {
    fn new(name: &str, settings: &str, megabytes: u32) -> Self {
        let folder = scratch(name);
        std::fs::create_dir(&folder).unwrap();
        for (program, answer) in [
            ("sbatch", format!("echo \"$(grep -c ^sbatch {folder}/calls);cluster\"")),
            ("scontrol", format!("echo '{settings}'")),
            ("sinfo", format!("echo {megabytes}")),
            ("sleep", String::new()),
        ] {
            let path = format!("{folder}/{program}");
            std::fs::write(&path, format!("#!/bin/sh\necho {program} \"$@\" >> {folder}/calls\n{answer}\n"))
                .unwrap();
            std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o755)).unwrap();
        }
        Self(folder)
    }

    fn usual(name: &str) -> Self {
        Self::new(name, "MaxArraySize = 1001", 64000)
    }

    fn beside(&self, mut command: Command) -> Command {
        command.env("PATH", format!("{}:{}", self.0, std::env::var("PATH").unwrap()));
        command
    }

    fn submit(&self, flags: &str) -> Outcome {
        Outcome::of(&mut self.beside(command(&format!("slurm --dir {} {flags}", self.0))))
    }

    fn read(&self, file: &str) -> String {
        let real = std::fs::canonicalize(&self.0).unwrap();
        let text = std::fs::read_to_string(format!("{}/{file}", self.0)).unwrap_or_default();
        text.replace(real.to_str().unwrap(), "DIR")
    }

    /// The arguments of each call of this program since the last look.
    fn calls(&self, program: &str) -> Vec<String> {
        let calls = self.read("calls");
        std::fs::write(format!("{}/calls", self.0), "").unwrap();
        calls
            .lines()
            .filter_map(|call| call.strip_prefix(program))
            .map(|rest| rest.trim().to_owned())
            .collect()
    }

    /// The first task of array 7.
    fn task(&self) -> Command {
        let mut bash = self.beside(Command::new("bash"));
        bash.arg(format!("{}/shard.sh", self.0))
            .envs([("SLURM_ARRAY_JOB_ID", "7"), ("SLURM_ARRAY_TASK_ID", "1")]);
        bash
    }
}

#[test]
fn a_dry_run_writes_the_requests_and_a_bad_run_is_refused() {
    let slurm = Mock::usual("dry");
    let outcome = slurm.submit(&format!("--shards 5 --gpus 2 --sbatch=--time=9 --dry-run -- {JOB}"));
    let merge = "sbatch --parsable --time=9 \"--dependency=afterok:";
    assert!(outcome.text().contains(merge), "{}{}", outcome.text(), outcome.stderr);
    let script = slurm.read("shard.sh");
    for words in ["--array=1-5", "--gres=gpu:2", "--adapter all", "--mem=5120M", "--threads"] {
        assert!(script.contains(words), "{words}: {script}");
    }
    assert_eq!(slurm.submit("--shards 5 --dry-run -- --gen tt800").status, 0);
    let refused = slurm.submit("--shards 5 -- --gen tt800 --test sr");
    assert!(refused.status == 2 && refused.stderr.contains("unknown test 'sr'"), "{}", refused.stderr);
    assert!(slurm.calls("sbatch").is_empty());
}

#[test]
fn memory_is_requested_unless_the_user_does_or_the_cluster_cannot_grant_it() {
    for (megabytes, option, is_requested) in
        [(64000, "-Q", true), (64000, "--mem-per-cpu=4G", false), (1, "-Q", false)]
    {
        let slurm = Mock::new("memory", "", megabytes);
        assert_eq!(slurm.submit(&format!("--shards 2 --sbatch={option} -- {JOB} --memory 8GiB")).status, 0);
        assert_eq!(slurm.read("shard.sh").contains("#SBATCH --mem=9216M\n"), is_requested);
        assert_eq!(slurm.read("merge.sh").contains("#SBATCH --mem="), is_requested);
    }
}

#[test]
fn arrays_keep_to_the_limit_and_the_merge_is_no_array() {
    let settings = "MaxArraySize            = 11\nSchedulerParameters     = max_array_tasks=4,defer";
    let slurm = Mock::new("arrays", settings, 64000);
    assert_eq!(slurm.submit(&format!("--shards 4 --sbatch=--array=1-4%2 -- {JOB}")).status, 0);
    let calls = ["--parsable --array=1-4%2 DIR/shard.sh", "--parsable --dependency=afterok:1 DIR/merge.sh"];
    assert_eq!(slurm.calls("sbatch"), calls);

    let calls = [
        "--parsable DIR/shard.sh",
        "--parsable --output=DIR/4+%a.log --array=1-4 DIR/shard.sh 4",
        "--parsable --output=DIR/8+%a.log --array=1-1 DIR/shard.sh 8",
        "--parsable --dependency=afterok:1:2:3 DIR/merge.sh",
    ];
    assert!(slurm.submit(&format!("--shards 9 -- {JOB}")).text().starts_with("shards  job 1 and 2 and 3\n"));
    assert_eq!(slurm.calls("sbatch"), calls);
    let printed = slurm.submit(&format!("--shards 9 --dry-run -- {JOB}"));
    assert!(slurm.beside(Command::new("sh")).args(["-c", printed.text()]).output().unwrap().status.success());
    assert_eq!(slurm.calls("sbatch"), calls);

    assert_eq!(slurm.submit(&format!("--shards 9 --sbatch=-a1-2 -- {JOB}")).status, 2);
    let refused = Mock::new("no-arrays", "MaxArraySize = 0", 64000).submit(&format!("--shards 2 -- {JOB}"));
    assert!(refused.status == 2 && refused.stderr.contains("no job arrays"), "{}", refused.stderr);
}

#[test]
fn a_task_whose_gpu_has_no_driver_fails() {
    let slurm = Mock::usual("driverless");
    assert_eq!(slurm.submit("--shards 2 --gpus 1 -- --gen tt800 --test rs --samples 2^20").status, 0);
    // No platform has this API.
    let outcome = Outcome::of(slurm.task().env("WGPU_BACKEND", "webgpu"));
    assert!(outcome.status == 4 && outcome.stderr.contains("Vulkan driver"), "{}", outcome.stderr);
}

#[cfg(target_os = "linux")]
#[test]
fn a_task_is_requeued_only_if_it_has_got_further() {
    use std::process::Stdio;

    let slurm = Mock::usual("late");
    let warned = |test: &str, is_time: &dyn Fn() -> bool| {
        let job = format!("--gen pcg64 --test {test} --backend cpu --checkpoint-every 20ms");
        assert_eq!(slurm.submit(&format!("--shards 1 -- {job}")).status, 0);
        slurm.calls("sbatch");
        let task = slurm.task().stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        // A second thread shows that gputest has started, and so catches signals.
        let threads =
            || Outcome::of(Command::new("ps").args(["-o", "nlwp=", "--ppid", &task.id().to_string()]));
        wait_until(|| threads().text().lines().any(|count| count.trim() != "1") && is_time());
        run("kill", &format!("-USR1 {}", task.id()));
        let ended = task.wait_with_output().unwrap();
        (slurm.calls("scontrol"), ended.status.code(), String::from_utf8(ended.stderr).unwrap())
    };
    let (calls, status, log) = warned("maurer --samples 2^40", &|| true);
    assert!(
        calls.is_empty() && status == Some(3) && log.contains("not requeued"),
        "{calls:?} {status:?} {log}"
    );
    let (calls, _, log) = warned("monobit --samples 2^40", &|| !slurm.read("1.checkpoint").is_empty());
    assert_eq!(calls, ["requeue 7_1"], "{log}");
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
