//! The subcommands of the theoretical tests.

use clap::Subcommand;

use super::Status;
use crate::error::Result;

#[derive(Subcommand)]
pub(super) enum Command {}

pub(super) fn run(command: Command) -> Result<Status> {
    match command {}
}
