//! The command line, as users and their scripts meet it.

mod batteries;
mod browser;
mod cells;
mod common;
mod devices;
mod dump;
mod formats;
mod input;
mod layout;
mod library;
mod long_runs;
mod manual;
mod one_pass;
mod papers;
mod parallel;
mod reference;
mod reports;
mod rs;
mod shader;
mod slurm;
mod statistics;
mod streams;
mod sweeps;
mod usage;
mod whole_input;
