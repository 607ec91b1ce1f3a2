//! The kinds of run: named tests, batteries, sweeps, papers and grades. They share one verdict function.

pub(super) mod battery;
pub(crate) mod counters;
pub(super) mod findings;
pub(super) mod first_flaw;
pub(crate) mod grade;
pub(super) mod named;
pub(super) mod pair_sample;
pub(crate) mod paper;
pub(super) mod plain_figures;
pub(crate) mod sweep;
mod verdict;
