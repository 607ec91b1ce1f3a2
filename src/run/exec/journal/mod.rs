//! What a run has done so far. Saved at intervals, it is a checkpoint. Of one part of a run, it is a
//! shard. The journals of all parts together are a run with nothing left to do.

pub(in crate::run) mod contents;
pub(in crate::run) mod disk;
mod file;
mod format1;
mod merge;
pub(in crate::run) mod store;
