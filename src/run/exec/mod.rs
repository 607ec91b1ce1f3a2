//! Doing the work: threads and devices, their faults, pipes, and the journal of what is done.

mod assignment;
mod confirm;
mod crew;
mod devices;
mod drive;
pub(super) mod dump;
pub(super) mod engine;
mod group;
pub(super) mod host_bench;
pub(super) mod journal;
pub(super) mod pipe;
mod rates;
pub(super) mod round;
pub(super) mod selftest;
pub(super) mod task;
