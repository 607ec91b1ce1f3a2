//! The kinds of run: named tests, batteries, sweeps and papers. They all end in one verdict function.

pub(super) mod battery;
pub(super) mod findings;
pub(super) mod named;
pub(super) mod pair_sample;
pub(crate) mod paper;
pub(super) mod plain_figures;
pub(crate) mod sweep;
mod verdict;
