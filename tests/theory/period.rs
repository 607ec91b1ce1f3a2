//! Periods, and the limit on factoring.

use num_bigint::BigUint;
use serde_json::{Value, json};

use crate::common::gputest;
use crate::{answer, items};

/// A prime 2 p q + 1, with p and q primes of 60 digits, and 2 a primitive root (by PARI/GP).
const HARD_PRIME: &str = "2*(10^59+19)*(3*10^59+283519)+1";

#[test]
fn generators_have_their_published_periods() {
    let power = |exponent: u32| BigUint::from(1_u32) << exponent;
    let ones = |bits| power(bits) - 1_u32;
    for (generator, period) in [
        ("randu", power(29)),
        ("rand48", power(48)),
        ("lecuyer88", 2_305_842_648_436_451_838_u64.into()),
        ("lf55", power(30) * ones(55)),
        ("rcarry", (power(576) - power(240)) / 48_u32),
        ("mwc32", power(31) * 4_294_957_665_u32 - 1_u32),
        ("taus88", ones(31) * ones(29) * ones(28)),
        ("r250", ones(250)),
        ("xoshiro128pp", ones(128)),
        ("lcg125_4096:decimate=6", power(11)),
        ("lcg3_31:keep=2/5", 12_u32.into()),
    ] {
        assert_eq!(answer(&format!("period --gen {generator}"))["period"], period.to_string(), "{generator}");
    }
}

#[test]
fn the_twisters_are_primitive() {
    for (generator, degree) in [
        ("mt19937 --time-limit 300", 19937_u32),
        ("tt800 --time-limit 300 --factors 3399426377632056001,4850484222084371979240001", 800),
    ] {
        let period = (BigUint::from(1_u32) << degree) - 1_u32;
        assert_eq!(answer(&format!("period --gen {generator}"))["period"], period.to_string(), "{generator}");
    }
}

#[test]
fn each_condition_for_a_full_period_is_reported() {
    for (lcg, holds, period) in [
        ("16 --multipliers 5 --increment 1", [true, true, true], "16"),
        ("16 --multipliers 5 --increment 2", [false, true, true], "8"),
        ("15 --multipliers 4 --increment 1", [true, false, true], "6"),
        ("16 --multipliers 3 --increment 1", [true, true, false], "8"),
    ] {
        let found = answer(&format!("period --modulus {lcg}"));
        let conditions = items(&found["components"][0]["conditions"]);
        assert_eq!(
            conditions.iter().map(|condition| condition["holds"].clone()).collect::<Value>(),
            json!(holds),
            "{lcg}"
        );
        assert_eq!(
            (&found["period"], &found["full_period"]),
            (&json!(period), &json!(holds == [true; 3])),
            "{lcg}"
        );
    }
}

#[test]
fn a_polynomial_is_primitive_only_if_its_order_is_full() {
    for (powers, period, full) in
        [("15,1,0", json!("32767"), true), ("4,3,2,1,0", json!("5"), false), ("5,1,0", Value::Null, false)]
    {
        let found = answer(&format!("period --polynomial {powers}"));
        assert_eq!((&found["period"], &found["full_period"]), (&period, &json!(full)), "{powers}");
    }
}

#[test]
fn out_of_time_the_period_is_not_established() {
    let command = format!("period --modulus {HARD_PRIME} --multipliers 2 --time-limit 0.2");
    let outcome = gputest(&format!("{command} --json"));
    let found = outcome.json();
    assert_eq!((outcome.status, &found["period"], &found["established"]), (3, &Value::Null, &json!(false)));
    assert_eq!((&found["full_period"], items(&found["unfactored"]).len()), (&Value::Null, 1));
    assert!(gputest(&command).text().contains("not established"));

    // A false factor changes nothing, and a true one settles it.
    assert_eq!(gputest(&format!("{command} --factors 10^59+21")).status, 3);
    assert_eq!(answer(&format!("{command} --factors 10^59+19"))["full_period"], true);
}

#[test]
fn a_search_that_cannot_tell_full_periods_ranks_nothing() {
    let outcome = gputest(&format!("search --modulus {HARD_PRIME} --random 5 --full-period --time-limit 0"));
    assert_eq!(outcome.status, 3);
    assert!(outcome.text().starts_with("not established"), "{}", outcome.text());
}
