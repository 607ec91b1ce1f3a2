//! Each streaming test at its defaults, beside a plain loop and beside the generator alone.
//!
//! A test meets its target if two threads are 10 times as fast as the plain loop, or if one thread is
//! at least half as fast as one that only generates.

mod common;

use std::process::ExitCode;

use common::scalar::{self, Scalar};
use common::{generator_rate, median, rate, said};
use gputest::{Backend, Job, TestResult};

const ROUNDS: usize = 3;
const PLAIN_SAMPLES: u64 = 1 << 25;
const OUR_SAMPLES: u64 = 1 << 29;
const PLAIN_TARGET: f64 = 10.0;
const MOST_SLOWDOWN: f64 = 2.0;
const LENGTH: u64 = 1001;

/// A scalar generator as doubles.
struct Uniform(Scalar, f64);

impl Uniform {
    fn next(&mut self) -> f64 {
        f64::from(self.0()) * self.1
    }

    fn digit(&mut self, divisions: u32) -> usize {
        (self.next() * f64::from(divisions)) as u32 as usize
    }
}

/// Each plain loop returns one figure of its counts, to be compared with the same figure of our result.
struct Case {
    test: &'static str,
    plain: fn(&mut Uniform) -> f64,
    figure: &'static str,
}

fn chi_square(u: &mut Uniform) -> f64 {
    let mut counts = [0_u64; 1024];
    (0..PLAIN_SAMPLES).for_each(|_| counts[u.digit(1024)] += 1);
    counts[0] as f64
}

fn autocorrelation(u: &mut Uniform) -> f64 {
    let (mut recent, mut sums) = ([0.0; 16], [0.0; 10]);
    for at in 16..16 + PLAIN_SAMPLES as usize {
        let value = u.next() - 0.5;
        (0..10).for_each(|lag| sums[lag] += value * recent[(at - 1 - lag) % 16]);
        recent[at % 16] = value;
    }
    std::hint::black_box(sums)[0] / (PLAIN_SAMPLES - 1) as f64
}

fn poker(u: &mut Uniform) -> f64 {
    let mut counts = [0_u64; 13];
    for _ in 0..PLAIN_SAMPLES / 12 {
        let mut held = [false; 16];
        (0..12).for_each(|_| held[u.digit(16)] = true);
        counts[held.iter().filter(|&&held| held).count()] += 1;
    }
    counts[..=4].iter().sum::<u64>() as f64
}

fn runs_up(u: &mut Uniform) -> f64 {
    let (mut counts, mut last, mut length) = ([0_u64; 7], u.next(), 1);
    for _ in 1..PLAIN_SAMPLES {
        let value = u.next();
        if value < last {
            counts[length.min(6)] += 1;
            length = 0;
        }
        (last, length) = (value, length + 1);
    }
    counts[length.min(6)] += 1;
    counts[1] as f64
}

fn gambling(u: &mut Uniform) -> f64 {
    let (mut window, mut counts) = (0_u64, [0_u64; 2]);
    for round in 0..PLAIN_SAMPLES {
        let coin = usize::from(u.digit(8).count_ones() >= 2);
        if round >= 52 && window.count_ones() > 26 {
            counts[coin] += 1;
        }
        window = (window << 1 | coin as u64) & ((1 << 52) - 1);
    }
    counts[1] as f64
}

fn entropy(u: &mut Uniform) -> f64 {
    let first: [usize; 4] = std::array::from_fn(|_| u.digit(4));
    let (mut counts, mut cell) = ([0_u64; 1024], first.iter().fold(0, |cell, digit| cell * 4 + digit));
    for digit in (4..PLAIN_SAMPLES).map(|_| u.digit(4)).chain(first) {
        cell = (cell * 4 + digit) % 1024;
        counts[cell] += 1;
    }
    let term = |count: u64| -(count as f64) * (count as f64).log2() / PLAIN_SAMPLES as f64;
    counts
        .chunks(4)
        .map(|four| four.iter().map(|&count| term(count)).sum::<f64>() - term(four.iter().sum()))
        .sum()
}

fn random_walk(u: &mut Uniform) -> f64 {
    let mut walk = || {
        let mut steps = [0_i32; 4];
        (0..LENGTH).for_each(|_| steps[u.digit(4)] += 1);
        steps[0] > steps[1] && steps[2] >= steps[3]
    };
    (0..PLAIN_SAMPLES / LENGTH).filter(|_| walk()).count() as f64
}

fn n_block(u: &mut Uniform) -> f64 {
    let mut block = || (0..LENGTH).map(|_| u.next()).sum::<f64>() < LENGTH as f64 / 2.0;
    (0..PLAIN_SAMPLES / LENGTH).filter(|_| block()).count() as f64
}

const CASES: [Case; 8] = [
    Case { test: "chi_square", plain: chi_square, figure: "/counts/0" },
    Case { test: "autocorrelation", plain: autocorrelation, figure: "/parts/0/R" },
    Case { test: "poker", plain: poker, figure: "/counts/0" },
    Case { test: "runs_up", plain: runs_up, figure: "/counts/0" },
    Case { test: "gambling", plain: gambling, figure: "/wins" },
    Case { test: "entropy", plain: entropy, figure: "/statistic" },
    Case { test: "random_walk", plain: random_walk, figure: "/counts/0" },
    Case { test: "n_block", plain: n_block, figure: "/counts/0" },
];

fn ours(generator: &str, test: &str, samples: u64, threads: usize, backend: Backend) -> (f64, TestResult) {
    let job = Job::new(generator).test(test).samples(samples).threads(threads).backend(backend);
    let mut report = job.run().expect("the job is valid");
    (samples as f64 / report.seconds / 1e6, report.results.remove(0))
}

fn race(generator: &str, range: f64, case: &Case) -> bool {
    let result = serde_json::json!(ours(generator, case.test, PLAIN_SAMPLES, 2, Backend::Cpu).1);
    let figure = result.pointer(case.figure).and_then(|figure| figure.as_f64()).expect("the result has it");
    let round = |_| {
        let mut uniform = Uniform(scalar::open(generator), 1.0 / range);
        let plain = rate(PLAIN_SAMPLES, || {
            let found = (case.plain)(&mut uniform);
            assert!((found / figure - 1.0).abs() < 1e-8, "{}: {found}, not {figure}", case.test);
        });
        let [one, two] =
            [1, 2].map(|threads| ours(generator, case.test, OUR_SAMPLES, threads, Backend::Cpu).0);
        [plain, one, two, generator_rate(generator)]
    };
    let rounds: Vec<[f64; 4]> = (0..ROUNDS).map(round).collect();
    let [plain, one, two, alone] =
        [0, 1, 2, 3].map(|column| median(rounds.iter().map(|round| round[column]).collect()));
    let shaders = ours(generator, case.test, OUR_SAMPLES / 4, 2, Backend::Gpu).0;
    let met = two >= PLAIN_TARGET * plain || MOST_SLOWDOWN * one >= alone;
    println!(
        "{plain:7.0}{one:7.0}{two:7.0}{alone:7.0}{shaders:7.0}  {generator} {}: {:.1} times the loop, {:.2} times the generator's time; {}",
        case.test,
        two / plain,
        alone / one,
        said(met)
    );
    met
}

fn main() -> ExitCode {
    println!("million samples a second, median of {ROUNDS}");
    println!("plain loop; one thread; two threads; the generator alone on one; shaders, once");
    let generators = [("mrg32k3a", 4_294_967_088.0), ("tt800", 4_294_967_296.0)];
    let met = generators.map(|(generator, range)| CASES.each_ref().map(|case| race(generator, range, case)));
    if met.as_flattened().iter().all(|&met| met) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
