//! The flags that say how files and pipes are read.

use std::path::PathBuf;

use clap::Args;

use crate::source::Input;
use crate::spec::number;

pub(super) const INPUT: &str = "Files and pipes";

#[derive(Args, Clone)]
pub(super) struct ReadingFlags {
    /// raw8, raw16, raw32, raw64, f32, f64 (append `be` for big-endian), text, hex, u01, csv, bits,
    /// dieharder or npy [default: detected]
    #[arg(long, value_name = "NAME", help_heading = INPUT)]
    format: Option<String>,
    /// The column of a table: its heading, its number from 1, or `all`
    #[arg(long, value_name = "NAME", help_heading = INPUT)]
    column: Option<String>,
    /// Declares that each value has B bits
    #[arg(long, value_name = "B", value_parser = |text: &str| number::within(text, 1..=64), help_heading = INPUT)]
    bits: Option<u64>,
    /// Declares the least and the greatest value, as in 0..9, 1..2^31-2 or -1..1
    #[arg(long, value_name = "LOW..HIGH", allow_hyphen_values = true, help_heading = INPUT)]
    range: Option<String>,
    /// Where the declared values lie in wider words: low, or high if they are scaled to fill them
    /// [default: detected]
    #[arg(long, value_name = "END", help_heading = INPUT)]
    align: Option<String>,
}

impl ReadingFlags {
    /// The file at `path`, read as these flags say.
    pub fn input(&self, path: PathBuf) -> Input {
        let Self { format, column, bits, range, align } = self.clone();
        let input = format.into_iter().fold(Input::file(path), Input::format);
        let input = column.into_iter().fold(input, Input::column);
        let input = bits.into_iter().fold(input, |input, bits| input.bits(bits as u32));
        let input = range.into_iter().fold(input, Input::range);
        align.into_iter().fold(input, Input::align)
    }
}
