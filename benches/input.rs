//! Raw input beside the pipe that it comes through: `cat` into gputest, against `cat` into `cat`.

mod common;

use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use common::{gputest, median, said};

const ROUNDS: usize = 9;
/// The file is sent so many times over; a repetition does not change the speed.
const FILE_BYTES: usize = 1 << 28;
const COPIES: usize = 16;
const TARGET: f64 = 0.8;
/// So light that the reading is what is timed.
const LIGHT_TEST: &str = "chi_square";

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
    println!("format   test         GB/s   pipe   ratio");
    for (format, bytes, test) in [
        ("raw32", 4, LIGHT_TEST),
        ("raw64", 8, LIGHT_TEST),
        ("raw32be", 4, LIGHT_TEST),
        ("raw32", 4, "rs"),
        ("raw64", 8, "rs"),
        ("raw8", 1, LIGHT_TEST),
    ] {
        let samples = FILE_BYTES * COPIES / bytes;
        let job = format!("--input - --format {format} --test {test} --samples {samples} --backend cpu");
        let round = |_| (rate(file.path(), gputest(&job)), rate(file.path(), Command::new("cat")));
        let (ours, pipe): (Vec<f64>, Vec<f64>) = (0..ROUNDS).map(round).unzip();
        let (ours, pipe) = (median(ours), median(pipe));
        // Elsewhere the analysis sets the pace.
        let has_target = test == LIGHT_TEST && bytes >= 4;
        let is_met = !has_target || ours / pipe >= TARGET;
        println!(
            "{format:<8} {test:<12} {ours:<6.2} {pipe:<6.2} {:<6.2} {}",
            ours / pipe,
            if has_target { said(is_met) } else { "" }
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
