//! The command line, as users and their scripts meet it.

mod cells;
mod common;
mod devices;
mod dump;
mod reference;
mod rs;
mod statistics;
mod usage;
