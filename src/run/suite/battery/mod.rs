//! Batteries: many tests at doubling sizes, under one verdict.
//!
//! Every tail is multiplied by the tails of its step and by the steps that were planned. Those shares
//! add up to one wherever the run stops, so stopping at a failure or on time costs no validity.

mod accumulator;
mod consecutive;
mod cumulative;
mod fresh;
pub(in crate::run) mod request;
mod schedule;
pub(in crate::run) mod start;
mod state;
mod streams;
