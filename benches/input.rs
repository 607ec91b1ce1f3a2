//! Raw input beside the pipe that it comes through: `cat` into gputest, against `cat` into `cat`.

mod common;

use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use common::{gputest, median, said};

const ROUNDS: usize = 5;
/// The file is sent so many times over; a repetition does not change the speed.
const FILE_BYTES: usize = 1 << 28;
const COPIES: usize = 4;
const TARGET: f64 = 0.8;

/// Gigabytes a second.
fn rate(file: &Path, mut reader: Command) -> f64 {
    let began = Instant::now();
    let mut writer =
        Command::new("cat").args([file; COPIES]).stdout(Stdio::piped()).spawn().expect("cat runs");
    reader.stdin(writer.stdout.take().expect("it is piped")).stdout(Stdio::null());
    assert!(matches!(reader.status().expect("the reader runs").code(), Some(0 | 1)), "{reader:?} fails");
    drop(reader);
    writer.wait().expect("cat ends");
    (FILE_BYTES * COPIES) as f64 / began.elapsed().as_secs_f64() / 1e9
}

fn main() -> ExitCode {
    let mut file = tempfile::NamedTempFile::new().expect("there is a temporary directory");
    let dump = gputest(&format!("dump --gen philox4x32 --format raw32 --count {}", FILE_BYTES / 4)).output();
    file.write_all(&dump.expect("gputest runs").stdout).expect("there is room");

    let mut all_met = true;
    println!("In GB/s\nformat   pipe   reading  chi_square  rs     reading / pipe");
    for (format, bytes) in [("raw64", 8), ("raw32", 4), ("raw32be", 4), ("raw16", 2), ("raw8", 1)] {
        let samples = FILE_BYTES * COPIES / bytes;
        // Outputs that are skipped are read and decoded, and no more.
        let jobs = [
            format!("chi_square --skip {} --samples 10000", samples - 10_000),
            format!("chi_square --samples {samples}"),
            format!("rs --samples {samples}"),
        ];
        let round = |_| {
            let ours = |job| gputest(&format!("--input - --format {format} --backend cpu --test {job}"));
            let readers = [Command::new("cat")].into_iter().chain(jobs.iter().map(ours));
            readers.map(|reader| rate(file.path(), reader)).collect::<Vec<f64>>()
        };
        let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
        let [pipe, reading, light, rs] =
            [0, 1, 2, 3].map(|at| median(rounds.iter().map(|rates| rates[at]).collect()));
        let (ratio, is_met) = (reading / pipe, reading / pipe >= TARGET);
        println!(
            "{format:<8} {pipe:<6.2} {reading:<8.2} {light:<11.2} {rs:<6.2} {ratio:.2}, {}",
            said(is_met)
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
