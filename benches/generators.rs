//! Outputs a second of every generator.

fn main() {}
