use std::collections::HashMap;

use num_traits::ToPrimitive;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::theory::recurrence::Recurrence;

const EFFORT: Effort = Effort { time_limit: Duration::from_secs(60), hints: Vec::new() };

fn big(words: &[u64]) -> Vec<BigUint> {
    words.iter().map(|&word| word.into()).collect()
}

fn cycle(component: Component) -> Cycle {
    Period::of(vec![component], &[], &EFFORT, &()).unwrap().components.remove(0).1
}

fn congruential(modulus: u64, multipliers: &[u64], increment: u64, state: Option<&[u64]>) -> Cycle {
    let recurrence = Recurrence::new(modulus.into(), &big(multipliers)).unwrap();
    cycle(Component::Congruential(Congruential {
        recurrence,
        increment: increment.into(),
        state: state.map(big),
    }))
}

/// Steps until a state comes again.
fn walked(modulus: u64, multipliers: &[u64], increment: u64, state: &[u64]) -> u64 {
    let (mut state, mut seen) = (state.to_vec(), HashMap::new());
    loop {
        let now = seen.len() as u64;
        if let Some(then) = seen.insert(state.clone(), now) {
            return now - then;
        }
        state.push(
            (state.iter().rev().zip(multipliers).map(|(x, a)| x * a).sum::<u64>() + increment) % modulus,
        );
        state.remove(0);
    }
}

fn impulse(order: usize) -> Vec<u64> {
    (1..=order).map(|place| u64::from(place == order)).collect()
}

#[test]
fn an_lcg_has_the_period_that_stepping_finds() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..3000 {
        let m = if rng.random() { rng.random_range(2..400) } else { 1 << rng.random_range(1..9) };
        let (a, x) = (rng.random_range(1..m), rng.random_range(0..m));
        let c = if rng.random() { 0 } else { rng.random_range(1..m) };
        let (found, expected) = (congruential(m, &[a], c, Some(&[x])), walked(m, &[a], c, &[x]));
        assert_eq!(found.length, Length::Exact(expected.into()), "{m} {a} {c} {x}");
        assert_eq!(found.is_full(), Some(found.greatest == Some(expected.into())), "{m} {a} {c} {x}");
    }
}

#[test]
fn the_greatest_period_is_the_best_of_all_multipliers() {
    for m in 2..70 {
        let best = (1..m).map(|a| walked(m, &[a], 0, &[1])).max();
        assert_eq!(congruential(m, &[1], 0, None).greatest.unwrap().to_u64(), best, "{m}");
    }
}

#[test]
fn a_longer_recurrence_has_the_period_that_stepping_finds() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..1000 {
        let order = rng.random_range(2..=6);
        let m = rng.random_range(2..=[40, 16, 9, 5, 4][order - 2]);
        let mut draw = || (0..order).map(|_| rng.random_range(0..m)).collect::<Vec<u64>>();
        let (multipliers, state) = (draw(), draw());
        if multipliers[order - 1].gcd(&m) != 1 {
            continue;
        }
        let (own, longest) =
            (walked(m, &multipliers, 0, &state), walked(m, &multipliers, 0, &impulse(order)));
        assert_eq!(congruential(m, &multipliers, 0, Some(&state)).length, Length::Exact(own.into()));
        let general = congruential(m, &multipliers, 0, None).length;
        assert!(
            general.is_established() && general.multiple() == Some(&longest.into()),
            "{m} {multipliers:?}"
        );
        if general.exact().is_some() && state.iter().fold(m, |gcd, word| gcd.gcd(word)) == 1 {
            assert_eq!(own, longest, "{m} {multipliers:?} {state:?}");
        }
    }
}

#[test]
fn every_short_register_has_the_period_that_stepping_finds() {
    for bits in (3..1024_u64).step_by(2) {
        let degree = bits.ilog2() as usize;
        let multipliers: Vec<u64> = (0..degree).rev().map(|power| bits >> power & 1).collect();
        let longest = walked(2, &multipliers, 0, &impulse(degree));
        let found = cycle(Component::Binary(Register { polynomial: bits.into(), steps_per_output: 3 }));
        let expected = longest / longest.gcd(&3);
        assert_eq!(found.length.multiple(), Some(&expected.into()), "{bits:b}");
        assert_eq!(found.is_full(), Some(expected + 1 == 1 << degree), "{bits:b}");
    }
}

#[test]
fn the_filter_for_full_periods_agrees_with_stepping() {
    for (m, order, increment, full) in
        [(101, 1, 0, 100), (13, 2, 0, 168), (5, 3, 0, 124), (64, 1, 1, 64), (90, 1, 1, 90)]
    {
        let filter = FullPeriod::new(&BigUint::from(m), order, &EFFORT, &()).unwrap().unwrap();
        for code in 1..u64::pow(m, order as u32) {
            let multipliers: Vec<u64> = (0..order as u32).map(|place| code / m.pow(place) % m).collect();
            let holds =
                filter.holds_for(&Recurrence::new(m.into(), &big(&multipliers)).unwrap(), &()).unwrap();
            assert_eq!(
                holds,
                walked(m, &multipliers, increment, &impulse(order)) == full,
                "{m} {multipliers:?}"
            );
        }
    }
}
