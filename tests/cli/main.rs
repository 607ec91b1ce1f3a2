//! The command line, as users and their scripts meet it.

mod cells;
mod common;
mod devices;
mod dump;
mod input;
mod library;
mod reference;
mod rs;
mod shader;
mod statistics;
mod streams;
mod usage;
