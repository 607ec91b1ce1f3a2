//! `gputest rehearse`, a diagnostic: what the host does for a GPU, and what that costs it.

use std::fmt::Write;

use super::{Status, console, diagnostics};
use crate::empirical::work::HostShare;
use crate::error::Result;
use crate::run::time_host;

const GENERATORS: [&str; 4] = ["tt800", "mrg32k3a", "minstd", "philox4x32"];
/// Between them, every kernel of R/S and every way of counting cells.
const TESTS: [&str; 10] = [
    "rs",
    "rs:windows=gammel",
    "serial:d=64,t=2",
    "serial:d=512,t=2",
    "serial:n=2^26,d=64,t=2,reps=2",
    "serial:n=2^26,d=2048,t=2",
    "collision:n=2^26,d=2^15,t=2",
    "collision:n=2^26,d=2^23,t=2",
    "collision:n=2^26,d=2^23,t=3",
    "birthday_spacings:n=2^25,d=2^16,t=4",
];

/// Prints lines of a kind, a generator and a test. After `compiled` comes a kernel; after `widest`, a kernel
/// and its workgroups; after `host`, the picoseconds a sample for feeding and for checking.
pub(super) fn rehearse() -> Result<Status> {
    time_host(
        &diagnostics()?,
        &GENERATORS,
        &TESTS,
        |generator, test, HostShare { feeding, checking, sent }| {
            let mut text = String::new();
            let mut line = |kind: &str, rest: String| {
                writeln!(text, "{kind} {generator} {test} {rest}").expect("a string takes any text");
            };
            sent.compiled.into_iter().for_each(|kernel| line("compiled", kernel));
            sent.widest
                .iter()
                .for_each(|(kernel, workgroups)| line("widest", format!("{kernel} {workgroups}")));
            line("host", format!("{:.2} {:.2}", feeding * 1e12, checking * 1e12));
            console::print(&text)
        },
    )?;
    Ok(Status::NoFailure)
}
