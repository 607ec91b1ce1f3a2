//! Every test, in each regime of its null law, on many seeds of strong generators.
//!
//! By default this is a quick sample, in which slow cases get few seeds. `GPUTEST_SEEDS` gives every case so many,
//! and `GPUTEST_CASE` keeps only the cases that contain its text:
//!
//!     GPUTEST_SEEDS=1000 cargo test --release --test calibration -- --nocapture

use gputest::{Backend, Job, Verdict};
use rayon::prelude::*;
use serde::Deserialize;
use statrs::distribution::{Binomial, DiscreteCDF};

const GENERATORS: [&str; 3] = ["chacha20", "threefry4x64", "philox4x32"];
const QUICK_SEEDS: u64 = 100;
/// Enough for any case to show a doubled tail.
const FULL_SEEDS: u64 = 1000;
const LEVELS: [f64; 5] = [0.001, 0.01, 0.1, 0.3, 0.5];
/// A count is out if it has less than this chance.
const SIGNIFICANCE: f64 = 1e-6;

/// How far the true chance of a p-value below `level` may be from it: the laws are approximations.
fn allowance(level: f64) -> f64 {
    (0.5 * level).min(0.02)
}

#[derive(Deserialize)]
struct Case {
    /// Whether its p-values may be larger than uniform ones, as those of counts and of bounds are.
    conservative: bool,
    /// In the quick sample, a slow case takes this many times fewer seeds.
    slowness: u64,
    spec: String,
}

/// Each test lists its own cases.
fn cases() -> Vec<Case> {
    #[derive(Deserialize)]
    struct Listed {
        calibration: Vec<Case>,
    }
    let listing =
        std::process::Command::new(env!("CARGO_BIN_EXE_gputest")).args(["list", "tests", "--json"]).output();
    let tests: Vec<Listed> = serde_json::from_slice(&listing.unwrap().stdout).unwrap();
    tests.into_iter().flat_map(|test| test.calibration).collect()
}

fn tails(spec: &str, seed: u64) -> Result<[f64; 2], String> {
    let job = Job::new(GENERATORS[seed as usize % GENERATORS.len()]).seed(seed).test(spec);
    let report = job.backend(Backend::Cpu).threads(1).run().map_err(|error| error.to_string())?;
    match (report.results[0].p.p_left, report.results[0].p.p_right) {
        (Some(left), Some(right)) if report.verdict != Verdict::Fail => Ok([left, right]),
        _ => Err(format!("{}: {}", report.command, report.verdict)),
    }
}

/// Whether `count` p-values at or below `level`, among so many `seeds`, are too many or too few.
fn is_out(count: u64, seeds: u64, level: f64, is_conservative: bool) -> bool {
    let law = |shift: f64| Binomial::new(level + shift * allowance(level), seeds).unwrap();
    let too_many = count > 0 && law(1.0).sf(count - 1) < SIGNIFICANCE;
    too_many || !is_conservative && law(-1.0).cdf(count) < SIGNIFICANCE
}

/// Prints the shares of the p-values below each level, and returns whether they are as they should be.
fn is_calibrated(case: &Case, seeds: u64) -> bool {
    let found: Vec<[f64; 2]> = match (1..=seeds).into_par_iter().map(|seed| tails(&case.spec, seed)).collect()
    {
        Ok(found) => found,
        Err(complaint) => {
            println!("{}: {complaint}", case.spec);
            return false;
        }
    };
    let (mut line, mut is_good) = (String::new(), true);
    for side in 0..2 {
        for level in LEVELS {
            let count = found.iter().filter(|tails| tails[side] <= level).count() as u64;
            let is_out = is_out(count, seeds, level, case.conservative);
            line += &format!("{:.4}{}", count as f64 / seeds as f64, if is_out { '!' } else { ' ' });
            is_good &= !is_out;
        }
        line += "| ";
    }
    println!("{line}{seeds:>6}  {}", case.spec);
    is_good
}

#[test]
fn p_values_of_strong_generators_are_uniform_or_conservative() {
    let seeds = std::env::var("GPUTEST_SEEDS").ok().map(|text| text.parse().expect("a number of seeds"));
    let wanted = std::env::var("GPUTEST_CASE").unwrap_or_default();
    println!("shares of p_left, then of p_right, at or below {LEVELS:?}; the seeds; the test");
    let chosen: Vec<Case> = cases().into_iter().filter(|case| case.spec.contains(&wanted)).collect();
    assert!(!chosen.is_empty(), "no case contains '{wanted}'");
    let out: Vec<&str> = chosen
        .iter()
        .filter(|case| !is_calibrated(case, seeds.unwrap_or(QUICK_SEEDS.div_ceil(case.slowness))))
        .map(|case| case.spec.as_str())
        .collect();
    assert!(out.is_empty(), "{out:#?}");
}

#[test]
fn the_full_run_catches_a_doubled_tail() {
    let fewest_out = (0..=FULL_SEEDS).find(|&count| is_out(count, FULL_SEEDS, 0.1, true)).unwrap();
    assert!(Binomial::new(0.2, FULL_SEEDS).unwrap().sf(fewest_out - 1) > 0.98, "{fewest_out}");
}
