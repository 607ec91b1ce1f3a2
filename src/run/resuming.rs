//! How a job meets its journal: a checkpoint to take up, a shard to make, or shards to finish from.

use std::path::PathBuf;
use std::time::Duration;

use super::journal::{Contents, Identity, Journal, Shard};
use super::notes::Notes;
use crate::error::{Error, Result};
use crate::source::{Source, Start, Stream};

const FINGERPRINTED_OUTPUTS: u64 = 256;
const USUAL_INTERVAL: Duration = Duration::from_secs(60);

/// Each field mirrors the flag of its name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Keeping {
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Option<Duration>,
    pub shard: Option<Shard>,
}

impl Keeping {
    /// A seed that was drawn at random is the checkpoint's from then on.
    pub(super) fn start(&self, start: &Start) -> Result<Start> {
        if !matches!(start, Start::RandomSeed) {
            return Ok(start.clone());
        }
        if self.shard.is_some() {
            return Err(Error::usage(
                "with --seed random every shard would test another sequence; give a number",
            ));
        }
        let earlier = self.checkpoint.as_deref().map(Journal::job_at).transpose()?.flatten();
        let arguments = earlier.map(|job| job.identity.arguments).unwrap_or_default();
        let seed =
            arguments.chunks_exact(2).find(|pair| pair[0] == "--seed").and_then(|pair| pair[1].parse().ok());
        Ok(seed.map_or(Start::RandomSeed, Start::Seed))
    }

    /// The journal of the job with these arguments and bounds, if it keeps one. `merged` is that of its shards.
    pub(super) fn journal(
        &self,
        [arguments, bounds]: [Vec<String>; 2],
        source: &Source,
        merged: Option<Journal>,
        notes: &Notes<'_>,
    ) -> Result<Option<Journal>> {
        if self.checkpoint.is_none() && self.checkpoint_every.is_some() {
            return Err(Error::usage("--checkpoint-every needs a file; add --checkpoint"));
        }
        if self.checkpoint.is_none() && self.shard.is_none() && merged.is_none() {
            return Ok(None);
        }
        if source.is_piped() {
            return Err(Error::usage(
                "a pipe cannot be read again, so it has no checkpoints or shards; save it to a file",
            ));
        }
        let identity = Identity { arguments, fingerprint: fingerprint(source)? };
        if let Some(merged) = merged {
            return merged.of_same_source(&identity).map(Some);
        }
        let job = Contents {
            written_by: env!("CARGO_PKG_VERSION").to_owned(),
            identity,
            bounds,
            shard: self.shard,
            complete: false,
        };
        let interval = self.checkpoint_every.unwrap_or(USUAL_INTERVAL);
        Journal::open(job, self.checkpoint.as_deref(), interval, &|text| notes.add(text)).map(Some)
    }
}

fn fingerprint(source: &Source) -> Result<u32> {
    let count = source.available(FINGERPRINTED_OUTPUTS).map_err(|error| error.about(&source.id))?;
    let bytes: Vec<u8> = Stream::new(source, 0).take(count as usize).flat_map(u128::to_le_bytes).collect();
    Ok(crc32fast::hash(&bytes))
}
