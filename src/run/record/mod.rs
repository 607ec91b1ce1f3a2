//! The record of a run, from which its text, JSON and pages are all made.

pub(super) mod battery;
pub(super) mod inputs;
pub(super) mod report;
