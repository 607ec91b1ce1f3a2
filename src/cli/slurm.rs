//! `gputest slurm`: a job array of shards, and a merge that waits for it. Slurm does all the scheduling.

use std::path::{Path, PathBuf};
use std::process::Command;

use clap::Args;

use super::{Status, console, testing};
use crate::error::{Error, Result};
use crate::run::{Shard, joined, write_atomically};
use crate::spec::number;

/// Seconds before its time limit at which a shard stops, saves and is requeued.
const WARNING: u32 = 120;

#[derive(Args)]
pub(super) struct SlurmArgs {
    /// The number of shards, each a task of the array
    #[arg(long, value_name = "N", value_parser = |text: &str| number::within(text, 1..=Shard::MOST))]
    shards: u64,
    /// A folder that all nodes share, for the scripts, logs, checkpoints, shards and result
    #[arg(long, value_name = "DIR")]
    dir: PathBuf,
    /// GPUs to request for each shard
    #[arg(long, value_name = "N", default_value = "0", value_parser = |text: &str| number::within(text, 0..=64))]
    gpus: u64,
    /// Cores to request for each shard
    #[arg(long, value_name = "N", default_value = "1", value_parser = |text: &str| number::within(text, 1..=1024))]
    cpus: u64,
    /// An option for sbatch, as in --sbatch=--time=4:00:00; may be repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Writes the scripts and prints the commands, but submits nothing
    #[arg(long)]
    dry_run: bool,
    /// The flags of the run, after --
    #[arg(last = true, required = true, value_name = "FLAGS")]
    run: Vec<String>,
}

pub(super) fn submit(args: SlurmArgs) -> Result<Status> {
    let mut run = testing::parse(args.run.clone())?;
    if run.shard.is_some() || run.checkpoint.checkpoint.is_some() || run.output.output.is_some() {
        return Err(Error::usage(
            "the scripts give --shard, --checkpoint and --output themselves; drop them",
        ));
    }
    if run.output.report.is_wanted() {
        return Err(Error::usage(
            "a shard has no result to draw; drop --report, and give result.json to `gputest report`",
        ));
    }
    let takes_all_gpus = args.gpus > 1 && run.computing.adapter.is_none();
    (run.shard, run.checkpoint.checkpoint_every) = (Some(Shard { index: 1, count: args.shards }), None);
    testing::job_of(run)?.validate()?;

    let folder = make_folder(&args.dir)?;
    let program = std::env::current_exe()
        .map_err(|error| Error::usage(format!("cannot find gputest's own file: {error}")))?;
    let scripts = Scripts {
        args: &args,
        folder: &folder,
        program: joined(&[program.display().to_string()]),
        takes_all_gpus,
    };
    let [shard, merge] = ["shard.sh", "merge.sh"].map(|name| format!("{folder}/{name}"));
    write_atomically(Path::new(&shard), &scripts.shard())?;
    write_atomically(Path::new(&merge), &scripts.merge())?;

    let command =
        |own: &[String]| [&["sbatch".to_owned(), "--parsable".to_owned()], &args.sbatch[..], own].concat();
    let merge_after = |array: &str| command(&[format!("--dependency=afterok:{array}"), merge.clone()]);
    if args.dry_run {
        let merging = joined(&merge_after("ARRAY"))
            .replace("--dependency=afterok:ARRAY", "\"--dependency=afterok:${array%%;*}\"");
        console::print(&format!("array=$({})\n{merging}\n", joined(&command(&[shard]))))?;
        return Ok(Status::NoFailure);
    }
    let array = sbatch(&command(&[shard]))?;
    let merging = sbatch(&merge_after(&array))
        .map_err(|error| error.about(format_args!("job {array} has the shards, but for the merge")))?;
    console::print(&format!(
        "shards  job {array}\nmerge   job {merging}\nresult  {folder}/result.json and result.txt\n"
    ))?;
    Ok(Status::NoFailure)
}

/// Its absolute path.
fn make_folder(folder: &Path) -> Result<String> {
    let refuse =
        |complaint: String| Error::usage(format!("{complaint}; give another --dir")).about(folder.display());
    let made = std::fs::create_dir_all(folder).and_then(|()| std::fs::canonicalize(folder));
    let path = made.map_err(|error| refuse(format!("cannot make it: {error}")))?;
    let readable = path.to_str().filter(|path| !path.contains(['"', '%', '\\', '\n']));
    readable.map(str::to_owned).ok_or_else(|| refuse("Slurm would misread its path".to_owned()))
}

/// Returns the job's number.
fn sbatch(command: &[String]) -> Result<String> {
    let output = Command::new(&command[0]).args(&command[1..]).output().map_err(|error| {
        Error::usage(format!("cannot run sbatch: {error}; submit from a login node, or add --dry-run"))
    })?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(Error::usage(format!(
            "{}; change --gpus, --cpus or --sbatch to suit the cluster",
            complaint.trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().split(';').next().unwrap_or_default().to_owned())
}

struct Scripts<'a> {
    args: &'a SlurmArgs,
    folder: &'a str,
    program: String,
    takes_all_gpus: bool,
}

impl Scripts<'_> {
    fn shard(&self) -> String {
        let (Self { folder, program, .. }, SlurmArgs { shards, gpus, cpus, run, .. }) = (self, self.args);
        let request = if *gpus > 0 { format!("#SBATCH --gres=gpu:{gpus}\n") } else { String::new() };
        let (own, run) = (joined(&[format!("{folder}/")]), joined(run));
        let adapters = if self.takes_all_gpus { " --adapter all" } else { "" };
        format!(
            r#"#!/bin/bash
#SBATCH --job-name=gputest
#SBATCH --array=1-{shards}
#SBATCH --cpus-per-task={cpus}
{request}#SBATCH --requeue
#SBATCH --signal=B:USR1@{WARNING}
#SBATCH --open-mode=append
#SBATCH --output="{folder}/%a.log"

own={own}$SLURM_ARRAY_TASK_ID
{program} {run}{adapters} \
    --shard "$SLURM_ARRAY_TASK_ID/{shards}" --checkpoint "$own.checkpoint" --output "$own.shard" &
shard=$!

# Near the time limit, save and go back in the queue. When Slurm ends the job, it decides that itself.
trap 'is_late=1; kill -TERM $shard 2>/dev/null' USR1
trap 'kill -TERM $shard 2>/dev/null' TERM
while kill -0 $shard 2>/dev/null; do wait $shard; done
wait $shard
status=$?
if [ -n "$is_late" ] && [ $status = 3 ]; then
    scontrol requeue "${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID" && sleep {WARNING}
fi
exit $status
"#
        )
    }

    fn merge(&self) -> String {
        let (Self { folder, program, .. }, shards) = (self, self.args.shards);
        let own = joined(&[(*folder).to_owned()]);
        format!(
            r#"#!/bin/bash
#SBATCH --job-name=gputest-merge
#SBATCH --kill-on-invalid-dep=yes
#SBATCH --output="{folder}/merge.log"

shards=({own}/{{1..{shards}}}.shard)
{program} merge "${{shards[@]}}" --output {own}/result.txt
{program} merge "${{shards[@]}}" --output {own}/result.json --json
"#
        )
    }
}
