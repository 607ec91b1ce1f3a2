//! The definitions of batteries.

pub(in crate::run) mod file;
