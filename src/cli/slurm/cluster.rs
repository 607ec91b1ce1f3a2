//! Slurm's own commands: what the cluster allows, and the submission of a job.

use std::process::Command;

use crate::error::{Error, Result};

/// What Slurm's default `MaxArraySize` of 1001 allows, since tasks are numbered from 1.
const USUAL_TASKS: u64 = 1000;

pub(super) struct Cluster {
    pub most_tasks_in_array: u64,
    /// A node whose memory is not configured has 1 MB, and refuses any request for more.
    pub knows_memory: bool,
}

impl Cluster {
    /// Where Slurm does not answer, as in a dry run elsewhere, this is a usual cluster.
    pub fn ask() -> Result<Self> {
        let answer = |program: &str, arguments: [&str; 2]| {
            let output = Command::new(program).args(arguments).output().ok();
            let output = output.filter(|output| output.status.success());
            output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default()
        };
        let settings = answer("scontrol", ["show", "config"]);
        let setting = |name: &str| {
            let value = settings.split_once(name)?.1.trim_start_matches([' ', '=']);
            value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u64>().ok()
        };
        let by_index = setting("MaxArraySize").map_or(USUAL_TASKS, |size| size.saturating_sub(1));
        let most_tasks_in_array = by_index.min(setting("max_array_tasks").unwrap_or(u64::MAX));
        if most_tasks_in_array == 0 {
            return Err(Error::usage(
                "this cluster allows no job arrays; submit a job for each --shard yourself, and then `gputest merge`",
            ));
        }
        let megabytes = answer("sinfo", ["--noheader", "--format=%m"]);
        let knows_memory = megabytes.is_empty() || megabytes.lines().any(|line| line.trim() != "1");
        Ok(Self { most_tasks_in_array, knows_memory })
    }
}

/// Runs this `sbatch` command, and returns the job's number.
pub(super) fn sbatch(command: &[String]) -> Result<String> {
    // The variable would override the script's array, and make one of the merge.
    let output = Command::new(&command[0]).args(&command[1..]).env_remove("SBATCH_ARRAY_INX").output();
    let output = output.map_err(|error| {
        Error::usage(format!("cannot run sbatch: {error}; submit from a login node, or add --dry-run"))
    })?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr);
        return Err(Error::usage(format!(
            "{}; change --shards, --gpus, --cpus, --memory or --sbatch to suit the cluster",
            complaint.trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().split(';').next().unwrap_or_default().to_owned())
}
