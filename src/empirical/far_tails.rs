//! The far tails of null laws, at the small sizes where approximations are worst.
//!
//! `GPUTEST_REPLICATIONS` gives the size of the simulation. So many reach tails of 1e-6:
//!
//!     GPUTEST_REPLICATIONS=2000000 cargo test --release --lib far_tails -- --nocapture

use fearless_simd::Level;
use rayon::prelude::*;
use statrs::function::factorial::ln_factorial;

use super::null::Null;
use super::streaming::Scratch;
use super::tests::named;
use super::{OpenTest, TestBody};
use crate::dist::binomial;
use crate::source::Stream;

/// A p-value may be too small by up to this factor.
const ALLOWED: f64 = 2.0;

/// Every way to deal `total` values among so many classes.
fn splits(total: u64, classes: usize) -> Vec<Vec<u64>> {
    if classes == 1 {
        return vec![vec![total]];
    }
    let with_first =
        |first| splits(total - first, classes - 1).into_iter().map(move |rest| [vec![first], rest].concat());
    (0..=total).flat_map(with_first).collect()
}

#[test]
fn pearsons_p_values_hold_down_to_1e_minus_20_over_all_outcomes() {
    let cases: [(u64, &[f64]); 5] = [
        (20, &[0.5; 2]),
        (150, &[1.0 / 3.0; 3]),
        (40, &[0.25; 4]),
        (200, &[0.8, 0.15, 0.05]),
        (80, &[0.5, 0.25, 0.125, 0.125]),
    ];
    for (total, chances) in cases {
        let expected: Vec<f64> = chances.iter().map(|chance| chance * total as f64).collect();
        let outcome = |counts: Vec<u64>| {
            let terms = counts
                .iter()
                .zip(chances)
                .map(|(&count, chance)| count as f64 * chance.ln() - ln_factorial(count));
            let squares =
                counts.iter().zip(&expected).map(|(&count, mean)| (count as f64 - mean).powi(2) / mean);
            (squares.sum::<f64>(), (ln_factorial(total) + terms.sum::<f64>()).exp())
        };
        let mut outcomes: Vec<(f64, f64)> = splits(total, chances.len()).into_iter().map(outcome).collect();
        outcomes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let law = Null::pearson(&expected).law;
        for power in [6.0, 9.0, 12.0, 20.0] {
            let rejected = outcomes.partition_point(|&(statistic, _)| law.tails(statistic).right <= -power);
            let chance: f64 = outcomes[..rejected].iter().map(|&(_, chance)| chance).sum();
            assert!(
                chance <= ALLOWED * 10_f64.powf(-power),
                "{total} of {chances:?}: {chance:e} at 1e-{power}"
            );
        }
    }
}

/// Streaming tests at or near the least size that they accept.
const SMALL: [&str; 10] = [
    "chi_square:n=80,d=8",
    "gap:n=1100,d=2",
    "poker:n=300",
    "hamming:n=400,b=1,length=2,s=2",
    "entropy:n=2048,d=2,s=3",
    "runs_up:n=4000",
    "residues:n=200,s=3",
    "matrix_rank:size=8,b=8,n=20",
    "xor_weights:n=200,length=1,lags=1",
    "magnitudes:n=256,m=2,b=5",
];
const LEVELS: [f64; 5] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
const TOGETHER: u64 = 10_000;

/// For each side and level, how many replications of so many `groups` have a p-value at or below it.
fn small_p_values(spec: &str, groups: u64) -> Vec<u64> {
    let (source, level) = (named("philox4x32"), Level::new());
    let test = OpenTest::new(spec, &source, None).unwrap();
    let TestBody::Streaming(body) = &test.body else { panic!("{spec} does not stream") };
    let length = test.samples();
    let group = |group: u64| {
        let mut outputs = vec![0; (TOGETHER * length) as usize];
        Stream::new(&source, group * TOGETHER * length).fill(level, &mut outputs);
        let (mut worker, mut scratch) = (body.cpu_worker(&source, level), Scratch::new());
        let tails = |outputs: &[u32]| {
            worker.begin(0..length);
            worker.read(outputs, &mut scratch);
            body.conclude(&source, &worker.finish(), length).p.tails().unwrap()
        };
        let all: Vec<_> = outputs.chunks(length as usize).map(tails).collect();
        Vec::from_iter(all.into_iter().filter(|tails| tails.smaller() <= LEVELS[0].log10()))
    };
    let small: Vec<_> = (0..groups).into_par_iter().flat_map_iter(group).collect();
    let count = |(is_right, level): (bool, f64)| {
        small.iter().filter(|tails| if is_right { tails.right } else { tails.left } <= level.log10()).count()
            as u64
    };
    [false, true].into_iter().flat_map(|side| LEVELS.map(|level| (side, level))).map(count).collect()
}

#[test]
fn small_p_values_of_small_samples_are_no_more_frequent_than_they_say() {
    let replications =
        std::env::var("GPUTEST_REPLICATIONS").map_or(40_000, |text| text.parse().expect("a number"));
    let groups = u64::div_ceil(replications, TOGETHER);
    println!("of {replications} replications, those with p_left, then p_right, at or below {LEVELS:?}");
    let is_out = |spec: &&str| {
        let counts = small_p_values(spec, groups);
        println!("{counts:>6?}  {spec}");
        let mut each = counts.into_iter().zip(LEVELS.into_iter().cycle());
        each.any(|(count, level)| binomial(groups * TOGETHER, ALLOWED * level, count).right < -4.0)
    };
    assert_eq!(Vec::from_iter(SMALL.into_iter().filter(is_out)), [""; 0]);
}
