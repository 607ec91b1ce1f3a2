//! One pass: tests that run together must pay for the generator only once.
//!
//! The first figure times eight streaming tests on chacha20 together, beside one generation plus the time
//! that each spends counting. The second counts the outputs that the standard battery makes a generator give.

mod common;

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};

use common::{generator_rate, median, printed, said};
use gputest::{Backend, Input, Job};
use rand::rngs::ChaCha20Rng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

const TESTS: [&str; 8] =
    ["chi_square", "entropy", "gap", "hamming", "random_walk", "n_block", "runs_up", "gambling"];
const SPARSE: [&str; 3] = ["birthday_spacings", "collision", "repeats"];
const ROUNDS: usize = 5;
const SAMPLES: u64 = 1 << 28;
const TARGET: f64 = 1.2;

/// On one thread, so that the seconds are those of the processor.
fn seconds(tests: &[&str]) -> f64 {
    let job = tests.iter().fold(Job::new("chacha20"), |job, &test| job.test(test));
    job.samples(SAMPLES).threads(1).backend(Backend::Cpu).run().expect("the job is valid").seconds
}

fn shares_one_generation() -> bool {
    let round = |_| {
        let generation = SAMPLES as f64 / generator_rate("chacha20") / 1e6;
        let counting: f64 = TESTS.iter().map(|test| seconds(&[test]) - generation).sum();
        [generation, counting, seconds(&TESTS)]
    };
    let rounds: Vec<[f64; 3]> = (0..ROUNDS).map(round).collect();
    let [generation, counting, together] =
        [0, 1, 2].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    let ratio = together / (generation + counting);
    println!("seconds for {SAMPLES} outputs of chacha20 on one thread, median of {ROUNDS}");
    println!(
        "  one generation {generation:.3}, the counting of eight tests {counting:.3}, together {together:.3}"
    );
    println!("  {ratio:.2} times one generation and the counting, target {TARGET} {}", said(ratio <= TARGET));
    ratio <= TARGET
}

static GENERATED: AtomicU64 = AtomicU64::new(0);

/// ChaCha20 that adds what it has given to [`GENERATED`] when it is dropped.
struct Counted {
    rng: ChaCha20Rng,
    given: u64,
}

impl Counted {
    fn at(position: u128) -> Self {
        let mut rng = ChaCha20Rng::seed_from_u64(1);
        rng.set_word_pos(position);
        Self { rng, given: 0 }
    }

    fn next(&mut self) -> u32 {
        self.given += 1;
        self.rng.next_u32()
    }

    fn jump(&mut self, steps: u64) {
        self.rng.set_word_pos(self.rng.get_word_pos() + u128::from(steps));
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        Self::at(self.rng.get_word_pos())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        GENERATED.fetch_add(self.given, Ordering::Relaxed);
    }
}

/// How many outputs a battery has generated for each that it tests.
fn generated_for_each(battery: &str) -> f64 {
    let input = Input::jumping(Counted::at(0), Counted::next, Counted::jump);
    let report = Job::input(input).battery(battery).backend(Backend::Cpu).run().expect("the job is valid");
    GENERATED.swap(0, Ordering::Relaxed) as f64 / report.battery.expect("it ran a battery").samples as f64
}

/// The file of the standard battery without the tests of sparse cells, which make their own points.
fn standard_without_sparse_cells() -> tempfile::NamedTempFile {
    let listed: Vec<Value> = serde_json::from_str(&printed("list batteries --json")).expect("it is JSON");
    let standard = listed.iter().find(|battery| battery["id"] == "standard").expect("it is built in");
    let lines = standard["toml"].as_str().expect("it has a file").lines();
    let mut file = tempfile::Builder::new().suffix(".toml").tempfile().expect("there is room");
    for line in lines.filter(|line| !SPARSE.iter().any(|test| line.contains(test))) {
        writeln!(file, "{line}").expect("there is room");
    }
    file
}

fn generates_little_more_than_it_tests() -> bool {
    let ratio = generated_for_each(&standard_without_sparse_cells().path().to_string_lossy());
    println!("outputs that the standard battery generates for each that it tests");
    println!("  {ratio:.2} without its sparse cells, target {TARGET} {}", said(ratio <= TARGET));
    println!("  {:.2} with them", generated_for_each("standard"));
    (1.0..=TARGET).contains(&ratio)
}

fn main() -> ExitCode {
    if shares_one_generation() & generates_little_more_than_it_tests() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
