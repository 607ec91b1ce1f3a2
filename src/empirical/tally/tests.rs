//! The three implementations against each other, and the counters against whole-sequence definitions.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::*;
use crate::gpu::testing::{gpus, translate_kernels};
use crate::math::simd::levels;
use crate::source::Start;
use crate::source::testing::Pattern;

const SAMPLES: u64 = 70_001;

/// Each counter in each of its ways of working.
const SPECS: &[&str] = &[
    "chi_square:d=10",
    "chi_square:d=5000,r=3",
    "entropy:d=3,s=5",
    "serial:d=3,t=2",
    "serial:d=2,t=7",
    "serial:d=5,t=3,overlap=1",
    "autocorrelation:lags=0..3/17/9000/20001",
    "autocorrelation:lags=1/2/5,r=7",
    "poker:d=16,k=13",
    "poker:d=100,k=30",
    "runs_up",
    "gambling",
    "gambling:s=256,coin=interval",
    "gambling:s=33,coin=top,r=9",
    "random_walk:length=3",
    "random_walk:length=1001",
    "n_block:length=100",
    "gap:d=100",
    "gap:d=2,r=-8",
    "hamming:s=4",
    "hamming:length=37,b=5,s=2",
    "bit_frequency",
    "gambling:s=2,reps=7",
    "n_block:length=1,reps=300",
    "autocorrelation:lags=2/7,reps=33",
    "entropy:d=2,s=3,reps=5",
    "rs:windows=4/5/64/257,reps=3",
];

fn named(id: &str) -> Source {
    Source::open(id, &Start::Default).unwrap()
}

/// Good ones of both kinds of range, and ones that overflow sums, tie, or never fall.
fn sources() -> Vec<Source> {
    let plain = Pattern::default();
    vec![
        named("mrg32k3a"),
        named("tt800"),
        Pattern { low: u32::MAX, high: u32::MAX, ..plain }.source("all ones"),
        Pattern { high: u32::MAX, ..plain }.source("alternating"),
        Pattern { slope: 400_000_021, mask: u32::MAX, ..plain }.source("sawtooth"),
    ]
}

/// Runs `$body` with `$test` as whichever kind of test the spec opens.
macro_rules! with_test {
    ($spec:expr, $source:expr, $test:ident => $body:expr) => {
        match AnyTest::open($spec, $source, Some(SAMPLES)).unwrap() {
            AnyTest::Tally($test) => $body,
            AnyTest::TallyReplicated($test) => $body,
            AnyTest::RsReplicated($test) => $body,
            _ => panic!("{} does not stream", $spec),
        }
    };
}

fn check_splits(test: &impl Test, source: &Source, rng: &mut ChaCha8Rng, case: &str) {
    let whole = test.plain(source, 0..test.samples());
    for (name, level) in levels() {
        // Among them are cuts within the first item, and empty stretches.
        let mut cuts: Vec<u64> =
            [4, 100, test.samples(), test.samples()].map(|end| rng.random_range(0..end)).to_vec();
        cuts.extend([0, test.samples()]);
        cuts.sort_unstable();
        let (mut worker, mut merged) = (test.cpu_worker(source, level), test.empty());
        cuts.windows(2).rev().for_each(|cut| test.merge(&mut merged, worker(cut[0]..cut[1])));
        assert!(merged == whole, "{case} with {name}, cut at {cuts:?}");
    }
}

#[test]
fn any_split_on_any_instruction_set_merges_to_the_plain_counts() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for source in sources() {
        for spec in SPECS {
            with_test!(spec, &source, test => check_splits(&test, &source, &mut rng, &format!("{spec} of {}", source.id)));
        }
    }
}

fn check_gpu(test: &impl Test, gpu: &Gpu, source: &Source, batch: u64, case: &str) {
    let (mut worker, mut merged) = (test.gpu_worker(gpu, source, batch).unwrap(), test.empty());
    let starts = (0..test.samples()).step_by(batch as usize);
    starts.clone().for_each(|start| worker.submit(start..test.samples().min(start + batch)).unwrap());
    starts.for_each(|_| test.merge(&mut merged, worker.collect().unwrap()));
    assert!(merged == test.plain(source, 0..test.samples()), "{case} in batches of {batch}");
}

#[test]
fn the_shaders_give_the_plain_counts() {
    let (gpus, sources) = (gpus(), sources());
    for (index, spec) in SPECS.iter().enumerate().filter(|_| !gpus.is_empty()) {
        let gpu = &gpus[index % gpus.len()];
        for (source, batch) in sources[1..].iter().zip([9_973, 1 << 17, 30_000, 4096]) {
            with_test!(spec, source, test => check_gpu(&test, gpu, source, batch, &format!("{spec} of {}", source.id)));
        }
    }
}

#[test]
fn every_kernel_translates_for_every_platform() {
    let source = Pattern::default().source("zeros");
    let specs = [
        "chi_square:d=5000",
        "entropy",
        "autocorrelation",
        "poker",
        "runs_up",
        "gambling",
        "random_walk",
        "n_block",
        "gap",
        "hamming",
        "bit_frequency",
    ];
    let kernels = translate_kernels(|gpu| {
        specs.iter().for_each(
            |spec| with_test!(spec, &source, test => drop(test.gpu_worker(gpu, &source, 4096).unwrap())),
        );
    });
    assert!(kernels >= 2 * specs.len());
}

fn plain_result(spec: &str, source: &Source) -> Value {
    with_test!(spec, source, test => {
        serde_json::json!(test.conclude(source, &test.plain(source, 0..test.samples()), test.samples()))
    })
}

#[test]
fn runs_are_those_of_cutting_the_whole_sequence() {
    for source in sources() {
        let values: Vec<u128> = crate::source::Stream::new(&source, 0).take(SAMPLES as usize).collect();
        let mut expected = [0; 6];
        values.chunk_by(|a, b| a <= b).for_each(|run| expected[run.len().min(6) - 1] += 1);
        assert_eq!(plain_result("runs_up", &source)["counts"], serde_json::json!(expected), "{}", source.id);
    }
}

#[test]
fn tuples_close_their_circle_from_any_counts() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..300 {
        let (divisions, length) = (rng.random_range(2..4), rng.random_range(1..5));
        let tuples = tuples::Tuples {
            scale: Scale::new(named("tt800").output, 2),
            divisions,
            length,
            overlap: length > 1,
        };
        let digits: Vec<u32> = (0..rng.random_range(5..40)).map(|_| rng.random_range(0..divisions)).collect();
        let count = |digits: &[u32]| {
            let mut counters = vec![0; tuples.shape().counters];
            digits.windows(length as usize).for_each(|item| tuples.item(item, &mut counters));
            counters
        };
        let (opening, mut counters) = (&digits[..length as usize - 1], count(&digits));
        tuples.opening(opening, &mut counters);
        let found = tuples.on_circle(&counters.into_iter().map(u128::from).collect::<Vec<_>>());
        assert_eq!(found, count(&[&digits, opening].concat())[..tuples.cells()], "{digits:?}");
    }
}

#[test]
fn the_gambling_covariance_matches_the_reference() {
    let reference: Value = serde_json::from_str(include_str!("../../../tests/data/statistics.json")).unwrap();
    for case in reference["gambling_covariance"].as_array().unwrap() {
        let found = gambling::covariance(case["s"].as_u64().unwrap() as usize - 1);
        for (found, key) in found.into_iter().zip(["p", "v", "c"]) {
            assert!((found - case[key].as_f64().unwrap()).abs() < 1e-11, "{case}: {key} is {found}");
        }
    }
}
