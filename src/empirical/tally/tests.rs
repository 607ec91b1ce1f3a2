//! The counters against whole-sequence definitions.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::*;
use crate::empirical::tests::{SAMPLES, named, plain_result, sources};

#[test]
fn runs_are_those_of_cutting_the_whole_sequence() {
    for source in sources() {
        let values: Vec<u128> = crate::source::Stream::new(&source, 0).take(SAMPLES as usize).collect();
        let mut expected = [0; 6];
        values.chunk_by(|a, b| a <= b).for_each(|run| expected[run.len().min(6) - 1] += 1);
        assert_eq!(
            serde_json::json!(plain_result("runs_up", &source))["counts"],
            serde_json::json!(expected),
            "{}",
            source.id
        );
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
