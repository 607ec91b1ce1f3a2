//! The command line, as users and their scripts meet it.

mod batteries;
mod browser;
mod cells;
mod common;
mod devices;
mod dump;
mod input;
mod layout;
mod layouts;
mod library;
mod limits;
mod long_runs;
mod manual;
mod papers;
mod reference;
mod reports;
mod rs;
mod shader;
mod slurm;
mod statistics;
mod streams;
mod sweeps;
mod usage;
