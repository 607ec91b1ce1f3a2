use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::spec::number::natural;

fn prime(text: &str) -> bool {
    is_prime(&natural(text).unwrap(), &|| false).unwrap()
}

fn listed(factors: &Factors) -> String {
    let powers: Vec<String> =
        factors.primes.iter().map(|(prime, power)| format!("{prime}^{power}")).collect();
    powers.join(" ").replace("^1", "")
}

#[test]
fn primality_agrees_with_the_sieve() {
    for (number, expected) in (0_u32..).zip(prime::sieve(200_000)) {
        assert_eq!(is_prime(&number.into(), &|| false), Some(expected), "{number}");
    }
}

#[test]
fn pseudoprimes_are_composite() {
    // Strong pseudoprimes to many bases, Wieferich's square, and Mersenne and Fermat numbers.
    for text in
        ["3215031751", "3825123056546413051", "318665857834031151167461", "1093^2", "2^67-1", "2^128+1"]
    {
        assert!(!prime(text), "{text}");
    }
    for text in ["2^61-1", "2^64-59", "2^255-19", "2^576-2^240+1", "2^1279-1"] {
        assert!(prime(text), "{text}");
    }
}

#[test]
fn known_factorisations_are_found() {
    for (text, expected) in [
        ("1", ""),
        ("2^31-2", "2 3^2 7 11 31 151 331"),
        ("2^67-1", "193707721 761838257287"),
        ("2^128+1", "59649589127497217 5704689200685129054721"),
        ("(2^89-1)^3*65537^2", "65537^2 618970019642690137449562111^3"),
    ] {
        assert_eq!(listed(&Factors::of(vec![natural(text).unwrap()], &[], &|| false)), expected);
    }
}

#[test]
fn random_products_come_apart_at_every_width() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let is_prime = |&n: &u32| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    for count in (1..=24).chain([40, 90]) {
        let mut expected = BTreeMap::new();
        for _ in 0..count {
            let prime = (rng.random_range(2..1_u32 << 24)..).find(is_prime).unwrap();
            *expected.entry(BigUint::from(prime)).or_default() += 1;
        }
        let product = Factors { primes: expected.clone(), unfactored: Vec::new() }.factored_part();
        assert_eq!(Factors::of(vec![product], &[], &|| false).primes, expected);
    }
}

#[test]
fn what_resists_is_left_whole_unless_a_hint_splits_it() {
    let (hard, hint) = (natural("(2^127-1)*(2^521-1)").unwrap(), natural("7*(2^127-1)").unwrap());
    let factors = Factors::of(vec![&hard * 12_u32], &[], &|| true);
    assert_eq!((listed(&factors), factors.unfactored), ("2^2 3".to_owned(), vec![hard.clone()]));
    assert_eq!(Factors::of(vec![hard.clone()], &[hint], &|| true).factored_part(), hard);
}

#[test]
fn cyclotomic_pieces_multiply_back() {
    for (base, exponent) in [(2_u32, 60), (16, 9), (1021, 12), (7, 1)] {
        let pieces = cyclotomic_pieces(&base.into(), &[exponent]);
        assert_eq!(pieces.iter().product::<BigUint>(), BigUint::from(base).pow(exponent as u32) - 1_u32);
    }
}
