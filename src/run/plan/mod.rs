//! What is to be run: a typed description that can be stored, and the sizes that follow from it.

pub(super) mod battery;
pub(super) mod run;
pub(super) mod settings;
pub(super) mod shard;
pub(super) mod shell;
pub(super) mod sizing;
pub(super) mod subject;
pub(super) mod sweep;
