//! Times the spectral test beside fplll on the same bases, and the ranking of multipliers.
//!
//! Both contestants are whole processes on one thread. They take turns, and each is credited with its
//! median, so that a busy machine slows them alike.

mod common;

use std::io::Write;
use std::ops::RangeInclusive;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use num_bigint::BigInt;
use serde_json::Value;

use common::{median, said};

const ROUNDS: usize = 7;
/// A shortest vector straight after LLL, and after BKZ too.
const FPLLL_METHODS: [&[&str]; 2] = [&["-a svp"], &["-a bkz -b 20", "-a svp"]];
const RANKED_TARGET: f64 = 50_000.0;

/// The standard output, and the seconds from start to exit. None if the program cannot be started.
fn timed(program: &str, arguments: &str, input: &str) -> Option<(String, f64)> {
    let began = Instant::now();
    let mut command = Command::new(program);
    command
        .args(arguments.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut child = command.spawn().ok()?;
    child.stdin.take().expect("it is piped").write_all(input.as_bytes()).expect("the input is read");
    let output = child.wait_with_output().expect("it ends");
    assert!(output.status.success(), "{program} {arguments} failed");
    Some((String::from_utf8(output.stdout).expect("the output is text"), began.elapsed().as_secs_f64()))
}

fn gputest(arguments: &str) -> (Value, f64) {
    let (output, seconds) =
        timed(env!("CARGO_BIN_EXE_gputest"), &format!("{arguments} --json"), "").expect("it is built");
    (serde_json::from_str(&output).expect("the output is JSON"), seconds)
}

fn integer(value: &Value) -> BigInt {
    value.as_str().and_then(|digits| digits.parse().ok()).expect("it is a decimal string")
}

/// The textbook basis of the dual lattice of a spectral report's recurrence, in fplll's notation.
fn dual_basis(report: &Value, dimension: usize) -> String {
    let modulus = integer(&report["modulus"]);
    let multipliers: Vec<BigInt> =
        report["multipliers"].as_array().into_iter().flatten().map(integer).collect();
    let order = multipliers.len();
    let from_unit_state = |word: usize| {
        let mut values: Vec<BigInt> = (0..order).map(|l| u8::from(l == word).into()).collect();
        while values.len() < dimension {
            values.push(values.iter().rev().zip(&multipliers).map(|(x, a)| x * a).sum::<BigInt>() % &modulus);
        }
        values
    };
    let sequences: Vec<Vec<BigInt>> = (0..order).map(from_unit_state).collect();
    let entry = |row: usize, column: usize| match (row < order, column < order) {
        (true, _) => &modulus * u8::from(row == column),
        (false, true) => -&sequences[column][row],
        (false, false) => u8::from(row == column).into(),
    };
    let row = |row| {
        format!(
            "[{}]",
            (0..dimension).map(|column| entry(row, column).to_string()).collect::<Vec<_>>().join(" ")
        )
    };
    format!("[{}]\n", (0..dimension).map(row).collect::<String>())
}

/// Pipes a basis through these runs of fplll. Returns the squared length of the vector found, and the time.
fn fplll(runs: &[&str], basis: String) -> Option<(BigInt, f64)> {
    let (output, seconds) = runs.iter().try_fold((basis, 0.0), |(input, before), arguments| {
        timed("fplll", arguments, &input).map(|(output, seconds)| (output, before + seconds))
    })?;
    let entries = output.trim().trim_matches(['[', ']']).split_whitespace();
    Some((entries.map(|entry| entry.parse::<BigInt>().expect("fplll prints a vector").pow(2)).sum(), seconds))
}

/// Whether we are no slower than the faster of fplll's methods. None if there is no fplll.
fn race(dimensions: RangeInclusive<usize>) -> Option<bool> {
    let arguments =
        format!("spectral --gen mrg32k3a --threads 1 --dims {}..{}", dimensions.start(), dimensions.end());
    let (mut ours, mut theirs) = (Vec::new(), FPLLL_METHODS.map(|_| Vec::new()));
    for _ in 0..ROUNDS {
        let (report, seconds) = gputest(&arguments);
        ours.push(seconds);
        for (runs, totals) in FPLLL_METHODS.iter().zip(&mut theirs) {
            // We start once, so fplll is charged for one start too, however many it makes.
            let start = |runs| Some(fplll(runs, "[[1 0][0 1]]\n".to_owned())?.1);
            let mut total = start(&runs[runs.len() - 1..])?;
            for (index, dimension) in dimensions.clone().enumerate() {
                let (nu2, seconds) = fplll(runs, dual_basis(&report, dimension))?;
                assert_eq!(nu2, integer(&report["results"][index]["nu2"]), "both agree at t = {dimension}");
                total += seconds - start(runs)?;
            }
            totals.push(total);
        }
    }
    let (ours, [plain, with_blocks]) = (median(ours), theirs.map(median));
    let ratio = plain.min(with_blocks) / ours;
    println!(
        "t = {dimensions:?}: {ours:.3} s; fplll {plain:.3} s, or {with_blocks:.3} s with BKZ-20: {ratio:.1} times as fast, target 1 {}",
        said(ratio >= 1.0)
    );
    Some(ratio >= 1.0)
}

/// By the search's own clock, which leaves out the printing.
fn ranking_rate(count: u32, options: &str) -> f64 {
    let rate = |_| {
        let (report, _) = gputest(&format!("search --modulus 2^31-1 --dims 2..8 --random {count} {options}"));
        f64::from(count) / report["seconds"].as_f64().expect("the search is timed")
    };
    median((0..3).map(rate).collect())
}

fn main() -> ExitCode {
    println!("mrg32k3a, one thread, median of {ROUNDS}");
    let mut met = true;
    for dimensions in [4..=32, 40..=40] {
        met &= race(dimensions).unwrap_or_else(|| {
            println!("NOT MEASURED: there is no fplll on the PATH; install Debian's fplll-tools");
            false
        });
    }

    println!("\nmultipliers ranked a second, m = 2^31-1, t = 2..8, median of 3");
    let rate = ranking_rate(1_000_000, "--threads 1");
    println!(
        "{rate:9.0}  the best 10 of 1e6, one thread: target {RANKED_TARGET} {}",
        said(rate >= RANKED_TARGET)
    );
    met &= rate >= RANKED_TARGET;
    println!("{:9.0}  the best 10 of 1e6, two threads", ranking_rate(1_000_000, "--threads 2"));
    println!(
        "{:9.0}  all of 1e5, so that none is dropped early, two threads",
        ranking_rate(100_000, "--threads 2 --top 1e5")
    );
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
